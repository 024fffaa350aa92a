"""Propagation of uncertainty, and a whole study."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import metrolopy
import numpy as np
from numpy.testing import assert_allclose

import hlcore as hl
from benchmarks import cases, numpy_study
from benchmarks.peers.race import Call, Row, on_one_thread, race


def _summarised(results: list[Any], trials: int) -> Any:
    metrolopy.gummy.simulate(results, n=trials)
    for result in results:
        result.p, result.cimethod = 0.95, "symmetric"
    return np.array([(result.xsim, result.usim, *result.cisim) for result in results])


def metrolopy_mass_calibration(trials: int) -> Any:
    uniforms = ((1.2, 0.1), (8000, 1000), (8000, 50))
    bounded = (metrolopy.gummy(metrolopy.UniformDist(center=c, half_width=w)) for c, w in uniforms)
    model = cases.mass_calibration(metrolopy.gummy(1e5, 0.05), metrolopy.gummy(1.234, 0.02), *bounded)
    return _summarised([model], trials)[0]


def metrolopy_strainer(trials: int) -> Any:
    """K alone, with no fit: less than the study gives."""
    volume, diameter = metrolopy.gummy(9e-3, 5e-5), metrolopy.gummy(0.02, 1e-4)
    area, rows = math.pi / 4 * diameter**2, []
    for h1, h2, time in numpy_study.readings()[..., 0].T:
        velocity = volume / metrolopy.gummy(time, 0.2) / area
        rows.append(2 * 9.81 * (metrolopy.gummy(h1, 1e-3) - metrolopy.gummy(h2, 1e-3)) / velocity**2)
    return _summarised(rows, trials)


@on_one_thread
def propagate() -> Iterator[Row]:
    own, others = cases.prepared("propagate", 10**7), {"MetroloPy": lambda: metrolopy_mass_calibration(10**7)}
    found = own()
    assert_allclose(others["MetroloPy"](), [found.mean, found.u, *found.interval], rtol=2e-3)
    return race("`propagate`, JCGM 9.3, 1e7 trials", 10**7, own, others)


def _run(study: Any, trials: int = 10**6, **options: Any) -> Call:
    hl.run_study(study, trials=2000, **options)
    return partial(hl.run_study, study, trials=trials, **options)


@on_one_thread
def study() -> Iterator[Row]:
    found, plain = _run(cases.strainer_study())(), numpy_study.run(10**6)
    for name, figures in plain.items():
        estimate = found.fits[0].coefficients if name == "fit" else found[name]
        for figure, values in figures.items():
            assert_allclose(values, getattr(estimate, figure), rtol=5e-3)
    assert_allclose(metrolopy_strainer(10**6)[:, 1], found["k"].u, rtol=5e-3)
    others = {
        "blocked NumPy": lambda: numpy_study.run(10**6),
        "MetroloPy, K alone": lambda: metrolopy_strainer(10**6),
    }
    return race("T-strainer, one quadratic, 1e6 trials", 10**6, _run(cases.strainer_study()), others)


@on_one_thread
def other_studies() -> Iterator[Row]:
    studies = {
        "T-strainer, Re and K alone": _run(cases.strainer_study(), outputs=["reynolds", "k"]),
        "T-strainer, five fits": _run(cases.example("t-strainer.toml")),
        "Cast-iron pipe": _run(cases.example("cast-iron-pipe.toml")),
    }
    plain = {"the T-strainer with one quadratic": _run(cases.strainer_study())}
    for work, own in studies.items():
        yield from race(f"{work}, 1e6 trials", 10**6, own, plain)


@on_one_thread
def planning() -> Iterator[Row]:
    study, count = cases.strainer_study(), 200_000
    trials = {"as many trials": _run(study, count)}
    yield from race("`simulate`, 2e5 experiments", count, partial(hl.simulate, study, experiments=count), trials)
    yield from race("2e5 trials and Sobol samples", count, _run(study, count, sobol=True), trials)
