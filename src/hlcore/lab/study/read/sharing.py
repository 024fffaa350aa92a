"""Which systematic errors specimens have in common. It is decided for each pair, whatever the other specimens are."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from hlcore.errors import InputError
from hlcore.lab.study.definition import (
    HANDBOOK_RANGE,
    ROLES,
    SHAPE_AND_SIZE,
    TARE_ERRORS,
    Study,
    error_name,
    in_role,
    salt_of,
)
from hlcore.lab.study.model.meanings import readings_behind
from hlcore.lab.study.read import overlay, tare
from hlcore.lab.study.read.entries import TomlTable


def with_shared_errors(
    studies: Mapping[str, Study], common: TomlTable, own: Mapping[str, TomlTable]
) -> dict[str, Study]:
    """From the common quantities and each specimen's own.

    The first group of specimens to share an error lists it by its plain name. Any other adds " of " and its first
    specimen, so that two specimens share just what both of them list.
    """
    groups: dict[str, dict[Hashable, list[str]]] = {}
    for name, study in studies.items():
        for error, occasion in (*_rig_errors(study, common, own[name]), *_tare_errors(study, studies)):
            groups.setdefault(error, {}).setdefault(occasion, []).append(name)
    shared: dict[str, set[str]] = {name: set() for name in studies}
    for error, by_occasion in groups.items():
        sharing = [members for members in by_occasion.values() if len(members) > 1 or len(by_occasion) == 1]
        for place, members in enumerate(sharing):
            for name in members:
                shared[name].add(f"{error} of {members[0]}" if place else error)
    marked = {name: replace(s, specimen=name, shared_errors=frozenset(shared[name])) for name, s in studies.items()}
    for study in marked.values():
        _check_correlations(study)
    return marked


def _rig_errors(study: Study, common: TomlTable, own: TomlTable) -> Iterator[tuple[str, Hashable]]:
    """Each with what tells one measurement from another: a size that differs between specimens was measured on each.

    A quantity's systematic errors list the rig's first.
    """
    sizes = [name for name in in_role(study.quantities) if name in SHAPE_AND_SIZE]
    sizes += [name for name in readings_behind(study.quantities, sizes) if name not in ROLES]
    for name, given in study.quantities.items():
        errors = [error for error in given.errors if error.part == "systematic" and name != HANDBOOK_RANGE]
        if name in own:
            errors = errors[: overlay.inherited_errors(common.get(name), own[name])]
        is_a_size = name in sizes and not (name in own and overlay.has_reading(own[name]))
        occasion = np.unique(given.values).tobytes() if is_a_size else None
        yield from ((error_name(name, error, given.errors), occasion) for error in errors)


def _tare_errors(study: Study, studies: Mapping[str, Study]) -> Iterator[tuple[str, Hashable]]:
    if study.tare:
        alike = (
            name
            for name, other in studies.items()
            if other is study or (other.tare and tare.is_same(study.tare, other.tare))
        )
        first = next(alike)
        yield from ((error, first) for error in TARE_ERRORS)


def _check_correlations(study: Study) -> None:
    for a, b in study.correlation:
        if salt_of(study, a) != salt_of(study, b):
            raise InputError(
                f"{study.label}: correlation: of {a} and {b}, one is the rig's and one is this specimen's own. "
                "Make their common cause a quantity of the study, and add it to both by formulas"
            )
