"""Repeats that were misread or mistyped.

One such slip would swell the pooled scatter of every row, and so hide the others. It is therefore left out of the
scatter. Its own row keeps its mean, and gains an error as large as the slip's effect on that mean.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore._support.notes import Note
from hlcore._support.text import listed
from hlcore.fits.explanations import weigh
from hlcore.fits.regression.scatter import Noise, least_variance
from hlcore.lab.study.definition import LOSS, Quantity, StatedError, Study, shown
from hlcore.lab.study.model.meanings import evaluated
from hlcore.lab.study.prepare.repeats.pairs import Responses
from hlcore.lab.study.prepare.repeats.samples import Samples
from hlcore.lab.table.interface import line_ranges
from hlcore.lab.units import parse_unit

_MOST_REPEATS = 10  # in a row. Longer series are a logger's, which nobody typed and which need not be independent
_GROWTHS = (0.0, 0.5, 1.0, 1.5)  # the powers of the head as which the scatter may grow

Shifts = Mapping[str, Floats]  # how far slips moved each row's mean, by quantity


def without_slips(study: Study, names: Sequence[str], responses: Responses) -> tuple[Study, Shifts]:
    """The study without the slipped repeats of these quantities, which were read together, and with their warnings."""
    samples, rates = Samples.of(study, names), responses.rates(names)["the loss"]
    if not (slips := _slips(samples, rates, responses.results, LOSS[study.kind])).size:
        return study, {}
    quantities, shifts = dict(study.quantities), {}
    for name in names:
        given = quantities[name]
        assert given.repeats
        sound = given.repeats.values.copy()
        sound[samples.index[slips]] = np.nan
        quantities[name] = replace(given, repeats=replace(given.repeats, values=sound))
        means = Samples.of(replace(study, quantities=quantities), [name]).means[:, 0]
        shifts[name] = np.where(np.isin(np.arange(samples.rows), samples.row[slips]), given.values - means, 0.0)
        quantities[name] = replace(quantities[name], values=given.values - shifts[name])
    notes = (_warning(study, names, samples, rates, slip) for slip in slips.tolist())
    return replace(study, quantities=evaluated(quantities), notes=(*study.notes, *notes)), shifts


def with_slips(study: Study, shifts: Shifts) -> Study:
    """The rows' means as they were read, with one further random error that is as large as these shifts."""
    key = f"{next(iter(shifts))} slip"
    error = StatedError("random", "normal", 1.0, False, "the effect of a slipped repeat on its row's mean")
    quantities = dict(study.quantities)
    quantities[key] = Quantity(np.zeros(len(study.rows)), parse_unit(""), (error,), only_in_formulas=True)
    for name, shift in shifts.items():
        given = quantities[name]
        quantities[name] = replace(given, values=given.values + shift, follows={**given.follows, key: shift})
    return replace(study, quantities=evaluated(quantities))


def _slips(samples: Samples, rates: Floats, results: Mapping[str, Floats], loss: str) -> NDArray[np.intp]:
    """Their places among the samples. Each is judged by its loss, so a longer fill with a larger volume is sound."""
    places, contrasts = samples.combined(rates[:, None]).contrasts(_MOST_REPEATS)
    if not contrasts.any():
        return places[:0]
    row = samples.row[places]
    size = abs(results[loss] * results["velocity"] ** 2)[row] + 1e-9 * abs(contrasts).max()
    # Readings that differ by one step of their scale are no slip, however steady the others are.
    steps = np.array([min(np.diff(np.unique(each)), default=0.0) for each in samples.values.T])
    rounding = Noise(rates[row] ** 2 @ steps**2 / 12, np.zeros((1, len(row))), np.inf, least_variance(size.max()))
    shapes = [size**power for power in _GROWTHS]
    weighing = weigh(contrasts, np.empty((0, len(row))), rounding, size=size, unstated=shapes, is_stated=False)
    return places[list(weighing.slips)]


def _warning(study: Study, names: Sequence[str], samples: Samples, rates: Floats, slip: int) -> Note:
    """It names the reading that moves the loss most. Of only two repeats, either may be the wrong one."""
    row = samples.row[slip]
    series = int(np.argmax(abs(rates[row] * samples.deviations[slip])))
    given, in_row = study.quantities[names[series]], np.flatnonzero(samples.row == row)
    assert given.repeats
    suspects = samples.index[[slip] if len(in_row) > 2 else in_row]
    lines = line_ranges(np.unique(given.repeats.lines[suspects]).tolist(), "line")
    first = np.searchsorted(given.repeats.row, row)
    columns = given.columns if samples.in_sequence else [given.columns[each - first] for each in suspects]
    return Note.of(
        "outlier",
        "{place:name}: {name} reads {reading:name}, and {others:name} in the row's other {repeats}. That is left out "
        "of the scatter of the repeats. The row keeps its mean, and its uncertainty holds the slip",
        place=f"{study.data_label}, {lines}, column {' or '.join(columns)}",
        name=names[series],
        reading=shown(given, samples.values[slip, series] + given.offset),
        others=listed([shown(given, value + given.offset) for value in samples.values[in_row[in_row != slip], series]]),
        repeats="repeats" if len(in_row) > 2 else "repeat, so one of the two is a slip",
    )
