"""A tare: a curve of head against flow, whose coefficients join a rig's readings and are moved by errors like them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hlcore._support.inputs import Floats
from tests.lab.study.twin import model
from tests.lab.study.twin.first_order import series
from tests.lab.study.twin.regression import Adjustment, LinearLaw, adjust, least_squares, misfit, widened_variance
from tests.lab.study.twin.rig import Disturbance, Named, Rig, column

_LEAST_SPREAD = 1.2  # the ratio of flows that shows a power
_SAME_FLOW = 1.1  # flows within a band this wide count as one

Terms = Sequence[model.TareTerm]


def with_tare(rig: Rig, empty: Rig, third_term: str | None) -> Rig:
    """`empty` is the same rig without its specimen."""
    terms, fit = _curve(empty, rig.unperturbed["flow"], third_term)
    names = [f"tare term {n}" for n in range(len(terms))]

    def on_coefficients(changes: Floats) -> Named:
        return dict(zip(names, map(column, changes), strict=True))

    # No systematic error may excuse a misfit here, since only what the curve follows will cancel.
    variance = widened_variance(fit)
    unmoved = {error.name: error for error in rig.errors}
    moved = []
    for error, effect in zip(empty.errors, fit.effects, strict=True):
        if not error.is_random and effect.any():
            changes = least_squares(fit.terms, effect, 1 / variance) / error.standard_u
            of_rig = unmoved.pop(error.name)
            moved.append(replace(of_rig, scales={**of_rig.scales, **on_coefficients(changes)}))

    own = []
    if variance.max() > 10 * fit.floor:
        root = np.linalg.cholesky(np.linalg.inv(fit.terms / variance @ fit.terms.T))
        dof = _dof(empty, fit, variance)
        shape = "t" if dof < math.inf else "normal"
        own = [Disturbance(f"tare {n}", shape, dof, False, on_coefficients(each)) for n, each in enumerate(root.T, 1)]
    readings = rig.readings | on_coefficients(fit.coefficients)
    return Rig(rig.study, readings, (*unmoved.values(), *own, *moved), tuple(terms))


def _curve(empty: Rig, flows: Floats, third_term: str | None) -> tuple[Terms, Adjustment]:
    """Every term but the first is 0 at a flow in the middle of the study's."""

    def flow_and_head(readings: Named) -> Named:
        known = empty.known(readings)
        return {"flow": model.flow_of(known), "head": model.head_of(known)}

    flow, head = series(empty, flow_and_head).values()
    middle = np.clip(math.sqrt(flows.min() * flows.max()), flow.value.min(), flow.value.max())

    def fitted(terms: Terms) -> tuple[Terms, Adjustment]:
        return terms, adjust(empty, LinearLaw(terms), np.zeros(len(terms)), flow, head, reach=flow.value / 2)

    def about(power: float) -> Terms:
        """A power of the flow, and its rate with the power."""
        return [lambda q: (q / middle) ** power, lambda q: (q / middle) ** power * np.log(q / middle)]

    square = about(2.0)[0]
    if flow.value.max() < _LEAST_SPREAD * flow.value.min():
        return fitted([square])
    power = 2.0
    for _ in range(8):
        size, rate = fitted(about(power))[1].coefficients
        power = float(np.clip(power + rate / size, 1.0, 2.0))
    choices = [fitted(about(power))]
    if len(set(np.floor(np.log(flow.value / middle) / math.log(_SAME_FLOW)))) > 2:
        choices.append(fitted([square, lambda q: q / middle - square(q)]))
    terms, fit = min(choices, key=lambda choice: misfit(choice[1], choice[1].variance)[0])
    if third_term is None:
        return terms, fit
    third = {"constant": lambda q: 1 - terms[0](q), "bend": lambda q: terms[1](q) * np.log(q / middle)}
    return fitted([*terms, third[third_term]])


def _dof(empty: Rig, fit: Adjustment, variance: Floats) -> float:
    """Welch and Satterthwaite's, from each part's mean share of the rows' variance. Above 1000 it is infinite."""
    of_stated = 0.0
    for group in empty.groups:
        if empty.errors[group[0]].is_random:
            effects = fit.effects[group]
            part = np.einsum("ir,ij,jr->r", effects, empty.correlations[np.ix_(group, group)], effects)
            of_stated += np.mean(part / fit.variance) ** 2 / min(empty.errors[place].dof for place in group)
    excess = np.mean(1 - fit.variance / variance)
    inverse = excess**2 / max(fit.dof, 1) + (1 - excess) ** 2 * of_stated
    return float(1 / inverse) if inverse > 1e-3 else math.inf
