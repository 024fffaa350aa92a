"""A study's rows on a chart: those that its law rests on, those that it leaves aside, and the outliers."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore.lab.report.charts import drawing
from hlcore.lab.report.charts.drawing import INK
from hlcore.lab.report.quantity_names import Label, label
from hlcore.lab.study.answer.answer import Answer
from hlcore.lab.study.result.study_result import StudyResult

Mask = NDArray[np.bool_]

OUTLIER = "#c1121f"
_MOST_NOTES = 6  # beside points that are off the scale
_MOST_LISTED = 5  # rows in a legend


@dataclass(frozen=True, eq=False)
class ShownRows:
    """`x` and `y` have values, lower ends and upper ends down the first axis, in the units that people read.

    `y` is less any fitted `offset`. `laws` has the answer of each regime that has a law.
    """

    x_label: Label
    y_label: Label
    x: Floats
    y: Floats
    offset: Floats
    numbers: NDArray[np.int64]
    is_outlier: Mask
    laws: tuple[Answer, ...]

    @classmethod
    def of(cls, result: StudyResult, x_name: str, y_name: str) -> "ShownRows":
        """As they were read, with no law."""
        x_label, y_label = label(x_name, result), label(y_name, result)
        x, y = drawing.shown(result, x_name), drawing.shown(result, y_name)
        is_outlier = np.isin(result.row_numbers, result.answer.outliers)
        return cls(x_label, y_label, x, y, np.zeros_like(y[0]), result.row_numbers, is_outlier, ())

    @classmethod
    def of_answer(cls, result: StudyResult) -> "ShownRows":
        """K or f against Re, unless the answer is a fit of something else."""
        fit = next((fit for fit in result.fits if result.answer.law == f"fit {fit.number}"), None)
        rows = cls.of(result, fit.x, fit.y) if fit else cls.of(result, "reynolds", result.loss)
        regimes = (replace(result.answer, other_regime=None), result.answer.other_regime)
        laws = tuple(each for each in regimes if each and each.law)
        added = {row: part for law in laws for row, part in zip(law.rows, law.offset_in_rows, strict=False)}
        offset = np.array([added.get(row, 0.0) for row in rows.numbers.tolist()])
        return replace(rows, y=rows.y - offset, offset=offset, laws=laws)

    @property
    def is_used(self) -> Mask:
        """With no law, none is left aside."""
        used = [row for law in self.laws for row in law.rows] if self.laws else self.numbers
        return np.isin(self.numbers, used)

    @property
    def is_sound(self) -> Mask:
        return ~self.is_outlier

    def draw_law(self, ax: Axes, law: Answer, colour: ColorType, is_log: bool) -> tuple[Artist, Artist]:
        x, value, ends = self.band(law, is_log)
        return drawing.draw_band(ax, x, value, ends, colour)

    def band(self, law: Answer, is_log: bool) -> tuple[Floats, Floats, Floats]:
        """x across the law's rows, its value there, and the two ends of its interval."""
        x = drawing.along(self.x[0, np.isin(self.numbers, law.rows)], is_log)
        band = law.band(self.x_label.in_si(x))
        return x, self.y_label.shown(band.value), self.y_label.shown(band.interval)

    def on_law(self, law: Answer, which: Mask) -> Floats:
        return self.y_label.shown(law.curve(self.x_label.in_si(self.x[0, which]))[0])

    def outliers_name(self) -> str:
        numbers = self.numbers[self.is_outlier].tolist()
        fate = "" if not self.laws else ", kept" if self.is_used[self.is_outlier].all() else ", left out"
        if len(numbers) > _MOST_LISTED:
            return f"{len(numbers)} outliers{fate}"
        plural = "s" * (len(numbers) > 1)
        return f"outlier{plural} (row{plural} {', '.join(map(str, numbers))}){fate}"


def draw_outliers(ax: Axes, x: Floats, y: Floats, size: float, colour: ColorType = OUTLIER, notes: float = 0) -> Line2D:
    """Call it once the axes are ruled, which it leaves as they are. `notes` is the size of text for the values.

    An outlier that is off the scale is an arrowhead at the edge, pointing to where it lies. Return their key.
    """
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    ax.set(xlim=(left, right), ylim=(bottom, top))
    at_x, at_y = np.clip(x, left, right), np.clip(y, bottom, top)
    markers = np.select([x < left, x > right, y > top, y < bottom], ["<", ">", "^", "v"], "X")
    for marker in np.unique(markers).tolist():
        which = markers == marker
        look = {"markersize": size, "markeredgecolor": "white", "markeredgewidth": 0.4, "clip_on": False, "zorder": 4}
        ax.plot(at_x[which], at_y[which], marker, color=colour, label="_outliers", **look)  # type: ignore[arg-type]
    beyond = (markers != "X") & np.isfinite(x + y)
    if notes and 0 < beyond.sum() <= _MOST_NOTES:
        values = np.where(np.isin(markers, ["<", ">"]), x, y)
        _note_values(ax, np.c_[at_x, at_y][beyond], values[beyond], notes)
    return drawing.key("X" if "X" in markers or not markers.size else markers[0], colour, 0.85 * size)


def _note_values(ax: Axes, points: Floats, values: Floats, size: float) -> None:
    """Points that are close together share a note."""
    places = ax.transAxes.inverted().transform(ax.transData.transform(points))
    is_left = np.ones(len(points), bool)
    while is_left.any():
        first = is_left.argmax()
        together = is_left & np.all(abs(places - places[first]) < (0.15, 0.06), axis=1)
        is_left &= ~together
        is_right, is_high = places[first] > 0.5
        outermost = (np.argmin if is_right else np.argmax)(places[together, 0])
        ax.annotate(
            "; ".join(drawing.number(value, 3) for value in values[together]),
            tuple(points[together][outermost]),
            xytext=(-size if is_right else size, 0),
            textcoords="offset points",
            ha="right" if is_right else "left",
            va="top" if is_high else "bottom",
            size=size,
            color=INK,
            annotation_clip=False,
        )


def hold_near_outliers(ax: Axes, x: Floats, y: Floats) -> None:
    """Before the axes are ruled, make room for those outliers that leave the other rows a third of each axis."""
    box = ax.dataLim.frozen()
    is_near = np.ones(len(x), bool)
    for values, (low, high) in ((x, box.intervalx), (y, box.intervaly)):
        reach = high - low
        is_near &= (values >= max(low - reach, low / 2 if low > 0 else -np.inf)) & (values <= high + reach)
    ax.update_datalim(np.c_[x, y][is_near])
    ax.autoscale_view()
