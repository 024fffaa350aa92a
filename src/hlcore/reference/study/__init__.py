"""A whole study in plain NumPy, from the same draws as `run_study` and `simulate` take. Everything is in SI."""

from hlcore.reference.study.definition import Error, Fit, Quantity, Repeats, Study, Tare
from hlcore.reference.study.sobol import study_sobol
from hlcore.reference.study.synthetic import synthetic_experiments
from hlcore.reference.study.trials import study_draws, study_trials, study_values

__all__ = [
    "Error",
    "Fit",
    "Quantity",
    "Repeats",
    "Study",
    "Tare",
    "study_draws",
    "study_sobol",
    "study_trials",
    "study_values",
    "synthetic_experiments",
]
