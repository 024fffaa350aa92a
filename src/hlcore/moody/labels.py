"""The text on a Moody diagram. It is placed at each draw, when the axes' final size is known."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.offsetbox import AnchoredOffsetbox
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Bbox, IdentityTransform
from scipy.optimize import isotonic_regression

from hlcore._support.arrays import Floats
from hlcore.moody.style import Style
from hlcore.moody.words import set_label

_LEGEND_PLACES = ("lower left", "upper right", "lower right", "upper left", "lower center", "upper center")
_LONGEST_LEADER = 3.0  # in label heights; beyond that the eye loses the curve
_TRIES = 40


@dataclass(frozen=True)
class CurveLabel:
    """Text for a curve of (Re, f) rows that runs in the direction of reading."""

    text: str
    curve: Floats
    where: float = 0.9  # the preferred place, from 0 to 1 along the part in view
    side: int = 0  # 1 above the curve, -1 below it, 0 on it
    colour: str | None = None  # the style's ink
    backing: str | None = None  # its paper


class MoodyLabels(Artist):
    """Roughness labels in the right margin, and notes along curves. What cannot be placed clear is hidden."""

    zorder = 4

    def __init__(
        self,
        ax: Axes,
        style: Style,
        *,
        roughness: list[CurveLabel],
        notes: list[CurveLabel],
        spots: Floats,
        table: AnchoredOffsetbox | None,
    ) -> None:
        super().__init__()
        self._ax, self._style, self._spots, self._table = ax, style, spots, table
        self._legend = ax.get_legend()
        self._roughness = [(label, self._text(label, 0.82, "roughness")) for label in roughness]
        self._notes = [(label, self._text(label, 0.92, "note")) for label in notes if label.text]
        self._title = set_label(Text(size=style.size("axes.labelsize", 1.1), color=style.ink), style.words["roughness"])
        self._title.set(ha="left", va="center", rotation=90)
        self._leaders = LineCollection([], colors=style.ink, linewidths=0.055 * style.em)
        for child in self.get_children():
            child.set(figure=ax.figure, transform=IdentityTransform())
        ax.add_artist(self).set_clip_on(False)

    def _text(self, label: CurveLabel, size: float, kind: str) -> Text:
        text = Text(size=size * self._style.em, color=label.colour or self._style.ink, rotation_mode="anchor")
        text.set(label=kind, va="center", multialignment="center")
        return set_label(text, label.text)

    def get_children(self) -> list[Artist]:
        texts = [text for _, text in (*self._roughness, *self._notes)]
        return [self._leaders, self._title, *texts, *([self._table] if self._table else [])]

    def get_tightbbox(self, renderer: Any = None) -> Bbox:
        """Lets a layout engine, or a tight crop, make room for the margin."""
        margin = self._place_in_margin(renderer)
        boxes = [text.get_window_extent(renderer) for text in (*margin, self._title) if text.get_visible()]
        return Bbox.union([self._ax.bbox, *boxes])

    def draw(self, renderer: Any) -> None:
        if not self.get_visible():
            return
        margin = self._place_in_margin(renderer)
        spots = self._ax.transData.transform(self._spots)
        taken = [*self._place_legend(renderer, spots), *self._place_table(renderer)]
        taken += [text.get_window_extent(renderer) for text in self._ax.texts]
        placed = set()
        for label, text in (*self._roughness, *self._notes):
            if text not in margin:
                # A note that is listed again is a second choice of place.
                clear = label.text not in placed and self._place_along(label, text, renderer, taken, spots)
                text.set_visible(clear)
                placed |= {label.text} if clear else set()
        for child in self.get_children():
            if child.get_visible():
                child.draw(renderer)
        self.stale = False

    @property
    def _pixels_per_em(self) -> float:
        return self._style.em * self._ax.figure.dpi / 72

    def _place_in_margin(self, renderer: Any) -> list[Text]:
        """Label the curves that reach the right edge, and return their texts, shown or not."""
        frame, em = self._ax.bbox, self._pixels_per_em
        ends = []
        for label, text in self._roughness:
            x, y = self._ax.transData.transform(label.curve).T
            height = np.interp(frame.x1, x, y)
            if x[0] < frame.x1 <= x[-1] + 0.5 and frame.y0 <= height <= frame.y1:
                text.set(visible=True, ha="left", rotation=0, bbox=None)
                ends.append((height, text))
        ends.sort(key=lambda end: end[0])
        texts = [text for _, text in ends]
        sizes = [text.get_window_extent(renderer) for text in texts]
        depths = np.array([size.height for size in sizes]) + 0.06 * em
        wanted = np.array([height for height, _ in ends])
        places = spread(wanted, depths, frame.y0, frame.y1)
        leaders = []
        for index, text in enumerate(texts):
            text.set_visible(index in places)
            if index in places:
                text.set_position((frame.x1 + 1.0 * em, places[index]))
                heights = [wanted[index]] * 2 + [places[index]] * 2
                leaders.append(np.c_[frame.x1 + em * np.array([0.0, 0.2, 0.65, 0.8]), heights])
        self._leaders.set_segments(leaders)
        widest = max((sizes[index].width for index in places), default=0.0)
        self._title.set(position=(frame.x1 + 1.35 * em + widest, (frame.y0 + frame.y1) / 2))
        self._title.set_visible(bool(self._roughness))
        return texts

    def _place_legend(self, renderer: Any, spots: Floats) -> list[Bbox]:
        legend = self._ax.get_legend()
        if legend is None:
            return []

        def points_hidden(place: str) -> int:
            legend.set_loc(place)  # type: ignore[arg-type]
            box = legend.get_window_extent(renderer).padded(self._pixels_per_em / 2)
            texts = [text.get_window_extent(renderer) for text in self._ax.texts]
            return box.count_contains(spots) + len(spots) * box.count_overlaps(texts)

        if legend is self._legend:  # one that the user made stays where they put it
            legend.set_loc(min(_LEGEND_PLACES, key=points_hidden))  # type: ignore[arg-type]
        return [legend.get_window_extent(renderer)]

    def _place_table(self, renderer: Any) -> list[Bbox]:
        """The table shows only where it covers no curve and none of the user's own lines."""
        if self._table is None:
            return []
        box = self._table.get_window_extent(renderer).padded(self._pixels_per_em)
        paths = (line.get_transform().transform_path(line.get_path()) for line in self._ax.lines)
        clear = not any(path.intersects_bbox(box, filled=False) for path in paths)
        fits = box.x1 < self._ax.bbox.x1 and box.height < self._ax.bbox.height / 2
        self._table.set_visible(clear and fits and self._ax.get_legend() is None)
        return [box] if self._table.get_visible() else []

    def _place_along(self, label: CurveLabel, text: Text, renderer: Any, taken: list[Bbox], spots: Floats) -> bool:
        em = self._pixels_per_em
        frame = self._ax.bbox.padded(-0.3 * em)
        path = self._ax.transData.transform(label.curve)
        in_view = np.flatnonzero(np.all((path[:-1] >= frame.min) & (path[:-1] <= frame.max), axis=1))
        paper = label.backing or self._style.paper
        backing = {"boxstyle": "round,pad=0.12", "facecolor": paper, "alpha": 0.85, "linewidth": 0}
        text.set(visible=True, ha="center", rotation=0, position=(0, 0), bbox=backing)
        upright = text.get_window_extent(renderer)
        fractions = np.linspace(0, 1, _TRIES if in_view.size else 0)
        for fraction in sorted(fractions, key=lambda fraction: abs(fraction - label.where)):
            index = in_view[round(fraction * (in_view.size - 1))]
            if np.hypot(*(path[[0, -1]] - path[index]).T).min() < upright.width / 2:
                continue  # it would overhang the end of what it names
            run, rise = path[index + 1] - path[index]
            angle = math.atan2(rise, run)
            offset = label.side * (upright.height / 2 + 0.45 * em)
            to_place = Affine2D().translate(0, offset).rotate(angle).translate(*path[index])
            corners = to_place.transform(upright.padded(0.15 * em).corners())
            box = Bbox([corners.min(axis=0), corners.max(axis=0)])
            if frame.count_contains(corners) < len(corners) or box.count_overlaps(taken):
                continue
            if not upright.padded(0.4 * em).count_contains(to_place.inverted().transform(spots)):
                text.set(position=to_place.transform((0, 0)), rotation=math.degrees(angle))
                taken.append(box)
                return True
        return False


def spread(wanted: Floats, depths: Floats, low: float, high: float) -> dict[int, float]:
    """Centres for labels of these depths, by index: clear of each other, and near the rising `wanted` ones.

    Where they are too many to fit from low to high, the most crowded are left out.
    """
    kept = np.arange(wanted.size)
    while kept.size:
        steps, total = depths[kept].cumsum() - depths[kept] / 2, depths[kept].sum()
        # With the steps taken off, "clear of each other" becomes "never falling": an isotonic regression.
        places = np.clip(isotonic_regression(wanted[kept] - steps).x, low, high - total) + steps
        if total <= high - low and np.abs(places - wanted[kept]).max() <= _LONGEST_LEADER * depths.max():
            return dict(zip(kept.tolist(), places.tolist(), strict=True))
        room = wanted[kept[2:]] - wanted[kept[:-2]]
        kept = np.delete(kept, 1 + room.argmin() if room.size else 0)
    return {}
