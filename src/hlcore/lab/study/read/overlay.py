"""Laying each specimen's own keys over those common to all, to give it a whole study file."""

from collections.abc import Iterable, Mapping

from hlcore._support.notes import at
from hlcore.lab.study.definition import PARTS, ROLES
from hlcore.lab.study.read import formulas
from hlcore.lab.study.read.entries import READING_KEYS, TomlTable, as_list, as_table, data_table, named_entries
from hlcore.lab.study.read.fit_requests import axes_named
from hlcore.lab.study.read.roles import WAYS, reached_from
from hlcore.program.expression import names_in


def laid_over(common: TomlTable, specimens: Mapping[str, TomlTable]) -> dict[str, TomlTable]:
    tables = {}
    unused = {}
    for name, own in specimens.items():
        with at(f"specimen {name!r}"):
            own_quantities = named_entries(own, "quantities")
            tables[name] = {
                **common,
                **own,
                "data": data_over(data_table(common), data_table(own)),
                "results": {**named_entries(common, "results"), **named_entries(own, "results")},
                "quantities": _quantities(named_entries(common, "quantities"), own_quantities),
            }
            unused[name] = _unused(tables[name], own_quantities)
    # What serves no specimen at all stays, so that it is refused as in any study.
    mistakes = set.intersection(*unused.values())
    every_name = {quantity for table in tables.values() for quantity in named_entries(table, "quantities")}
    for name, table in tables.items():
        dropped = unused[name] - mistakes
        kept = {key: entry for key, entry in named_entries(table, "quantities").items() if key not in dropped}
        table["quantities"] = kept
        if isinstance(pairs := table.get("correlation"), list):
            table["correlation"] = [pair for pair in pairs if not _names_any(pair, every_name - kept.keys())]
    return dict(tables)


def data_over(common: TomlTable, own: TomlTable) -> dict[str, object]:
    merged = {**common, **own}
    if isinstance(first := common.get("where"), Mapping) and isinstance(second := own.get("where"), Mapping):
        merged["where"] = {**first, **second}
    return merged


def has_reading(entry: object) -> bool:
    return bool(as_table(entry).keys() & READING_KEYS)


def _errors(entry: object, part: str) -> list[object]:
    return as_list(as_table(entry).get(part, []))


def _is_replaced(common: object, own: object) -> bool:
    """An entry without a reading describes an instrument, and is completed by the other."""
    return common is None or (has_reading(common) and has_reading(own))


def inherited_errors(common: object, own: object) -> int:
    """How many of a quantity's systematic errors come from the common entry."""
    return 0 if _is_replaced(common, own) else len(_errors(common, "systematic"))


def lost_parts(common: object, own: object) -> list[str]:
    if not _is_replaced(common, own):
        return []
    return [part for part in PARTS if _errors(common, part) and part not in as_table(own)]


def _quantities(common: TomlTable, own: TomlTable) -> TomlTable:
    merged = {**common, **own}
    for name, entry in own.items():
        if not _is_replaced(common.get(name), entry):
            errors = {part: _errors(common[name], part) + _errors(entry, part) for part in PARTS}
            merged[name] = {**as_table(common[name]), **as_table(entry), **errors}
    return merged


def only_on_axes(table: TomlTable) -> set[str]:
    """The quantities that only a fit uses, as its x or y."""
    return _unused({**table, "fit": [], "across": None}, {}) - _unused(table, {})


def _unused(table: TomlTable, own: TomlTable) -> set[str]:
    """The common quantities that this specimen has no use for."""
    given = named_entries(table, "quantities")
    results = named_entries(table, "results")
    quantities = {name: as_table(entry) for name, entry in given.items() if name in own or has_reading(entry)}
    wanted = {*own, *(quantities.keys() & ROLES.keys()), *(axes_named(table).keys() - ROLES.keys())}
    for ways in WAYS.values():
        in_any_way = set().union(*ways)
        its_own = own.keys() & in_any_way
        # A specimen that takes its head or flow in another way sets the common way aside.
        if whole := [way for way in ways if its_own and its_own <= way <= quantities.keys()]:
            wanted -= in_any_way - max(whole, key=len)
    with at("results"):
        wanted |= _names_in(results, results)
    texts = formulas.texts_in(quantities)
    return given.keys() - reached_from(wanted, lambda name: _names_in(texts, texts.keys() & {name}))


def _names_in(texts: TomlTable, chosen: Iterable[str]) -> set[str]:
    parsed = formulas.parsed({name: texts[name] for name in chosen})
    return {name for formula in parsed.values() for name in names_in(formula.expression)}


def _names_any(correlation: object, names: set[str]) -> bool:
    between = correlation.get("between") if isinstance(correlation, Mapping) else None
    return isinstance(between, list) and any(isinstance(name, str) and name in names for name in between)
