"""Repeated readings, in columns or in rows: their means, and their scatter pooled over the rows."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlcore._support.arrays import Floats
from hlcore.lab.study.definition import Quantity, Repeats, StatedError
from hlcore.lab.table import Readings
from hlcore.lab.units import Unit


def steps(readings: Readings, average_by: str | int | None) -> NDArray[np.int64]:
    """The study's row to which each row of the table belongs."""
    step = np.arange(len(readings.rows))
    if average_by is not None:
        for number, members in enumerate(readings.groups(average_by).values()):
            step[members] = number
    return step


def means(values: Floats, step: NDArray[np.int64]) -> Floats:
    """The mean of each step. It is taken about the first value, so that equal values have exactly that mean."""
    first = values[np.unique(step, return_index=True)[1]]
    return first + np.bincount(step, values - first[step]) / np.bincount(step)


def averaged(quantity: Quantity, columns: Floats, step: NDArray[np.int64], lines: NDArray[np.int64]) -> Quantity:
    """The quantity with one mean for each step, and with the scatter of its repeats as its last error.

    It comes with a value for each row of the table, which is the mean of its `columns`.
    """
    mean = means(quantity.values, step)
    if len(mean) < len(step):
        order = np.argsort(step, kind="stable")
        repeats = Repeats(step[order], quantity.values[order], lines[order], in_sequence=True)
    else:
        row = np.repeat(step, columns.shape[1])
        repeats = Repeats(row, columns.ravel() - quantity.offset, lines[row], in_sequence=False)
    counts = np.bincount(repeats.row, ~np.isnan(repeats.values))
    deviations = np.nan_to_num(repeats.values - mean[repeats.row])
    varies = bool(np.any(abs(deviations) > 1e-13 * abs(mean[repeats.row] + quantity.offset)))
    if not (dof := int(np.sum(counts - 1))) or (repeats.in_sequence and not varies):
        return replace(quantity, values=mean)
    error = scatter_error(np.sqrt(deviations @ deviations / dof), counts, dof, quantity.unit)
    return replace(quantity, values=mean, errors=(*quantity.errors, error), repeats=repeats if varies else None)


def scatter_error(
    deviation: Floats | float, counts: ArrayLike, dof: int, unit: Unit, *, serial: bool = False
) -> StatedError:
    """The error of each row's mean. All rows give its degrees of freedom, since Student's t has no variance at 2."""
    amount = deviation / np.sqrt(counts)
    shown = amount if serial else deviation
    span = " to ".join(dict.fromkeys(f"{end / unit.scale:.3g}" for end in (np.min(shown), np.max(shown))))
    what = "samples that follow one another, u of their mean" if serial else "the repeats, pooled s"
    return StatedError("random", "t", amount, False, f"scatter of {what} {span} {unit.text} with {dof} dof", dof)
