"""From a study file and its table to a `Study`, and from a table to a first study file."""
