"""Specimens side by side, as tables of text."""

import math

from hlcore._support.text import MISSING, short
from hlcore.report.statements.answer import unit_of
from hlcore.report.tables import ReportTable, coverage_name
from hlcore.report.wording import interval, with_u
from hlcore.study.result.comparison import Comparison

_MOST_RATIOS = 15


def answers_table(comparison: Comparison) -> ReportTable:
    rows = []
    for name, result in comparison.specimens.items():
        answer, span = result.answer, " to ".join(dict.fromkeys(short(re, 3) for re in result.answer.re_range))
        figures = ("no law fits", MISSING, MISSING)
        if main := answer.headline:
            unit, scale = unit_of(answer)
            what = f"{main.name} ({unit})" if unit else main.name
            low, high = (scale * float(end) for end in main.interval)
            figures = what, with_u(scale * float(main.value), scale * float(main.u)), interval(low, high)
        rows.append((name, *figures, span))
    header = ("Specimen", "Answer", "Value ± u", coverage_name(comparison.coverage), "Re")
    return ReportTable("Specimens", header, rows, (), 2)


def ratios_table(comparison: Comparison) -> ReportTable:
    ratios = comparison.ratios
    shared = dict.fromkeys(name.split()[0] for names in comparison.shared_errors.values() for name in names)
    notes = [
        f"The rig's systematic errors of {', '.join(shared)} are the same for each specimen, and cancel as far as they "
        "act alike."
        if shared
        else "The specimens share no systematic error."
    ]
    if len(ratios) > _MOST_RATIOS:
        ratios = tuple(ratio for ratio in ratios if ratio.numerator == ratios[0].numerator)
        notes.append("The other pairs are in ratios.csv and the JSON.")
    rows = [
        (
            ratio.name,
            with_u(float(ratio.value), float(ratio.u)),
            interval(*map(float, ratio.interval)),
            short(float(ratio.reynolds), 6) if math.isfinite(ratio.value) else MISSING,
        )
        for ratio in ratios
    ]
    notes += [f"{ratio.name}: {ratio.caution}." for ratio in ratios if ratio.caution]
    return ReportTable(
        "Ratios of K or f", ("Specimens", "Ratio ± u", coverage_name(comparison.coverage), "At Re"), rows, notes
    )


def both(comparison: Comparison) -> list[ReportTable]:
    return [answers_table(comparison), *([ratios_table(comparison)] if comparison.ratios else [])]
