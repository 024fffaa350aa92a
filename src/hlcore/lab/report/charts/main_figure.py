"""The main figure: the rows, the chosen law with its band, and the residuals; or the specimens side by side."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hlcore.constants import LAMINAR_LIMIT
from hlcore.lab.report.charts import drawing
from hlcore.lab.report.charts.drawing import AXIS, COLOURS, INK, LEFT, RIGHT, TEXT, TOP, WIDTH, Entry
from hlcore.lab.report.charts.references import draw_references
from hlcore.lab.report.charts.shown_rows import Mask, ShownRows, draw_outliers, hold_near_outliers
from hlcore.lab.report.charts.specimen_figure import draw_across, draw_comparison
from hlcore.lab.study.answer.answer import Answer
from hlcore.lab.study.result.comparison import Comparison
from hlcore.lab.study.result.study_result import StudyResult
from hlcore.moody.lettering import TextFigure, drawable

_HEIGHT, _RESIDUALS, _GAP = 4.6, 1.0, 0.22  # inches
_REGIMES = COLOURS[0], COLOURS[2]
_ASIDE = "0.45"
_LAWS = {
    "constant": "a constant K",
    "two-k": "the two-K law",
    "roughness": "Colebrook's law",
    "laminar": "the laminar law",
}


def plot_study(result: StudyResult | Comparison) -> Figure:
    """Draw a study's main figure, which is the one at the head of its report.

    It shows the rows, the answer's law with its band, and the residuals. Specimens are drawn side by side, or with
    ``[across]`` as one point each.

    Parameters
    ----------
    result : StudyResult or Comparison
        What `run_study` or `load_results` returned.

    Returns
    -------
    matplotlib.figure.Figure
        A new pyplot figure, to change, show or save.

    Examples
    --------
    After ``hlcore example elbows``:

    >>> import hlcore as hl
    >>> figure = hl.plot_study(hl.run_study("elbows.toml", trials=2000))
    >>> figure.axes[0].get_ylabel()
    'K'
    >>> figure.savefig("elbows.pdf")
    """
    from matplotlib import pyplot

    if not isinstance(result, (StudyResult, Comparison)):
        raise ValueError(f"plot_study takes what run_study or load_results returns, not {type(result).__name__}")
    return main_figure(result, pyplot.figure(FigureClass=TextFigure))


def main_figure(result: StudyResult | Comparison, figure: Figure | None = None) -> Figure:
    figure = figure or Figure()
    if isinstance(result, Comparison) and result.across and result.across.headline:
        draw_across(figure, result, result.across)
    elif isinstance(result, Comparison):
        draw_comparison(figure, result)
    else:
        _draw_study(figure, result._whole())
    return figure


def main_caption(result: StudyResult) -> str:
    """What a study's main figure shows."""
    rows = ShownRows.of_answer(result._whole())
    caption = f"{rows.y_label.name} against {rows.x_label.name}"
    if rows.laws:
        caption += f", and beneath it the rows less {' or '.join(map(_law_name, rows.laws))}"
    return f"{caption}." + " An arrowhead stands for an outlier that is off the scale." * bool(rows.is_outlier.any())


def _law_name(answer: Answer) -> str:
    return _LAWS.get(str(answer.law), str(answer.law))


def _draw_study(figure: Figure, result: StudyResult) -> None:
    rows, percent = ShownRows.of_answer(result), f"{100 * result.coverage:g} %"
    figure.set_size_inches(WIDTH, _HEIGHT)
    ax = drawing.add_axes(figure, LEFT, AXIS + (_RESIDUALS + _GAP) * bool(rows.laws), RIGHT, TOP, TEXT)
    is_log = drawing.spans_decades(rows.x[0, rows.is_sound], 10 if result.kind == "pipe" else 30)
    entries = _draw_rows(ax, rows, percent)
    for law, colour in zip(rows.laws, _REGIMES, strict=False):
        has_band = any(each.u for each in law.coefficients)
        entries.append((rows.draw_law(ax, law, colour, is_log), _law_name(law) + f", {percent} band" * has_band))
    entries += draw_references(ax, result, rows)
    outliers = rows.x[0, rows.is_outlier], rows.y[0, rows.is_outlier]
    hold_near_outliers(ax, *outliers)
    drawing.rule(ax, "x", 6, is_log)
    drawing.rule(ax, "y", 6, drawing.spans_decades(rows.y[0, rows.is_sound], 10) and (is_log or not _is_fit(result)))
    if rows.is_outlier.any():
        entries.append((draw_outliers(ax, *outliers, 8, notes=TEXT - 1.5), rows.outliers_name()))
    x_name, y_name = drawable(str(rows.x_label), 60, "x"), drawable(str(rows.y_label), 36, "y")
    if rows.laws:
        below = drawing.add_axes(figure, LEFT, AXIS, RIGHT, _HEIGHT - AXIS - _RESIDUALS, TEXT, sharex=ax)
        ax.tick_params(labelbottom=False)
        drawing.name_axes(below, x_name, _draw_residuals(below, rows, is_log), TEXT + 1)
    drawing.name_axes(ax, "" if rows.laws else x_name, y_name, TEXT + 1)
    drawing.add_legend(figure, entries, TEXT - 0.5)


def _is_fit(result: StudyResult) -> bool:
    return result.answer.law is not None and not result.answer._gives_loss


def _draw_rows(ax: Axes, rows: ShownRows, percent: str) -> list[Entry]:
    """All but the outliers, which must not set the scale."""
    used, aside, moved = rows.is_sound & rows.is_used, rows.is_sound & ~rows.is_used, rows.offset != 0
    drawing.draw_bars(ax, rows.x[:, rows.is_sound], rows.y[:, rows.is_sound], INK, 0.9)
    name = "rows less the fitted offset" if moved.any() else "rows"
    name += f", {percent} intervals" * bool(np.any(rows.y[2] > rows.y[1]))
    entries: list[Entry] = [(drawing.draw_points(ax, rows.x[0, used], rows.y[0, used], 4), name)]
    if moved.any():
        as_read = (rows.y[0] + rows.offset)[moved]
        entries.append((drawing.draw_points(ax, rows.x[0, moved], as_read, 4, _ASIDE, hollow=True), "rows as read"))
    if aside.any():
        points = drawing.draw_points(ax, rows.x[0, aside], rows.y[0, aside], 4, _ASIDE, "s", hollow=True)
        entries.append((points, "rows not in the answer"))
    return entries


def _draw_residuals(ax: Axes, rows: ShownRows, is_log: bool) -> str:
    """Return the axis's name. The rows' bars are left out: they hold errors that move the law with them."""
    bands = [rows.band(law, is_log) for law in rows.laws]
    is_relative = all(np.all(ends[0] > 0) and np.all(value > 0) for _, value, ends in bands)
    misses, reach = np.full(len(rows.numbers), np.nan), 0.0
    for law, (x, value, ends), colour in zip(rows.laws, bands, _REGIMES, strict=False):
        about_law = (ends - value) * (100 / value if is_relative else 1)
        drawing.draw_band(ax, x, np.zeros_like(x), about_law, colour, 1.2)
        reach = max(reach, np.nanmax(abs(about_law), initial=0))
        own = np.isin(rows.numbers, law.rows) | (rows.is_outlier & _in_regime(rows, law))
        on_law = rows.on_law(law, own)
        with np.errstate(all="ignore"):
            misses[own] = (rows.y[0, own] - on_law) * (100 / on_law if is_relative else 1)
    used = rows.is_sound & np.isfinite(misses)
    drawing.draw_points(ax, rows.x[0, used], misses[used], 3.5)
    least = 1e-3 if is_relative else 1e-5 * abs(rows.y[0, used]).max(initial=0) or 1.0
    most = 1.25 * max(reach, abs(misses[used]).max(initial=0), least)
    ax.set_ylim(-most, most)
    drawing.rule(ax, "y", 4)
    if rows.is_outlier.any():
        draw_outliers(ax, rows.x[0, rows.is_outlier], misses[rows.is_outlier], 7)
    return "Residual (%)" if is_relative else "Residual"


def _in_regime(rows: ShownRows, law: Answer) -> Mask:
    if len(rows.laws) == 1:
        return np.ones(len(rows.numbers), bool)
    return (rows.x[0] < LAMINAR_LIMIT) == (law.re_range[0] < LAMINAR_LIMIT)
