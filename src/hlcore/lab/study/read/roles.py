"""Checking that a study's quantities give a flow, a head, a fluid and a bore, each in one way."""

import difflib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping

import numpy as np

from hlcore._support.notes import Note
from hlcore._support.text import suggestion
from hlcore.errors import InputError
from hlcore.lab.study.definition import RESULT_DIMENSIONS, ROLES, Formula, Quantity, Study, in_role, read_by_density
from hlcore.program.expression import names_in
from hlcore.program.parser import RESERVED

_NEEDS = {
    "flow": ("flow", "volume + time", "mass + time", "tank_area + rise + time", "velocity"),
    "head": (
        "h1 + h2",
        "head_loss",
        "pressure_drop",
        "deflection + gauge_density",
        "h1 + h2 + gauge_density",
        "head_loss + gauge_density",
    ),
    "fluid": ("temperature", "density + viscosity", "kinematic_viscosity", "kinematic_viscosity + density"),
    "bore": ("diameter", "width + height", "diameter + inner_diameter"),
}
WAYS = {need: [set(way.split(" + ")) for way in ways] for need, ways in _NEEDS.items()}


def in_use(
    kind: str, given: Collection[str], of_quantities: Mapping[str, Formula], of_results: Mapping[str, Formula]
) -> set[str]:
    """The given quantities that play their role. The rest only serve formulas."""
    uses = {name: set(names_in(formula.expression)) for name, formula in of_quantities.items()}
    used = set().union(*uses.values(), *(names_in(formula.expression) for formula in of_results.values()))
    undefined = used - {*given, *ROLES, *RESULT_DIMENSIONS, *of_results}
    for name in given:
        if name not in ROLES and name not in used:
            _refuse_slips(name, given, uses)
            if not undefined:  # or else the formula's own error says more
                remark = ", which no formula uses" if used else ""
                raise InputError(f"quantities: unknown key {name!r:.60}{remark}; {suggestion(name, ROLES)}")
    names = ROLES.keys() & given
    for need in WAYS:
        names -= _only_in_formulas(need, names, used, uses)
    if kind == "pipe" and "length" not in names:
        raise InputError("a pipe needs the length between its taps in [quantities]")
    if kind == "pipe" and (extra := names & {"count", "outlet_diameter", "outlet_length"}):
        raise InputError(f'{", ".join(sorted(extra))} goes with kind = "fitting", not with a pipe')
    return names


def _only_in_formulas(need: str, names: set[str], used: set[str], uses: Mapping[str, set[str]]) -> set[str]:
    """The names that could give this need, such as the flow, but only serve a formula of the way that does."""
    ways = WAYS[need]
    found = names & set().union(*ways)
    possible = [found] if found in ways else [way for way in ways if found - used <= way <= found]
    if len(possible) > 1:  # as when the flow is a formula of the volume and the time
        possible = [way for way in possible if found - way <= reached_from(way, lambda name: uses.get(name, ()))]
    if len(possible) != 1:
        raise InputError(
            f"for the {need}, [quantities] needs just one of: {'; '.join(_NEEDS[need])}. "
            f"Here it has {', '.join(sorted(found)) or 'none'}"
        )
    return found - possible[0]


def _refuse_slips(unused: str, given: Collection[str], uses: Mapping[str, set[str]]) -> None:
    """Where no formula uses a quantity, the likelier fault is in the formula that was meant to."""
    if unused in RESERVED:
        raise InputError(f"quantities: {unused} has its own meaning in a formula; choose another name")
    for user, names in uses.items():
        if slips := difflib.get_close_matches(unused, names - {*given, *ROLES}, n=1):
            raise InputError(f"{user}: unknown name {slips[0]!r:.60} in the formula; did you mean {unused!r}?")


def reached_from(names: set[str], uses: Callable[[str], Iterable[str]]) -> set[str]:
    """These names, those that their formulas use, and so on."""
    reached = set(names)
    while more := set().union(*map(uses, reached)) - reached:
        reached |= more
    return reached


def check_density(study: Study) -> None:
    used = set(in_role(study.quantities))
    if used & {"density", "temperature"}:
        return
    manometer = "deflection" if "deflection" in used else "gauge_density"
    if needing := read_by_density(study) | (used & {"mass", manometer}):
        raise InputError(f"{', '.join(sorted(needing))}, as given, needs the fluid's density too; add density")


def unused(kind: str, quantities: Mapping[str, Quantity]) -> Iterator[Note]:
    if kind == "fitting" and "roughness" in quantities and not quantities.keys() & {"length", "outlet_length"}:
        yield Note("unused-quantity", "roughness has no effect without the length of straight pipe between the taps")


def ambiguous_length(study: Study) -> Iterator[Note]:
    given = study.quantities
    if given.keys() & {"length", "outlet_diameter", "outlet_length"} != {"length", "outlet_diameter"}:
        return
    if "diameter" not in given or not np.allclose(given["diameter"].values, given["outlet_diameter"].values, 1e-9, 0):
        yield Note(
            "length-ambiguous",
            "the bore changes between the taps, and all of length is taken to be at the inlet's. Give the part that "
            'is at the outlet\'s bore as outlet_length, and only the rest as length; outlet_length = "0 m" if none is',
        )
