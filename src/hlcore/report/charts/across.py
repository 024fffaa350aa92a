"""The figure of `[across]`: the specimens' headlines, and the law through them or their consensus."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hlcore.report.charts import drawing
from hlcore.report.charts.drawing import COLOURS, INK, WIDTH
from hlcore.report.statements.answer import unit_of
from hlcore.report.wording import label
from hlcore.study.across.result import Across
from hlcore.study.result.comparison import Comparison

_TEXT = 10.5
_MOST_NAMES = 40  # along the axis


def draw_across(figure: Figure, comparison: Comparison, across: Across) -> None:
    answers = {name: result.answer for name, result in comparison.specimens.items()}
    headlines = {name: answer.headline for name, answer in answers.items() if answer.headline}
    unit = unit_of(answers[across.specimens[0]])
    y = unit.per_si * np.transpose([(each.value, *each.interval) for each in headlines.values()])
    foot = 0.85 if across.x else 1.5
    figure.set_size_inches(WIDTH, 3.7 + foot)
    ax = drawing.add_axes(figure, 0.85, foot, 0.3, 0.1, _TEXT)
    x_name = ""
    if across.x and across.points:
        x_label = label(across.x, comparison.first.units)
        x_name = drawing.drawable(str(x_label), 60, "x")
        x = x_label.per_si * np.array([across.points[name] for name in headlines])
        fitted = x[np.isin(list(headlines), across.specimens)]
        along = (np.geomspace if drawing.spans_decades(x, 30) else np.linspace)(fitted.min(), fitted.max(), 80)
        band = across.band(along / x_label.per_si)
    else:
        x = np.arange(len(headlines), dtype=float)
        band = across.band(along := np.array([-0.5, len(x) - 0.5]))
    percent = f"{100 * across.coverage:g} %"
    law = drawing.draw_band(ax, along, unit.per_si * band.value, unit.per_si * np.array(band.interval), COLOURS[0])
    drawing.draw_bars(ax, [x, x, x], list(y), INK, 0.9)
    is_odd = np.isin(list(headlines), across.outliers)
    entries = [
        (drawing.draw_points(ax, x[~is_odd], y[0, ~is_odd], 4.5), f"specimens, {percent} intervals"),
        (law, f"{'law' if across.x else 'consensus'}, {percent} band"),
    ]
    if is_odd.any():
        entries.append((drawing.draw_points(ax, x[is_odd], y[0, is_odd], 6, COLOURS[1], "X"), "disagrees"))
    if across.x:
        drawing.rule(ax, "x", 6, drawing.spans_decades(x, 30))
    else:
        _name_specimens(ax, list(headlines), across)
    drawing.rule(ax, "y", 6, drawing.spans_decades(y[0], 30))
    y_name = f"{across.y} ({unit.symbol})" if unit.symbol else str(across.y)
    drawing.name_axes(ax, x_name, drawing.drawable(y_name, 40, "y"), _TEXT + 1)
    drawing.add_legend(figure, entries, 3, _TEXT - 1)


def _name_specimens(ax: Axes, names: list[str], across: Across) -> None:
    """Of very many, only those that disagree."""
    places = [place for place, name in enumerate(names) if len(names) <= _MOST_NAMES or name in across.outliers]
    shown = [drawing.drawable(names[place], 14, f"specimen {place + 1}") for place in places]
    ax.set_xticks(places, shown, rotation=90, size=_TEXT - 1.5, parse_math=False)
