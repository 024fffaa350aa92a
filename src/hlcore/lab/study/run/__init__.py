"""Running a study: its trials, the checks of its results, and the planning of one that is not yet measured."""
