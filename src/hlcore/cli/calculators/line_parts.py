"""The fittings and size of `hlcore pipe`: reading their options, and describing what they do to the printout."""

import re
from collections import Counter
from dataclasses import asdict, replace
from typing import Any

from hlcore._support.text import short
from hlcore.catalogue.fittings import Fitting, find_fitting
from hlcore.catalogue.pipe_sizes import PipeSize, find_size, sizes_of
from hlcore.cli.calculators.fluid_options import Fluid
from hlcore.cli.calculators.printout import BORE, DUTY_UNITS, Printout, in_units
from hlcore.cli.options import blaming
from hlcore.constants import LAMINAR_LIMIT
from hlcore.errors import InputError
from hlcore.hydraulics.lines import COVERAGE, Duty, Line, MeasuredFitting, Part
from hlcore.lab.units import parse_unit

_USUAL_SCHEDULE = "40"


def read_fittings(entries: list[str], measured: list[str]) -> dict[Fitting | MeasuredFitting, int]:
    counts: Counter[Fitting | MeasuredFitting] = Counter()
    for entry in entries:
        name, colon, count = entry.partition(":")
        if colon and not re.fullmatch(r"0*[1-9][0-9]{0,8}", count.strip()):
            raise InputError(f"--fitting {entry!r}: the count is a whole number from 1, as in elbow-90-threaded:4")
        with blaming("--fitting"):
            counts[find_fitting(name)] += int(count or 1)
    if measured:  # a late import, since it loads the compiler, which nothing else here needs
        from hlcore.cli.calculators.measured_fittings import read_measured

        counts.update(read_measured(measured))
    return counts


def read_schedule(schedule: str | None) -> list[PipeSize]:
    with blaming("--schedule"):
        return sizes_of(_USUAL_SCHEDULE if schedule is None else schedule)


def read_size(size: str, schedule: str | None) -> PipeSize:
    name = read_schedule(schedule)[0].schedule
    with blaming("--size"):
        return find_size(size, name)


def describe_next_size(printout: Printout, line: Line, duty: Duty, sizes: list[PipeSize], fluid: Fluid) -> None:
    """The smallest pipe of a schedule that carries the flow within the head."""
    for size in sizes:
        head = float(replace(line, size=size.nominal).head_loss(duty.flow, size.bore))
        if head <= duty.head_loss * (1 + 1e-12):
            text = (
                f"{size.label}, schedule {size.schedule}: bore {in_units(size.bore, BORE)}, "
                f"loses {fluid.loss_text(head)}"
            )
            values = {"size": size.label, "schedule": size.schedule, "diameter": size.bore, "head_loss": head}
            printout.add("Smallest to fit", text, smallest_to_fit=values)
            return
    printout.add("Smallest to fit", f"none: schedule {size.schedule} ends at {size.label}", smallest_to_fit=None)


def describe_spread(printout: Printout, line: Line, duty: Duty, unknown: str, fluid: Fluid) -> None:
    """Add the interval that the fittings' ranges give the unknown."""
    ends = line.spread(duty, unknown)
    title = "Handbook interval" if all(isinstance(each, Fitting) for each in line.fittings) else "Interval"
    if ends is None:
        printout.add(title, "none: no range is published for these fittings", interval=None, limits=None)
        return
    as_pressure = fluid.is_gas and unknown == "head_loss"
    unit = "Pa" if as_pressure else DUTY_UNITS[unknown][0]
    scale = 1 / fluid.pressure_per_head if as_pressure else parse_unit(unit).scale
    least, low, high, most = (short(end / scale, 4) for end in ends)
    text = f"{low} to {high} {unit} ({100 * COVERAGE:g} %); {least} to {most} with every K at its limit"
    printout.add(title, text, interval=ends[1:3], limits=ends[::3], coverage=COVERAGE)
    fixed = ["the pipe's friction"] * bool(line.length) + ["--k"] * bool(line.k)
    fixed += [part.fitting.name for part in line.parts(duty) if part.variation is None]
    if fixed:
        printout.add("  leaves out", ", ".join(fixed))


def describe_parts(printout: Printout, line: Line, duty: Duty, fluid: Fluid) -> None:
    """Add the sum of the fittings' K, and each part's share of the loss."""
    parts = line.parts(duty)
    k = line.k + sum(part.count * part.k for part in parts)
    rows = [_row(part) for part in parts]
    if line.k:
        values: dict[str, Any] = {"name": "k", "count": 1, "k": line.k, "head_loss": line.minor_loss(duty, line.k)}
        rows.append(("--k", f"K {short(line.k, 4)}", values))
    if line.length:
        # What is left over, since f is not defined inside the jump at the laminar limit.
        friction = max(duty.head_loss - line.minor_loss(duty, k), 0.0)
        rows.insert(0, ("straight pipe", "", {"name": "pipe", "head_loss": friction}))
    shares = [values | {"share": values["head_loss"] / duty.head_loss} for *_, values in rows]
    printout.add("Fittings' K", short(k, 4), k=k, parts=shares)
    if k:
        losses = [fluid.loss_text(values["head_loss"]) for values in shares]
        printout.add("Shares of the loss", "")
        for (name, law, _), values, lost in zip(rows, shares, losses, strict=True):
            printout.add(f"  {name}", f"{100 * values['share']:5.1f} %  {lost:{max(map(len, losses))}}  {law}")
        _describe_doubts(printout, line, duty)


def _row(part: Part) -> tuple[str, str, dict[str, Any]]:
    """A part's name, its K in words, and its values for JSON."""
    law = f"K {short(part.k, 4)}{' each' if part.count > 1 else ''}, {part.variation or 'no published range'}"
    if isinstance(part.fitting, MeasuredFitting):
        law += "; measured"
    elif part.fitting.bore_ratio:
        law += "; this pipe is the smaller bore"
    values = {
        "name": part.fitting.name,
        "count": part.count,
        "k": part.k,
        "head_loss": part.head_loss,
        "variation": part.variation and asdict(part.variation),
        "source": part.fitting.source,
    }
    return f"{part.count} x {part.fitting.name}", law, values


def _describe_doubts(printout: Printout, line: Line, duty: Duty) -> None:
    """Say where a fitting's K may not hold in this line."""
    for each in (each for each in line.fittings if isinstance(each, MeasuredFitting)):
        for code, message in each.doubts(line.reynolds(duty), duty.diameter):
            printout.warn(code, message)
    of_handbook = [each for each in line.fittings if isinstance(each, Fitting)]
    if line.size is None and any(each.k_d for each in of_handbook):
        printout.add("Size", "the bore stands in for the fittings' nominal size")
    turbulent_only = [each.name for each in of_handbook if each.is_turbulent_only]
    if turbulent_only and line.reynolds(duty) < LAMINAR_LIMIT * (1 - 1e-9):
        message = f"the handbook's K of {', '.join(turbulent_only)} is for turbulent flow; laminar flow loses more"
        printout.warn("outside-method-range", message)
