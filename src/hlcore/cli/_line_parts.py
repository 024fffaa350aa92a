"""The fittings and size of `hlcore pipe`: reading their options, and describing what they do to the answer."""

import re
from collections import Counter
from dataclasses import asdict, replace
from typing import Any

from hlcore._support.text import short
from hlcore.catalogue.fittings import Fitting, find_fitting
from hlcore.catalogue.pipe_sizes import PipeSize, find_size, sizes_of
from hlcore.cli._answer import BORE, Answer, in_units
from hlcore.cli._pipe_options import blaming
from hlcore.constants import LAMINAR_LIMIT
from hlcore.errors import InputError
from hlcore.hydraulics.lines import COVERAGE, Duty, Line, MeasuredFitting, Part

_USUAL_SCHEDULE = "40"


def read_fittings(entries: list[str], measured: list[str]) -> dict[Fitting | MeasuredFitting, int]:
    counts: Counter[Fitting | MeasuredFitting] = Counter()
    for entry in entries:
        name, colon, count = entry.partition(":")
        if colon and not re.fullmatch(r"0*[1-9][0-9]{0,8}", count.strip()):
            raise InputError(f"--fitting {entry!r}: the count is a whole number from 1, as in elbow-90-threaded:4")
        with blaming("--fitting"):
            counts[find_fitting(name)] += int(count or 1)
    if measured:  # which needs the compiler, as nothing else here does
        from hlcore.cli._measured import read_measured

        for each, number in read_measured(measured).items():
            counts[each] = number
    return counts


def read_schedule(schedule: str) -> list[PipeSize]:
    with blaming("--schedule"):
        return sizes_of(schedule)


def read_size(size: str, schedule: str | None) -> PipeSize:
    sizes = read_schedule(_USUAL_SCHEDULE if schedule is None else schedule)
    with blaming("--size"):
        return find_size(size, sizes[0].schedule)


def describe_size(answer: Answer, size: PipeSize, *, is_default: bool) -> None:
    text = f"{size.label}, schedule {size.schedule}{' (by default)' if is_default else ''}"
    answer.add("Size", text, size=size.label, schedule=size.schedule)


def describe_next_size(answer: Answer, line: Line, duty: Duty, sizes: list[PipeSize], loss: Any) -> None:
    """The smallest pipe of a schedule that carries the flow within the head. `loss` puts a head into words."""
    for size in sizes:
        head = float(replace(line, size=size.nominal).head_loss(duty.flow, size.bore))
        if head <= duty.head_loss * (1 + 1e-12):
            text = f"{size.label}, schedule {size.schedule}: bore {in_units(size.bore, BORE)}, loses {loss(head)}"
            values = {"size": size.label, "schedule": size.schedule, "diameter": size.bore, "head_loss": head}
            answer.add("Smallest to fit", text, smallest_to_fit=values)
            return
    answer.add("Smallest to fit", f"none: schedule {size.schedule} ends at {size.label}", smallest_to_fit=None)


def describe_spread(answer: Answer, line: Line, duty: Duty, unknown: str, shown: tuple[float, str]) -> None:
    """`shown` is the SI value of the unit in which to show the unknown, and its name."""
    ends = line.spread(duty, unknown)
    title = "Handbook interval" if all(isinstance(each, Fitting) for each in line.fittings) else "Interval"
    if ends is None:
        answer.add(title, "none: no range is published for these fittings", interval=None, limits=None)
        return
    least, low, high, most = (short(end / shown[0], 4) for end in ends)
    text = f"{low} to {high} {shown[1]} ({100 * COVERAGE:g} %); {least} to {most} with every K at its limit"
    answer.add(title, text, interval=ends[1:3], limits=ends[::3], coverage=COVERAGE)
    fixed = ["the pipe's friction"] * bool(line.length) + ["--k"] * bool(line.k)
    fixed += [part.fitting.name for part in line.parts(duty) if part.variation is None]
    if fixed:
        answer.add("  leaves out", ", ".join(fixed))


def describe_parts(answer: Answer, line: Line, duty: Duty, loss: Any) -> None:
    parts = line.parts(duty)
    k = line.k + sum(part.count * part.k for part in parts)
    answer.add("Fittings' K", short(k, 4), k=k)
    rows: list[tuple[str, str, dict[str, Any]]] = [
        (f"{part.count} x {part.fitting.name}", _law(part), _values(part)) for part in parts
    ]
    if line.k:
        values: dict[str, Any] = {"name": "k", "count": 1, "k": line.k, "head_loss": line.minor_loss(duty, line.k)}
        rows.append(("--k", f"K {short(line.k, 4)}", values))
    if line.length:
        # What is left over, since f is not defined inside the jump at the laminar limit.
        friction = max(duty.head_loss - line.minor_loss(duty, k), 0.0)
        rows.insert(0, ("straight pipe", "", {"name": "pipe", "head_loss": friction}))
    for *_, values in rows:
        values["share"] = values["head_loss"] / duty.head_loss
    answer.note(parts=[values for *_, values in rows])
    if not k:
        return
    losses = [loss(values["head_loss"]) for *_, values in rows]
    answer.add("Shares of the loss", "")
    for (name, law, values), lost in zip(rows, losses, strict=True):
        answer.add(f"  {name}", f"{100 * values['share']:5.1f} %  {lost:{max(map(len, losses))}}  {law}")
    for each in (each for each in line.fittings if isinstance(each, MeasuredFitting)):
        for code, message in each.doubts(line.reynolds(duty), duty.diameter):
            answer.warn(code, message)
    of_handbook = [each for each in line.fittings if isinstance(each, Fitting)]
    if line.size is None and any(each.k_d for each in of_handbook):
        answer.add("Size", "the bore stands in for the fittings' nominal size")
    turbulent_only = [each.name for each in of_handbook if each.is_turbulent_only]
    if turbulent_only and line.reynolds(duty) < LAMINAR_LIMIT * (1 - 1e-9):
        message = f"the handbook's K of {', '.join(turbulent_only)} is for turbulent flow; laminar flow loses more"
        answer.warn("outside-method-range", message)


def _law(part: Part) -> str:
    text = f"K {short(part.k, 4)}{' each' if part.count > 1 else ''}, {part.variation or 'no published range'}"
    if isinstance(part.fitting, MeasuredFitting):
        return f"{text}; measured"
    return text + ("; this pipe is the smaller bore" if part.fitting.bore_ratio else "")


def _values(part: Part) -> dict[str, Any]:
    return {
        "name": part.fitting.name,
        "count": part.count,
        "k": part.k,
        "head_loss": part.head_loss,
        "variation": part.variation and asdict(part.variation),
        "source": part.fitting.source,
    }
