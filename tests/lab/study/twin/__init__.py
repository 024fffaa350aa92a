"""A whole study in plain NumPy, from the same draws as `run_study` and `simulate` take. Everything is in SI."""

from tests.lab.study.twin.definition import Error, Fit, Quantity, Repeats, Study, Tare
from tests.lab.study.twin.sobol import study_sobol
from tests.lab.study.twin.synthetic import synthetic_experiments
from tests.lab.study.twin.trials import study_draws, study_trials, study_values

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
