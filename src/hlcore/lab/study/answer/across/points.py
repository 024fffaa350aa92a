"""Specimens as the points of a fit. An error that two of them share is systematic, and any other is one point's own."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.fits.regression.fitting import Points
from hlcore.fits.regression.law import Law
from hlcore.fits.regression.measured import Errors, Measured
from hlcore.lab.study.answer.analysis import Analysis
from hlcore.lab.study.answer.result import THE_ROWS, Answer
from hlcore.lab.study.definition import Study, split_shared
from hlcore.lab.study.prepare.repeats.errors import with_scatter
from hlcore.lab.study.prepare.tare import with_tare
from hlcore.program.expression import sum_over_rows
from hlcore.program.program import Output
from hlcore.uncertainty.linear import Linear
from hlcore.uncertainty.problem import Error


class Specimen(NamedTuple):
    """Its draws are keyed by each error's name and salt, so those of specimens lie side by side, trial for trial."""

    name: str
    x: Linear
    y: Linear
    x_draws: Floats
    y_draws: Floats
    shared: Mapping[str, str]  # each shared error's name among specimens, by its name in this one

    @classmethod
    def of(cls, study: Study, answer: Answer, x_name: str | None, seed: int) -> "Specimen":
        """Its x is the mean over its rows."""
        y_draws = answer._headline_draws()
        x, x_draws = Linear(np.zeros(()), {}), np.zeros_like(y_draws)
        if x_name:
            analysis = Analysis(with_tare(with_scatter(study, None))[0])
            evenly = np.full(len(analysis.study.rows), 1 / len(analysis.study.rows))
            values = analysis.values[x_name]
            # A mean of equal numbers may round, and so slip out of a range that ends on it.
            x = (evenly @ analysis.effects[x_name]).through(np.clip(values.mean(), values.min(), values.max()))
            x_draws += x.value
            if x.budget().u:
                mean = Output((sum_over_rows(analysis.results[x_name], evenly),))
                x_draws = analysis.sampler({"x": mean}, seed).outputs(len(y_draws))["x"].ravel()
        shared = {split_shared(listed)[0]: listed for listed in study.shared_errors}
        return cls(str(study.specimen), x, answer._headline_first_order, x_draws, y_draws, shared)


def as_points(specimens: Sequence[Specimen], law: Law) -> Points:
    """On the law's axes."""
    sharers = Counter(listed for specimen in specimens for listed in specimen.shared.values())
    effects: dict[tuple[str, bool], Floats] = {}  # on x and on y, by an error's name and whether it is shared
    dof: dict[tuple[str, bool], list[float]] = {}
    correlation: dict[tuple[str, str], float] = {}
    for place, specimen in enumerate(specimens):
        shared = {error: listed for error, listed in specimen.shared.items() if sharers[listed] > 1}
        for axis, value in enumerate((specimen.x, specimen.y)):
            keys = {i.name: (shared.get(i.name, f"own {i.name}"), i.name in shared) for i in value.effects}
            for influence, effect in value.effects.items():
                key = keys[influence.name]
                size = effect.item() if effect.size == 1 else np.linalg.norm(effect)
                effects.setdefault(key, np.zeros((2, len(specimens))))[axis, place] = size
                dof.setdefault(key, []).append(influence.dof)
            pairs = ((keys[a], keys[b], r) for (a, b), r in value.correlation.items() if a in keys and b in keys)
            correlation |= {(a[0], b[0]): r for a, b, r in pairs if a[1] == b[1]}

    def error(name: str, is_shared: bool) -> Error:
        """Each specimen's rows say their own part of how large the rows' errors are, so their freedom adds up."""
        degrees = (math.fsum if name == f"own {THE_ROWS}" else min)(dof[name, is_shared])
        return Error(name, name, name, "normal", np.ones(len(specimens)), is_shared, degrees)

    x_effects, y_effects = np.reshape(list(effects.values()), (-1, 2, len(specimens))).transpose(1, 0, 2)
    x = Measured(np.array([each.x.value for each in specimens], float), x_effects, np.zeros_like(x_effects))
    y = Measured(np.array([each.y.value for each in specimens], float), y_effects, np.zeros_like(y_effects))
    return Points(x.on(law.x_axis), y.on(law.y_axis), Errors.of([error(*key) for key in effects], correlation), {})
