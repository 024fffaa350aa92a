"""From a study file and its table to a `Study`."""
