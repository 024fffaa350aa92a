"""What was collected, and for how long: from a stopwatch, or from two readings of a clock, a meter or a scale."""

import re
from typing import NamedTuple

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.lab.starter.column_guesses import Roles, are_alike, numbers, sure_dimension, words
from hlcore.lab.table import Heading, Table
from hlcore.lab.table.cell_kinds import is_stopwatch_format

_START = re.compile(r"\b(?:start|begin|initial|before|empty|tare|anfang|inicial|inicio)\b")
_END = re.compile(r"\b(?:end|stop|finish|final|after|full|gross|ende|fin)\b")
_LEVEL = re.compile(r"\b(?:level|tank)\b")
_WATCH = re.compile(r"(?:(?:elapsed|clock|stop ?watch|timer|total|collection|fill(?:ing)?|time|t) ?)+|mm:ss|min:sec")
_BY_DIMENSION = {"time": "time", "volume": "volume", "mass": "mass", "length": "rise"}
_HOUR = 3600


class Derived(NamedTuple):
    formula: str
    readings: dict[str, Heading]  # by the names that the formula has for them


def differences(table: Table) -> dict[str, Derived]:
    """Each quantity that is the difference of two columns; or a time that is their sum, as minutes and seconds."""
    found = {}
    for dimension, quantity in _BY_DIMENSION.items():
        headings = [h for h in table.headings if table.has_numbers(h) and _dimension(table, h) == dimension]
        if quantity == "rise":
            headings = [heading for heading in headings if _LEVEL.search(words(heading))]
        ends = [heading for pattern in (_START, _END) for heading in headings if pattern.search(words(heading))]
        is_named = len(ends) == 2 and bool(_START.search(words(ends[0])) and _END.search(words(ends[1])))
        if not is_named and quantity == "time" and len(headings) == 2:
            if _are_minutes_and_seconds(table, *headings):
                found["time"] = Derived("minutes + seconds", {"minutes": headings[0], "seconds": headings[1]})
                continue
            ends = headings if _take_turns(*(numbers(table, heading) for heading in headings)) else []
        elif not is_named:
            continue
        if ends and np.mean(numbers(table, ends[1]) > numbers(table, ends[0])) > 0.5:
            start, end = f"{quantity}_start", f"{quantity}_end"
            found[quantity] = Derived(f"{end} - {start}", {start: ends[0], end: ends[1]})
    return found


def duration(table: Table, roles: Roles) -> tuple[list[Heading], Heading | None]:
    """The columns with the time of each collection, if any; or else a running clock that could be taken for one."""
    watches = [h for h in table.headings if _dimension(table, h) == "time" and _WATCH.fullmatch(words(h))]
    found = [roles["time"]] if "time" in roles else []
    found += [[heading] for heading in watches if table.has_numbers(heading)]
    durations = [headings for headings in found if not _is_clock(table, headings[0], roles)]
    return (durations[0], None) if durations else ([], found[0][0] if found else None)


def is_time_of_day(table: Table, heading: Heading) -> bool:
    """Whether the cells are like 10:04:30, with nothing in the heading to say that those are hours."""
    return not heading.unit_text and any(str(row.cell(heading.position - 1)).count(":") == 2 for row in table.runs[:10])


def _dimension(table: Table, heading: Heading) -> str | None:
    return "time" if is_stopwatch_format(heading.unit_text) else sure_dimension(table, heading)


def _are_minutes_and_seconds(table: Table, first: Heading, second: Heading) -> bool:
    if [heading.unit and heading.unit.scale for heading in (first, second)] != [60, 1]:
        return False
    minutes, seconds = numbers(table, first), numbers(table, second)
    return not (minutes % 1 > 0).any() and not (seconds >= 60).any()


def _take_turns(starts: Floats, ends: Floats) -> bool:
    """Whether one clock was read at the start and the end of each run, and never reset."""
    return len(starts) > 2 and bool((np.diff(np.column_stack([starts, ends]).ravel()) >= 0).all())


def _is_clock(table: Table, heading: Heading, roles: Roles) -> bool:
    """Whether the time says when each row was taken, and not how long its water took to collect."""
    times = numbers(table, heading)
    is_read = np.isfinite(times)
    if is_read.sum() < 2:
        return False
    times = times[is_read]
    steps = np.diff(times)
    steps[steps < -_HOUR * 0.75] += _HOUR  # a clock in mm:ss starts again on the hour
    if (steps < 0).any() or not steps.any():
        return False
    unit = table.unit_of(heading)
    if times.min() <= 0 or times[0] * (unit.scale if unit else 1) > _HOUR:
        return True

    def column(*quantities: str) -> Floats | None:
        return next((numbers(table, roles[name][0])[is_read] for name in quantities if name in roles), None)

    # Times that only rise are those of collections if the flows that they give agree with the other columns.
    amount = column("volume", "mass", "rise")
    amounts = np.ones(len(times)) if amount is None else amount
    if np.isnan(amounts[1:]).all():  # a constant, written once
        amounts = np.ones(len(times))
    if (flow := column("flow", "velocity")) is not None:
        rates = amounts / times
        return not are_alike(flow * rates[0], rates * flow[0], 0.05)
    if times.size > 2 and amount is None and np.ptp(steps) < 0.05 * steps.mean():
        return True
    head = column("h1", "pressure_drop", "head_loss", "deflection", "wall_shear")
    if head is None or times.size < 3:
        return bool(times.size > 2 and np.ptp(steps) < 0.05 * steps.mean())
    if (downstream := column("h2")) is not None:
        head = head - downstream
    as_laps = _miss_of_a_law(amounts, np.append(times[0], steps), head)
    return not _miss_of_a_law(amounts, times, head) < min(0.25, 2 * as_laps + 0.02)


def _miss_of_a_law(amounts: Floats, times: Floats, head: Floats) -> float:
    """The relative scatter of the head about the best power of the flow, from laminar's 1 to a fitting's 2."""
    with np.errstate(all="ignore"):
        logs = np.log(abs(np.array([amounts / times, head])))
    log_flow, log_head = logs[:, np.isfinite(logs).all(axis=0)]
    if log_flow.size < 2:
        return np.inf
    return min(float(np.std(log_head - power * log_flow)) for power in np.linspace(1, 2, 21))
