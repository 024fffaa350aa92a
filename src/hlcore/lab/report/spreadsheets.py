"""Results as CSV, at full precision and in SI, and a synthetic experiment as a table with its study file."""

import csv
import io
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from hlcore.lab.report.outcomes import outcomes, sweep_figures
from hlcore.lab.report.quantity_names import label
from hlcore.lab.study.definition import LOSS
from hlcore.lab.study.read.fluid import Fluid
from hlcore.lab.study.result.comparison import Comparison
from hlcore.lab.study.result.study_result import StudyResult
from hlcore.lab.study.run.planning.simulation import Outcome, Simulation, Sweep
from hlcore.uncertainty.estimate import Estimate

Columns = Mapping[str, Sequence[Any] | np.ndarray]


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        # A spreadsheet would run text that starts like a formula.
        return (
            f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r")) else value
        )
    return "" if value is None or not math.isfinite(value) else value


def _written(rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    # Excel needs the byte-order mark to read anything but ASCII.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _csv(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> bytes:
    return _written(map(_cell, row) for row in (header, *rows))


def _column(values: Sequence[Any] | np.ndarray) -> list[Any]:
    if isinstance(values, np.ndarray) and values.dtype.kind in "if" and np.isfinite(values).all():
        return list(values.tolist())
    return list(map(_cell, values.tolist() if isinstance(values, np.ndarray) else values))


def columns_csv(columns: Columns) -> bytes:
    return _written([map(_cell, columns), *zip(*map(_column, columns.values()), strict=True)])


def _figures(estimate: Estimate) -> dict[str, Any]:
    low, high = estimate.interval
    return {"value": estimate.value, "mean": estimate.mean, "u": estimate.u, "low": low, "high": high}


def _fluid_columns(fluid: Fluid, rows: int) -> dict[str, list[Any]]:
    figures = {
        "fluid": fluid.name,
        "density (kg/m3)": fluid.density,
        "viscosity (Pa s)": fluid.viscosity,
        "kinematic_viscosity (m2/s)": fluid.kinematic_viscosity,
    }
    return {name: np.broadcast_to(np.array(values), rows).tolist() for name, values in figures.items()}


def _stacked(result: StudyResult | Comparison, columns_of: Callable[[StudyResult], Columns]) -> bytes:
    """Specimens go one below another, after a column of their names."""
    if isinstance(result, StudyResult):
        return columns_csv(columns_of(result))
    tables = {name: columns_of(each) for name, each in result.specimens.items()}
    header = list(dict.fromkeys(key for table in tables.values() for key in table))
    rows = [
        (name, *map(dict(zip(table, row, strict=True)).get, header))
        for name, table in tables.items()
        for row in zip(*(np.asarray(column, object) for column in table.values()), strict=True)
    ]
    return _csv(("specimen", *header), rows)


def results_csv(result: StudyResult | Comparison) -> bytes:
    return _stacked(result, _results_columns)


def fits_csv(result: StudyResult | Comparison) -> bytes:
    return _stacked(result, _fits_columns)


def ratios_csv(comparison: Comparison) -> bytes:
    rows = ((r.numerator, r.denominator, r.reynolds, r.value, r.u, *r.interval, r.caution) for r in comparison.ratios)
    return _csv(("numerator", "denominator", "reynolds", "ratio", "u", "low", "high", "caution"), rows)


def answers_csv(comparison: Comparison) -> bytes:
    """A line for each specimen. With [across] it also has its x, and whether it was used or disagrees."""
    header = ["specimen", "law", "answer", "value", "u", "low", "high", "re_low", "re_high", "rows"]
    across = comparison.across
    rows = []
    for name, result in comparison.specimens.items():
        answer, main = result.answer, result.answer.headline
        figures = (main.name, main.value, main.u, *main.interval) if main else (None,) * 5
        row = [name, answer.law, *figures, *answer.re_range, len(answer.rows)]
        if across:
            row += [(across.points or {}).get(name), int(name in across.specimens), int(name in across.outliers)]
        rows.append(row)
    return _csv(header + ["x", "used", "disagrees"] * bool(across), rows)


def _results_columns(result: StudyResult) -> dict[str, Any]:
    columns = {"row": result.row_numbers}
    for name, estimate in result.columns.items():
        unit = f" ({si_unit})" if (si_unit := label(name, result).si_unit) else ""
        columns |= {
            f"{name}_{part}".removesuffix("_value") + unit: values for part, values in _figures(estimate).items()
        }
    return columns | _fluid_columns(result.fluid, len(result.row_numbers))


def _fits_columns(result: StudyResult) -> dict[str, Any]:
    header = (
        "fit",
        "model",
        "x",
        "y",
        "coefficient",
        "value",
        "mean",
        "u",
        "low",
        "high",
        "scatter_u",
        "r_squared",
        "aicc",
    )
    rows = [
        (f.number, f.model, f.x, f.y, name, *_figures(f.coefficients[j]).values(), float(u), f.r_squared, f.aicc)
        for f in result.fits
        for j, (name, u) in enumerate(zip(f.names, f.scatter_u, strict=True))
    ]
    return {key: [row[place] for row in rows] for place, key in enumerate(header)}


def simulation_csv(simulation: Simulation) -> bytes:
    names = [field.name for field in fields(Outcome)]
    runs = [(f"{LOSS[simulation.kind]} run {i + 1}", simulation.rows, i) for i in range(len(simulation.flows))]
    fluid = _fluid_columns(simulation.fluid, len(runs))
    places = [*zip(simulation.flows.tolist(), simulation.reynolds.tolist(), strict=True), (None, None)]
    fluids = [*zip(*fluid.values(), strict=True), (None,) * len(fluid)]
    rows = (
        (
            name,
            *places[min(number, len(runs))],
            *(np.asarray(getattr(outcome, n))[index].item() for n in names),
            *fluids[min(number, len(runs))],
        )
        for number, (name, outcome, index) in enumerate([*runs, *outcomes(simulation)])
    )
    return _csv(("result", "flow (m3/s)", "reynolds", *names, *fluid), rows)


def sweep_csv(sweep: Sweep) -> bytes:
    spreads = {f"relative spread of {name}": shares for name, shares in sweep_figures(sweep).items()}
    coverage = [float(simulation.rows.coverage.mean()) for simulation in sweep.simulations]
    choices = {choice: list(map(str, values)) for choice, values in sweep.choices.items()}
    fluids = [each.fluid.statement for each in sweep.simulations]
    return columns_csv({**choices, **spreads, "coverage": coverage, "fluid": fluids, **sweep._answers()})
