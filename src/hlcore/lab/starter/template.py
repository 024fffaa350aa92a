"""A first study file for a table, with comments and with what is still unknown marked."""

import re

import numpy as np

from hlcore.lab.starter.column_guesses import Roles, column_key, could_be, numbers
from hlcore.lab.starter.guesses import Guesses, guess, head_way
from hlcore.lab.starter.instrument_guesses import Instrument
from hlcore.lab.study.read.file import FILL_IN
from hlcore.lab.study.read.specimens import MAX_SPECIMENS
from hlcore.lab.table import Heading, Table
from hlcore.lab.table.columns.selection import read_labels
from hlcore.lab.table.grid import excerpt

__all__ = ["FILL_IN", "study_template"]

_MAX_LISTED_COLUMNS = 40
# A study file's own no-break spaces are read as plain ones, so those of a name are escaped too.
_ESCAPES = {code: f"\\u{code:04X}" for code in [*range(0x20), 0x7F, 0xA0]} | {ord('"'): '\\"', ord("\\"): "\\\\"}

# quantity: (an example of a unit, of a value)
_EXAMPLES = {
    "flow": ("L/min", "12 L/min"),
    "velocity": ("m/s", ""),
    "volume": ("L", "9 L"),
    "mass": ("kg", "6 kg"),
    "tank_area": ("m2", "0.25 m2"),
    "rise": ("cm", "10 cm"),
    "time": ("s", "60 s"),
    "h1": ("mm", ""),
    "h2": ("mm", ""),
    "head_loss": ("mm", ""),
    "pressure_drop": ("kPa", ""),
    "deflection": ("mm", ""),
    "wall_shear": ("Pa", ""),
    "gauge_density": ("kg/m3", "13534 kg/m3"),
    "temperature": ("°C", "20 °C"),
    "density": ("kg/m3", "998 kg/m3"),
    "viscosity": ("mPa s", "1.0 mPa s"),
    "diameter": ("mm", "20 mm"),
    "outlet_diameter": ("mm", "25 mm"),
    "length": ("m", "2 m"),
}
_COLUMNS_ONLY = ("flow", "velocity", "h1", "h2", "head_loss", "pressure_drop", "deflection")
_GAS = re.compile(r"(?<![a-z])(?:air|aire|luft|gas|pitot|anemometer|wind)(?![a-z])", re.IGNORECASE)
_CHANGE_OF_BORE = re.compile(r"expan|enlarg|contract|reduc|diffus|nozzle")
_SPECIMENS = """\
# Each of these columns looks like the loss across a specimen of its own. Delete any that is not.
# A specimen's quantities are laid over those above. Write a rise in head as its own quantity:
#   rise_in_head = { column = "..." }
#   head_loss = { formula = "-rise_in_head" }
"""

_INSTRUMENTS = """\
# These columns look like instruments of different range. A row is taken from the first that reads it: the finest.
# Give each its own errors, and below = "..." if it shows a number when it is past the end of its scale."""
_UNCERTAINTY = """\
# A quantity is taken as exact until you give its errors, as standard uncertainties:
#   h1 = { column = "h1", random = "1 mm" }                  differs from run to run
#   diameter = { value = "20 mm", systematic = "0.1 mm" }    the same in every run
# An error may also be "2 %", { uniform = "0.5 mm" } or { resolution = "1 mm" }."""
_OPTIONAL = {
    "fitting": """\
# length = "0.5 m"           # straight pipe between the taps, whose friction is subtracted
# count = 2                  # identical fittings between the taps
# outlet_diameter = "25 mm"  # if the bore changes""",
    "pipe": """\
# roughness = "0.05 mm"      # to compare with Colebrook's friction factor""",
}
_FITS = """\
# Remove the # marks to fit a curve. The models are "polynomial" (with a degree), "power" and "two-k".
# [[fit]]
# model = "power"
# x = "flow"
# y = "head_loss"
# weights = "errors"  # by the errors that you gave above; "equal" counts every row alike
"""


def study_template(table: Table, *, title: str, kind: str | None, data: dict[str, str | int]) -> str:
    """The text of a study file. `data` holds the keys of its data entry, starting with the file."""
    guesses = guess(table, kind)
    table, roles = guesses.table, guesses.roles
    if guesses.step:
        data = data | {"average_by": column_key(table, guesses.step)}

    def section(comment: str, quantities: list[str]) -> list[str]:
        return [f"# {comment}", *(line for name in quantities for line in _quantity(guesses, name)), ""]

    fluid = ["density", "viscosity"] if "density" in roles or "viscosity" in roles else ["temperature"]
    is_pipe = guesses.kind == "pipe"
    used = guesses.used([*fluid, "diameter", *["length"] * is_pipe])
    lines = [
        f"# Replace every {FILL_IN} below, check that each column was matched to the right quantity,",
        "# and run: hlcore study THIS_FILE --out results",
        "#",
        f"# The table has {len(table.runs)} rows, and these columns:",
        *(_describe(heading, heading in used) for heading in table.headings[:_MAX_LISTED_COLUMNS]),
        "",
        f"title = {_toml(title)}",
        *_remark(guesses, "kind"),
        f"kind = {_toml(guesses.kind or FILL_IN)}"
        '  # "fitting" gives the loss coefficient K, "pipe" the Darcy friction factor',
        f"data = {_toml(data['file']) if len(data) == 1 else _inline(data)}",
        *(["# Rows with one value of average_by are repeats, and are averaged."] if guesses.step else []),
        *_remark(guesses, "group_by"),
        *_grouping(table, None if guesses.specimens else guesses.label, roles),
        _fluid(table, title, guesses),
        "",
        "[quantities]",
        _UNCERTAINTY,
        "",
        *section("Flow: flow; velocity; volume and time; mass and time; or tank_area, rise and time.", guesses.flow),
        *section(
            "Head: h1 (upstream) and h2; head_loss; pressure_drop; or deflection and gauge_density.", guesses.head
        ),
        *section("Fluid: temperature, for the fluid named above; or density and viscosity.", fluid),
        *section(
            "Rig: the inside diameter" + (", and the length between the taps." if is_pipe else "."),
            ["diameter", "length"] if is_pipe else ["diameter"],
        )[:-1],
        _OPTIONAL[guesses.kind or "fitting"],
        "",
        *_specimens(guesses),
        _FITS,
    ]
    return "\n".join(lines)


def _grouping(table: Table, label: Heading | None, roles: Roles) -> list[str]:
    if label is None:
        return []
    advice = [] if "diameter" in roles else ["# If the specimens' bores differ, give the diameter as a column."]
    return [f"group_by = {_toml(column_key(table, label))}  # a specimen for each value of this column", *advice]


def _fluid(table: Table, title: str, guesses: Guesses) -> str:
    """Water is the default, so it is asked about wherever the rig may be for a gas."""
    texts = [title, *(heading.text for heading in table.headings)]
    may_be_gas = guesses.flow == ["velocity"] or any(map(_GAS.search, texts))
    if may_be_gas and not guesses.roles.keys() & {"density", "viscosity"}:
        return f'fluid = "{FILL_IN}"  # "water", "air" or a name from CoolProp'
    return '# fluid = "air"  # or a name from CoolProp; the default is "water"'


def _specimens(guesses: Guesses) -> list[str]:
    """With a column of labels too, each fitting is a specimen in each group of rows that has readings of it."""
    table, label = guesses.table, guesses.label
    lines = [_SPECIMENS] if guesses.specimens else []
    chosen: list[tuple[str, str | None]] = [(name, None) for name in guesses.specimens]
    if label and chosen:
        labels = read_labels(table, label)
        grouped = [
            (name, group)
            for name, roles in guesses.specimens.items()
            for group in _groups_with_readings(table, labels, next(iter(roles.values()))[0])
        ]
        if isinstance(column_key(table, label), int):
            lines.append(f"# Column {label.position} divides the rows too, but cannot be told apart by its name.")
            lines.append("# Its groups are pooled here: give it a heading of its own, and run hlcore init again.")
        elif len(grouped) <= MAX_SPECIMENS:
            chosen = [*grouped]
            lines.append(f"# Column {label.label} divides the rows too, so each of its values has its own specimens.")
            lines += [] if "diameter" in guesses.roles else ["# If their bores differ, give each its diameter."]
        else:
            lines.append(f"# Column {label.label} divides the rows too, into more specimens than a study takes.")
            lines.append("# Its groups are pooled here: choose one with where, in data.")
    for name, group in chosen:
        roles = guesses.specimens[name]
        lines.append("[[specimen]]")
        if label and group:
            title = group if group[0].isalpha() and len(group) > 2 else f"{label.label} {group}"
            lines.append(f"name = {_toml(f'{name}, {title}')}")
            lines.append(f"data = {{ where = {{ {_toml(column_key(table, label))} = {_toml(group)} }} }}")
        else:
            lines.append(f"name = {_toml(name)}")
        quantities = [*head_way(roles), *(["outlet_diameter"] if _CHANGE_OF_BORE.search(name) else [])]
        lines += ["[specimen.quantities]", *(_entry(guesses, key, roles.get(key, [])) for key in quantities), ""]
    return lines


def _groups_with_readings(table: Table, labels: list[str], heading: Heading) -> list[str]:
    """Only the first rows' numbers are looked at, so any later row is taken to have a reading."""
    gaps = set(np.flatnonzero(np.isnan(numbers(table, heading))).tolist())
    return list(dict.fromkeys(label for index, label in enumerate(labels) if index not in gaps))


def _remark(guesses: Guesses, key: str) -> list[str]:
    return [f"# {line}" for line in guesses.remarks.get(key, "").splitlines()]


def _quantity(guesses: Guesses, quantity: str) -> list[str]:
    lines = _remark(guesses, quantity)
    if instruments := guesses.instruments.get(quantity):
        listed = (_instrument(guesses, each, instruments) for each in instruments)
        return [*lines, _INSTRUMENTS, f"{quantity} = {{ instruments = [", *listed, "] }"]
    if derived := guesses.formulas.get(quantity):
        lines += (_entry(guesses, name, [heading], like=quantity) for name, heading in derived.readings.items())
        return [*lines, f"{quantity} = {{ formula = {_toml(derived.formula)} }}"]
    if quantity in guesses.values:
        return [*lines, f"{quantity} = {_toml(guesses.values[quantity])}"]
    if quantity not in guesses.roles and not lines:
        used = guesses.used(list(guesses.roles))
        rivals = [h for h in guesses.table.headings if h not in used and could_be(guesses.table, h, quantity)]
        if rivals and quantity in (*guesses.flow, *guesses.head, "temperature"):
            listed = (f"{heading.position} ({heading.label})" for heading in rivals[:_MAX_LISTED_COLUMNS])
            lines.append(
                f"# Cannot tell which column is the {quantity}. Of a fitting unit or name: {', '.join(listed)}."
            )
    return [*lines, _entry(guesses, quantity, guesses.roles.get(quantity, []))]


def _instrument(guesses: Guesses, instrument: Instrument, together: list[Instrument]) -> str:
    table, heading = guesses.table, instrument.heading
    unit = table.unit_of(heading)
    dimensions = {own.dimension for each in together if (own := table.unit_of(each.heading))}
    keys = _column_keys(guesses, [heading])
    advice = [] if unit else ["give its unit"]
    if unit and unit.dimension == "length" and "pressure" in dimensions:
        keys = [keys[0], f'unit = "{FILL_IN}"', "ignore_header_unit = true"]
        advice.append('cannot tell what it is a height of: for water, the unit is such as "mmH2O"')
    if instrument.stuck_at is not None:
        keys.append(f"below = {_toml(FILL_IN if advice or not unit else f'{instrument.stuck_at:g} {unit.text}')}")
        advice.append(f"it stops at {instrument.stuck_at:g}")
    if instrument.is_mercury:
        keys.append(f'factor = "{FILL_IN}"')
        is_pressure = unit and unit.dimension == "pressure"
        under_water = "0.922, and 1 for a true pressure" if is_pressure else "12.56"
        advice.append(f"cannot tell the factor: for a U-tube of mercury under water it is {under_water}")
    return f"  {{ {', '.join(keys)} }},{'  # ' if advice else ''}{'; '.join(advice)}"


def _entry(guesses: Guesses, quantity: str, headings: list[Heading], like: str = "") -> str:
    """A quantity of the user's own takes its examples from the one that it is `like`."""
    unit, value = _EXAMPLES.get(quantity) or _EXAMPLES[like]
    if not headings:
        if quantity in _COLUMNS_ONLY:
            advice = f'a name or position; add unit = "{unit}" or the like if the table gives none'
            return f'{quantity} = {{ column = "{FILL_IN}" }}  # {advice}'
        return f'{quantity} = "{FILL_IN}"  # such as "{value}"'
    keys = _column_keys(guesses, headings)
    advice = f'  # such as "{unit}"' if f'unit = "{FILL_IN}"' in keys else ""
    return f"{quantity} = {{ {', '.join(keys)} }}{advice}"


def _column_keys(guesses: Guesses, headings: list[Heading]) -> list[str]:
    table = guesses.table
    columns = [_toml(column_key(table, heading)) for heading in headings]
    keys = [f"column = {columns[0]}" if len(columns) == 1 else f"column = [{', '.join(columns)}]"]
    units = {guesses.unit_columns.get(heading) for heading in headings}
    if headings[0] in guesses.times_of_day:
        return [*keys, 'unit = "hh:mm:ss"']
    if len(units) > 1 or not all(table.unit_of(heading) or heading in guesses.own_units for heading in headings):
        return [*keys, f'unit = "{FILL_IN}"']
    return [*keys, *(f"unit_column = {_toml(column_key(table, column))}" for column in units if column)]


def _describe(heading: Heading, is_used: bool) -> str:
    text = excerpt(heading.text) or "(no heading)"
    unit = f" [{excerpt(heading.unit_text)}]" if heading.unit_text not in heading.text else ""
    return f"# {heading.position:3}  {text}{unit}{'' if is_used else '  - not used'}"


def _toml(value: str | int) -> str:
    return f'"{value.translate(_ESCAPES)}"' if isinstance(value, str) else str(value)


def _inline(entries: dict[str, str | int]) -> str:
    return f"{{ {', '.join(f'{key} = {_toml(value)}' for key, value in entries.items())} }}"
