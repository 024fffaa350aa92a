# The public surface. lazy_loader imports each name from here when it is first used.
from . import kernels, reference
from ._support.threads import get_threads, set_threads
from ._support.version import __version__
from .catalogue.baskets import mesh_opening, perforation_opening
from .catalogue.fittings import fittings
from .catalogue.materials import pipe_roughness
from .catalogue.pipe_sizes import pipe_bore
from .errors import ConvergenceWarning, DomainWarning, InputError
from .fits import Fit, polyfit, power_fit
from .fits.curves import curve_fit
from .hydraulics.friction import colebrook, friction_factor, moody_grid, solve_roughness
from .hydraulics.losses import fitting_k, loss_coefficient, reynolds, three_k, two_k
from .hydraulics.pipes import head_loss, solve_diameter, solve_flow
from .hydraulics.properties import air_density, air_viscosity, water_density, water_viscosity
from .hydraulics.strainers import (
    cv_from_k,
    cv_from_kv,
    k_from_cv,
    k_from_kv,
    kv_from_cv,
    kv_from_k,
    strainer_correction,
    strainer_pressure_drop,
)
from .lab.report.charts.main_figure import plot_study
from .lab.report.files import write_report
from .lab.study.result.comparison import Comparison
from .lab.study.result.fit import StudyFit
from .lab.study.result.load import load_results
from .lab.study.result.study_result import StudyResult
from .lab.study.run.planning.simulate import simulate
from .lab.study.run.planning.simulation import Simulation, Sweep
from .lab.study.run.planning.sweep import sweep
from .lab.study.run.study import run_study
from .moody.diagram import plot_moody
from .moody.points import MoodyPoints
from .uncertainty.distributions import Arcsine, Normal, Readings, Resolution, StudentT, Triangular, Uniform
from .uncertainty.estimate import Estimate
from .uncertainty.joint import MultivariateNormal, Samples
from .uncertainty.propagation import propagate
from .uncertainty.sensitivity import SobolIndices, sobol

__all__ = [
    "Arcsine",
    "Comparison",
    "ConvergenceWarning",
    "DomainWarning",
    "Estimate",
    "Fit",
    "InputError",
    "MoodyPoints",
    "MultivariateNormal",
    "Normal",
    "Readings",
    "Resolution",
    "Samples",
    "Simulation",
    "SobolIndices",
    "StudentT",
    "StudyFit",
    "StudyResult",
    "Sweep",
    "Triangular",
    "Uniform",
    "__version__",
    "air_density",
    "air_viscosity",
    "colebrook",
    "curve_fit",
    "cv_from_k",
    "cv_from_kv",
    "fitting_k",
    "fittings",
    "friction_factor",
    "get_threads",
    "head_loss",
    "k_from_cv",
    "k_from_kv",
    "kernels",
    "kv_from_cv",
    "kv_from_k",
    "load_results",
    "loss_coefficient",
    "mesh_opening",
    "moody_grid",
    "perforation_opening",
    "pipe_bore",
    "pipe_roughness",
    "plot_moody",
    "plot_study",
    "polyfit",
    "power_fit",
    "propagate",
    "reference",
    "reynolds",
    "run_study",
    "set_threads",
    "simulate",
    "sobol",
    "solve_diameter",
    "solve_flow",
    "solve_roughness",
    "strainer_correction",
    "strainer_pressure_drop",
    "sweep",
    "three_k",
    "two_k",
    "water_density",
    "water_viscosity",
    "write_report",
]
