"""report.html: one file, with no script and nothing to fetch."""

import base64
import functools
import html
import shlex
from collections.abc import Sequence
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure

from hlcore._support.text import printable
from hlcore.report import comparison_tables, markup, paper, tables
from hlcore.report.charts import answers, images, panels
from hlcore.report.charts.drawing import COLOURS
from hlcore.report.statements.answer import re_span
from hlcore.report.summary import findings
from hlcore.report.summary.joined_warnings import by_kind
from hlcore.report.wording import LABELS, LAWS, formula, percent
from hlcore.study.result.comparison import Comparison
from hlcore.study.result.study_result import StudyResult

_SUBJECTS = {"fitting": "Loss coefficient K of a fitting", "pipe": "Darcy friction factor f of a pipe"}


def study_html(result: StudyResult, main: Figure, fit_panels: Sequence[Figure]) -> str:
    specimen = _specimen(result._whole(), main, fit_panels)
    subject = f"{_SUBJECTS[result.kind]}, from {findings.counted(len(result.row_numbers), 'row')}"
    return _render("study.html", result, [result], subject=subject, specimen=specimen)


def comparison_html(comparison: Comparison, main: Figure) -> str:
    results = {name: result._whole() for name, result in comparison.specimens.items()}
    caption = f"Each specimen's rows, with their {tables.coverage_name(comparison.coverage)}s, and its answer."
    if comparison.across and comparison.across.headline:
        caption = "Each specimen's answer, and the result across them."
    return _render(
        "comparison.html",
        comparison,
        list(results.values()),
        subject=findings.counted(len(results), "specimen"),
        figure=_embedded(main, caption),
        colours=COLOURS,
        across=comparison.across,
        headline=comparison.across and findings.headline_across(comparison),
        specimens={
            name: _specimen(r, answers.main_figure(r), panels.fit_panels(r), False) for name, r in results.items()
        },
        fluids=findings.each_once(comparison, lambda result: [result.fluid.statement]),
        improve=findings.each_once(comparison, lambda r: [f"The {s.name}." for s in [findings.worst_source(r)] if s]),
        assumptions=findings.each_once(comparison, lambda result: [note.message for note in result.assumptions]),
        comparisons=comparison_tables.both(comparison),
        moody=_moody(list(results.values()), list(results)),
    )


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hlcore.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters |= {"percent": percent, "body": _body}
    return environment


def _body(table: tables.ReportTable) -> Markup:
    """A loop in the template takes several times as long, which tells on 20,000 rows."""
    rows = ("</td><td>".join(map(html.escape, row)) for row in table.rows)
    return Markup(printable("\n".join(f"<tr><td>{row}</td></tr>" for row in rows)))


def _render(template: str, result: StudyResult | Comparison, parts: list[StudyResult], **content: Any) -> str:
    method, table = paper.method(result), paper.results(result)
    return (
        _templates()
        .get_template(template)
        .render(
            result=result,
            coverage=f"{100 * result.coverage:g} %",
            warnings=by_kind(result.warnings),
            method=method,
            to_paste={"Markdown": markup.as_markdown(method, table), "LaTeX": markup.as_latex(method, table)},
            run=parts[0],
            data=dict.fromkeys((part.data_file, part.data_sha256) for part in parts if part.data_sha256),
            command=_command(result, parts),
            **content,
        )
    )


def _specimen(result: StudyResult, main: Figure, fit_panels: Sequence[Figure], is_alone: bool = True) -> dict[str, Any]:
    """Among several, a specimen goes without its lesser figures."""
    symbol, law = LABELS[result.loss].name, result.answer.law if result.answer._gives_loss else None
    caption = f"{symbol} against Re" + (f", and beneath it the rows less {LAWS.get(law, law)}." if law else ".")
    small = [
        _embedded(
            panel,
            formula(fit, result.units)
            + f", R² {fit.r_squared:z.4f}" * bool(np.isfinite(fit.r_squared) and fit.degree != 0),
        )
        for fit, panel in zip(result.fits, fit_panels, strict=True)
    ]
    readings = budget_chart = None
    if is_alone:
        readings = _embedded(panels.small_panel(result, "flow", "head_loss"), "Head loss against flow")
        if result.advice and len(result.row_numbers) > 1:
            budget_chart = _embedded(
                panels.budget_figure(result), f"Each source's share of the variance of one row's {symbol}"
            )
    return {
        "result": result,
        "symbol": symbol,
        "headline": findings.headline(result),
        "precision": findings.precision(result),
        "re_span": re_span(result.answer),
        "sources": findings.sources(result),
        "worst": findings.worst_source(result),
        "advice": findings.advice(result),
        "figure": _embedded(main, caption),
        "panels": small,
        "readings": readings,
        "moody": _moody([result], [result.title]) if is_alone else None,
        "against_colebrook": tables.against_colebrook(result),
        "budget": tables.answer_budget_table(result),
        "budget_chart": budget_chart,
        "inputs": tables.inputs_table(result),
        "tables": list(tables.result_tables(result)),
        "row_budgets": list(tables.budget_tables(result, every_row=True)),
    }


def _moody(results: list[StudyResult], names: list[str]) -> dict[str, str] | None:
    pipes = {name: r for name, r in zip(names, results, strict=True) if r.kind == "pipe" and np.all(r["f"].value > 0)}
    return _embedded(panels.moody_figure(pipes), "The rows on the Moody diagram") if pipes else None


def _embedded(figure: Figure, caption: str) -> dict[str, str]:
    return {"caption": caption, "svg": base64.b64encode(images.svg(figure)).decode()}


def _command(result: StudyResult | Comparison, parts: list[StudyResult]) -> str | None:
    """None where the study or its readings were in no file."""
    run = parts[0]
    if not run.study_sha256 or (run.data_replaced and len(run.input_files) < 2):
        return None
    words = ["hlcore", "study", run.study_file, "--trials", str(result.trials), "--seed", str(run.seed)]
    words += ["--data", run.input_files[-1].name] if run.data_replaced else []
    words += ["--coverage", str(run.coverage)] * (run.coverage != 0.95) + ["--sobol"] * bool(run.sobol)
    tallied = [(name, estimate.trials) for part in parts for name, estimate in part._whole().columns.items()]
    if not all(trials for _, trials in tallied):
        words += ["--outputs", ",".join(dict.fromkeys(name for name, trials in tallied if trials))]
    return shlex.join(words)
