"""Adding to a study what its own readings show: the scatter of its repeats, and its tare."""
