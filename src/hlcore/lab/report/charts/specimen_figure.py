"""The main figure of a study with specimens: their rows side by side, or their answers and the result across them."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from hlcore._support.arrays import Floats
from hlcore.lab.report.charts import drawing
from hlcore.lab.report.charts.drawing import AXIS, COLOURS, INK, LEFT, RIGHT, TEXT, TOP, WIDTH, Entry
from hlcore.lab.report.charts.references import draw_handbook, draw_smooth_pipe
from hlcore.lab.report.charts.shown_rows import OUTLIER, ShownRows, draw_outliers, hold_near_outliers
from hlcore.lab.report.quantity_names import LABELS, label
from hlcore.lab.study.answer.across.across_result import Across
from hlcore.lab.study.answer.answer import Answer
from hlcore.lab.study.answer.statement import unit_of
from hlcore.lab.study.result.comparison import Comparison
from hlcore.lab.study.result.study_result import StudyResult
from hlcore.moody.lettering import columns, drawable, font_for

_MOST_APART = 12  # specimens with a look of their own
_GREY = "0.4"
_MOST_NAMES, _LONGEST_NAME = 36, 16  # along the axis
_MOST_LISTED = 3  # in the legend
_PER_CHARACTER = 0.085  # inches


def draw_comparison(figure: Figure, comparison: Comparison) -> None:
    """Fittings and pipes have a panel each. Too many to tell apart are drawn alike, with their answers beneath."""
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
        entries += draw_smooth_pipe(ax, {results[name]: rows for name, rows in specimens.items()})
        _finish(ax, specimens, None if is_crowd else list(results))
        drawing.name_axes(ax, drawable(names[0], 60, "x"), drawable(names[1], 30, "y"), TEXT + 1)
    percent = f"{100 * comparison.coverage:g} %"
    if headline:
        values = _headlines_of(comparison)
        y = np.transpose(list(values.values()))
        points = _draw_headlines(axes[-1], np.arange(1.0, len(values) + 1), y)
        entries.append((points, f"answers, {percent} intervals"))
        drawing.rule(axes[-1], "y", 5, drawing.spans_decades(y[0], 30))
        drawing.name_axes(axes[-1], _name_specimens(axes[-1], list(values), 0), headline, TEXT + 1)
    every = [rows for specimens in panels.values() for rows in specimens.values()]
    has_handbook = any(result.handbook for result in results.values())
    drawing.add_legend(figure, [*entries, *_shared_keys(every, has_handbook, is_crowd, percent)], TEXT - 0.5)


def _shared_keys(every: list[ShownRows], has_handbook: bool, is_crowd: bool, percent: str) -> Iterator[Entry]:
    """The legend's entries for what is drawn in each specimen's own colour."""
    if any(rows.laws for rows in every) and not is_crowd:
        yield (Patch(color="0.85", linewidth=0), Line2D([], [], color=_GREY)), f"answer, {percent} band"
    if has_handbook and not is_crowd:
        yield (Patch(color="0.95", linewidth=0), Line2D([], [], color=_GREY, linestyle="--")), "handbook"
    if any(rows.offset.any() for rows in every):
        yield drawing.key("o", _GREY, hollow=True), "as read, before a fitted offset"
    if any(rows.is_outlier.any() for rows in every):
        yield drawing.key("X", OUTLIER if is_crowd else _GREY, 7), "outlier (arrowhead: off the scale)"


def _common_headline(results: Mapping[str, StudyResult]) -> str | None:
    """The name of an axis for the headlines, if all are of one quantity."""
    answers = [result.answer for result in results.values()]
    names = {_with_unit(each.headline.name.split(" at ")[0], each) for each in answers if each.headline}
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


def draw_across(figure: Figure, comparison: Comparison, across: Across) -> None:
    headlines = _headlines_of(comparison)
    names, y = list(headlines), np.transpose(list(headlines.values()))
    first = comparison.specimens[across.specimens[0]].answer
    unit = unit_of(first)
    is_odd = np.isin(names, across.outliers)
    room = 0.0 if across.x else _room_for(names)
    figure.set_size_inches(WIDTH, 3.6 + AXIS + room)
    ax = drawing.add_axes(figure, LEFT, AXIS + room, RIGHT, TOP, TEXT)
    if across.x and across.points:
        x_label = label(across.x, comparison.first)
        x = x_label.shown([across.points.get(name, np.nan) for name in names])
        along = drawing.along(x[np.isin(names, across.specimens)], drawing.spans_decades(x, 30))
        band = across.band(x_label.in_si(along))
    else:
        x = np.arange(1.0, len(names) + 1)
        band = across.band(along := np.array([0.5, len(x) + 0.5]))
    percent = f"{100 * across.coverage:g} %"
    value, ends = unit.per_si * np.asarray(band.value), unit.per_si * np.array(band.interval)
    entries: list[Entry] = [
        (_draw_headlines(ax, x[~is_odd], y[:, ~is_odd]), f"specimens, {percent} intervals"),
        (
            drawing.draw_band(ax, along, value, ends, COLOURS[0]),
            f"{'law' if across.x else 'consensus'}, {percent} band",
        ),
    ]
    ax.update_datalim(np.c_[x, np.full_like(x, value[0])])  # an outlier's x is not in doubt
    hold_near_outliers(ax, x[is_odd], y[0, is_odd])
    if across.x:
        drawing.rule(ax, "x", 6, drawing.spans_decades(x, 30))
    x_name = drawable(str(x_label), 60, "x") if across.x else _name_specimens(ax, names, room)
    drawing.rule(ax, "y", 6, drawing.spans_decades(y[0, ~is_odd], 30))
    if is_odd.any():
        key = draw_outliers(ax, x[is_odd], y[0, is_odd], 8, notes=TEXT - 1.5)
        drawing.draw_bars(ax, np.array([x[is_odd]] * 3), y[:, is_odd], OUTLIER, 0.9)
        entries.append((key, _disagreeing(names, across)))
    drawing.name_axes(ax, x_name, drawable(_with_unit(str(across.y), first), 40, "y"), TEXT + 1)
    drawing.add_legend(figure, entries, TEXT - 0.5)


def _with_unit(name: str, answer: Answer) -> str:
    """For an axis of such headlines."""
    unit = LABELS[answer.of].unit if answer.of in LABELS else unit_of(answer).symbol
    return f"{name} ({unit})" if unit else name


def _headlines_of(comparison: Comparison) -> dict[str, Floats]:
    """Each specimen's value as it was compared, and the ends of its interval, in the unit of its statement."""
    compared = (comparison.across and comparison.across.values) or {}
    return {
        name: unit_of(result.answer).per_si * np.array([headline.value, *headline.interval])
        for name, result in comparison.specimens.items()
        if (headline := compared.get(name, result.answer.headline))
    }


def _draw_headlines(ax: Axes, x: Floats, y: Floats) -> Line2D:
    drawing.draw_bars(ax, np.array([x, x, x]), y, INK, 0.9)
    return drawing.draw_points(ax, x, y[0], 4 if len(x) <= _MOST_NAMES else 3, marker="D")


def _name_specimens(ax: Axes, names: list[str], room: float) -> str:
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
