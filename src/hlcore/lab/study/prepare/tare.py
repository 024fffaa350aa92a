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
from hlcore.fits import priors
from hlcore.fits.explanations import Departure, Weighing, weigh
from hlcore.fits.regression.fitting import LawFit, Points, fit_law
from hlcore.fits.regression.law import Law, X
from hlcore.fits.regression.measured import Errors, Measured
from hlcore.lab.study.definition import (
    TARE_ERRORS,
    Quantity,
    StatedError,
    Study,
    error_name,
    error_scale,
    in_role,
)
from hlcore.lab.study.model.equations import at_readings, flow_and_head, study_problem
from hlcore.lab.study.model.first_order import RowEffects
from hlcore.lab.study.prepare.repeats.errors import with_scatter, with_unscreened_scatter
from hlcore.lab.table.interface import line_ranges
from hlcore.lab.units import parse_unit
from hlcore.program.expression import Expression, Operand, call, name, substituted, total
from hlcore.uncertainty.linear import inverse_dof
from hlcore.uncertainty.problem import STANDARD_U

_POWERS = (1.0, 2.0)  # of flow: from laminar friction to a constant K
_SPREAD = 1.2  # the least ratio of flows that shows a power
_REACH = 1.1  # how far past its own flows a tare is trusted
_LEAST_HEAD = 1e-9  # m, so that a tare of zero still has a size
THIRD_TERMS = ("constant", "bend")

Terms = tuple[Expression, ...]

# Terms in x, the flow over a middle one. All but a curve's first are 0 there.
_LOG = call("log", X)
_POWER = X ** name("power")
_SQUARE = (X**2,)
_ABOUT_POWER = (_POWER, _POWER * _LOG)  # the second is the first's rate with the power, so that the fit is linear
_LINEAR_AND_SQUARE = (*_SQUARE, X - X**2)


def with_tare(study: Study, third_term: str | None = None) -> tuple[Study, list[Note]]:
    """The study with its tare taken off the head, and the assumption that this makes.

    An earlier release's run is resumed by naming its `third_term`, or "none". Nothing is then weighed or left out.
    """
    if study.tare is None:
        return study, []
    tare = with_unscreened_scatter(study.tare) if third_term else with_scatter(study.tare)
    flows = at_readings(study)["flow"]
    problem = study_problem(tare)
    effects = RowEffects(tare, problem, flow_and_head(tare))
    effects.require_finite("flow", "head_loss")
    flow, head = effects.measured("flow"), effects.measured("head_loss")
    middle = float(np.clip(np.sqrt(flows.min() * flows.max()), flow.value.min(), flow.value.max()))
    x = Measured(flow.value / middle, flow.effects / middle, flow.growth)
    # A systematic error must not excuse a misfit, since only what the curve follows will cancel.
    errors = replace(effects.errors, systematic=effects.errors.systematic[:0], systematic_dof=np.empty(0))
    curves = _Curves(x, head, errors)
    found = [] if third_term else list(_doubts_of_rows(tare, curves, study.keeps_outliers))
    if not (third_term or study.keeps_outliers) and curves.weighing.slips:
        sound = np.delete(np.arange(len(tare.rows)), curves.weighing.slips)
        curves = _Curves(x[sound], head[sound], errors)
    fit = curves.with_third_term(third_term or curves.likeliest_third_term)
    rows = len(fit.true_x)

    quantities = dict(study.quantities)
    rates = {}
    for key, own, rate in _own_errors(fit, rows):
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

    found += [note for note in tare.notes if note not in study.notes and note.code != "nothing-averaged"]
    own_notes = (Note.of(note.code, "tare: {note}", note=note) for note in found)
    notes = (*study.notes, *own_notes, *_doubts_of_use(study, flows, middle * fit.points.x.value))
    taken = fit.law.at(flows / middle, dict(zip(fit.law.start, fit.coefficients, strict=True)))
    assumed = Note.of(
        "tare",
        "A tare of {taken:.4g} mm of the flowing fluid is taken off the head. It is a curve through {rows:counted row} "
        "of {file:name}, and is taken to depend on the flow alone.",
        taken=1e3 * taken,
        rows=rows,
        file=tare.data_label or "the study file",
    )
    return replace(study, quantities=quantities, tare_head=curve, notes=notes), [assumed]


@functools.cache
def _series(terms: Terms) -> Expression:
    return total(name(f"c{place}") * term for place, term in enumerate(terms))


class _Curves:
    """The curves that a tare may follow. The `plain` one is a power of the flow, or a linear and a square term."""

    def __init__(self, x: Measured, head: Measured, errors: Errors) -> None:
        self._points = Points(x, head, errors, {}, x.value / 2)
        self._power = _POWERS[1]
        choices: list[Terms] = [_SQUARE]
        if x.value.max() >= _SPREAD * x.value.min():
            for _ in range(4):
                size, change = self._fitted(_ABOUT_POWER).coefficients
                self._power = float(np.clip(self._power + change / size, *_POWERS)) if size else self._power
            flows = len(np.unique(np.log(x.value) // np.log(_REACH)))
            choices = [_ABOUT_POWER, _LINEAR_AND_SQUARE] if flows > 2 else [_ABOUT_POWER]
        fits = {terms: self._fitted(terms) for terms in choices}
        self._terms, self.plain = min(fits.items(), key=lambda each: each[1].scatter.stated.chi_squared)

    @functools.cached_property
    def weighing(self) -> Weighing:
        scatter, x = self.plain.scatter, self.plain.true_x
        size = abs(self._points.y.value - scatter.residuals) + _LEAST_HEAD
        third_terms = [
            Departure("constant", np.full((1, len(x)), size.min()), priors.ZERO_ERROR),
            Departure("bend", (size * np.log(x) ** 2)[None], priors.CORRECTION),
        ]
        return weigh(
            scatter.residuals,
            scatter.terms,
            scatter.noise,
            [third_terms] if len(self._terms) > 1 else [],
            size=size,
            unstated=[np.ones_like(size), size],
            is_stated=scatter.noise.is_stated,
        )

    @property
    def likeliest_third_term(self) -> str:
        is_needed = self.weighing.probability(*THIRD_TERMS) >= priors.LIKELY
        return max(THIRD_TERMS, key=self.weighing.probability) if is_needed else "none"

    def with_third_term(self, which: str) -> LawFit:
        if which == "none" or len(self._terms) == 1:
            return self.plain
        return self._fitted((*self._terms, 1 - self._terms[0] if which == "constant" else self._terms[1] * _LOG))

    def _fitted(self, terms: Terms) -> LawFit:
        start = {f"c{place}": 0.0 for place in range(len(terms))}
        law = Law(name="tare", expression=_series(terms), start=start, constants={"power": self._power})
        return fit_law(law, self._points, close=1e-3)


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


def _doubts_of_use(study: Study, flows: Floats, of_tare: Floats) -> Iterator[Note]:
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


def _doubts_of_rows(tare: Study, curves: _Curves, keeps_outliers: bool) -> Iterator[Note]:
    weighing = curves.weighing
    if slips := list(weighing.slips):
        yield Note.of(
            "outlier",
            "{place:name}: the head is far from the curve through the other rows, and is {fate}",
            place=f"{tare.data_label or 'the study file'}, {line_ranges(tare.lines[slips].tolist(), 'line')}",
            fate='kept, as outliers = "keep" asks' if keeps_outliers else "left out",
        )
    noise = curves.plain.scatter.noise
    if noise.is_stated and weighing.probabilities[..., 1:].sum() >= priors.BEYOND_DOUBT:
        yield Note.of(
            "excess-scatter",
            "its rows scatter about their curve some {ratio:short 1} times as much as the stated errors explain; the "
            "excess is in every interval",
            ratio=np.sqrt(np.mean(weighing.variances / noise.variance)),
        )
