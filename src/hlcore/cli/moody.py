"""`hlcore moody`: the Moody diagram as a picture, or as a grid of numbers."""

import re
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from hlcore._support.text import suggestion
from hlcore.cli.console import progress_bar
from hlcore.cli.options import assignments, given, numbers
from hlcore.errors import InputError

MOST_PIXELS = 200_000_000  # A0 at 350 dpi; each pixel takes 4 bytes while it is drawn
MOST_PIXELS_A_SIDE = 60_000
MOST_VALUES = 2_500_000_000
MOST_VALUES_A_SIDE = 1_000_000
_DPI = (30.0, 2400.0)
_CHARTS, _GRIDS = (".png", ".svg", ".pdf"), (".npy", ".npz")

Ends = tuple[float, float] | None


def moody(
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="A .png, .svg or .pdf chart, or with --grid a .npz or .npy file.")
    ],
    points: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A pipe study (.toml), or a table of Re and Darcy f. Repeatable."),
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=COLUMN,...",
            help='A table\'s re, f, re_u and f_u columns, by name or position: "re=3,f=1". '
            "Once for all tables, or once for each.",
        ),
    ] = None,
    points_are: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WORD,...",
            help="What a table holds, if not Re and Darcy f: fanning, shear (an eighth of f), 100f, "
            "log or ln (of both), log-re, log-f; or darcy. Once for all tables, or once for each.",
        ),
    ] = None,
    re_range: Annotated[
        Ends, typer.Option(metavar="LOW HIGH", help="Default: 600 to 1e8, widened to hold the points.")
    ] = None,
    f_range: Annotated[
        Ends, typer.Option(metavar="LOW HIGH", help="Of the f that is plotted. Default: all curves and points.")
    ] = None,
    rel_roughness: Annotated[
        str | None,
        typer.Option(metavar="A,B,...", help="The curves to draw, or the two ends of a grid's roughness axis."),
    ] = None,
    fanning: Annotated[bool, typer.Option("--fanning", help="Fanning's f, a quarter of Darcy's.")] = False,
    field: Annotated[bool, typer.Option("--field", help="Colour the chart by relative roughness.")] = False,
    points_label: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help="A name in the legend. Once for each set of points.")
    ] = None,
    color: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLOUR", help='Such as teal or "#123456". Once for all sets of points, or once for each.'
        ),
    ] = None,
    marker: Annotated[
        list[str] | None,
        typer.Option(metavar="SIGN", help="Such as o, s, ^ or x. Once for all sets of points, or once for each."),
    ] = None,
    label: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=TEXT",
            help='Your own words, as in "x=Reynolds-Zahl", for title, x, y, roughness, laminar, critical, transition, '
            "turbulent, smooth and more. An unknown key lists them all. Repeatable.",
        ),
    ] = None,
    decimal: Annotated[str | None, typer.Option(metavar="SIGN", help='The decimal sign: "." or ",".')] = None,
    mark: Annotated[
        Ends, typer.Option(metavar="RE ROUGHNESS", help="An operating point, by Re and relative roughness.")
    ] = None,
    style: Annotated[
        str | None, typer.Option(metavar="NAME", help="A Matplotlib style or style file, on top of your matplotlibrc.")
    ] = None,
    size: Annotated[
        str | None,
        typer.Option(metavar="WxH", help='Inches, or "18x12 cm", or A5 to A0, or letter. Default: 11x7.5.'),
    ] = None,
    dpi: Annotated[float | None, typer.Option(metavar="NUMBER", help="Pixels an inch. Default: 200.")] = None,
    grid: Annotated[
        str | None,
        typer.Option(
            metavar="ROWSxCOLUMNS", help="Export f at so many roughnesses by Re. A .npz file has the axes too."
        ),
    ] = None,
) -> None:
    """Draw a Moody diagram, or export it as a grid."""
    _check_out(out, points or [], is_grid=grid is not None)

    from hlcore.moody.curves import checked_mark, checked_range, checked_roughness

    re_range = checked_range("--re-range", re_range)
    roughness = None if rel_roughness is None else numbers("--rel-roughness", rel_roughness, "1e-4,0.001")
    checked_roughness("--rel-roughness", roughness or [])
    if grid is not None:
        for_charts = given(
            points=points,
            columns=columns,
            points_are=points_are,
            f_range=f_range,
            field=field,
            size=size,
            dpi=dpi,
            points_label=points_label,
            color=color,
            marker=marker,
            label=label,
            decimal=decimal,
            mark=mark,
            style=style,
        )
        if for_charts:
            raise InputError(f"{for_charts[0]} is for a chart, and has no effect on --grid")
        _export(out, _parse_grid(grid, out), re_range, roughness, fanning)
        return

    from hlcore.cli.moody_points import read_points, restyled
    from hlcore.moody.style import checked_decimal, setting, sheet_inches

    chart = {
        "re_range": re_range,
        "f_range": checked_range("--f-range", f_range),
        "rel_roughness": roughness,
        "labels": assignments("--label", label or [], "x=Reynolds-Zahl"),
        "decimal": checked_decimal("--decimal", "." if decimal is None else decimal),
        "mark": checked_mark("--mark", mark),
    }
    with _styled(style, keeps_size=size is not None):
        inches = sheet_inches("--size", size)
        dpi = setting("savefig.dpi", setting("figure.dpi", 200.0)) if dpi is None else dpi
        _check_pixels(inches, dpi, has_pixels=out.suffix.lower() == ".png" or field)
        sets = restyled(read_points(points or [], columns or [], points_are or []), points_label, color, marker)
        _draw(out, inches, dpi, points=sets, fanning=fanning, field=field, **chart)


def _check_out(out: Path, points: list[Path], *, is_grid: bool) -> None:
    if out.suffix.lower() not in _CHARTS + _GRIDS:
        raise InputError(f"--out {out}: the name must end in .png, .svg, .pdf, .npy or .npz")
    if (out.suffix.lower() in _GRIDS) != is_grid:
        raise InputError("--grid and a .npz or .npy file go together, as in --out grid.npz --grid 1000x1000")
    if out.is_dir():
        raise InputError(f"--out {out} is a folder: name a file")
    if out.exists() and any(path.exists() and out.samefile(path) for path in points):
        raise InputError(f"--out {out} is also read by --points: choose another name")


@contextmanager
def _styled(style: str | None, *, keeps_size: bool) -> Iterator[None]:
    """The user's matplotlibrc, under their style. Neither may crop a sheet whose size was asked for."""
    import matplotlib.style

    with matplotlib.rc_context():
        try:
            matplotlib.style.use([style or {}, {"savefig.bbox": None} if keeps_size else {}])
        except (OSError, UnicodeError):
            known = [name for name in matplotlib.style.available if not name.startswith("_")]
            raise InputError(f"--style {style} is neither a style nor its file; {suggestion(style, known)}") from None
        yield


def _check_pixels(inches: tuple[float, float], dpi: float, *, has_pixels: bool) -> None:
    if not _DPI[0] <= dpi <= _DPI[1]:
        raise InputError(f"--dpi must be from {_DPI[0]:g} to {_DPI[1]:g}")
    width, height = (round(side * dpi) for side in inches)
    if has_pixels and (width * height > MOST_PIXELS or max(width, height) > MOST_PIXELS_A_SIDE):
        raise InputError(
            f"--size and --dpi come to {width:,} by {height:,} pixels, and the limit is {MOST_PIXELS:,} in all "
            f"and {MOST_PIXELS_A_SIDE:,} a side: lower --dpi, or write SVG or PDF without --field"
        )


def _parse_grid(text: str, out: Path) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,30}) *[x×] *(\d{1,30})", text.strip().lower())
    if match is None:
        raise InputError(f'--grid "{text}": write it like 10000x10000 (roughnesses by Reynolds numbers)')
    rows, columns = int(match[1]), int(match[2])
    if min(rows, columns) < 2 or max(rows, columns) > MOST_VALUES_A_SIDE or rows * columns > MOST_VALUES:
        raise InputError(
            f"--grid {text}: a grid has from 2 to {MOST_VALUES_A_SIDE:,} values a side, "
            f"and at most {MOST_VALUES:,} in all"
        )
    folder = next(parent for parent in out.absolute().parents if parent.exists())
    needed, free = 8 * rows * columns, shutil.disk_usage(folder).free
    if needed > free:
        raise InputError(f"--grid {text} needs {needed / 1e9:.3g} GB, but {folder} has {free / 1e9:.3g} GB free")
    return rows, columns


def _export(out: Path, shape: tuple[int, int], re_range: Ends, ends: list[float] | None, fanning: bool) -> None:
    import numpy as np

    from hlcore.moody.curves import RE_RANGE, USUAL_ROUGHNESS
    from hlcore.moody.export import write_grid

    ends = ends or [min(USUAL_ROUGHNESS), max(USUAL_ROUGHNESS)]
    if len(ends) != 2 or not 0 < ends[0] < ends[1]:
        raise InputError("--rel-roughness: a grid takes the two ends of a log axis, rising, as in 1e-6,0.05")
    rows, columns = (ends[0], ends[1], shape[0]), (*(re_range or RE_RANGE), shape[1])
    with progress_bar("Writing the grid") as progress:
        write_grid(out, np.geomspace(*columns), np.geomspace(*rows), fanning=fanning, progress=progress)
    print(f"Wrote {out}: {'Fanning' if fanning else 'Darcy'} f, float64, shape {shape}")
    print(f"rows:    rel_roughness = numpy.geomspace{rows}")
    print(f"columns: re = numpy.geomspace{columns}")


def _draw(out: Path, inches: tuple[float, float], dpi: float | None, **chart: Any) -> None:
    from hlcore.moody.diagram import add_sheet_axes, plot_moody
    from hlcore.moody.export import write_chart
    from hlcore.moody.lettering import TextFigure

    figure = TextFigure(figsize=inches)
    plot_moody(ax=add_sheet_axes(figure), **chart)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")  # said once already
        write_chart(out, figure, dpi)
    print(f"Wrote {out}")
