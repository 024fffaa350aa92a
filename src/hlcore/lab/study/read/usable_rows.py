"""From the table's rows to a study's: rows at rest go, impossible readings are refused, repeats are pooled."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hlcore._support.notes import Note
from hlcore.errors import InputError
from hlcore.lab.study.definition import (
    FLOW_READINGS,
    HEAD_READINGS,
    Quantity,
    StatedError,
    Study,
    in_role,
    role_of,
    shown,
)
from hlcore.lab.study.model.meanings import evaluated
from hlcore.lab.study.model.section import hydraulic_diameter
from hlcore.lab.study.read.repeat_means import averaged, means, steps
from hlcore.lab.table import Readings
from hlcore.lab.table.interface import line_ranges
from hlcore.lab.units import LARGEST

MAX_ROWS = 20_000
_FEW_AT_REST = 4  # more rows than this show whether their mean head is only noise
_FREEZING, _BOILING = 273.15 - 1e-9, 373.15 + 1e-9


def with_rows(study: Study, readings: Readings, average_by: str | int | None = None) -> Study:
    """Rows with one label in the column `average_by` become one, which has the number and line of their first."""
    flow_columns = [q.values for name, q in study.quantities.items() if _is_flow_reading(name, q)]
    at_rest = np.any(np.reshape(flow_columns, (-1, len(readings.rows))) == 0, axis=0)
    if at_rest.all():
        raise InputError(f"{readings.label}: no row has any flow")
    flowing = readings.without(at_rest, "there is no flow")
    notes = [*flowing.notes, *_head_at_rest(study.quantities, at_rest, readings)]
    step = steps(flowing, average_by)
    first = np.unique(step, return_index=True)[1]
    if len(first) > MAX_ROWS:
        raise InputError(
            f"{readings.label} has {len(first):,} rows, and a study takes {MAX_ROWS:,}; choose some with where, or "
            "average a logger's samples with average_by"
        )
    if average_by is not None and len(first) == len(step):
        template = "{file:name}: no two rows have the same value in column {column}, so average_by has no effect"
        notes.append(Note.of("nothing-averaged", template, file=readings.label, column=f"{average_by!r:.60}"))

    def in_rows(error: StatedError) -> StatedError:
        """An error that is given in a column is averaged as its readings are."""
        amount = np.asarray(error.amount)
        return replace(error, amount=means(amount[~at_rest], step)) if amount.ndim else error

    quantities = {name: replace(q, errors=tuple(map(in_rows, q.errors))) for name, q in study.quantities.items()}
    for name in quantities.keys() & flowing.columns.keys():
        given = replace(quantities[name], values=quantities[name].values[~at_rest])
        quantities[name] = averaged(given, flowing.columns[name].values, step, flowing.lines)
    study = replace(
        study, rows=flowing.rows[first], lines=flowing.lines[first], cells=flowing.cells(flowing.rows[first])
    )
    return replace(study, quantities=evaluated(quantities), notes=(*study.notes, *notes))


def _is_flow_reading(name: str, quantity: Quantity) -> bool:
    return name in FLOW_READINGS and not quantity.only_in_formulas and quantity.values.ndim > 0


def _head_at_rest(quantities: Mapping[str, Quantity], at_rest: NDArray[np.bool_], readings: Readings) -> Iterator[Note]:
    """A head that is read with no flow is the gauge's error of zero."""
    name = next(name for name in HEAD_READINGS if name in in_role(quantities))
    heads = [quantities[tap] for tap in (name, "h2") if tap in in_role(quantities)]
    if not at_rest.any() or not heads[0].columns or len({head.unit.dimension for head in heads}) > 1:
        return
    upstream, *downstream = (np.broadcast_to(head.values, at_rest.shape)[at_rest] for head in heads)
    residual_head = upstream - sum(downstream)
    count = len(residual_head)
    by_chance = 3 * residual_head.std(ddof=1) / np.sqrt(count) if count > _FEW_AT_REST else 0.0
    if abs(mean := float(residual_head.mean())) <= max(1e-12 * abs(upstream).max(), by_chance):
        return
    yield Note.of(
        "head-at-rest",
        '{place:name}: the head reads {reading} with no flow; to subtract it, give {name} offset = "{total}"',
        place=f"{readings.label}, {line_ranges(readings.lines[at_rest].tolist(), 'line')}",
        reading=shown(heads[0], mean) + (" on average" if count > 1 else ""),
        name=name,
        total=shown(heads[0], mean + heads[0].offset),
    )


def _impossible(study: Study, name: str) -> tuple[NDArray[np.bool_], str]:
    """Which of a quantity's values cannot be, and what they must be."""
    quantity = study.quantities[name]
    values = quantity.values
    if not np.isfinite(values).all():
        return ~np.isfinite(values), "a finite number"
    floor = role_of(name).floor
    # A positive quantity, such as the bore, enters the results to high powers, above and below the line.
    least, most = (LARGEST**-0.5, LARGEST**0.5) if floor == 0 else (0.0, LARGEST)
    if (is_absurd := (abs(values) > most) | ((values > 0) & (values < least))).any():
        return is_absurd, f"of a size from {least:g} to {most:g} in SI"
    if name == "temperature" and not quantity.only_in_formulas and quantity.of_fluid == "water":
        return (values < _FREEZING) | (values > _BOILING), "from 0 to 100 °C, for water"
    if name == "count":
        return (values < 1) | (values % 1 != 0), "a whole number of fittings"
    if name == "roughness":
        return (values < 0) | (values > hydraulic_diameter(study.quantities)), "from 0 to the diameter"
    if name == "inner_diameter" and not quantity.only_in_formulas:
        need = "above 0 and below the diameter: it is the core of an annulus"
        return (values <= 0) | (values >= study.quantities["diameter"].values), need
    return values <= (-np.inf if floor is None else floor), "positive" if floor == 0 else "0 or more"


def refuse_impossible(study: Study) -> None:
    # The roughness is judged by the sizes, so they come first.
    for name, quantity in sorted(study.quantities.items(), key=lambda item: item[0] == "roughness"):
        wrong, need = _impossible(study, name)
        if wrong.any():
            index = np.argmax(wrong)
            place = f"{study.label}: {name}"
            if quantity.columns:
                place = f"{study.data_label}, line {study.lines[index]}, column {', '.join(quantity.columns)}: {name}"
            elif quantity.formula:
                line = f" at {study.data_label}, line {study.lines[index]}" if quantity.values.ndim else ""
                place += f", by its formula{line},"
            value = np.broadcast_to(quantity.values, wrong.shape).flat[index]
            raise InputError(f"{place} is {shown(quantity, value)}, but must be {need}")
