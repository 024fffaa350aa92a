"""A study's results as tables of text, for the terminal and the report alike."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hlcore._support.text import MISSING, short
from hlcore.report.wording import LABELS, formula, interval, label, percent, with_u
from hlcore.study.fits.result import StudyFit
from hlcore.study.result.study_result import StudyResult


@dataclass(frozen=True)
class ReportTable:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    text_columns: int = 1  # these align left, and the rest right


def coverage_name(coverage: float) -> str:
    return f"{100 * coverage:g} % interval"


def inputs_table(result: StudyResult) -> ReportTable:
    rows = [
        (
            given.name,
            given.reading,
            ", ".join(given.columns) or "study file",
            "; ".join(given.random) or "none",
            "; ".join(given.systematic) or "none",
        )
        for given in result.inputs
    ]
    notes = [
        "A random error is drawn anew for each row. A systematic one is drawn once a trial and shared by all rows."
    ]
    notes += [f"Correlation of {a} and {b}: {value:g}." for (a, b), value in result.correlations.items()]
    return ReportTable(
        "Inputs as they were understood", ("Quantity", "Reading", "From", "Random", "Systematic"), rows, notes, 5
    )


def figures_of(result: StudyResult, name: str, rows: list[int] | slice = slice(None)) -> list[str]:
    estimate, per_si = result[name], label(name, result.units).per_si
    values, us = ((per_si * np.asarray(each)[rows]).tolist() for each in (estimate.value, estimate.u))
    return list(map(with_u, values, us))


def _by_row(result: StudyResult, columns: Sequence[Sequence[str]]) -> list[tuple[str, ...]]:
    return list(zip(map(str, result.row_numbers), *columns, strict=True))


def results_table(result: StudyResult) -> ReportTable:
    names, loss = ("flow", "head_loss", "reynolds", result.loss), result[result.loss]
    intervals = [interval(low, high) for low, high in zip(*loss.interval, strict=True)]
    header = ("Row", *(str(LABELS[name]) for name in names), coverage_name(result.coverage))
    notes = ["Each figure is the value from the readings ± its standard uncertainty u."]
    if untallied := [name for name, estimate in result.columns.items() if not estimate.trials]:
        notes.append(f"These were not among the outputs, so their u is first-order: {', '.join(untallied)}.")
    if loss.trials and loss.u.any():
        error, linear = loss.monte_carlo_error, loss.first_order
        notes.append(
            f"The Monte Carlo error of {LABELS[result.loss].name} is at most {short(error.u.max(), 1)} in u and "
            f"{short(np.max(error.interval), 1)} in the interval's ends. The first-order (GUM) interval passes its "
            f"check against Monte Carlo in {np.count_nonzero(linear.validated)} of {len(loss.u)} rows."
        )
    return ReportTable(
        "Results", header, _by_row(result, [*(figures_of(result, name) for name in names), intervals]), notes
    )


def against_colebrook(result: StudyResult) -> list[str]:
    mean = result.mean_absolute_deviation
    return [f"Mean absolute deviation from Colebrook: {with_u(mean.value, mean.u)}."] if mean else []


def further_table(result: StudyResult) -> ReportTable:
    if result.kind == "fitting":
        title, names = "Flow coefficients", ["velocity", "resistance", "kv", "cv"]
    elif "deviation" in result.columns:
        title, names = "Against Colebrook", ["unit_head_loss", "f_colebrook", "deviation", "relative_deviation"]
    else:
        title, names = "Against the smooth pipe", ["velocity", "unit_head_loss", "above_smooth"]
    notes = [*against_colebrook(result), "± is the standard uncertainty u."]
    if "kv" in result.columns and np.any(result["kv"].invalid):
        notes.append("Kv and Cv leave out the trials in which a row's loss came out negative.")
    names += ["k_handbook"] * ("k_handbook" in result)
    if result.units:
        title, names = f"{title}, and your own results", [*names, *result.units]
    header = ("Row", *(str(label(name, result.units)) for name in names))
    return ReportTable(title, header, _by_row(result, [figures_of(result, name) for name in names]), notes)


def fit_table(fit: StudyFit, result: StudyResult) -> ReportTable:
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
    return ReportTable(
        f"Fit {fit.number}, {fit.name}: {formula(fit, result.units)}", header, rows, ["; ".join(facts) + "."]
    )


def ranking_tables(result: StudyResult) -> Iterator[ReportTable]:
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
        title = f"Fits of {label(fits[0].y, result.units).name} on the same {len(fits[0].rows)} rows, ranked"
        yield ReportTable(title, ("Rank", "Fit", "Coefficients", "R²", "AICc over the best"), rows, [note], 2)


def result_tables(result: StudyResult) -> list[ReportTable]:
    fits = (fit_table(fit, result) for fit in result.fits)
    return [results_table(result), further_table(result), *fits, *ranking_tables(result)]


def answer_budget_table(result: StudyResult) -> ReportTable | None:
    def figure(value: float | None, digits: int, unit: str = "") -> str:
        return "" if value is None else f"{short(value, digits)} {unit}".strip()

    budget = result.budget
    if not budget.u or not result.answer.rows:
        return None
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
    note = (
        f"In SI. The combined standard uncertainty is {short(budget.u)}. Where the rows differ, a value is their mean."
    )
    return ReportTable(f"Budget of {budget.of}", header, rows, [note], 2)


def _lines(result: StudyResult, every_row: bool) -> Iterator[tuple[str, str, int]]:
    """The name of each line of a budget, the output that it belongs to, and its element there."""
    count = len(result.row_numbers)
    for index in range(count) if every_row or count <= 8 else (0, count // 2, count - 1):
        yield f"{LABELS[result.loss].name}, row {result.row_numbers[index]}", result.loss, index
    for fit in result.fits:
        for j, coefficient in enumerate(fit.names):
            yield f"fit {fit.number}, {coefficient}", f"fit {fit.number}", j


def budget_tables(result: StudyResult, *, every_row: bool) -> Iterator[ReportTable]:
    if result.advice is None:
        return
    budgets = {result.loss: result[result.loss].budget} | {
        f"fit {f.number}": f.coefficients.budget for f in result.fits
    }
    sources = list(budgets[result.loss])
    rows = [
        (name, *(percent(budgets[output][source][index]) for source in sources))
        for name, output, index in _lines(result, every_row)
    ]
    yield ReportTable("Share of the variance, by source", ("", *sources), rows)
    if indices := result.sobol:
        sources = list(indices[result.loss].first)
        rows = []
        for name, output, index in _lines(result, every_row):
            pairs = ((indices[output].first[source][index], indices[output].total[source][index]) for source in sources)
            rows.append((name, *(f"{a:z.2f} / {b:z.2f}" if np.isfinite(a) else MISSING for a, b in pairs)))
        yield ReportTable("Sobol indices: first order / total", ("", *sources), rows)
