"""A result as a notebook shows it."""

from collections.abc import Iterable, Sequence
from html import escape

from hlcore._support.text import printable
from hlcore.report.summary import findings
from hlcore.report.summary.joined_warnings import joined
from hlcore.study.result.comparison import Comparison
from hlcore.study.result.study_result import StudyResult
from hlcore.uncertainty.notation import with_u

_MOST_ROWS = 10


def _text(text: str) -> str:
    # A notebook typesets what lies between two dollar signs, unless they are in different elements.
    return escape(printable(text)).replace("$", "<span>$</span>")


def _table(rows: Iterable[Sequence[str]], header: Sequence[str] = (), align: str = "left") -> str:
    def line(cells: Sequence[str], tags: Sequence[str]) -> str:
        pairs = zip(cells, tags, strict=True)
        return f"<tr>{''.join(f'<{t} style=text-align:{align}>{_text(cell)}</{t}>' for cell, t in pairs)}</tr>"

    head = f"<thead>{line(header, ['th'] * len(header))}</thead>" if header else ""
    return f"<table>{head}<tbody>{''.join(line(row, ['th', *['td'] * (len(row) - 1)]) for row in rows)}</tbody></table>"


def _page(title: str, facts: list[tuple[str, str]], result: StudyResult | Comparison) -> str:
    warnings = [("Warning", f"{note.message} [{note.code}]") for note in joined(result.warnings)]
    return f"<p><strong>{_text(title)}</strong></p>{_table(fact for fact in (*facts, *warnings) if fact[1])}"


def study_html(result: StudyResult) -> str:
    result = result._whole()
    facts = [
        ("Answer", result.answer.statement),
        ("Fluid", result.fluid.statement),
        ("Variance", ", ".join(f"{s.name} {100 * s.share:.0f} %" for s in findings.sources(result))),
        ("Next", findings.advice(result) or ""),
    ]
    names, picked = ("reynolds", result.loss, *result.units), findings.spread_over_re(result, _MOST_ROWS)
    rows = [
        [str(result.row_numbers[i]), *(with_u(float(result[n].value[i]), float(result[n].u[i])) for n in names)]
        for i in picked
    ]
    header = ["row", *(f"{name} ({result.units[name]})" if result.units.get(name) else name for name in names)]
    note = f"{len(picked)} of {findings.counted(len(result.row_numbers), 'row')}, each ± its standard uncertainty u."
    return f"<div>{_page(result.title, facts, result)}{_table(rows, header, 'right')}<p>{note}</p></div>"


def comparison_html(comparison: Comparison) -> str:
    facts = [("Across", comparison.across.statement)] if comparison.across else []
    facts += [(name, result.answer.statement) for name, result in comparison.specimens.items()]
    facts += [("Fluid", text) for text in findings.each_once(comparison, lambda result: [result.fluid.statement])]
    facts += [("Next", text) for text in findings.each_once(comparison, findings.worth_improving)]
    return f"<div>{_page(comparison.title, facts, comparison)}</div>"
