"""From a study file and its table of readings to results with uncertainty."""
