"""The main figure: the rows, the chosen law with its band, and the residuals; or the specimens side by side."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hlcore.report.charts import drawing
from hlcore.report.charts.across import draw_across
from hlcore.report.charts.drawing import COLOURS, INK, MARKERS, WIDTH, shown
from hlcore.report.wording import LABELS, LAWS
from hlcore.study.answer.result import Answer
from hlcore.study.result.comparison import Comparison
from hlcore.study.result.study_result import StudyResult

_TEXT, _LEFT, _RIGHT, _AXIS, _LEGEND_ROW = 10.5, 0.85, 0.3, 0.58, 0.23  # points, then inches
_LAW, _HANDBOOK = COLOURS[:2]
Entry = tuple[Any, str]


def plot_study(result: StudyResult | Comparison) -> Figure:
    """Draw a study's main figure on a new pyplot figure: its rows and answer, or its specimens side by side."""
    from matplotlib import pyplot

    if not isinstance(result, (StudyResult, Comparison)):
        raise ValueError(f"plot_study takes what run_study or load_results returns, not {type(result).__name__}")
    return main_figure(result, pyplot.figure())


def main_figure(result: StudyResult | Comparison, figure: Figure | None = None) -> Figure:
    figure = figure or Figure()
    if isinstance(result, Comparison) and result.across and result.across.headline:
        draw_across(figure, result, result.across)
    elif isinstance(result, Comparison):
        _draw_comparison(figure, result)
    else:
        _draw_study(figure, result._whole())
    return figure


def _draw_study(figure: Figure, result: StudyResult) -> None:
    answer, height, foot = result.answer, 5.0, _AXIS + 2 * _LEGEND_ROW
    figure.set_size_inches(WIDTH, height)
    re, loss, percent = shown(result, "reynolds"), shown(result, result.loss), f"{100 * result.coverage:g} %"
    ax = drawing.add_axes(figure, _LEFT, foot + 1.2 * bool(answer._gives_loss), _RIGHT, 0.1, _TEXT)
    drawing.draw_bars(ax, re, loss, INK, 0.9)
    rows = f"rows, with {percent} intervals" if result[result.loss].u.any() else "rows"
    entries = [(drawing.draw_points(ax, re[0], loss[0], 4), rows)]
    if answer._gives_loss:
        name = LAWS.get(str(answer.law), str(answer.law)) + f", with its {percent} band" * bool(
            answer.coefficients[0].u
        )
        entries.append((_draw_law(ax, answer, _LAW), name))
    entries += _references(ax, result)
    is_log = drawing.spans_decades(re[0], 30)
    drawing.rule(ax, "x", 6, is_log)
    drawing.rule(ax, "y", 6, drawing.spans_decades(loss[0], 10))
    drawing.name_axes(ax, "" if answer._gives_loss else "Re", LABELS[result.loss].name, _TEXT + 1)
    if answer._gives_loss:
        ax.tick_params(labelbottom=False)
        below = drawing.add_axes(figure, _LEFT, foot, _RIGHT, height - foot - 1.0, _TEXT)
        below.sharex(ax)
        drawing.name_axes(below, "Re", _draw_residuals(below, result), _TEXT + 1)
        drawing.rule(below, "y", 4)
    drawing.add_legend(figure, entries, 2, _TEXT - 0.5)


def _along(low: float, high: float) -> np.ndarray:
    """A band at one Re still needs some width."""
    return np.geomspace(*((0.99 * low, 1.01 * high) if high < 1.01 * low else (low, high)), 80)


def _draw_law(ax: Axes, answer: Answer, colour: str) -> tuple[Any, Any]:
    band = answer.band(along := _along(*answer.re_range))
    return drawing.draw_band(ax, along, band.value, band.interval, colour)


def _draw_residuals(ax: Axes, result: StudyResult) -> str:
    """Return the axis's name. The rows' bars are left out: they hold errors that move the law with them."""
    used = np.isin(result.row_numbers, result.answer.rows)
    re, loss = (np.asarray(result[name].value)[used] for name in ("reynolds", result.loss))
    band = result.answer.band(along := _along(*result.answer.re_range))
    law = result.answer.curve(re)[0]
    is_relative = bool(np.all(band.value > band.expanded) and np.all(law > 0))
    reach = band.expanded * (100 / band.value if is_relative else 1)
    misses = (loss - law) * (100 / law if is_relative else 1)
    drawing.draw_band(ax, along, np.zeros_like(along), (-reach, reach), _LAW, 1.2)
    drawing.draw_points(ax, re, misses, 3.5)
    most = 1.25 * max(np.max(reach), abs(misses).max(), 1e-3)
    ax.set_ylim(-most, most)
    return "Residual (%)" if is_relative else "Residual"


def _references(ax: Axes, result: StudyResult) -> Iterator[Entry]:
    if result.handbook:
        spread = f", with its {100 * result.coverage:g} % range" * bool(result.handbook.variation)
        yield _draw_handbook(ax, result, _HANDBOOK), f"handbook{spread}"
    if result.kind == "pipe":
        re = np.asarray(result["reynolds"].value)
        order, smooth = np.argsort(re), np.subtract(result["f"].value, result["above_smooth"].value)
        yield ax.plot(re[order], smooth[order], ":", color="0.35")[0], "smooth pipe"
        if "f_colebrook" in result.columns:
            line = ax.plot(re[order], result["f_colebrook"][order].value, "--", color=_HANDBOOK, linewidth=1.3)[0]
            yield line, "Colebrook at the stated roughness"


def _draw_handbook(ax: Axes, result: StudyResult, colour: str) -> tuple[Any, Any]:
    re = np.asarray(result["reynolds"].value)
    order, along = np.argsort(re), _along(re.min(), re.max())
    value, low, high = (np.interp(along, re[order], each[order]) for each in shown(result, "k_handbook"))
    band = ax.fill_between(along, low, high, color=colour, alpha=0.09, linewidth=0)
    return band, ax.plot(along, value, "--", color=colour, linewidth=1.3)[0]


def _draw_comparison(figure: Figure, comparison: Comparison) -> None:
    """Fittings and pipes have a panel each."""
    results = {name: result._whole() for name, result in comparison.specimens.items()}
    keys = [
        (
            (Patch(color="0.85", linewidth=0), Line2D([], [], color="0.4")),
            f"answer, {100 * comparison.coverage:g} % band",
        )
    ]
    keys += [((Patch(color="0.95", linewidth=0), Line2D([], [], color="0.4", linestyle="--")), "handbook")] * any(
        result.handbook for result in results.values()
    )
    losses = list(dict.fromkeys(result.loss for result in results.values()))
    foot, each = _LEGEND_ROW * -(-(len(results) + len(keys)) // 3) + 0.05, 4.4 if len(losses) == 1 else 3.0
    figure.set_size_inches(WIDTH, foot + each * len(losses))
    axes = {
        loss: drawing.add_axes(
            figure, _LEFT, foot + _AXIS + each * (len(losses) - 1 - i), _RIGHT, 0.1 + each * i, _TEXT
        )
        for i, loss in enumerate(losses)
    }
    entries: list[Entry] = []
    for number, (name, result) in enumerate(results.items()):
        ax, colour = axes[result.loss], COLOURS[number % len(COLOURS)]
        re, loss = shown(result, "reynolds"), shown(result, result.loss)
        drawing.draw_bars(ax, re, loss, colour, 0.9)
        marker = MARKERS[(number + number // len(COLOURS)) % len(MARKERS)]
        points = drawing.draw_points(ax, re[0], loss[0], 4.5, colour, marker)
        entries.append((points, drawing.drawable(name, 20, f"specimen {number + 1}")))
        if result.answer._gives_loss:
            _draw_law(ax, result.answer, colour)
        if result.handbook:
            _draw_handbook(ax, result, colour)
    for name, ax in axes.items():
        x, y = (
            np.concatenate([r[axis].value for r in results.values() if r.loss == name]) for axis in ("reynolds", name)
        )
        drawing.rule(ax, "x", 6, drawing.spans_decades(x, 30))
        drawing.rule(ax, "y", 6, drawing.spans_decades(y, 10))
        drawing.name_axes(ax, "Re", LABELS[name].name, _TEXT + 1)
    drawing.add_legend(figure, [*entries, *keys], 3, _TEXT - 0.5)
