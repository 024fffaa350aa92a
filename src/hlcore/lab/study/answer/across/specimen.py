"""A specimen as one point of a fit.

An error that two specimens share is systematic, and any other is one point's own random error.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.fits.regression.fitting import Points
from hlcore.fits.regression.law import Law
from hlcore.fits.regression.measured import Errors, Measured
from hlcore.lab.study.answer.analysis import Analysis
from hlcore.lab.study.answer.answer import THE_ROWS, Answer
from hlcore.lab.study.answer.budget import AnswerBudget
from hlcore.lab.study.answer.finding import as_asked
from hlcore.lab.study.answer.parameters import HEADLINE
from hlcore.lab.study.definition import role_of, split_shared
from hlcore.program.expression import name, names_in, sum_over_rows
from hlcore.program.program import Output
from hlcore.uncertainty.linear import Linear
from hlcore.uncertainty.problem import Error

_OWN_ROWS = "uncertainty from each specimen's own rows"


class Answered(NamedTuple):
    """What the run of one specimen hands on."""

    analysis: Analysis
    answer: Answer
    budget: AnswerBudget


class Specimen(NamedTuple):
    """Its draws are keyed by each error's name and salt, so those of specimens lie side by side, trial for trial."""

    name: str
    x: Linear
    y: Linear
    x_draws: Floats
    y_draws: Floats
    shared: Mapping[str, str]  # each shared error's name among specimens, by its name in this one
    main_source: str  # of the uncertainty of its answer

    @classmethod
    def of(cls, answered: Answered, x_name: str | None, re: float | None, seed: int) -> "Specimen":
        """Its x is the mean over its rows. Its y is its headline, which is taken at `re` if that is given."""
        analysis, answer, budget = answered
        law, at = answer._parameters.law, np.asarray(re or 1.0)
        law = replace(law, expression=as_asked(law.expression, answer.of) if re else name(HEADLINE))
        y, y_draws = answer._along(law, at, as_stated=False), answer._in_trials(law, at)
        x, x_draws = Linear(np.zeros(()), {}), np.zeros_like(y_draws)
        if x_name:
            values, result = analysis.values[x_name], analysis.results[x_name]
            evenly = np.full(len(values), 1 / len(values))
            # A mean of equal numbers may round, and so slip out of a range that ends on it.
            x = (evenly @ analysis.effects[x_name]).through(np.clip(values.mean(), values.min(), values.max()))
            x_draws += x.value
            if any(error.input in names_in(result) for error in analysis.problem.errors):
                mean = Output((sum_over_rows(result, evenly),))
                x_draws = analysis.sampler({"x": mean}, seed).outputs(len(y_draws))["x"].ravel()
        shared = {split_shared(listed)[0]: listed for listed in analysis.study.shared_errors}
        main_source = next((role_of(line.quantity).source for line in budget.lines if line.quantity), _OWN_ROWS)
        return cls(str(analysis.study.specimen), x, y, x_draws, y_draws, shared, main_source)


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

    def error(key: str, is_shared: bool) -> Error:
        """Each specimen's rows say their own part of how large the rows' errors are, so their freedom adds up."""
        is_rows = key == f"own {THE_ROWS}"
        source = _OWN_ROWS if is_rows else role_of(key.removeprefix("own ")).source
        degrees = (math.fsum if is_rows else min)(dof[key, is_shared])
        return Error(key, key, source, "normal", np.ones(len(specimens)), is_shared, degrees)

    x_effects, y_effects = np.reshape(list(effects.values()), (-1, 2, len(specimens))).transpose(1, 0, 2)
    xs, ys = np.array([(each.x.value, each.y.value) for each in specimens], float).T
    # The errors of a value well above zero are shares of it. They are taken at the law's value and not at the
    # specimen's own, since that would give the low specimens more weight.
    are_shares = np.all(ys > np.linalg.norm(y_effects, axis=0))
    x = Measured(xs, x_effects, np.zeros_like(x_effects))
    y = Measured(ys, y_effects, y_effects / ys if are_shares else np.zeros_like(y_effects))
    return Points(x.on(law.x_axis), y.on(law.y_axis), Errors.of([error(*key) for key in effects], correlation), {})
