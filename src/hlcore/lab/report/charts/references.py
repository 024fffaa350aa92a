"""What a study's rows are held against: the handbook's K, the smooth pipe and Colebrook's f."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from hlcore._support.arrays import Floats
from hlcore.constants import LAMINAR_LIMIT
from hlcore.hydraulics.friction import friction_factor
from hlcore.lab.report.charts import drawing
from hlcore.lab.report.charts.drawing import COLOURS, Entry
from hlcore.lab.report.charts.shown_rows import ShownRows
from hlcore.lab.report.quantity_names import LABELS
from hlcore.lab.study.result.study_result import StudyResult

_COLOUR = COLOURS[1]
_ROUGHNESSES = np.append(0.0, np.geomspace(1e-7, 0.2, 200))


def draw_references(ax: Axes, result: StudyResult, rows: ShownRows) -> list[Entry]:
    entries = [*draw_handbook(ax, result, rows, _COLOUR), *draw_smooth_pipe(ax, {result: rows})]
    if "f_colebrook" in result and _shows_loss(result, rows):
        curve = _by_regime(rows.x[0, rows.is_sound], np.asarray(result["f_colebrook"].value)[rows.is_sound])
        entries.append((ax.plot(*curve, "--", color=_COLOUR, lw=1.3)[0], "Colebrook at the stated roughness"))
    return entries


def draw_smooth_pipe(ax: Axes, shown: Mapping[StudyResult, ShownRows]) -> list[Entry]:
    """One curve under all the pipes on these axes. In laminar flow it is the theory's."""
    points = [
        np.array([rows.x[0], np.subtract(result["f"].value, result["above_smooth"].value)])[:, rows.is_sound]
        for result, rows in shown.items()
        if result.kind == "pipe" and _shows_loss(result, rows)
    ]
    if not points:
        return []
    re, f = np.hstack(points)
    name = "smooth pipe" if re.max() >= LAMINAR_LIMIT else "laminar theory"
    return [(ax.plot(*_by_regime(re, f), ":", color="0.25")[0], name)]


def draw_handbook(ax: Axes, result: StudyResult, rows: ShownRows, colour: ColorType) -> list[Entry]:
    if not (result.handbook and _shows_loss(result, rows)):
        return []
    re = rows.x[0, rows.is_sound]
    order, along = np.argsort(re), drawing.along(re, True)
    value, low, high = (
        np.interp(np.log(along), np.log(re[order]), each[rows.is_sound][order])
        for each in drawing.shown(result, "k_handbook")
    )
    band = ax.fill_between(along, low, high, color=colour, alpha=0.09, linewidth=0)
    line = ax.plot(along, value, "--", color=colour, linewidth=1.3)[0]
    return [((band, line), "handbook" + f", {100 * result.coverage:g} % range" * bool(result.handbook.variation))]


def _shows_loss(result: StudyResult, rows: ShownRows) -> bool:
    return (rows.x_label, rows.y_label) == (LABELS["reynolds"], LABELS[result.loss])


def _by_regime(re: Floats, f: Floats) -> Floats:
    """A curve through the rows' own f, broken at the laminar limit. Between rows it bends as a round pipe's does."""
    pieces = [np.empty((2, 0))]
    for which in (re < LAMINAR_LIMIT, re >= LAMINAR_LIMIT):
        if (usable := which & (re > 0) & (f > 0)).sum() > 1:
            known_re, known_f = np.array([re, f])[:, usable][:, np.argsort(re[usable])]
            along = np.geomspace(known_re[0], known_re[-1], 80)
            roughness = _ROUGHNESSES[abs(friction_factor(known_re[-1], _ROUGHNESSES) - known_f[-1]).argmin()]
            ratio = np.interp(np.log(along), np.log(known_re), known_f / friction_factor(known_re, roughness))
            pieces.append(np.c_[[along, ratio * friction_factor(along, roughness)], [np.nan, np.nan]])
    return np.hstack(pieces)
