"""The options that put `hlcore moody` in the user's own style."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import matplotlib
import matplotlib.style

from hlcore._support.text import suggestion
from hlcore.errors import InputError
from hlcore.moody.points import MoodyPoints, as_sets


@contextmanager
def settings(style: str | None, *, keeps_size: bool) -> Iterator[None]:
    """The user's matplotlibrc, under their style. Neither may crop a sheet whose size was asked for."""
    with matplotlib.rc_context():
        try:
            matplotlib.style.use([] if style is None else style)
        except (OSError, UnicodeError):
            known = [name for name in matplotlib.style.available if not name.startswith("_")]
            raise InputError(f"--style {style} is neither a style nor its file; {suggestion(style, known)}") from None
        if keeps_size:
            matplotlib.rcParams["savefig.bbox"] = None
        yield


def parse_labels(options: Sequence[str]) -> dict[str, str]:
    labels = {}
    for option in options:
        key, equals, text = (part.strip() for part in option.partition("="))
        if not equals or key in labels:
            raise InputError(f'--label "{option}": give each key once, with its words, as in "x=Reynolds-Zahl"')
        labels[key] = text
    return labels


def restyled(points: Sequence[object], labels: list[str], colours: list[str], markers: list[str]) -> list[MoodyPoints]:
    """Each table is a set of points, and so is each pipe of a study."""
    sets = as_sets(points)
    return [
        replace(each, label=label or each.label, color=colour, marker=marker)
        for each, label, colour, marker in zip(
            sets,
            _for_each("--points-label", labels, len(sets), may_share=False),
            _for_each("--color", colours, len(sets)),
            _for_each("--marker", markers, len(sets)),
            strict=True,
        )
    ]


def _for_each(flag: str, given: list[str], count: int, *, may_share: bool = True) -> Sequence[str | None]:
    if not given:
        return [None] * count
    if len(given) == 1 and count and may_share:
        return given * count
    if len(given) != count:
        how_often = "once for all of them, or once for each" if may_share else "once for each"
        raise InputError(f"{flag} goes with the sets of --points, of which there are {count}: give it {how_often}")
    return given
