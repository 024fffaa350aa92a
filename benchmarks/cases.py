"""The one table of cases that asv, pytest-benchmark, the peer table and the tests of the twins all read.

A case makes seeded arguments of a given size for `hlcore.NAME`, and so for `hlcore.reference.NAME`.
"""

import functools
import math
import tomllib
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

import hlcore as hl

Arguments = tuple[tuple[Any, ...], dict[str, Any]]
POINTS = 40  # in each fit

# The name in this table, the function's name, and what makes its arguments from a source of draws and a size.
CASES: dict[str, tuple[str, Callable[[Any, int], Arguments]]] = {}


def _case(*names: str, function: str | None = None) -> Callable[[Any], Any]:
    def register(make: Any) -> Any:
        CASES.update({name: (function or name.split(":")[0], make) for name in names})
        return make

    return register


def arguments(name: str, size: int) -> Arguments:
    """`size` counts elements, trials, or the points of all the fits together."""
    generator = np.random.default_rng(0)

    def between(low: float, high: float, shape: Any = size) -> Any:
        return np.exp(generator.uniform(math.log(low), math.log(high), shape))

    args, options = CASES[name][1](between, size)
    return args, options | ({"method": name.split(":")[1]} if ":" in name else {})


def prepared(name: str, size: int, module: ModuleType = hl) -> Callable[[], Any]:
    args, options = arguments(name, size)
    return functools.partial(getattr(module, CASES[name][0]), *args, **options)


def main_figure(result: Any) -> Any:
    """A fit's coefficients, an estimate's u, or else the array itself."""
    return getattr(result, "coef", getattr(result, "u", result))


def is_too_slow(name: str, size: int, *, reference: bool) -> bool:
    """The twins that bisect, or fit one data set at a time, would take minutes at the largest size."""
    largest = 1_000 if name in ("uncertain_x_polyfit", "curve_fit") else 100_000
    return (
        reference
        and size > largest
        and CASES[name][0] in ("solve_flow", "solve_diameter", "polyfit", "power_fit", "curve_fit")
    )


_EXPLICIT = ("haaland", "swamee-jain", "churchill", "serghides", "moody", "blasius")


@_case("colebrook", "friction_factor", *(f"friction_factor:{method}" for method in _EXPLICIT))
def _chart(between: Any, size: int) -> Arguments:
    return (between(2300, 1e8), between(1e-6, 0.05)), {}


@_case("moody_grid")
def _grid(between: Any, size: int) -> Arguments:
    return (np.geomspace(4000, 1e8, math.isqrt(size)), np.geomspace(1e-6, 0.05, math.isqrt(size))), {}


@_case("solve_roughness")
def _rough_pipes(between: Any, size: int) -> Arguments:
    return (between(1e4, 1e8), between(0.035, 0.07)), {}


@_case("reynolds")
def _speeds(between: Any, size: int) -> Arguments:
    return (between(0.1, 5),), {"diameter": 0.02, "kinematic_viscosity": 1e-6}


@_case("loss_coefficient")
def _heads(between: Any, size: int) -> Arguments:
    return (between(0.01, 2), between(0.1, 5)), {}


@_case("two_k")
def _two_k(between: Any, size: int) -> Arguments:
    return (between(10, 1e7),), {"diameter": between(0.01, 1), "k1": 800.0, "k_inf": 0.25}


@_case("three_k")
def _three_k(between: Any, size: int) -> Arguments:
    return (between(10, 1e7),), {"diameter": between(0.01, 1), "k1": 800.0, "k_i": 0.14, "k_d": 4.0}


@_case("fitting_k")
def _elbows(between: Any, size: int) -> Arguments:
    return ("elbow-90-threaded", between(10, 1e7)), {"diameter": between(0.01, 1)}


def _pipes(between: Any) -> dict[str, Any]:
    return {"length": between(1, 1000), "roughness": between(1e-6, 3e-4), "kinematic_viscosity": 1e-6, "k": 1.5}


@_case("head_loss")
def _flows(between: Any, size: int) -> Arguments:
    return (between(1e-4, 0.1),), {"diameter": between(0.01, 0.5), **_pipes(between)}


@_case("solve_flow")
def _losses(between: Any, size: int) -> Arguments:
    return (between(0.01, 50),), {"diameter": between(0.01, 0.5), **_pipes(between)}


@_case("solve_diameter")
def _duties(between: Any, size: int) -> Arguments:
    return (between(1e-4, 0.1), between(0.01, 50)), _pipes(between)


@_case("water_density", "water_viscosity")
def _temperatures(between: Any, size: int) -> Arguments:
    return (between(273.15, 373.15),), {}


@_case("air_density", "air_viscosity")
def _air(between: Any, size: int) -> Arguments:
    return (between(200, 600), between(5e3, 1e6)), {}


@_case("kv_from_k", "cv_from_k", "k_from_kv", "k_from_cv")
def _valves(between: Any, size: int) -> Arguments:
    return (between(0.1, 100),), {"diameter": between(0.01, 0.5)}


@_case("cv_from_kv", "kv_from_cv", "strainer_correction")
def _hundreds(between: Any, size: int) -> Arguments:
    return (between(30, 10_000),), {}


@_case("strainer_pressure_drop")
def _strainers(between: Any, size: int) -> Arguments:
    return (between(1e-4, 0.1),), {"cv": between(10, 500), "viscosity_ssu": between(30, 10_000), "mesh": 60}


@_case("power_fit")
def _curves(between: Any, size: int) -> Arguments:
    re = between(7e3, 3e4, (max(size // POINTS, 1), POINTS))
    return (re, (9.3 + 1.3e5 / re) * between(0.98, 1.02, re.shape)), {}


@_case("polyfit")
def _quadratics(between: Any, size: int) -> Arguments:
    return (*_curves(between, size)[0], 2), {}


@_case("shared_x_polyfit", function="polyfit")
def _quadratics_on_one_x(between: Any, size: int) -> Arguments:
    re = between(7e3, 3e4, POINTS)
    return (re, (9.3 + 1.3e5 / re) * between(0.98, 1.02, (max(size // POINTS, 1), POINTS)), 2), {}


@_case("through_origin_polyfit", function="polyfit")
def _quadratics_through_the_origin(between: Any, size: int) -> Arguments:
    flow = between(1e-4, 5e-4, (max(size // POINTS, 1), POINTS))
    return (flow, (400 + 6e6 * flow) * flow * between(0.98, 1.02, flow.shape), 2), {"intercept": False}


@_case("uncertain_x_polyfit", function="polyfit")
def _lines_with_errors_in_both(between: Any, size: int) -> Arguments:
    (re, k), _ = _curves(between, size)
    x = between(0.99, 1.01, re.shape) / re
    return (x, k, 1), {"sigma": 0.012 * k, "sigma_x": 0.006 * x}


@_case("curve_fit")
def _laws_with_an_exponent(between: Any, size: int) -> Arguments:
    (re, k, _), _ = _quadratics_on_one_x(between, size)
    return ("a + b / x^n", re, k, {"a": 9, "b": 1e5, "n": 1.2}), {}


def mass_calibration(m: Any, d: Any, a: Any, w: Any, r: Any) -> Any:
    """Example 9.3 of JCGM 101."""
    return (m + d) * (1 + (a - 1.2) * (1 / w - 1 / r)) - 1e5


@_case("propagate")
def _mass_calibration(between: Any, size: int) -> Arguments:
    inputs = {
        "m": hl.Normal(1e5, u=0.05),
        "d": hl.Normal(1.234, u=0.02),
        "a": hl.Uniform(1.2, half_width=0.1),
        "w": hl.Uniform(8000, half_width=1000),
        "r": hl.Uniform(8000, half_width=50),
    }
    return (mass_calibration, inputs), {"trials": size}


def example(name: str) -> str:
    return str(resources.files("hlcore") / "examples" / name)


def strainer_study() -> dict[str, Any]:
    """The T-strainer study with its quadratic alone."""
    study = tomllib.loads(Path(example("t-strainer.toml")).read_text(encoding="utf-8"))
    return study | {"data": example("t-strainer.csv"), "fit": [{"model": "polynomial", "degree": 2}]}
