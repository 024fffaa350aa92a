"""Laying each specimen's keys over the study's, to give it a whole study file of its own."""

from collections.abc import Iterable, Mapping
from typing import Any

from hlcore._support.notes import at
from hlcore.program.expression import names_in
from hlcore.study.definition import PARTS, ROLES
from hlcore.study.load import formulas
from hlcore.study.load.file import NEEDS, check_names

Table = Mapping[str, Any]


def laid_over(rig: Table, specimens: Mapping[str, Table]) -> dict[str, dict[str, Any]]:
    tables, idle = {}, {}
    for name, own in specimens.items():
        with at(f"specimen {name!r}"):
            check_names(own)
            tables[name] = table = {**rig, **own}
            table["data"] = data_over(data_table(rig.get("data")), data_table(own.get("data")))
            table["results"] = {**rig.get("results", {}), **own.get("results", {})}
            table["quantities"] = _quantities(rig.get("quantities", {}), own.get("quantities", {}))
            idle[name] = _idle(table, own.get("quantities", {}))
    # What serves no specimen at all stays, so that it is refused as in any study.
    mistakes = set.intersection(*idle.values())
    every_name = {quantity for table in tables.values() for quantity in table["quantities"]}
    for name, table in tables.items():
        kept = {key: entry for key, entry in table["quantities"].items() if key not in idle[name] - mistakes}
        table["quantities"] = kept
        if isinstance(pairs := table.get("correlation"), list):
            table["correlation"] = [pair for pair in pairs if not _names_any(pair, every_name - kept.keys())]
    return tables


def data_table(entry: Any) -> Table:
    return entry if isinstance(entry, Mapping) else {} if entry is None else {"file": entry}


def data_over(rig: Table, own: Table) -> dict[str, Any]:
    both = all(isinstance(table.get("where"), Mapping) for table in (rig, own))
    return {**rig, **own} | ({"where": {**rig["where"], **own["where"]}} if both else {})


def _has_reading(entry: Any) -> bool:
    return not isinstance(entry, Mapping) or bool(entry.keys() & {"value", "column", "formula"})


def _as_table(entry: Any) -> Table:
    return entry if isinstance(entry, Mapping) else {"value": entry}


def _errors(entry: Any, part: str) -> list[Any]:
    stated = _as_table(entry).get(part, [])
    return stated if isinstance(stated, list) else [stated]


def _is_replaced(rig: Any, own: Any) -> bool:
    """An entry without a reading describes an instrument, and is completed by the other."""
    return rig is None or (_has_reading(rig) and _has_reading(own))


def inherited_errors(rig: Any, own: Any) -> int:
    """How many of a quantity's systematic errors come from the study's entry."""
    return 0 if _is_replaced(rig, own) else len(_errors(rig, "systematic"))


def lost_parts(rig: Any, own: Any) -> list[str]:
    return [part for part in PARTS if _is_replaced(rig, own) and _errors(rig, part) and part not in _as_table(own)]


def _quantities(rig: Table, own: Table) -> dict[str, Any]:
    merged = {**rig, **own}
    for name in (name for name in own if not _is_replaced(rig.get(name), own[name])):
        errors = {part: _errors(rig[name], part) + _errors(own[name], part) for part in PARTS}
        merged[name] = {**_as_table(rig[name]), **_as_table(own[name]), **errors}
    return merged


def _idle(table: Table, own: Table) -> set[str]:
    """The study's quantities that this specimen has no use for."""
    quantities = {name: entry for name, entry in table["quantities"].items() if name in own or _has_reading(entry)}
    wanted = {*own, *(quantities.keys() & ROLES.keys())}
    for ways in NEEDS.values():
        choices = [set(way.split(" + ")) for way in ways]
        its_own = own.keys() & set().union(*choices)
        # A specimen that takes its head or flow in another way sets the study's way aside.
        if whole := [way for way in choices if its_own and its_own <= way <= quantities.keys()]:
            wanted -= set().union(*choices) - max(whole, key=len)
    with at("results"):
        wanted |= _names_in(table["results"], table["results"])
    texts = {name: entry["formula"] for name, entry in quantities.items() if "formula" in _as_table(entry)}
    while more := _names_in(texts, wanted & texts.keys()) - wanted:
        wanted |= more
    return set(table["quantities"].keys() - wanted)


def _names_in(texts: Table, chosen: Iterable[str]) -> set[str]:
    parsed = formulas.parsed({name: texts[name] for name in chosen})
    return {name for formula in parsed.values() for name in names_in(formula.expression)}


def _names_any(correlation: Any, names: set[str]) -> bool:
    between = correlation.get("between") if isinstance(correlation, Mapping) else None
    return isinstance(between, list) and any(isinstance(name, str) and name in names for name in between)
