"""From the table's rows to a study's: rows at rest go, impossible readings are refused, repeats are pooled."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hlcore._arrays import Floats
from hlcore.errors import InputError
from hlcore.study.definition.formulas import evaluated
from hlcore.study.definition.study import FLOW_READINGS, HEAD_READINGS, Quantity, StatedError, Study, in_role, role_of
from hlcore.table import Note, Readings

MAX_ROWS = 20_000
_WATER = (273.15 - 1e-9, 373.15 + 1e-9)


def shown(quantity: Quantity, value: float) -> str:
    """An SI value in the unit that the user gave."""
    return f"{(value - quantity.unit.offset) / quantity.unit.scale:.6g} {quantity.unit.text}".strip()


def with_rows(study: Study, readings: Readings) -> Study:
    flow_columns = [q.values for name, q in study.quantities.items() if _is_flow_reading(name, q)]
    at_rest = np.any(np.reshape(flow_columns, (-1, len(readings.rows))) == 0, axis=0)
    notes = list(readings.notes)
    for index in np.flatnonzero(at_rest).tolist():
        place = f"{readings.label}, line {readings.lines[index]}"
        notes.append(Note("row-left-out", f"{place}: row {readings.rows[index]} has no flow, and is left out"))
        notes += _head_at_rest(study.quantities, index, place)
    if at_rest.all():
        raise InputError(f"{readings.label}: no row has any flow")
    if (count := np.count_nonzero(~at_rest)) > MAX_ROWS:
        raise InputError(f"{readings.label} has {count:,} rows, and a study takes {MAX_ROWS:,}; choose some with where")
    quantities = dict(study.quantities)
    for name, column in readings.columns.items():
        scatter = _pooled_scatter(column.values[~at_rest], quantities[name])
        quantities[name] = replace(
            quantities[name], values=quantities[name].values[~at_rest], errors=quantities[name].errors + scatter
        )
    rows, lines = readings.rows[~at_rest], readings.lines[~at_rest]
    return replace(study, quantities=evaluated(quantities), rows=rows, lines=lines, notes=(*study.notes, *notes))


def _is_flow_reading(name: str, quantity: Quantity) -> bool:
    return name in FLOW_READINGS and not quantity.only_in_formulas and quantity.values.ndim > 0


def _head_at_rest(quantities: Mapping[str, Quantity], index: int, place: str) -> list[Note]:
    name = next(name for name in HEAD_READINGS if name in in_role(quantities))
    heads = [quantities[tap] for tap in (name, "h2") if tap in in_role(quantities)]
    if not heads[0].columns or len({head.unit.dimension for head in heads}) > 1:
        return []
    upstream, *downstream = (float(head.values[index] if head.values.ndim else head.values) for head in heads)
    if abs(left := upstream - sum(downstream)) <= 1e-12 * abs(upstream):
        return []
    mend = f'to subtract it, give {name} offset = "{shown(heads[0], left + heads[0].offset)}"'
    return [Note("head-at-rest", f"{place}: the head reads {shown(heads[0], left)} with no flow; {mend}")]


def _pooled_scatter(repeats: Floats, quantity: Quantity) -> tuple[StatedError, ...]:
    """The error of each row's mean, from the scatter within all rows: three repeats alone give t no variance."""
    counts = np.count_nonzero(~np.isnan(repeats), axis=1)
    if not (dof := int(np.sum(counts - 1))):
        return ()
    deviation = np.sqrt(np.nansum((repeats - np.nanmean(repeats, axis=1, keepdims=True)) ** 2) / dof)
    text = f"scatter of the repeats, pooled s {deviation / quantity.unit.scale:.3g} {quantity.unit.text} with {dof} dof"
    return (StatedError("random", "t", deviation / np.sqrt(counts), False, text, dof),)


def refuse_impossible(study: Study) -> None:
    for name, quantity in study.quantities.items():
        floor = role_of(name).floor
        if not np.isfinite(quantity.values).all():
            wrong, need = ~np.isfinite(quantity.values), "a finite number"
        elif name == "temperature" and not quantity.only_in_formulas:
            wrong, need = (quantity.values < _WATER[0]) | (quantity.values > _WATER[1]), "from 0 to 100 °C, for water"
        elif name == "count":
            wrong, need = (quantity.values < 1) | (quantity.values % 1 != 0), "a whole number of fittings"
        elif name == "roughness":
            wrong = (quantity.values < 0) | (quantity.values > study.quantities["diameter"].values)
            need = "from 0 to the diameter"
        elif floor is not None:
            wrong, need = quantity.values <= floor, "positive"
        else:
            continue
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
