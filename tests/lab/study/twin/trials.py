"""Every trial of a whole study: its rows' results, its fits and its answer."""

from collections.abc import Mapping, Sequence

import numpy as np

from tests.lab.study.twin import model
from tests.lab.study.twin.answer import BORE, Answer
from tests.lab.study.twin.definition import Fit, Quantity, Repeats, Study
from tests.lab.study.twin.first_order import series
from tests.lab.study.twin.fits import OwnLaw, Trend
from tests.lab.study.twin.repeats import scatter_of_repeats
from tests.lab.study.twin.rig import Disturbance, Named, Rig, column, stated_errors
from tests.lab.study.twin.tare import with_tare


def study_draws(study: Study, *, trials: int, seed: int = 0) -> Named:
    """Each result as (rows, trials), "fit 1" and so on and "answer" as (coefficients, trials), and the "headline"."""
    rig = rig_of(study)
    outputs = Analysis(rig)(rig.perturbed(rig.standard_draws(seed, trials)))
    return {name: np.broadcast_to(values, (*values.shape[:-1], trials)) for name, values in outputs.items()}


def study_values(study: Study) -> Named:
    """The same at the readings, with no axis of trials; and the answer's "scatter_ratio" and "headline u"."""
    analysis = Analysis(rig := rig_of(study))
    values = {name: values[..., 0] for name, values in analysis(rig.readings).items()}
    if answer := analysis.answer:
        values |= {"scatter_ratio": np.asarray(answer.scatter_ratio), "headline u": np.asarray(answer.u)}
    return values


def study_trials(
    kind: str,
    quantities: Mapping[str, Quantity],
    *,
    results: Mapping[str, str] = {},
    fits: Sequence[Fit] = (),
    fluid: str = "water",
    trials: int,
    seed: int = 0,
) -> Named:
    """`study_draws` of a study that holds no more than these."""
    return study_draws(Study(kind, quantities, results, fits, fluid), trials=trials, seed=seed)


def rig_of(study: Study) -> Rig:
    """With the errors that it states, those that its repeats show, and its tare."""
    readings = {name: column(_reading(given)) for name, given in study.quantities.items()}
    of_handbook = []
    if study.handbook:
        readings[model.HANDBOOK_RANGE] = column(0.0)
        of_handbook.append(
            Disturbance(model.HANDBOOK_RANGE, "uniform", np.inf, False, {model.HANDBOOK_RANGE: column(1)})
        )
    means, of_repeats = scatter_of_repeats(Rig(study, readings))
    readings |= means
    rig = Rig(study, readings, (*stated_errors(study, readings), *of_handbook, *of_repeats))
    if study.tare is None:
        return rig
    changed = {name: study.quantities[name]._replace(value=value) for name, value in study.tare.readings.items()}
    empty = study._replace(quantities={**study.quantities, **changed}, tare=None, handbook=None)
    return with_tare(rig, rig_of(empty), study.tare.third_term)


def _reading(given: Quantity) -> object:
    if isinstance(given.value, Repeats):
        return [np.nanmean(np.asarray(row, float)) for row in given.value.rows]
    return 0.0 if isinstance(given.value, str) else given.value


class Analysis:
    """Turns any trials' readings into results, with the rows and weights that the rig's own readings settle."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        at_readings = series(rig, self._rows)
        self._trends = [(OwnLaw if fit.start else Trend)(fit, rig, at_readings) for fit in rig.study.fits]
        self.answer = Answer(rig.study.law, rig, at_readings) if rig.study.law else None

    def _rows(self, readings: Named) -> Named:
        results = self._rig.results(readings)
        bore = model.section(self._rig.known(readings)).diameter
        return results | {BORE: np.broadcast_to(bore, results["flow"].shape)}

    def __call__(self, readings: Named) -> Named:
        with np.errstate(all="ignore"):
            found = self._rows(readings)
            found |= {f"fit {number}": trend.refit(found) for number, trend in enumerate(self._trends, 1)}
            if self.answer:
                found["answer"] = self.answer.refit(found)
                found["headline"] = self.answer.headline(found["answer"])
        del found[BORE]
        return found
