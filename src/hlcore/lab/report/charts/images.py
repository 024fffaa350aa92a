"""Figures as bytes."""

import io
import re
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from hlcore.lab.report.charts.drawing import INK
from hlcore.lab.report.charts.panels import ACROSS
from hlcore.moody.lettering import columns, drawable, set_words

_DPI = 180
_RANDOM_ID = re.compile(rb'(?:(?<=id=")|(?<=#))(?:[pm]|image)[0-9a-f]{10}\b')


def svg(figure: Figure) -> bytes:
    """Matplotlib's random ids are numbered in turn, so that one result always gives the same file."""
    content = io.BytesIO()
    figure.savefig(content, format="svg", dpi=_DPI, metadata={"Date": None})
    ids: dict[bytes, bytes] = {}
    return _RANDOM_ID.sub(lambda found: ids.setdefault(found[0], b"id%d" % len(ids)), content.getvalue())


def png(title: str, main: Figure, panels: Sequence[Figure] = ()) -> bytes:
    """One sheet, pasted together from the report's own figures so that none is built twice."""
    bands = [[heading] for heading in _heading(title, main.get_figwidth())]
    bands += [[main], *(list(panels[start : start + ACROSS]) for start in range(0, len(panels), ACROSS))]
    strips = [np.hstack([_pixels(figure) for figure in band]) for band in bands]
    width = max(strip.shape[1] for strip in strips)
    padded = [np.pad(strip, ((0, 12), (0, width - strip.shape[1]), (0, 0)), constant_values=255) for strip in strips]
    content = io.BytesIO()
    Image.fromarray(np.vstack(padded)).save(content, "png", compress_level=2, dpi=(_DPI, _DPI))
    return content.getvalue()


def _heading(title: str, width: float) -> list[Figure]:
    if not (words := drawable(title, 150)):
        return []
    lines = textwrap.wrap(words, 65 * len(words) // columns(words))
    figure = Figure((width, 0.15 + 0.22 * len(lines)))
    set_words(figure.text(0.5, 0.0, "", ha="center", va="bottom", size=12, color=INK), "\n".join(lines))
    return [figure]


def _pixels(figure: Figure) -> np.ndarray:
    figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3]
