"""All that a table suggests about its study, and what it leaves in doubt."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from hlcore.lab.starter.column_guesses import TAP, Roles, assign_roles, could_be, numbers, reading_columns
from hlcore.lab.starter.instrument_guesses import Instrument, flow_meters, gauges
from hlcore.lab.starter.interval_guesses import Derived, differences, duration, is_time_of_day
from hlcore.lab.starter.kind_guesses import loss_along_the_pipe, result_columns
from hlcore.lab.starter.specimen_guesses import head_columns, label_columns, step_column
from hlcore.lab.starter.unit_guesses import with_unit_columns
from hlcore.lab.table import Heading, Table
from hlcore.lab.table.names_and_units import loose_name

_HEADS = ("h1", "h2", "head_loss", "pressure_drop", "deflection")
_RUNNING_CLOCK = (
    "Column {} looks like a running clock, so cannot tell how long each collection took.\n"
    "If it is that time after all, write time = {{ column = {} }}."
)
_MANY_TAPS = """\
Cannot tell where these taps stand, or which are upstream. To extrapolate each side's to the fitting,
name each tap's position and column as quantities, and in place of the next line write, for example:
  h1 = { formula = "intercept([x1, x2, x3], [p1, p2, p3])" }
  h2 = { formula = "intercept([x4, x5, x6], [p4, p5, p6])" }"""


@dataclass
class Guesses:
    """A quantity is in just one of `roles`, `instruments`, `formulas` and `values`, or else is unknown."""

    table: Table  # with the units of `unit_columns` in its cells
    unit_columns: dict[Heading, Heading]
    roles: Roles
    kind: str | None = None
    instruments: dict[str, list[Instrument]] = field(default_factory=dict)
    formulas: dict[str, Derived] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)
    remarks: dict[str, str] = field(default_factory=dict)  # by the key that each goes above
    own_units: list[Heading] = field(default_factory=list)  # in a unit that only a quantity of the user's can have
    specimens: dict[str, Roles] = field(default_factory=dict)
    label: Heading | None = None
    step: Heading | None = None

    @property
    def known(self) -> set[str]:
        return {*self.roles, *self.instruments, *self.formulas}

    @property
    def flow(self) -> list[str]:
        return _flow_way(self.known)

    @property
    def head(self) -> list[str]:
        return [] if self.specimens else head_way(self.known)

    @property
    def times_of_day(self) -> list[Heading]:
        clocks = self.formulas["time"].readings.values() if "time" in self.formulas else ()
        return [heading for heading in clocks if is_time_of_day(self.table, heading)]

    def used(self, others: list[str]) -> set[Heading]:
        """The columns behind the flow, the head, the specimens and these other quantities."""
        used = {heading for heading in (self.label, self.step) if heading}
        used.update(heading for roles in self.specimens.values() for found in roles.values() for heading in found)
        for name in (*self.flow, *self.head, *others):
            used.update(self.roles.get(name, ()), (each.heading for each in self.instruments.get(name, ())))
            used.update(self.formulas[name].readings.values() if name in self.formulas else ())
        return used | {units for heading, units in self.unit_columns.items() if heading in used}


def guess(table: Table, kind: str | None) -> Guesses:
    """`kind` is the one that the user has stated, if any."""
    table, unit_columns = with_unit_columns(table)
    guesses = Guesses(table, unit_columns, assign_roles(table), kind)
    _guess_flow(guesses)
    _guess_head(guesses)
    if guesses.kind is None:
        _guess_kind(guesses)
    # Repeats and groups are told by the flow, whichever meter reads it.
    roles = guesses.roles | {name: [found[-1].heading] for name, found in guesses.instruments.items()}
    labels = label_columns(table, roles, unit_columns.values())
    if len(labels) == 1:
        guesses.label = labels[0]
    elif labels:
        guesses.remarks["group_by"] = (
            f"Cannot tell which column names the specimens: {' or '.join(heading.label for heading in labels)}.\n"
            "All rows are pooled, until you give group_by, or choose some with where in data."
        )
    guesses.step = step_column(table, roles, guesses.label)
    return guesses


def head_way(known: Collection[str]) -> list[str]:
    if "h1" in known:
        return ["h1", "h2"]
    if "deflection" in known:
        return ["deflection", "gauge_density"]
    return ["pressure_drop" if "pressure_drop" in known else "head_loss"]


def _flow_way(known: set[str]) -> list[str]:
    # What was measured comes before a flow column, which is often computed from it.
    for amount in ("volume", "mass"):
        if amount in known and ("time" in known or not known & {"flow", "velocity"}):
            return [amount, "time"]
    if known >= {"rise", "time"} and "flow" not in known:
        return ["tank_area", "rise", "time"]
    if "velocity" in known and "flow" not in known:
        return ["velocity"]
    if "flow" in known or not known & {"time", "rise"}:
        return ["flow"]
    return ["tank_area", "rise", "time"] if "rise" in known else ["volume", "time"]


def _guess_flow(guesses: Guesses) -> None:
    table, roles = guesses.table, guesses.roles
    if meters := flow_meters(table):
        guesses.instruments["flow"] = meters
        roles.pop("flow", None)
    for name, derived in differences(table).items():
        if set(roles.get(name, ())) <= set(derived.readings.values()):
            guesses.formulas[name] = derived
            roles.pop(name, None)
    if "time" in guesses.formulas:
        return
    time, clock = duration(table, roles)
    roles.pop("time", None)
    if time:
        roles["time"] = time
    elif clock:
        guesses.remarks["time"] = _RUNNING_CLOCK.format(clock.label, clock.position)
        if guesses.known.isdisjoint({"flow", "velocity", "volume", "mass", "rise"}):
            guesses.remarks["flow"] = (
                f"Column {clock.label} looks like a running clock, so cannot tell the flow from it."
            )


def _guess_head(guesses: Guesses) -> None:
    table, roles = guesses.table, guesses.roles
    # To the guesses below, the readings behind a formula are spoken for.
    taken = roles | {name: [h] for each in guesses.formulas.values() for name, h in each.readings.items()}
    quantity, found = gauges(table, taken)
    if found and "h1" not in roles:
        _forget(roles, _HEADS)
        guesses.instruments[quantity] = found
        return
    guesses.specimens = head_columns(table, taken)
    if repeats := guesses.specimens.pop("", None):
        _forget(roles, _HEADS)
        roles |= repeats
    if guesses.specimens:
        return
    if not roles.keys().isdisjoint(_HEADS):
        _doubt_gaps(guesses)
    elif guesses.kind != "fitting" and (along := loss_along_the_pipe(table, roles)):
        quantity, derived = along
        guesses.formulas[quantity] = derived
        guesses.own_units += derived.readings.values() if "wall_shear" not in roles else ()
        guesses.kind = "pipe"
        guesses.remarks["length"] = "The loss is for each length of pipe, so any length gives the same f."
        guesses.values["length"] = "1 m"
        roles.pop("length", None)
    elif sum(bool(re.fullmatch(rf"{TAP}\d+", loose_name(heading.name))) for heading in table.headings) > 2:
        guesses.remarks["head_loss"] = _MANY_TAPS


def _forget(roles: Roles, quantities: Collection[str]) -> None:
    for quantity in quantities:
        roles.pop(quantity, None)


def _doubt_gaps(guesses: Guesses) -> None:
    """A second gauge that could not be joined to the first, as beside a pair of piezometers."""
    first = guesses.head[0]
    has_gap = np.isnan([numbers(guesses.table, heading) for heading in guesses.roles[first]]).all(axis=0)
    used = guesses.used(["diameter", "length"])
    for heading in reading_columns(guesses.table):
        is_head = heading not in used and could_be(guesses.table, heading, "head_loss")
        if is_head and np.isfinite(numbers(guesses.table, heading)[has_gap]).any():
            guesses.remarks[first] = (
                f"Column {heading.label} has readings in rows where this has none. Cannot tell how to join them,\n"
                "so those rows will be left out. With one column for each gauge, list them as instruments."
            )


def _guess_kind(guesses: Guesses) -> None:
    found = result_columns(guesses.table)
    if len(found) > 1:
        guesses.remarks["kind"] = "Cannot tell the kind: the table has both f and K. A pipe needs its length too."
    elif found:
        [(guesses.kind, heading)] = found.items()
        guesses.remarks["kind"] = f"The kind is from column {heading.label}. The study computes that anew."
    else:
        guesses.kind = "fitting"
        guesses.remarks["kind"] = "The table does not tell the kind. A pipe needs its length too."
