"""A study's repeats and tare as earlier releases took them, since a run must end with the draws it began with."""

from collections.abc import Iterator
from dataclasses import replace

from hlcore._support.notes import Note
from hlcore.lab.study.definition import Study
from hlcore.lab.study.prepare.repeats.errors import with_unscreened_scatter
from hlcore.lab.study.prepare.tare import THIRD_TERMS, with_tare

_NOTE = Note(
    "pooled-repeats",
    "the checkpoint was begun by an earlier release, which took these repeats or this tare in a simpler way, and is "
    "finished that way. A run with a new checkpoint gives truer intervals",
)


def as_earlier_releases(study: Study) -> Iterator[tuple[Study, list[Note]]]:
    """Each way in which an earlier release may have prepared the study, with its assumptions.

    None looked for slips, and they chose a tare's third term by another test. The first only pooled the repeats.
    """
    study = replace(study, notes=(*study.notes, _NOTE))
    if study.tare:
        yield from (with_tare(with_unscreened_scatter(study), third_term) for third_term in ("none", *THIRD_TERMS))
    elif any(given.repeats for given in study.quantities.values()):
        yield with_unscreened_scatter(study), []
        yield study, []
