"""The lesser figures of a study: a small panel for each fit, the head against the flow, and the rows' budget."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from hlcore.lab.report.charts import drawing
from hlcore.lab.report.charts.drawing import COLOURS, INK, LEFT, RIGHT, TOP, WIDTH, Entry
from hlcore.lab.report.charts.shown_rows import ShownRows, draw_outliers, hold_near_outliers
from hlcore.lab.report.quantity_names import LABELS
from hlcore.lab.study.result.advice import source_name
from hlcore.lab.study.result.fit import StudyFit
from hlcore.lab.study.result.study_result import StudyResult
from hlcore.moody.lettering import drawable

ACROSS = 3  # small panels to the main figure's width
_TEXT = 7.5
_MOST_POINTS = 1000  # on one line


def small_panel(result: StudyResult, x_name: str, y_name: str, fit: StudyFit | None = None) -> Figure:
    """Rows that the fit leaves out are hollow. Outliers are marked as in the main figure."""
    figure = Figure((WIDTH / ACROSS, 1.9))
    ax = drawing.add_axes(figure, 0.56, 0.42, 0.24, 0.25, _TEXT)
    rows = ShownRows.of(result, x_name, y_name)
    x, y, sound = rows.x[0], rows.y[0], rows.is_sound
    used = np.isin(result.row_numbers, fit.rows) if fit else np.ones(len(x), bool)
    drawing.draw_points(ax, x[used & sound], y[used & sound], 2.4)
    if (sound & ~used).any():
        drawing.draw_points(ax, x[sound & ~used], y[sound & ~used], 2.4, "0.5", hollow=True)
    is_log = drawing.spans_decades(x[sound], 30)
    if fit:
        along = drawing.along(x[used & sound] if (used & sound).any() else x[used], is_log)
        band, shown = fit.band(rows.x_label.in_si(along)), rows.y_label.shown
        drawing.draw_band(ax, along, shown(band.value), shown(band.interval), COLOURS[2], 1.2)
    hold_near_outliers(ax, x[~sound], y[~sound])
    drawing.rule(ax, "x", 3, is_log)
    drawing.rule(ax, "y", 4, is_log and drawing.spans_decades(y[sound], 10))
    draw_outliers(ax, x[~sound], y[~sound], 5)
    drawing.name_axes(ax, drawable(str(rows.x_label), 28, "x"), drawable(str(rows.y_label), 26, "y"), _TEXT)
    title = f"Fit {fit.number}, {fit.name}" if fit else "The readings"
    figure.text(0.56 * ACROSS / WIDTH, 0.91, title, size=_TEXT + 0.5, color=INK)
    return figure


def budget_figure(result: StudyResult) -> Figure:
    budget, re = result[result.loss].budget, np.asarray(result["reynolds"].value)
    shares = {source: 100 * np.asarray(share) for source, share in budget.items() if np.any(np.abs(share) >= 0.005)}
    figure = Figure((WIDTH, 2.3))
    ax = drawing.add_axes(figure, LEFT, 0.55, RIGHT, TOP, 9.5)
    entries: list[Entry] = []
    sound = np.flatnonzero(~np.isin(result.row_numbers, result.answer.outliers))
    order = sound[np.argsort(re[sound])][:: -(-len(re) // _MOST_POINTS)]
    for number, (source, share) in enumerate(shares.items()):
        colour, marker = drawing.look(number)
        (line,) = ax.plot(
            re[order], share[order], color=colour, marker=marker * (len(re) <= 60), markersize=3, linewidth=1.2
        )
        entries.append((line, drawable(source_name(source, result.budget), 24, f"source {number + 1}")))
    drawing.rule(ax, "x", 6, drawing.spans_decades(re[sound], 30))
    drawing.rule(ax, "y", 4)
    drawing.name_axes(ax, "Re", f"Share for {LABELS[result.loss].name} (%)", 10)
    drawing.add_legend(figure, entries, 9.5)
    return figure


def moody_figure(pipes: Mapping[str, StudyResult]) -> Figure:
    # These load SciPy's optimisers, which a fitting's report can do without.
    from hlcore.moody.diagram import plot_moody
    from hlcore.moody.points import MoodyPoints

    figure = Figure((7.2, 4.8))
    points = [
        MoodyPoints(re.value, f.value, re_u=re.u, f_u=f.u, label=drawable(name, 120, f"pipe {number}"))
        for number, (name, result) in enumerate(pipes.items(), start=1)
        for re, f in [(result._whole()["reynolds"], result._whole()["f"])]
    ]
    ax = plot_moody(ax=figure.add_axes((0.085, 0.1, 0.81, 0.88)), points=points)
    ax.minorticks_off()  # the finest grid would take a third of the time, and is too fine for this size
    return figure
