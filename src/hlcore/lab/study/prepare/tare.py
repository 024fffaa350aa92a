"""Fitting a tare against flow, and taking it off with its uncertainty.

The curve is linear in its coefficients, which move in a trial in two ways: by the tare's own random errors, and by
the instruments' systematic ones. Those also move the study's readings, draw for draw, so a zero error cancels.
"""

import functools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.notes import Note
from hlcore.fits.regression.fitting import LawFit, Points, fit_law
from hlcore.fits.regression.law import Law, X
from hlcore.fits.regression.measured import Errors, Measured
from hlcore.fits.regression.scatter import LEVEL
from hlcore.lab.study.answer.analysis import Analysis
from hlcore.lab.study.definition import (
    TARE_ERRORS,
    Quantity,
    StatedError,
    Study,
    error_name,
    error_scale,
    in_role,
)
from hlcore.lab.study.model.equations import at_readings, flow_and_head
from hlcore.lab.study.model.first_order import RowEffects
from hlcore.lab.study.prepare.repeats.errors import with_scatter
from hlcore.lab.units import parse_unit
from hlcore.program.expression import Expression, Operand, call, name, substituted, total
from hlcore.uncertainty.linear import inverse_dof
from hlcore.uncertainty.problem import STANDARD_U

_POWERS = (1.0, 2.0)  # of flow: from laminar friction to a constant K
_SPREAD = 1.2  # the least ratio of flows that shows a power
_REACH = 1.1  # how far past its own flows a tare is trusted
_PLAIN_EXCESS = 0.001  # a p-value, below a study's own so that false alarms do not add up

Terms = tuple[Expression, ...]

# Terms in x, the flow over a middle one. All but a curve's first are 0 there.
_LOG = call("log", X)
_POWER = X ** name("power")
_SQUARE = (X**2,)
_ABOUT_POWER = (_POWER, _POWER * _LOG)  # the second is the first's rate with the power, so that the fit is linear
_LINEAR_AND_SQUARE = (*_SQUARE, X - X**2)
_THIRD_TERMS: dict[Terms, Terms] = {
    terms: (1 - terms[0], terms[1] * _LOG) for terms in (_ABOUT_POWER, _LINEAR_AND_SQUARE)
}


def with_tare(study: Study) -> tuple[Study, list[Note]]:
    """The study with its tare taken off the head, and the assumption that this makes."""
    if study.tare is None:
        return study, []
    tare = with_scatter(study.tare)
    flows = at_readings(study)["flow"]
    problem = Analysis(tare).problem
    effects = RowEffects(tare, problem, flow_and_head(tare))
    flow, head = effects.measured("flow"), effects.measured("head_loss")
    middle = float(np.clip(np.sqrt(flows.min() * flows.max()), flow.value.min(), flow.value.max()))
    fit = _fitted(Measured(flow.value / middle, flow.effects / middle, flow.growth), head, effects.errors)

    quantities = dict(study.quantities)
    rates = {}
    for key, own, rate in _own_errors(fit, len(tare.rows)):
        quantities[key] = Quantity(np.asarray(0.0), parse_unit("m"), (own,), only_in_formulas=True)
        rates[key] = rate
    for error, effect in zip(problem.errors, fit.effects, strict=True):
        if error.shared and effect.any():
            quantities = _with_systematic_apart(quantities, error.input)
            (apart,) = quantities[error.name].errors
            rates[error.name] = fit.gain @ effect / (apart.amount * STANDARD_U[apart.shape])
    meanings: dict[str, Operand] = {"x": name("flow") / middle, **fit.law.constants}
    for place, coefficient in enumerate(fit.law.start):
        meanings[coefficient] = total([fit.coefficients[place], *(name(key) * rates[key][place] for key in rates)])
    curve = substituted(fit.law.expression, meanings)

    news = (note for note in tare.notes if note not in study.notes and note.code != "nothing-averaged")
    own_notes = (Note.of(note.code, "tare: {note}", note=note) for note in news)
    notes = (*study.notes, *own_notes, *_doubts(study, flows, flow.value, fit))
    taken = fit.law.at(flows / middle, dict(zip(fit.law.start, fit.coefficients, strict=True)))
    assumed = Note.of(
        "tare",
        "A tare of {taken:.4g} mm of the flowing fluid is taken off the head. It is a curve through {rows:counted row} "
        "of {file:name}, and is taken to depend on the flow alone.",
        taken=1e3 * taken,
        rows=len(tare.rows),
        file=tare.data_label or "the study file",
    )
    return replace(study, quantities=quantities, tare_head=curve, notes=notes), [assumed]


@functools.cache
def _series(terms: Terms) -> Expression:
    return total(name(f"c{place}") * term for place, term in enumerate(terms))


def _fitted(x: Measured, head: Measured, errors: Errors) -> LawFit:
    """A power of the flow, or a linear and a square term, whichever fits better; then a third term if one is needed."""
    # A systematic error must not excuse a misfit: what the curve follows is what cancels.
    errors = replace(errors, systematic=errors.systematic[:0], systematic_dof=errors.systematic_dof[:0])
    points = Points(x, head, errors, {}, x.value / 2)
    power = _POWERS[1]

    def fit(terms: Terms) -> LawFit:
        start = {f"c{place}": 0.0 for place in range(len(terms))}
        law = Law(name="tare", expression=_series(terms), start=start, constants={"power": power})
        return fit_law(law, points, close=1e-3)

    def best_of(*choices: Terms) -> tuple[Terms, LawFit]:
        return min(((terms, fit(terms)) for terms in choices), key=lambda each: each[1].scatter.stated.chi_squared)

    if x.value.max() < _SPREAD * x.value.min():
        return fit(_SQUARE)
    for _ in range(4):
        size, change = fit(_ABOUT_POWER).coefficients
        power = float(np.clip(power + change / size, *_POWERS)) if size else power
    flows = len(np.unique(np.log(x.value) // np.log(_REACH)))
    if flows < 3:
        return fit(_ABOUT_POWER)
    terms, plain = best_of(_ABOUT_POWER, _LINEAR_AND_SQUARE)
    if flows < 4:
        return plain
    _, longer = best_of(*((*terms, third) for third in _THIRD_TERMS[terms]))
    return longer if longer.chance_of_last() < LEVEL else plain


def _own_errors(fit: LawFit, rows: int) -> Iterator[tuple[str, StatedError, Floats]]:
    """The curve's random uncertainty as independent errors, each with its name and its effect on the coefficients.

    The first is the error of the curve at the middle flow.
    """
    scatter = fit.scatter
    variance = scatter.widened.noise.variance
    if variance.max() <= 10 * scatter.noise.floor:
        return
    root = np.linalg.qr((fit.gain * np.sqrt(variance)).T).R
    shown = np.mean(scatter.excess / np.maximum(variance, scatter.noise.floor), keepdims=True)  # by the residuals
    inverse = inverse_dof([(shown, max(scatter.dof, 1)), (1 - shown, scatter.noise.dof)], np.zeros(1)).item()
    dof = 1 / inverse if inverse > 1e-3 else np.inf
    for key, effect in zip(TARE_ERRORS, root, strict=False):
        if size := effect[np.argmax(effect != 0)]:
            text = f"of the curve through the tare's {rows} rows, u {1e3 * abs(size):.3g} mm"
            shape = "t" if dof < np.inf else "normal"
            yield key, StatedError("systematic", shape, abs(size), False, text, dof), effect / size


def _with_systematic_apart(quantities: dict[str, Quantity], reading: str) -> dict[str, Quantity]:
    """Make each systematic error of a reading an input of its own, which both the reading and the tare can follow.

    The error keeps its name, and so its draws.
    """
    given = quantities[reading]
    added = {}
    follows = dict(given.follows)
    for error in (error for error in given.errors if error.part == "systematic"):
        key = error_name(reading, error, given.errors)
        scale = np.asarray(error_scale(error, given.values))
        size = float(np.sqrt(np.mean(scale**2))) or 1.0
        apart = replace(error, shape=error.shape.replace("resolution", "uniform"), amount=size, relative=False)
        added[key] = Quantity(np.asarray(0.0), replace(given.unit, offset=0.0), (apart,), only_in_formulas=True)
        follows[key] = scale / size
    random = tuple(error for error in given.errors if error.part == "random")
    return quantities | added | {reading: replace(given, errors=random, follows=follows)}


def _doubts(study: Study, flows: Floats, of_tare: Floats, fit: LawFit) -> Iterator[Note]:
    low, high = of_tare.min(), of_tare.max()
    if (outside := (flows < low / _REACH) | (flows > high * _REACH)).any():
        yield Note.of(
            "tare-extrapolated",
            "the tare was measured from {low:.3g} to {high:.3g} L/s, and is carried past that to {rows:rows}; measure "
            "it over the whole range of flow",
            low=1e3 * low,
            high=1e3 * high,
            rows=study.rows[outside],
        )
    if study.kind == "fitting" and {"length", "outlet_length"} & {*in_role(study.quantities)}:
        yield Note(
            "tare-and-length",
            "both the tare and the friction of length are taken off. Remove length, unless it is straight pipe that "
            "was not there when the tare was measured",
        )
    if fit.scatter.p_value < _PLAIN_EXCESS:
        yield Note.of(
            "excess-scatter",
            "tare: its rows scatter about their curve {ratio:.2g} times as much as the stated errors explain "
            "({chance:p}); the excess is in every interval",
            ratio=fit.scatter.ratio,
            chance=fit.scatter.p_value,
        )
