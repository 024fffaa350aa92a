"""Which figures a page has, and their captions. Matplotlib is slow to load, so the charts wait until one is drawn."""

from collections.abc import Mapping

import numpy as np

from hlcore.lab.report.document import Block, Figure, Remark, Weight
from hlcore.lab.report.quantity_names import LABELS, formula
from hlcore.lab.study.result.comparison import Comparison
from hlcore.lab.study.result.study_result import StudyResult

_MOST_PIPES = 12  # that a Moody diagram's legend can tell apart


def colour(place: int) -> str:
    """Of a specimen in the main figure."""
    from hlcore.lab.report.charts.drawing import COLOURS

    return COLOURS[place % len(COLOURS)]


def main(result: StudyResult | Comparison) -> Figure:
    from hlcore.lab.report.charts.main_figure import main_caption, main_figure

    if isinstance(result, StudyResult):
        caption = main_caption(result)
    elif result.across and result.across.headline:
        caption = "Each specimen's answer, and the result across them."
    else:
        caption = "Each specimen's rows, and its answer."
    return Figure(main_figure(result), caption, "main", weight=Weight.RECORD)


def of_fits(result: StudyResult) -> list[Block]:
    from hlcore.lab.report.charts.panels import small_panel

    blocks: list[Block] = []
    for fit in result.fits:
        panel = small_panel(result, fit.x, fit.y, fit)
        quality = f", R² {fit.r_squared:z.4f}" * bool(np.isfinite(fit.r_squared) and fit.degree != 0)
        blocks.append(Figure(panel, formula(fit, result) + quality, "panel", weight=Weight.RECORD))
    bands = Remark(f"Each has its {100 * result.coverage:g} % band.", weight=Weight.RECORD)
    return [*blocks, bands] if blocks else []


def lesser(result: StudyResult) -> list[Block]:
    from hlcore.lab.report.charts.panels import budget_figure, small_panel

    blocks: list[Block] = []
    if np.any(result[result.loss].first_order.u > 0) and len(result.row_numbers) > 1:
        caption = f"Each source's share of the variance of one row's {LABELS[result.loss].name}"
        blocks.append(Figure(budget_figure(result), caption, weight=Weight.RECORD))
    readings = small_panel(result, "flow", "head_loss")
    return [*blocks, Figure(readings, "Head loss against flow", "panel", weight=Weight.RECORD)]


def on_moody(results: Mapping[str, StudyResult]) -> list[Block]:
    from hlcore.lab.report.charts.panels import moody_figure

    pipes = {name: each for name, each in results.items() if each.kind == "pipe" and np.all(each["f"].value > 0)}
    if not 0 < len(pipes) <= _MOST_PIPES:
        return []
    return [Figure(moody_figure(pipes), "The rows on the Moody diagram", "wide", weight=Weight.RECORD)]
