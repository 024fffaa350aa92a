"""A study's results as tables of text."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from hlcore._support.text import MISSING, interval, percent, rounded, short, with_u
from hlcore.lab.report.content import findings
from hlcore.lab.report.document import Table, Weight
from hlcore.lab.report.quantity_names import LABELS, formula, label
from hlcore.lab.study.result.advice import source_name
from hlcore.lab.study.result.fit import StudyFit
from hlcore.lab.study.result.study_result import StudyResult

Writer = Callable[[float, float], str]  # of a value, given its u

MOST_ROWS = 2000  # of one kind of table on a page, among all its specimens
_ROWS_IN_PAPER = 40  # which fill a sheet
_ROWS_OF_BUDGET = {Weight.DETAIL: 8, Weight.RECORD: MOST_ROWS}
_MAIN = ("flow", "head_loss", "reynolds")
_PLUS_MINUS = "In the rows, ± is the standard uncertainty u."
_BUDGET = "A budget is in SI. Where the rows differ, a value is their mean."
_FITS = (
    "Every trial refits its own perturbed rows, so a fit's u, interval and band carry the stated errors. The u from "
    "scatter comes from the residuals alone, and knows nothing of systematic errors."
)
GENERAL_NOTES = (_PLUS_MINUS, _BUDGET, _FITS)


def coverage_name(coverage: float) -> str:
    return f"{100 * coverage:g} % interval"


def of_study(result: StudyResult, most_rows: int, depth: Weight) -> list[Table]:
    picked = _spread_over_re(result, most_rows)
    return [
        *_budget(result),
        *_sobol_of_answer(result),
        _results(result, picked),
        _further(result, picked),
        *(_fit(fit, result) for fit in result.fits),
        *_rankings(result),
        *_row_budgets(result, _spread_over_re(result, min(most_rows, _ROWS_OF_BUDGET[depth]))),
    ]


def few_rows(result: StudyResult, most: int) -> Table:
    table = _by_row(result, "Rows", ("reynolds", result.loss, *result.units), _spread_over_re(result, most))
    return replace(table, notes=_on_the_rows(result, len(table.rows)))


def for_a_paper(result: StudyResult) -> Table:
    """The paper's text has ± for U, so this has no ± for u."""
    table = _with_intervals(result, result.title, _spread_over_re(result, _ROWS_IN_PAPER), rounded)
    return replace(table, notes=[note for note in table.notes if note != _PLUS_MINUS])


def _spread_over_re(result: StudyResult, most: int) -> list[int]:
    """The places of all the rows, or of so many from the lowest Re to the highest."""
    order = np.argsort(result["reynolds"].value, kind="stable")
    if len(order) <= most:
        return list(range(len(order)))
    return order[np.linspace(0, len(order) - 1, most).round().astype(int)].tolist()


def _by_row(
    result: StudyResult, title: str, names: Sequence[str], picked: list[int], written: Writer = with_u
) -> Table:
    def cells(name: str) -> list[str]:
        estimate, unit = result[name], label(name, result)
        values, us = unit.shown(estimate.value), unit.per_si * np.asarray(estimate.u)
        return list(map(written, values[picked].tolist(), us[picked].tolist()))

    numbers = [f"{row}{' *' * (row in result.answer.outliers)}" for row in result.row_numbers[picked].tolist()]
    header = ("Row", *(str(label(name, result)) for name in names))
    return Table(title, header, list(zip(numbers, *map(cells, names), strict=True)))


def _on_the_rows(result: StudyResult, shown: int) -> list[str]:
    count = len(result.row_numbers)
    notes = [_PLUS_MINUS] * any(np.any(result[name].u > 0) for name in (*_MAIN, result.loss))
    notes += [f"These are {shown:,} of the {count:,} rows, spread over the range of Re."] * (shown < count)
    return notes + ["* marks a gross outlier or a stuck reading."] * bool(result.answer.outliers)


def _with_intervals(result: StudyResult, title: str, picked: list[int], written: Writer = with_u) -> Table:
    table, loss = _by_row(result, title, (*_MAIN, result.loss), picked, written), result[result.loss]
    table = replace(table, notes=_on_the_rows(result, len(picked)))
    if not np.any(loss.u):
        return table
    ends = np.transpose(loss.interval)[picked].tolist()
    rows = [(*row, interval(*pair)) for row, pair in zip(table.rows, ends, strict=True)]
    heading = f"{coverage_name(result.coverage)} of {LABELS[result.loss].name}"
    return replace(table, header=(*table.header, heading), rows=rows)


def _results(result: StudyResult, picked: list[int]) -> Table:
    table, loss = _with_intervals(result, "Results", picked), result[result.loss]
    notes = list(table.notes)
    if untallied := [name for name, estimate in result.columns.items() if not estimate.trials]:
        notes.append(f"These were not among the outputs, so their u is first-order: {', '.join(untallied)}.")
    if loss.trials and loss.u.any():
        error, linear = loss.monte_carlo_error, loss.first_order
        notes.append(
            f"The Monte Carlo error of {LABELS[result.loss].name} is at most {short(error.u.max(), 1)} in u and "
            f"{short(np.max(error.interval), 1)} in the interval's ends. The first-order (GUM) interval passes its "
            f"check against Monte Carlo in {np.count_nonzero(linear.validated)} of {len(loss.u)} rows."
        )
    return replace(table, notes=notes)


def _further(result: StudyResult, picked: list[int]) -> Table:
    if result.kind == "fitting":
        title, names = "Further results", ["velocity", "resistance", *findings.flow_coefficients(result)]
    elif "deviation" in result.columns:
        title, names = "Against Colebrook", ["unit_head_loss", "f_colebrook", "deviation", "relative_deviation"]
    else:
        title, names = "Against the smooth pipe", ["velocity", "unit_head_loss", "above_smooth"]
    mean = result.mean_absolute_deviation
    notes = [f"Mean absolute deviation from Colebrook: {with_u(mean.value, mean.u)}."] if mean else []
    if findings.flow_coefficients(result) and np.any(result["kv"].invalid):
        notes.append("Kv and Cv leave out the trials in which a row's loss came out negative.")
    names += ["k_handbook"] * ("k_handbook" in result)
    return replace(_by_row(result, title, [*names, *result.units], picked), notes=notes)


def _fit(fit: StudyFit, result: StudyResult) -> Table:
    found = fit.coefficients
    rows = [
        (
            fit.names[j],
            with_u(found.value[j], found.u[j]),
            interval(*found[j].interval),
            short(fit.scatter_u[j]),
            interval(*np.transpose(fit.with_scatter.interval)[j]),
        )
        for j in range(not fit.intercept, len(found.value))
    ]
    facts = [f"{len(fit.rows)} rows{', weighted by their errors' * (fit.weights == 'errors')}"] + [
        f"R² {fit.r_squared:z.5f}"
    ] * (fit.degree != 0)
    if np.isfinite(fit.residual_sd):
        facts.append(f"scatter {short(fit.residual_sd)}, where the stated errors explain {short(fit.expected_sd)}")
    header = ("", "Value ± u", coverage_name(found.coverage), "u from scatter", "With any excess scatter")
    return Table(
        f"Fit {fit.number}, {fit.name}: {formula(fit, result)}",
        header,
        rows,
        ["; ".join(facts) + ".", *[_FITS] * (fit is result.fits[-1])],
    )


def _rankings(result: StudyResult) -> Iterator[Table]:
    contests: dict[tuple[str, str, bytes], list[StudyFit]] = {}
    for fit in sorted((fit for fit in result.fits if fit.rank), key=lambda fit: fit.aicc):
        contests.setdefault(fit.contest, []).append(fit)
    for fits in contests.values():
        rows = [
            (
                str(f.rank),
                f"{f.name} (fit {f.number})",
                str(len(f.cov) - (not f.intercept)),
                f"{f.r_squared:z.5f}",
                f"{f.aicc - fits[0].aicc:.1f}",
            )
            for f in fits
        ]
        note = "AICc charges for each coefficient. Lower is better, and a gap under 2 decides nothing."
        title = f"Fits of {label(fits[0].y, result).name} on the same {len(fits[0].rows)} rows, ranked"
        yield Table(title, ("Rank", "Fit", "Coefficients", "R²", "AICc over the best"), rows, [note], 2)


def _budget(result: StudyResult) -> Iterator[Table]:
    def figure(value: float | None, digits: int, unit: str = "") -> str:
        return "" if value is None else f"{short(value, digits)} {unit}".strip()

    budget = result.budget
    if not budget.u or not result.answer.rows:
        return
    rows = [
        (
            line.name.removesuffix(" 1"),
            line.distribution or "",
            figure(line.value, 4, line.unit),
            figure(line.u, 2, line.unit),
            figure(line.sensitivity, 2),
            figure(line.contribution, 2),
            percent(line.share),
        )
        for line in budget.lines
    ]
    header = ("Error", "Distribution", "Value", "u", "Sensitivity", "Contribution", "Share")
    notes = [f"The combined standard uncertainty is {short(budget.u)}.", _BUDGET]
    yield Table(f"Budget of {budget.of}", header, rows, notes, 2)


def _sobol_of_answer(result: StudyResult) -> Iterator[Table]:
    if (indices := (result.sobol or {}).get("answer")) and np.isfinite(list(indices.first.values())).any():
        columns = (indices.first, indices.total)
        rows = [
            (source_name(source, result.budget), *(f"{np.ravel(each[source])[0]:z.2f}" for each in columns))
            for source in indices.first
        ]
        error = np.max([*indices.first_error.values(), *indices.total_error.values()])
        note = f"They share out the stated errors alone. Their Monte Carlo error is at most {short(error, 1)}."
        yield Table(f"Sobol indices of {result.budget.of}", ("Source", "First order", "Total"), rows, [note])


def _row_budgets(result: StudyResult, picked: list[int]) -> Iterator[Table]:
    if not np.any(result[result.loss].first_order.u > 0):
        return
    # Each line's name, the output that it belongs to, and its element there.
    lines = [(f"{LABELS[result.loss].name}, row {result.row_numbers[index]}", result.loss, index) for index in picked]
    lines += [(f"fit {f.number}, {name}", f"fit {f.number}", j) for f in result.fits for j, name in enumerate(f.names)]
    budgets = {f"fit {fit.number}": fit.coefficients.budget for fit in result.fits}
    budgets[result.loss] = result[result.loss].budget
    sources = list(budgets[result.loss])
    rows = [(name, *(percent(budgets[output][source][index]) for source in sources)) for name, output, index in lines]
    yield Table("Share of the variance, by source", ("", *(source_name(each, result.budget) for each in sources)), rows)
    if indices := result.sobol:
        sources = list(indices[result.loss].first)
        rows = []
        for name, output, index in lines:
            pairs = ((indices[output].first[source][index], indices[output].total[source][index]) for source in sources)
            rows.append((name, *(f"{a:z.2f} / {b:z.2f}" if np.isfinite(a) else MISSING for a, b in pairs)))
        yield Table(
            "Sobol indices: first order / total", ("", *(source_name(each, result.budget) for each in sources)), rows
        )
