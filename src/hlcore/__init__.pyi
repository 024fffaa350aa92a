# The public surface. lazy_loader imports each name from here when it is first used.
from . import kernels, reference
from ._support.threads import get_threads, set_threads
from ._support.version import __version__
from .catalogue.baskets import mesh_opening, perforation_opening
from .catalogue.fittings import fittings
from .catalogue.pipe_sizes import pipe_bore
from .errors import ConvergenceWarning, DomainWarning, InputError
from .fits import Fit, polyfit, power_fit
from .hydraulics.air import air_density, air_viscosity
from .hydraulics.friction import colebrook, friction_factor, moody_grid, solve_roughness
from .hydraulics.losses import fitting_k, loss_coefficient, reynolds, three_k, two_k
from .hydraulics.materials import pipe_roughness
from .hydraulics.pipes import head_loss, solve_diameter, solve_flow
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
from .hydraulics.water import water_density, water_viscosity
from .report.charts.answers import plot_study
from .report.files import write_report
from .report.moody.diagram import plot_moody
from .report.moody.points import MoodyPoints
from .study.fits.result import StudyFit
from .study.planning.result import Simulation, Sweep
from .study.planning.simulate import simulate
from .study.planning.sweep import sweep
from .study.result.comparison import Comparison
from .study.result.load import load_results
from .study.result.study_result import StudyResult
from .study.run import run_study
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
