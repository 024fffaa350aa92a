"""Specimens side by side. Too many to tell apart by colour are drawn alike, with their headlines beneath."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hlcore.lab.report.charts import drawing
from hlcore.lab.report.charts.across import draw_headlines, headlines_of, name_specimens, with_unit
from hlcore.lab.report.charts.drawing import AXIS, COLOURS, INK, LEFT, RIGHT, TEXT, TOP, WIDTH, Entry
from hlcore.lab.report.charts.references import draw_handbook
from hlcore.lab.report.charts.rows import OUTLIER, ShownRows, draw_outliers, hold_near_outliers
from hlcore.lab.study.result.comparison import Comparison
from hlcore.lab.study.result.study_result import StudyResult
from hlcore.moody.lettering import drawable

_MOST_APART = 12  # specimens with a look of their own
_GREY = "0.4"


def draw_comparison(figure: Figure, comparison: Comparison) -> None:
    """Fittings and pipes have a panel each."""
    results = {name: result._whole() for name, result in comparison.specimens.items()}
    panels: dict[tuple[str, str], dict[str, ShownRows]] = {}
    for name, result in results.items():
        rows = ShownRows.of_answer(result)
        panels.setdefault((str(rows.x_label), str(rows.y_label)), {})[name] = rows
    is_crowd = len(results) > _MOST_APART
    headline = _common_headline(results) if is_crowd else None
    count = len(panels) + bool(headline)
    each = 4.4 if count == 1 else 3.0
    figure.set_size_inches(WIDTH, each * count)
    axes = [
        drawing.add_axes(figure, LEFT, AXIS + each * (count - 1 - place), RIGHT, TOP + each * place, TEXT)
        for place in range(count)
    ]
    entries: list[Entry] = []
    for ax, (names, specimens) in zip(axes, panels.items(), strict=False):
        entries += _draw_crowd(ax, specimens) if is_crowd else _draw_each(ax, specimens, results)
        _finish(ax, specimens, None if is_crowd else list(results))
        drawing.name_axes(ax, drawable(names[0], 60, "x"), drawable(names[1], 30, "y"), TEXT + 1)
    percent = f"{100 * comparison.coverage:g} %"
    if headline:
        values = headlines_of(comparison)
        y = np.transpose(list(values.values()))
        points = draw_headlines(axes[-1], np.arange(1.0, len(values) + 1), y)
        entries.append((points, f"answers, {percent} intervals"))
        drawing.rule(axes[-1], "y", 5, drawing.spans_decades(y[0], 30))
        drawing.name_axes(axes[-1], name_specimens(axes[-1], list(values), 0), headline, TEXT + 1)
    every = [rows for specimens in panels.values() for rows in specimens.values()]
    if any(rows.laws for rows in every) and not is_crowd:
        entries.append(((Patch(color="0.85", linewidth=0), Line2D([], [], color=_GREY)), f"answer, {percent} band"))
    if any(result.handbook for result in results.values()) and not is_crowd:
        entries.append(((Patch(color="0.95", linewidth=0), Line2D([], [], color=_GREY, linestyle="--")), "handbook"))
    if any(rows.offset.any() for rows in every):
        entries.append((drawing.key("o", _GREY, hollow=True), "as read, before a fitted offset"))
    if any(rows.is_outlier.any() for rows in every):
        entries.append((drawing.key("X", OUTLIER if is_crowd else _GREY, 7), "outlier (arrowhead: off the scale)"))
    drawing.add_legend(figure, entries, TEXT - 0.5)


def _common_headline(results: Mapping[str, StudyResult]) -> str | None:
    """The name of an axis for the headlines, if all are of one quantity."""
    answers = [result.answer for result in results.values()]
    names = {with_unit(each.headline.name.split(" at ")[0], each) for each in answers if each.headline}
    return drawable(names.pop(), 30, "answer") if len(names) == 1 else None


def _is_log(specimens: Mapping[str, ShownRows]) -> bool:
    return drawing.spans_decades(np.concatenate([rows.x[0, rows.is_sound] for rows in specimens.values()]), 30)


def _draw_each(ax: Axes, specimens: Mapping[str, ShownRows], results: Mapping[str, StudyResult]) -> list[Entry]:
    entries: list[Entry] = []
    is_log = _is_log(specimens)
    for name, rows in specimens.items():
        number = list(results).index(name)
        colour, marker = drawing.look(number)
        x, y = rows.x[:, rows.is_sound], rows.y[:, rows.is_sound]
        drawing.draw_bars(ax, x, y, colour, 0.9)
        drawing.draw_points(ax, x[0], y[0], 4.5, colour, marker)
        entries.append((drawing.key(marker, colour), drawable(name, 28, f"specimen {number + 1}")))
        for law in rows.laws:
            rows.draw_law(ax, law, colour, is_log)
        draw_handbook(ax, results[name], rows, colour)
    return entries


def _draw_crowd(ax: Axes, specimens: Mapping[str, ShownRows]) -> list[Entry]:
    is_log = _is_log(specimens)
    x = np.concatenate([rows.x[0, rows.is_sound] for rows in specimens.values()])
    y = np.concatenate([rows.y[0, rows.is_sound] for rows in specimens.values()])
    drawing.draw_points(ax, x, y, 3.5)
    entries: list[Entry] = [(drawing.key("o", INK, 3), f"rows of {len(specimens)} specimens")]
    # One broken line, as each of a hundred would take as long.
    curves = [
        np.c_[np.array(rows.band(law, is_log)[:2]), [np.nan, np.nan]]
        for rows in specimens.values()
        for law in rows.laws
    ]
    if curves:
        ax.plot(*np.hstack(curves), color=COLOURS[0], linewidth=0.6, alpha=0.45, zorder=1.2)
        entries.append((Line2D([], [], color=COLOURS[0], linewidth=0.8), "their laws"))
    return entries


def _finish(ax: Axes, specimens: Mapping[str, ShownRows], in_order: list[str] | None) -> None:
    """Rule the axes by the sound rows, and then add the outliers, in their specimens' colours if they have any."""
    for name, rows in specimens.items():
        if (moved := rows.offset != 0).any():
            colour, marker = drawing.look(in_order.index(name)) if in_order else (INK, "o")
            drawing.draw_points(ax, rows.x[0, moved], (rows.y[0] + rows.offset)[moved], 4, colour, marker, hollow=True)
    faulty = {name: (r.x[0, r.is_outlier], r.y[0, r.is_outlier]) for name, r in specimens.items() if r.is_outlier.any()}
    if faulty:
        hold_near_outliers(ax, *np.hstack(list(faulty.values())))
    y = np.concatenate([rows.y[0, rows.is_sound] for rows in specimens.values()])
    drawing.rule(ax, "x", 6, _is_log(specimens))
    drawing.rule(ax, "y", 6, drawing.spans_decades(y, 10))
    for name, points in faulty.items():
        draw_outliers(ax, *points, 8, drawing.look(in_order.index(name))[0] if in_order else OUTLIER)
