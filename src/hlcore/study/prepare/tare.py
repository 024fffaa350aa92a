"""Fitting a tare against flow, and taking it off with its uncertainty.

The curve is linear in its coefficients, which move in a trial in two ways: by the tare's own random errors, and by
the instruments' systematic ones. Those also move the study's readings, draw for draw, so a zero error cancels.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.notes import Note
from hlcore.program import expression
from hlcore.regression.fitting import CurveFit, Moved, Tangent, fit_curve
from hlcore.regression.scatter import LEVEL, Sources, p_text
from hlcore.study.definition import (
    TARE_ERRORS,
    Quantity,
    StatedError,
    Study,
    error_name,
    error_scale,
    in_role,
    name_rows,
)
from hlcore.study.first_order import StudyEffects
from hlcore.study.model import flow_and_head, rig_program, unperturbed_results
from hlcore.study.prepare.repeats.errors import with_scatter
from hlcore.study.trials import build_problem
from hlcore.uncertainty.problem import STANDARD_U
from hlcore.units import parse_unit

_POWERS = (1.0, 2.0)  # of flow: from laminar friction to a constant K
_SPREAD = 1.2  # the least ratio of flows that shows a power
_REACH = 1.1  # how far past its own flows a tare is trusted
_PLAIN_EXCESS = 0.001  # a p-value, below a study's own so that false alarms do not add up

# Of the flow over a middle one, and its logarithm, as arrays or expressions. All but a curve's first are 0 there.
Term = Callable[[Any, Any], Any]


def with_tare(study: Study) -> tuple[Study, list[Note]]:
    """Also return what was assumed in taking it off."""
    if study.tare is None:
        return study, []
    tare, flows = with_scatter(study.tare), unperturbed_results(study)["flow"]
    measured = flow_and_head(tare)
    problem = build_problem(tare)[0]
    effects = StudyEffects(tare, problem, rig_program(tare, measured), problem.unperturbed(), tuple(measured))
    flow, head = effects.moved("flow"), effects.moved("head_loss")
    middle = float(np.clip(np.sqrt(flows.min() * flows.max()), flow.value.min(), flow.value.max()))
    terms, fit = _fitted(Moved(flow.value / middle, flow.effects / middle, flow.growth), head, effects.sources)

    quantities, moves = dict(study.quantities), _own_moves(fit, len(tare.rows))
    quantities |= {key: Quantity(np.asarray(0.0), parse_unit("m"), (e,), only_in_formulas=True) for key, e, _ in moves}
    rates = {key: rate for key, _, rate in moves}
    for error, effect in zip(problem.errors, fit.effects, strict=True):
        if error.shared and effect.any():
            quantities = _with_systematic_apart(quantities, error.input)
            (apart,) = quantities[error.name].errors
            rates[error.name] = fit.gain @ effect / (apart.amount * STANDARD_U[apart.shape])
    x = expression.name("flow") / middle
    curve = expression.as_expression(0.0)
    for index, term in enumerate(terms):
        moved = sum(expression.name(key) * rate[index] for key, rate in rates.items())
        curve += (moved + fit.coefficients[index]) * term(x, expression.call("log", x))

    news = (note for note in tare.notes if note not in study.notes and note.code != "nothing-averaged")
    own_notes = (replace(note, message=f"tare: {note.message}") for note in news)
    notes = (*study.notes, *own_notes, *_doubts(study, flows, flow.value, fit))
    taken = fit.coefficients @ _basis(terms, flows / middle)
    assumed = Note(
        "tare",
        f"A tare of {' to '.join(dict.fromkeys(f'{1e3 * end:.4g}' for end in (taken.min(), taken.max())))} mm of the "
        f"flowing fluid is taken off the head. It is a curve through {len(tare.rows)} row{'s' * (len(tare.rows) > 1)} "
        f"of {tare.data_label or 'the study file'}, and is taken to depend on the flow alone.",
    )
    return replace(study, quantities=quantities, tare_head=curve, notes=notes), [assumed]


def _basis(terms: Sequence[Term], x: Floats) -> Floats:
    return np.array([np.broadcast_to(term(x, np.log(x)), x.shape) for term in terms])


def _fitted(x: Moved, head: Moved, sources: Sources) -> tuple[list[Term], CurveFit]:
    """A power of the flow, or a linear and a square term, whichever fits better; then a third term if one is needed."""
    # A systematic error must not excuse a misfit: what the curve follows is what cancels.
    sources = replace(sources, systematic=sources.systematic[:0], systematic_dof=sources.systematic_dof[:0])

    def fit(terms: Sequence[Term]) -> CurveFit:
        def curve(coefficients: Floats, at: Floats) -> Tangent:
            basis, beside = _basis(terms, at), _basis(terms, at * (1 + 1e-6))
            return Tangent(coefficients @ basis, coefficients @ (beside - basis) / (1e-6 * at), basis)

        return fit_curve(curve, np.zeros(len(terms)), x, head, sources, close=1e-3, reach=x.value / 2)

    def best_of(*choices: list[Term]) -> tuple[list[Term], CurveFit]:
        return min(((terms, fit(terms)) for terms in choices), key=lambda each: each[1].scatter.stated.chi_squared)

    if x.value.max() < _SPREAD * x.value.min():
        return best_of([lambda x, log: x**2])
    power = _POWERS[1]
    for _ in range(4):
        size, change = fit(_about_power(power)).coefficients
        power = float(np.clip(power + change / size, *_POWERS)) if size else power
    flows = len(np.unique(np.log(x.value) // np.log(_REACH)))
    if flows < 3:
        return best_of(_about_power(power))
    terms, plain = best_of(_about_power(power), [lambda x, log: x**2, lambda x, log: x - x**2])
    if flows < 4:
        return terms, plain
    longer = best_of([*terms, lambda x, log: 1 - terms[0](x, log)], [*terms, lambda x, log: terms[1](x, log) * log])
    return longer if longer[1].chance_of_last() < LEVEL else (terms, plain)


def _about_power(power: float) -> list[Term]:
    """The second term is the first's rate of change with the power, so that the fit is linear."""
    return [lambda x, log: x**power, lambda x, log: x**power * log]


def _own_moves(fit: CurveFit, rows: int) -> list[tuple[str, StatedError, Floats]]:
    """Independent errors, and the coefficients' rates with each. The first is the curve's at the middle flow."""
    scatter = fit.scatter
    variance = scatter.widened.noise.variance
    if variance.max() <= 10 * scatter.noise.floor:
        return []
    root = np.linalg.qr((fit.gain * np.sqrt(variance)).T).R
    # Welch and Satterthwaite's rule, for the stated part and the part that the residuals show.
    found = float(np.mean(scatter.excess / np.maximum(variance, scatter.noise.floor)))
    inverse = found**2 / max(scatter.dof, 1) + (1 - found) ** 2 / scatter.noise.dof
    dof = 1 / inverse if inverse > 1e-3 else np.inf
    moves = []
    for key, move in zip(TARE_ERRORS, root, strict=False):
        if size := move[np.argmax(move != 0)]:
            text = f"of the curve through the tare's {rows} rows, u {1e3 * abs(size):.3g} mm"
            error = StatedError("systematic", "t" if dof < np.inf else "normal", abs(size), False, text, dof)
            moves.append((key, error, move / size))
    return moves


def _with_systematic_apart(quantities: dict[str, Quantity], name: str) -> dict[str, Quantity]:
    """Make each systematic error of a reading an input that it follows. The error keeps its name, and so its draws."""
    given, added, follows = quantities[name], {}, {}
    for error in (error for error in given.errors if error.part == "systematic"):
        key, scale = error_name(name, error, given.errors), np.asarray(error_scale(error, given.values))
        size = float(np.sqrt(np.mean(scale**2))) or 1.0
        apart = replace(error, shape=error.shape.replace("resolution", "uniform"), amount=size, relative=False)
        added[key] = Quantity(np.asarray(0.0), replace(given.unit, offset=0.0), (apart,), only_in_formulas=True)
        follows[key] = scale / size
    random = tuple(error for error in given.errors if error.part == "random")
    return quantities | added | {name: replace(given, errors=random, follows={**given.follows, **follows})}


def _doubts(study: Study, flows: Floats, of_tare: Floats, fit: CurveFit) -> Iterator[Note]:
    low, high = of_tare.min(), of_tare.max()
    if (outside := (flows < low / _REACH) | (flows > high * _REACH)).any():
        yield Note(
            "tare-extrapolated",
            f"the tare was measured from {1e3 * low:.3g} to {1e3 * high:.3g} L/s, and is carried past that to "
            f"{name_rows(study.rows[outside])}; measure it over the whole range of flow",
        )
    if study.kind == "fitting" and {"length", "outlet_length"} & {*in_role(study.quantities)}:
        yield Note(
            "tare-and-length",
            "both the tare and the friction of length are taken off. Remove length, unless it is straight pipe that "
            "was not there when the tare was measured",
        )
    if fit.scatter.p_value < _PLAIN_EXCESS:
        yield Note(
            "excess-scatter",
            f"tare: its rows scatter about their curve {fit.scatter.ratio:.2g} times as much as the stated errors "
            f"explain ({p_text(fit.scatter.p_value)}); the excess is in every interval",
        )
