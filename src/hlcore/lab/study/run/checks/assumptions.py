"""What a study takes for granted because its file does not say."""

from collections.abc import Iterator

from hlcore._support.arrays import Floats
from hlcore._support.notes import Note
from hlcore.constants import TURBULENT_ONSET
from hlcore.lab.study.definition import HEAD_READINGS, Study, in_role
from hlcore.lab.study.model.meanings import readings_behind


def assumptions(study: Study, re: Floats) -> Iterator[Note]:
    quantities, used = study.quantities, in_role(study.quantities)
    if study.kind == "fitting" and {"length", "outlet_length"} & {*used} and "roughness" not in used:
        yield Note("smooth-pipe", "The straight pipe between the taps is taken as smooth, since no roughness is given.")
    if "outlet_diameter" in used:
        message = "The velocity profile is taken as flat on both sides of the change of bore."
        slower = (quantities["diameter"].values / quantities["outlet_diameter"].values).clip(max=1.0)
        if (re * slower).min() < TURBULENT_ONSET:
            message += " Some rows may be laminar, and a laminar profile carries twice that kinetic energy."
        yield Note("flat-profile", message)
    heads = [name for name in (*HEAD_READINGS, "h2") if name in used]
    gauges = {*heads, *(name for name in readings_behind(quantities, heads) if quantities[name].columns)}
    if not any(e.part == "systematic" and not e.relative for name in gauges for e in quantities[name].errors):
        yield Note("no-zero-error", "The head gauge is taken to have no zero error, since none is stated for it.")
