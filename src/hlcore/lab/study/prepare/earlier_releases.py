"""A study's repeats, tare and fits as earlier releases took them, since a run must end with the draws it began with."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from hlcore._support.notes import Note
from hlcore.lab.study.definition import Study
from hlcore.lab.study.prepare.repeats.errors import with_scatter, with_unscreened_scatter
from hlcore.lab.study.prepare.tare import THIRD_TERMS, with_tare

_NOTE = Note(
    "pooled-repeats",
    "the checkpoint was begun by an earlier release, which took these repeats or this tare in a simpler way, and is "
    "finished that way. A run with a new checkpoint gives truer intervals",
)


def as_earlier_releases(study: Study, outputs: Collection[str] | None) -> Iterator[tuple[Study, list[Note]]]:
    """Each way in which an earlier release may have prepared the study, with its assumptions.

    None looked for slips, and they chose a tare's third term by another test. The first only pooled the repeats.
    Their solver gave up on some laws, whose fits are then not among the checkpoint's `outputs`.
    """
    if outputs is None:
        return
    if unsolved := [fit.number for fit in study.fits if fit.start and f"fit {fit.number}" not in outputs]:
        template = (
            "{fit:name} is left out: an earlier release began the checkpoint without it. Name a new one to fit it"
        )
        notes = (Note.of("fit-skipped", template, fit=f"fit {number}") for number in unsolved)
        fits = tuple(fit for fit in study.fits if fit.number not in unsolved)
        study = replace(study, fits=fits, notes=(*study.notes, *notes))
        yield with_tare(with_scatter(study))
    study = replace(study, notes=(*study.notes, _NOTE))
    if study.tare:
        yield from (with_tare(with_unscreened_scatter(study), third_term) for third_term in ("none", *THIRD_TERMS))
    elif any(given.repeats for given in study.quantities.values()):
        yield with_unscreened_scatter(study), []
        yield study, []
