"""Turning a study's repeats into random errors.

A quantity is read with one standard deviation, pooled over its rows. That is replaced here where the scatter grows with
the reading, where samples are serially correlated, or where the repeats of several quantities are correlated.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hlcore._support.notes import Note
from hlcore.lab.study.definition import Quantity, Repeats, Study, error_name, error_scale
from hlcore.lab.study.model.equations import at_readings
from hlcore.lab.study.model.meanings import evaluated
from hlcore.lab.study.prepare.repeats.outliers import with_slips, without_slips
from hlcore.lab.study.prepare.repeats.pairs import Pairs, Responses, are_paired, paired, scatter_of
from hlcore.lab.study.prepare.repeats.samples import Samples
from hlcore.lab.study.read.repeat_means import scatter_error
from hlcore.uncertainty.problem import STANDARD_U

_ENOUGH_INDEPENDENT = 5  # samples in a row
_TOO_STEADY = 0.25  # repeats that scatter by less than this part of a stated error cannot hold it


def with_scatter(study: Study) -> Study:
    """The study with the errors that its repeats show, and with any slip among them named."""
    slips = []
    for names in _taken_together(study):
        study, shifts = without_slips(study, names, Responses(study))
        slips.append(shifts)
    return functools.reduce(with_slips, filter(None, slips), with_pairs(*measured_scatter(study)))


def with_unscreened_scatter(study: Study) -> Study:
    """As earlier releases had it: with any slips, and with the pairs at the flows of all repeats, paired or not."""
    measured, sets = measured_scatter(study)
    return with_pairs(measured, [replace(pairs, flow=at_readings(study)["flow"]) for pairs in sets])


def with_pairs(study: Study, sets: Sequence[Pairs]) -> Study:
    for pairs in sets:
        study = pairs.added_to(study)
    return study


def measured_scatter(study: Study) -> tuple[Study, list[Pairs]]:
    """The study with the errors of its independent repeats. Those of the paired ones are yet to be added."""
    if not (together := _taken_together(study)):
        return study, []
    responses = Responses(study)
    sets = []
    quantities, notes = dict(study.quantities), list(study.notes)
    for names in together:
        samples, rates = Samples.of(study, names), responses.rates(names)
        of_loss = samples.combined(rates["the loss"][:, None])
        serial = samples.are_serial() or of_loss.are_serial()
        if serial:
            notes += _too_few_independent(of_loss, names)
        spread = samples.spread(serial)
        if len(names) > 1 and are_paired(spread, scatter_of(spread, names, responses)):
            sets.append(paired(samples, serial, names, responses))
            notes += _unpaired(study, names, samples)
            for name, means in zip(names, samples.means.T, strict=True):
                given = quantities[name]
                values = np.where(samples.counts > 0, means, given.values)
                quantities[name] = replace(given, values=values, errors=given.errors[:-1])
        else:
            quantities |= {name: _with_own_scatter(study, name, responses) for name in names}
    notes += _counted_twice(study, responses)
    study = replace(study, quantities=evaluated(quantities), notes=tuple(notes))
    # Leaving out a repeat that lacks its partner may have moved its row's flow.
    return study, [replace(pairs, flow=at_readings(study)["flow"]) for pairs in sets]


def _repeats(study: Study) -> dict[str, Repeats]:
    return {name: given.repeats for name, given in study.quantities.items() if given.repeats}


def _taken_together(study: Study) -> list[list[str]]:
    """Sets of quantities with equally many repeats. One whose correlation the user has stated is a set of its own."""
    stated = {error for pair in study.correlation for error in pair}
    sets: dict[object, list[str]] = {}
    for name, repeats in _repeats(study).items():
        errors = study.quantities[name].errors
        is_stated = error_name(name, errors[-1], errors) in stated
        sets.setdefault(name if is_stated else (len(repeats.row), repeats.in_sequence), []).append(name)
    results = at_readings(study) if sets else {}
    if sets and not np.all(np.isfinite(results["head_loss"] + results["flow"]) & (results["flow"] > 0)):
        return []  # the study is about to be refused
    return list(sets.values())


def _with_own_scatter(study: Study, name: str, responses: Responses) -> Quantity:
    given, samples = study.quantities[name], Samples.of(study, [name])
    serial = samples.are_serial()
    scatter = scatter_of(samples.spread(serial), [name], responses)[0]
    error = scatter_error(scatter.deviation, samples.counts, scatter.dof, given.unit, serial=serial)
    return replace(given, errors=(*given.errors[:-1], error))


def _too_few_independent(of_loss: Samples, names: Sequence[str]) -> Iterator[Note]:
    if of_loss.are_serial() and (count := of_loss.spread(True).independent[0]) < _ENOUGH_INDEPENDENT:
        yield Note.of(
            "samples-not-independent",
            "the samples of {names} drift within a step, so that a step is worth only about {count:.0f} independent "
            "readings. That is allowed for, but a slower drift cannot be seen, so u may be too small: log each step "
            "for longer, and leave out the samples taken while the flow settled",
            names=", ".join(names),
            count=count,
        )


def _unpaired(study: Study, names: Sequence[str], samples: Samples) -> Iterator[Note]:
    taken = np.max([Samples.of(study, [name]).counts for name in names], axis=0)
    if (short := (taken > samples.counts) & (samples.counts > 0)).any():
        yield Note.of(
            "unpaired-repeat",
            "the repeats of {names} go together, so those that lack a partner are left out of {rows:rows}",
            names=", ".join(names),
            rows=study.rows[short],
        )


def _counted_twice(study: Study, responses: Responses) -> Iterator[Note]:
    """Warn of a stated random error that the scatter of the repeats already holds.

    A resolution is not such an error, since a steady reading rounds the same way each time.
    """
    doubled = []
    for name in _repeats(study):
        given = study.quantities[name]
        for error in (e for e in given.errors[:-1] if e.part == "random" and e.shape != "resolution"):
            seen = scatter_of(Samples.of(study, [name]).spread(False), [name], responses)[0].deviation
            u = abs(error_scale(error, given.values)) * STANDARD_U[error.shape]
            if np.any(u) and np.mean(seen > _TOO_STEADY * u) >= 0.5:
                doubled.append(f"{name} ({error.text})")
    if doubled:
        yield Note.of(
            "error-counted-twice",
            "the random error of {names} is added to the scatter of the repeats, which already "
            "holds whatever changes from one reading to the next. Remove it, unless it stays the same through a "
            "row's repeats",
            names=" and of ".join(doubled),
        )
