"""Turning a study with given readings back into a table and the content of a study file."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.lab.study.definition import PARTS, ROLES, FitRequest, Quantity, StatedError, Study, error_name
from hlcore.program.expression import names_in
from hlcore.uncertainty.problem import STANDARD_U


def as_table_and_study(
    measured: Sequence[tuple[Study, Mapping[str, Floats]]],
) -> tuple[dict[str, Floats], dict[str, Any]]:
    """Of a study with its readings, and then of any tare. The tare's table goes inside the study file."""
    (table, content), *tares = (_written(study, readings) for study, readings in measured)
    for tare, _ in tares:
        content["tare"] = {heading: column.tolist() for heading, column in tare.items()}
    return table, content


def _written(study: Study, readings: Mapping[str, Floats]) -> tuple[dict[str, Floats], dict[str, Any]]:
    """Columns keep their names and units where they had them, so that the first study file reads the table too."""
    table: dict[str, Any] = {"run": study.rows}
    quantities = {}
    for name, given in study.quantities.items():
        entry: dict[str, Any] = (
            {"formula": given.formula.text} if given.formula else _entry(study, name, readings[name], table)
        )
        if given.offset:
            entry["offset"] = _amount(given.offset, given)
        if given.reference:
            entry["reference"] = given.reference.text
        errors = {part: [_error(name, e, given, table) for e in given.errors if e.part == part] for part in PARTS}
        if _is_used(study, name):
            quantities[name] = entry | {part: stated for part, stated in errors.items() if stated}
    correlations = [
        {"between": [a.split()[0], b.split()[0]], "errors": a.split()[1], "value": value}
        for (a, b), value in study.correlation.items()
        if {a.split()[0], b.split()[0]} <= quantities.keys()
    ]
    results = {name: formula.text for name, formula in study.results.items() if formula.text != name}
    content = {
        "title": f"{study.title} (synthetic)",
        "kind": study.kind,
        "fluid": study.fluid,
        "answer": study.answer,
        "outliers": study.keeps_outliers and "keep",
        "quantities": quantities,
        "results": results,
        "fit": [_fit(request) for request in study.fits],
        "correlation": correlations,
    }
    return table, {key: entry for key, entry in content.items() if entry}


def _is_used(study: Study, name: str) -> bool:
    """A quantity that only `[across]` takes would be refused in the study of one specimen."""
    formulas = [
        *(given.formula for given in study.quantities.values()),
        *(own for key, own in study.results.items() if own.text != key),
    ]
    in_formulas = names_in(*(formula.expression for formula in formulas if formula))
    return name in (*ROLES, *in_formulas, *(axis for fit in study.fits for axis in (fit.x, fit.y)))


def _entry(study: Study, name: str, reading: Floats, table: dict[str, Any]) -> dict[str, Any]:
    """A quantity's value, or the place of the column that is added to the table for it."""
    given = study.quantities[name]
    unit = given.unit
    # Twelve digits drop the dust of unit conversion from a rounded reading.
    numbers = [float(f"{value:.12g}") for value in np.ravel((reading + given.offset - unit.offset) / unit.scale)]
    if not reading.ndim and not given.columns:
        return {"value": f"{numbers[0]!r} {unit.text}".strip()}
    heading = f"{given.columns[0] if len(given.columns) == 1 else name} [{unit.text or '-'}]"
    table[f"{name} {heading}" if heading in table else heading] = np.broadcast_to(numbers, study.rows.shape)
    return {"column": len(table)}


def _amount(amount: float | Floats, given: Quantity) -> str:
    return f"{np.mean(amount) / given.unit.scale:.12g} {given.unit.text}".strip()


def _error(name: str, error: StatedError, given: Quantity, table: dict[str, Any]) -> dict[str, Any]:
    dof = {"dof": error.dof} if error.shape == "t" else {}
    if np.ndim(error.amount):
        scale, unit = (0.01, "%") if error.relative else (given.unit.scale, given.unit.text or "-")
        table[f"u of {error_name(name, error, given.errors)} [{unit}]"] = error.amount * STANDARD_U[error.shape] / scale
        return {"column": len(table)} | dof
    amount = f"{100 * np.mean(error.amount):.12g} %" if error.relative else _amount(error.amount, given)
    return {error.shape: amount} | dof


def _fit(request: FitRequest) -> dict[str, Any]:
    entry: dict[str, Any] = {"model": request.model, "x": request.x, "y": request.y}
    entry |= {"degree": request.degree} if request.model == "polynomial" else {}
    entry |= {"start": dict(request.start)} if request.start else {}
    entry |= {"bounds": {key: list(ends) for key, ends in request.bounds.items()}} if request.bounds else {}
    entry |= {"weights": request.weights} if request.weights != "equal" else {}
    entry |= {} if request.intercept else {"intercept": False}
    return entry | ({"range": list(request.range)} if request.range else {})
