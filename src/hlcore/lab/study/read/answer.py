"""A study's `answer` and `outliers`."""

from dataclasses import replace

from hlcore._support.notes import at
from hlcore.errors import InputError
from hlcore.lab.study.definition import Study
from hlcore.lab.study.model.meanings import meanings
from hlcore.lab.study.read.entries import TomlTable, one_of

_NAMED = {"fitting": ("k", "cv", "kv"), "pipe": ("f", "viscosity")}


def with_answer_keys(study: Study, table: TomlTable) -> Study:
    with at(study.label):
        outliers = one_of("outliers", table.get("outliers", "leave out"), ("leave out", "keep"))
        return replace(study, answer=_answer(study, table.get("answer")), keeps_outliers=outliers == "keep")


def _answer(study: Study, entry: object) -> str | int | None:
    if entry is None:
        return None
    if isinstance(entry, int) and not isinstance(entry, bool):
        if not 1 <= entry <= len(study.fits):
            raise InputError(f"answer = {entry} names a fit by its number, from 1, and there are {len(study.fits)}")
        return entry
    own, *others = _NAMED[study.kind]
    named = one_of(f"answer of a {study.kind}", entry.lower() if isinstance(entry, str) else entry, (own, *others))
    if named == "viscosity" and "viscosity" not in meanings(study.quantities):
        raise InputError('answer = "viscosity" is the dynamic one, so give the density too')
    return None if named == own else named
