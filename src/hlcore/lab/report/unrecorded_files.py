"""Knowing hlcore's files by their content, in the folders of the releases that kept no record of them.

These are the forms that were released, so the lists here never grow. A file in doubt is taken for the user's.
"""

import csv
import io
import json
import re
from contextlib import suppress
from pathlib import Path

from PIL import Image

from hlcore.lab.study.result.consistency import parts_of

_SETS = {
    "results.json": ("data_sha256", "results.csv", "fits.csv", "ratios.csv", "figure.png", "report.html"),
    "simulation.json": ("experiments", "simulation.csv", "synthetic.csv", "synthetic.toml"),
    "sweep.json": ("simulations", "sweep.csv", "sweep.png"),
}  # a key that the JSON has, and the files beside it
_STARTS = {
    "results.csv": r"(specimen,)?row,([^,]+),[^,]+_mean\b",
    "fits.csv": r"(specimen,)?fit,model,x,y,coefficient,value,mean,u,low,high,scatter_u,r_squared,aicc\r\n",
    "ratios.csv": r"numerator,denominator,reynolds,ratio,u,low,high,caution\r\n",
    "simulation.csv": r"result,flow \(m3/s\),reynolds,truth,bias,bias_error,",
    "synthetic.csv": r"run,.*\r\n(\d+(,(-?\d+\.\d+|-?[\d.]+e[-+]\d+)?)+\r\n)+\Z",
    "synthetic.toml": r'data = "synthetic\.csv"\ntitle = ".*\(synthetic\)"\n',
    "sweep.csv": r".*relative spread of .*,coverage\b",
    "report.html": r"<!doctype html>\n(?s:.*)default-src 'none'; img-src data:(?s:.*)\bhlcore \d",
}
_COPIED_FROM_JSON = ("results.csv", "fits.csv")
_PICTURES = {("RGBA", 170), ("RGB", 180)}  # the mode and dots an inch of each release
_ONE_RUN = 30.0  # seconds, within which a run wrote all its files


def written_with(main: Path) -> list[str]:
    """The names of this JSON file and of its set, as far as they are there and as hlcore wrote them."""
    key, *others = _SETS.get(main.name, ("",))
    try:
        stored = json.loads(main.read_bytes())
        if stored["format"] != 1 or key not in stored.get("specimens", [stored])[0]:
            return []
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return []
    names = [main.name]
    for path in map(main.with_name, others):
        with suppress(OSError, ValueError, csv.Error, Image.DecompressionBombError):
            if path.stat().st_mtime < main.stat().st_mtime + _ONE_RUN and _has_released_form(path, stored):
                names.append(path.name)
    return names


def _has_released_form(path: Path, stored: object) -> bool:
    if path.suffix == ".png":
        with Image.open(path) as picture:
            return (picture.mode, round(picture.info.get("dpi", [0])[0])) in _PICTURES
    text = path.read_bytes().decode("utf-8-sig")
    if not re.match(_STARTS[path.name], text):
        return False
    if path.name not in _COPIED_FROM_JSON:
        return True
    known = {"", *(str(part) for _, part in parts_of(stored) if not isinstance(part, (dict, list)))}
    _, *rows = csv.reader(io.StringIO(text))
    return all(cell.removeprefix("'") in known or re.fullmatch(r"c\d+", cell) for row in rows for cell in row)
