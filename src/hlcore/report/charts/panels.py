"""The lesser figures of a study: a small panel for each fit, the head against the flow, and the rows' budget."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from hlcore.report.charts import drawing
from hlcore.report.charts.drawing import COLOURS, INK, MARKERS, WIDTH, shown
from hlcore.report.wording import LABELS, label
from hlcore.study.fits.result import StudyFit
from hlcore.study.result.study_result import StudyResult

ACROSS = 3  # small panels to the main figure's width
_TEXT = 7.5
_MOST_POINTS = 1000  # on one line


def small_panel(result: StudyResult, x_name: str, y_name: str, fit: StudyFit | None = None) -> Figure:
    """Rows that the fit leaves out are pale."""
    figure = Figure((WIDTH / ACROSS, 1.9))
    ax = drawing.add_axes(figure, 0.56, 0.42, 0.24, 0.25, _TEXT)
    x_label, y_label = label(x_name, result.units), label(y_name, result.units)
    x, y = shown(result, x_name)[0], shown(result, y_name)[0]
    used = np.isin(result.row_numbers, fit.rows) if fit else np.ones(len(x), bool)
    drawing.draw_points(ax, x[used], y[used], 2)
    if not used.all():
        drawing.draw_points(ax, x[~used], y[~used], 2, "0.75")
    is_log = drawing.spans_decades(x, 30)
    if fit:
        along = (np.geomspace if is_log else np.linspace)(x[used].min(), x[used].max(), 80)
        band = fit.band(along / x_label.per_si)
        value, *ends = (y_label.per_si * each for each in (band.value, *band.interval))
        drawing.draw_band(ax, along, value, ends, COLOURS[2], 1.2)
    drawing.rule(ax, "x", 3, is_log)
    drawing.rule(ax, "y", 4, is_log and drawing.spans_decades(y, 10))
    drawing.name_axes(ax, drawing.drawable(str(x_label), 28, "x"), drawing.drawable(str(y_label), 26, "y"), _TEXT)
    title = f"Fit {fit.number}, {fit.name}" if fit else "The readings"
    figure.text(0.56 * ACROSS / WIDTH, 0.91, title, size=_TEXT + 0.5, color=INK)
    return figure


def fit_panels(result: StudyResult) -> list[Figure]:
    return [small_panel(result, fit.x, fit.y, fit) for fit in result.fits]


def budget_figure(result: StudyResult) -> Figure:
    budget, re = result[result.loss].budget, np.asarray(result["reynolds"].value)
    shares = {source: 100 * np.asarray(share) for source, share in budget.items() if np.any(np.abs(share) >= 0.005)}
    foot = 0.2 * -(-len(shares) // 4)
    figure = Figure((WIDTH, 2.3 + foot))
    ax, entries = drawing.add_axes(figure, 0.85, 0.55 + foot, 0.3, 0.1, 9.5), []
    order = np.argsort(re)[:: -(-len(re) // _MOST_POINTS)]
    for number, (source, share) in enumerate(shares.items()):
        colour, marker = COLOURS[number % len(COLOURS)], MARKERS[number % len(MARKERS)] * (len(re) <= 60)
        (line,) = ax.plot(re[order], share[order], color=colour, marker=marker, markersize=3, linewidth=1.2)
        entries.append((line, drawing.drawable(source, 16, f"source {number + 1}")))
    drawing.rule(ax, "x", 6, drawing.spans_decades(re, 30))
    drawing.rule(ax, "y", 4)
    drawing.name_axes(ax, "Re", f"Share for {LABELS[result.loss].name} (%)", 10)
    drawing.add_legend(figure, entries, 4, 9.5)
    return figure


def moody_figure(pipes: Mapping[str, StudyResult]) -> Figure:
    # These load SciPy's optimisers, which a fitting's report can do without.
    from hlcore.report.moody.diagram import plot_moody
    from hlcore.report.moody.points import MoodyPoints

    figure = Figure((7.2, 4.8))
    points = [
        MoodyPoints(re.value, f.value, re_u=re.u, f_u=f.u, label=drawing.drawable(name, 120, f"pipe {number}"))
        for number, (name, result) in enumerate(pipes.items(), start=1)
        for re, f in [(result["reynolds"], result["f"])]
    ]
    ax = plot_moody(ax=figure.add_axes((0.085, 0.1, 0.81, 0.88)), points=points)
    ax.minorticks_off()  # the finest grid would take a third of the time, and is too fine for this size
    return figure
