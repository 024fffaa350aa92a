"""`hlcore fittings`: the handbook's fittings, by name."""

import json
import textwrap
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hlcore._support.text import short
from hlcore.constants import INCH

if TYPE_CHECKING:
    from hlcore.catalogue.fittings import Fitting

_SHOWN_RE, _SHOWN_INCHES = 1e5, 2


def fittings(
    words: Annotated[
        list[str] | None, typer.Argument(metavar="[WORD]...", help="List only those that match, such as elbow.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with each one's constants.")] = False,
) -> None:
    """List the handbook's fittings.

    Their names serve `hlcore pipe --fitting`, a study's `handbook` and `hl.fitting_k`.
    """
    from hlcore.catalogue.fittings import search_fittings

    found = search_fittings(" ".join(words or ()))
    if as_json:
        print(json.dumps({"format": 1, "fittings": list(map(_as_json, found))}))
        return
    rows = [("Name", "K", "Range", "Source", "Description"), *map(_row, found)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print("", *(textwrap.fill(note, 100) for note in _notes(found)), sep="\n")


def _row(fitting: "Fitting") -> tuple[str, ...]:
    from hlcore.reference.losses import three_k

    k = three_k(_SHOWN_RE, diameter=_SHOWN_INCHES * INCH, **fitting.constants)
    variation = str(fitting.variation or "unpublished")
    description = fitting.description
    if fitting.variation_above_2_in:
        description += f"; {fitting.variation_above_2_in} above 2 in"
    if fitting.bore_ratio:
        description += f"; velocity in {fitting.velocity}"
    return fitting.name, short(k, 3), variation, fitting.source.split()[0].rstrip(","), description


def _notes(found: list["Fitting"]) -> list[str]:
    from hlcore.catalogue import variation

    notes = [
        f"K is for a nominal {_SHOWN_INCHES} in at Re {_SHOWN_RE:g}, on the mean velocity in the pipe.",
        f"Sources, through the fluids package: {'; '.join(dict.fromkeys(fitting.source for fitting in found))}.",
        f"Ranges: {variation.SOURCE}. It states no coverage, so they are {variation.READING}.",
    ]
    if any(fitting.name.startswith("valve") for fitting in found):
        notes.append("A valve has the range of a flanged one, unless you add -threaded to its name.")
    if any(fitting.bore_ratio for fitting in found):
        notes.append("The number that ends a change of bore is the smaller bore over the larger: write your own.")
    return notes


def _as_json(fitting: "Fitting") -> dict[str, Any]:
    return {key: value for key, value in asdict(fitting).items() if key not in ("bore_ratio", "area_power")}
