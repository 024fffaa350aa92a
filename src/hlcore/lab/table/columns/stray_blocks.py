"""Catching a block of numbers under the table, such as its uncertainties, that does not carry on the runs above."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hlcore._support.notes import Note
from hlcore.lab.table.interface import Column, Readings, line_ranges
from hlcore.lab.table.layout.run_rows import Break, block_note

Logs = NDArray[np.float64]  # of the readings' sizes, shaped (rows, quantities)

_MIN_ROWS = 3
_SAMPLE = 200
_FAR_OFF = math.log(10)
_OFF_TREND = math.log(2)
_BEND = 0.35  # a trend turns by this much where a loss goes from Q² to Q
_STEADY = math.log(1.1)


def check_blocks(readings: Readings, breaks: Sequence[Break], keys: Sequence[str]) -> Readings:
    """Name each block in which these quantities do not carry on, and leave out one with a title of its own."""
    starts = {int(np.searchsorted(readings.lines, each.line)): each for each in breaks}
    # Where the first runs have a title too, titles are the names of series.
    titles_are_series = 0 in starts and bool(starts[0].title)
    edges = [*(start for start in starts if 0 < start < len(readings.lines)), len(readings.lines)]
    if len(edges) == 1 or not keys:
        return readings
    logs = _logs([readings.columns[key] for key in keys])
    labels = next(iter(readings.labels.values()), np.zeros(len(logs)))
    groups = np.unique(labels, return_inverse=True)[1]
    usable = np.isfinite(logs.sum(axis=1))
    kept, doubtful = np.ones(len(logs), dtype=bool), np.zeros(len(logs), dtype=bool)
    notes, left_out = [], dict(readings.left_out)
    for start, end in pairwise(edges):
        earlier = np.arange(0, start, start // _SAMPLE + 1)
        above = logs[earlier[usable[earlier] & np.isin(groups[earlier], groups[start:end])]]
        block = logs[start:end][usable[start:end]]
        if len(above) < _MIN_ROWS or not len(block) or _are_repeats(block):
            continue
        is_far_off, title = _is_far_off(above, block), starts[start].title
        if is_far_off and title and not titles_are_series and end - start <= 2 * start:
            kept[start:end] = usable[start:end] = False
            left_out.pop(starts[start].line, None)
            notes.append(block_note(_place(readings, readings.lines[start:end]), title, "far from the table's"))
        elif is_far_off or _is_off_trend(above, block):
            doubtful[start:end], usable[start:end] = True, False
    if doubtful.any():
        notes.append(
            Note.of(
                "possible-other-table",
                "{place:name}: these numbers come after a gap and do not carry on the table's, but are read as runs. "
                "Say which to read in data = {{ ... }}, as in lines = {lines}.",
                place=_place(readings, readings.lines[doubtful]),
                lines=f"[{readings.lines[0]}, {readings.lines[np.argmax(doubtful) - 1]}]",
            )
        )
    return replace(readings.take(kept), left_out=left_out, other_notes=(*readings.other_notes, *notes))


def _place(readings: Readings, lines: NDArray[np.int64]) -> str:
    return f"{readings.label}, {line_ranges(lines.tolist(), readings.line_word)}"


def _logs(columns: Sequence[Column]) -> Logs:
    """NaN for a zero. A column of nothing else says nothing, and counts as steady."""
    sizes = np.column_stack([abs(np.nanmax(column.values, axis=1) - column.unit.offset) for column in columns])
    sizes[:, ~sizes.any(axis=0)] = 1.0
    return np.log(np.where(sizes > 0, sizes, np.nan))


def _gaps(above: Logs, block: Logs) -> Logs:
    """For each quantity, how far the block's range lies outside the range above."""
    return np.maximum(0, np.maximum(block.min(axis=0) - above.max(axis=0), above.min(axis=0) - block.max(axis=0)))


def _are_repeats(block: Logs) -> bool:
    """Whether these are readings of one flow, which may be far from the last. Uncertainties would not scatter."""
    return bool(0 < np.ptp(block, axis=0).max() < 2 * _STEADY)


def _is_far_off(above: Logs, block: Logs) -> bool:
    """Whether the block is of another order than the runs above, or row for row a small part of them."""
    if len(block) == len(above) and (above - block > _FAR_OFF).all():
        return True
    return bool(np.median(_gaps(above, block)) > _FAR_OFF)


def _is_off_trend(above: Logs, block: Logs) -> bool:
    """Whether the block lies away from the straight line that the runs above follow on logarithmic axes."""
    gaps = _gaps(above, block)[np.ptp(above, axis=0) < _STEADY]
    if ((gaps > _STEADY) & (gaps < _FAR_OFF)).any():
        return False  # a setting such as the bore has changed, and with it the trend
    centre = above.mean(axis=0)
    direction = np.linalg.svd(above - centre, full_matrices=False)[2][0]

    def along_and_across(logs: Logs) -> tuple[Logs, Logs]:
        along = (logs - centre) @ direction
        return along, np.linalg.norm(logs - centre - np.outer(along, direction), axis=1)

    (reach, scatter), (along, across) = along_and_across(above), along_and_across(block)
    if np.ptp(reach) < _OFF_TREND:
        return False  # repeats of one flow show no trend
    beyond = np.maximum(0, np.maximum(along - reach.max(), reach.min() - along))
    allowed = _OFF_TREND + _BEND * beyond + 2 * scatter.max() * (1 + 2 * beyond / np.ptp(reach))
    return bool(np.median(across - allowed) > 0)
