"""The figure of `[across]`: the specimens' headlines, and the law through them or their consensus."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from hlcore._support.arrays import Floats
from hlcore.lab.report.charts import drawing
from hlcore.lab.report.charts.drawing import AXIS, COLOURS, INK, LEFT, RIGHT, TEXT, TOP, WIDTH, Entry
from hlcore.lab.report.charts.rows import OUTLIER, draw_outliers, hold_near_outliers
from hlcore.lab.report.wording import LABELS, label
from hlcore.lab.study.answer.across.result import Across
from hlcore.lab.study.answer.result import Answer
from hlcore.lab.study.answer.statement import unit_of
from hlcore.lab.study.result.comparison import Comparison
from hlcore.moody.lettering import columns, drawable, font_for

_MOST_NAMES, _LONGEST_NAME = 36, 16  # along the axis
_MOST_LISTED = 3  # in the legend
_PER_CHARACTER = 0.085  # inches


def draw_across(figure: Figure, comparison: Comparison, across: Across) -> None:
    headlines = headlines_of(comparison)
    names, y = list(headlines), np.transpose(list(headlines.values()))
    first = comparison.specimens[across.specimens[0]].answer
    unit = unit_of(first)
    is_odd = np.isin(names, across.outliers)
    room = 0.0 if across.x else _room_for(names)
    figure.set_size_inches(WIDTH, 3.6 + AXIS + room)
    ax = drawing.add_axes(figure, LEFT, AXIS + room, RIGHT, TOP, TEXT)
    if across.x and across.points:
        x_label = label(across.x, comparison.first.units)
        x = x_label.per_si * np.array([across.points.get(name, np.nan) for name in names])
        along = drawing.along(x[np.isin(names, across.specimens)], drawing.spans_decades(x, 30))
        band = across.band(along / x_label.per_si)
    else:
        x = np.arange(1.0, len(names) + 1)
        band = across.band(along := np.array([0.5, len(x) + 0.5]))
    percent = f"{100 * across.coverage:g} %"
    value, ends = unit.per_si * np.asarray(band.value), unit.per_si * np.array(band.interval)
    entries: list[Entry] = [
        (draw_headlines(ax, x[~is_odd], y[:, ~is_odd]), f"specimens, {percent} intervals"),
        (
            drawing.draw_band(ax, along, value, ends, COLOURS[0]),
            f"{'law' if across.x else 'consensus'}, {percent} band",
        ),
    ]
    ax.update_datalim(np.c_[x, np.full_like(x, value[0])])  # an outlier's x is not in doubt
    hold_near_outliers(ax, x[is_odd], y[0, is_odd])
    if across.x:
        drawing.rule(ax, "x", 6, drawing.spans_decades(x, 30))
    x_name = drawable(str(x_label), 60, "x") if across.x else name_specimens(ax, names, room)
    drawing.rule(ax, "y", 6, drawing.spans_decades(y[0, ~is_odd], 30))
    if is_odd.any():
        key = draw_outliers(ax, x[is_odd], y[0, is_odd], 8, notes=TEXT - 1.5)
        drawing.draw_bars(ax, np.array([x[is_odd]] * 3), y[:, is_odd], OUTLIER, 0.9)
        entries.append((key, _disagreeing(names, across)))
    drawing.name_axes(ax, x_name, drawable(with_unit(str(across.y), first), 40, "y"), TEXT + 1)
    drawing.add_legend(figure, entries, TEXT - 0.5)


def with_unit(name: str, answer: Answer) -> str:
    """For an axis of such headlines."""
    unit = LABELS[answer.of].unit if answer.of in LABELS else unit_of(answer).symbol
    return f"{name} ({unit})" if unit else name


def headlines_of(comparison: Comparison) -> dict[str, Floats]:
    """Each specimen's value and the ends of its interval, in the unit of its statement."""
    return {
        name: unit_of(result.answer).per_si * np.array([headline.value, *headline.interval])
        for name, result in comparison.specimens.items()
        if (headline := result.answer.headline)
    }


def draw_headlines(ax: Axes, x: Floats, y: Floats) -> Line2D:
    drawing.draw_bars(ax, np.array([x, x, x]), y, INK, 0.9)
    return drawing.draw_points(ax, x, y[0], 4 if len(x) <= _MOST_NAMES else 3, marker="D")


def name_specimens(ax: Axes, names: list[str], room: float) -> str:
    """At 1, 2 and so on: upright if they have `room`, or level, or else by number. Return the axis's name."""
    if not room and not _fit_level(names):
        ax.xaxis.set_major_locator(MaxNLocator(10, integer=True, steps=[1, 2, 5, 10]))
        ax.set_xlim(0.25, len(names) + 0.75)
        return "Specimen, in order"
    shown = [_shown(names, name) for name in names]
    font = font_for("".join(shown), size=TEXT - 1.5)
    ax.set_xticks(range(1, len(names) + 1), shown, rotation=90 * bool(room), font=font, parse_math=False, usetex=False)
    return "" if room else "Specimen"


def _shown(names: list[str], name: str) -> str:
    return drawable(name, _LONGEST_NAME, f"specimen {names.index(name) + 1}")


def _length(names: list[str]) -> float:
    """Of the longest, in inches."""
    return _PER_CHARACTER * max(columns(_shown(names, name)) for name in names)


def _fit_level(names: list[str]) -> bool:
    return len(names) <= _MOST_NAMES and len(names) * (_length(names) + 0.05) < 0.9 * (WIDTH - LEFT - RIGHT)


def _room_for(names: list[str]) -> float:
    """The inches that upright names need, beyond those of an ordinary axis."""
    return 0.0 if len(names) > _MOST_NAMES or _fit_level(names) else max(0.01, _length(names) + 0.15 - AXIS)


def _disagreeing(names: list[str], across: Across) -> str:
    if len(across.outliers) > _MOST_LISTED:
        return f"{len(across.outliers)} that disagree"
    verb = "disagrees" if len(across.outliers) == 1 else "disagree"
    return f"{verb}: {', '.join(_shown(names, name) for name in across.outliers)}"
