"""Batches of least-squares fits."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.testing import assert_allclose

import hlcore as hl
from benchmarks import cases, fit_cases
from benchmarks.peers import fit_loops
from benchmarks.peers.race import Call, Row, on_one_thread, race

FITS = 200_000  # their x and y are 128 MB, and so come from main memory


def _in_blocks(solve: Any, x: Any, y: Any) -> Any:
    """Blocks that stay in cache are faster than one call on all the fits."""
    blocks = []
    for start in range(0, len(x), 2048):
        part = x[start : start + 2048]
        design = np.stack([np.ones_like(part), part, part * part], axis=-1)
        blocks.append(solve(design, y[start : start + 2048, :, None])[..., 0])
    return np.concatenate(blocks)


def stacked_qr(x: Any, y: Any) -> Any:
    def solve(design: Any, y: Any) -> Any:
        q, r = np.linalg.qr(design)
        return np.linalg.solve(r, q.mT @ y)

    return _in_blocks(solve, x, y)


def normal_equations(x: Any, y: Any) -> Any:
    return _in_blocks(lambda design, y: np.linalg.solve(design.mT @ design, design.mT @ y), x, y)


def _race(work: str, own: Call, others: dict[str, Call]) -> Iterator[Row]:
    """Only rivals that get the same coefficients may run."""
    coef = own().coef
    # Above a cubic the coefficients are noise, and by chance a few are too near 0 to have seven digits.
    compared = abs(coef) >= (1e-3 * np.median(abs(coef), axis=0) if coef.shape[1] > 4 else 0.0)
    for other in others.values():
        assert_allclose(cases.main_figure(other())[compared], coef[compared], rtol=1e-7)
    return race(f"`polyfit`, {work}", len(coef), own, others, seconds=1.0)


@on_one_thread
def own_x() -> Iterator[Row]:
    (x, y, _), _ = cases.arguments("polyfit", cases.POINTS * FITS)
    for degree in (1, 2, 3):
        others = {}
        for name, refined in (("Numba loop, one pass", False), ("Numba loop, centred and refined", True)):
            others[name] = partial(fit_loops.normal_equations(degree, refined=refined), x, y)
        yield from _race(f"degree {degree}, own x", partial(hl.polyfit, x, y, degree), others)


@on_one_thread
def five_points() -> Iterator[Row]:
    call = fit_cases.prepared("lines through 5 points", FITS)
    others = {"Numba loop, one pass": partial(fit_loops.normal_equations(1, refined=False), *call.args[:2])}
    return _race("degree 1, 5 points, own x", call, others)


@on_one_thread
def memory_traffic() -> Iterator[Row]:
    """How much of a quadratic's time is arithmetic, and how much is waiting for main memory."""
    (x, y, degree), _ = cases.arguments("polyfit", cases.POINTS * FITS)
    reading = {"reading x and y once, by `numpy.vdot`": partial(np.vdot, x, y)}
    yield from race("`polyfit`, degree 2, from main memory", FITS, partial(hl.polyfit, x, y, degree), reading)
    x, y = x[: FITS // 10], y[: FITS // 10]
    others = {"Numba loop, one pass": partial(fit_loops.normal_equations(degree, refined=False), x, y)}
    yield from _race("degree 2, from the last cache", partial(hl.polyfit, x, y, degree), others)


def _by_pinv(x: Any, y: Any, degree: int, sigma: Any = 1.0) -> dict[str, Call]:
    scales, weights = x.max() ** -np.arange(degree + 1.0), np.ones_like(x)[:, None] / np.reshape(sigma, (-1, 1))
    pinv = np.linalg.pinv(np.vander(x, degree + 1, increasing=True) * scales * weights).T * scales * weights
    return {"`y @ pinv`": partial(np.matmul, y, np.ascontiguousarray(pinv))}


@on_one_thread
def shared_x() -> Iterator[Row]:
    (x, y, _), _ = cases.arguments("shared_x_polyfit", cases.POINTS * FITS)
    for degree in (1, 2, 3):
        yield from _race(f"degree {degree}, shared x", partial(hl.polyfit, x, y, degree), _by_pinv(x, y, degree))
    for name in ("shared x, degree 5", "shared x and weights"):
        call = fit_cases.prepared(name, FITS)
        yield from _race(name, call, _by_pinv(*call.args, **call.keywords))


@on_one_thread
def weighted() -> Iterator[Row]:
    call = fit_cases.prepared("weighted", FITS)
    others = {"Numba loop, one pass": partial(fit_loops.weighted_quadratics, *call.args[:2], **call.keywords)}
    return _race("degree 2, `sigma`", call, others)


@on_one_thread
def beside_the_plain_quadratic() -> Iterator[Row]:
    plain = {"hlcore's plain quadratic": fit_cases.prepared("plain", FITS)}
    for name in ("3 % NaN", "intercept=False", "degree 4", "trials last", "power_fit"):
        yield from race(name, FITS, fit_cases.prepared(name, FITS), plain, seconds=1.0)


@on_one_thread
def in_numpy() -> Iterator[Row]:
    (x, y, degree), _ = cases.arguments("polyfit", cases.POINTS * FITS)
    others = {"stacked QR": partial(stacked_qr, x, y), "stacked normal equations": partial(normal_equations, x, y)}
    return _race("degree 2, own x", partial(hl.polyfit, x, y, degree), others)


@on_one_thread
def through_the_origin() -> Iterator[Row]:
    (x, y, degree), options = cases.arguments("through_origin_polyfit", cases.POINTS * FITS)
    others = {"Numba loop, one pass": partial(fit_loops.quadratics_through_the_origin, x, y)}
    return _race("degree 2, `intercept=False`", partial(hl.polyfit, x, y, degree, **options), others)


@on_one_thread
def errors_in_x() -> Iterator[Row]:
    (x, y, degree), errors = cases.arguments("uncertain_x_polyfit", cases.POINTS * FITS // 4)
    others = {"Numba loop of York's iteration": partial(fit_loops.yorks_lines, x, y, **errors)}
    return _race("degree 1, `sigma_x`", partial(hl.polyfit, x, y, degree, **errors), others)
