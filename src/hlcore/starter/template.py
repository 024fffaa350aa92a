"""A first study file for a table, with comments and with what is still unknown marked."""

import re

from hlcore.starter.column_guesses import Roles, assign_roles, column_key
from hlcore.starter.specimen_guesses import head_columns, label_column, step_column
from hlcore.table import Heading, Table
from hlcore.table.grid import excerpt

FILL_IN = "FILL IN"

_MAX_LISTED_COLUMNS = 40
_ESCAPES = {code: f"\\u{code:04X}" for code in [*range(0x20), 0x7F]} | {ord('"'): '\\"', ord("\\"): "\\\\"}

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
    "gauge_density": ("kg/m3", "13534 kg/m3"),
    "temperature": ("°C", "20 °C"),
    "density": ("kg/m3", "998 kg/m3"),
    "viscosity": ("mPa s", "1.0 mPa s"),
    "diameter": ("mm", "20 mm"),
    "outlet_diameter": ("mm", "25 mm"),
    "length": ("m", "2 m"),
}
_COLUMNS_ONLY = ("flow", "h1", "h2", "head_loss", "pressure_drop", "deflection")
_GAS = re.compile(r"(?<![a-z])(?:air|aire|luft|gas|pitot|anemometer|wind)(?![a-z])", re.IGNORECASE)
_CHANGE_OF_BORE = re.compile(r"expan|enlarg|contract|reduc|diffus|nozzle")
_SPECIMENS = """\
# Each of these columns looks like the loss across a specimen of its own. Delete any that is not.
# A specimen's quantities are laid over those above. Write a rise in head as its own quantity:
#   rise_in_head = { column = "..." }
#   head_loss = { formula = "-rise_in_head" }
"""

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


def study_template(table: Table, *, title: str, kind: str, data: dict[str, str | int]) -> str:
    """The text of a study file. `data` holds the keys of its data entry, starting with the file."""
    roles = assign_roles(table)
    specimens = head_columns(table, roles)
    if repeats := specimens.pop("", None):
        roles = {name: found for name, found in roles.items() if name not in _head(roles)} | repeats
    label = None if specimens else label_column(table, roles)
    if step := step_column(table, roles, label):
        data = data | {"average_by": column_key(table, step)}

    def section(comment: str, quantities: list[str]) -> list[str]:
        return [f"# {comment}", *(_entry(table, name, roles.get(name, [])) for name in quantities), ""]

    fluid = ["density", "viscosity"] if "density" in roles or "viscosity" in roles else ["temperature"]
    lines = [
        f"# Replace every {FILL_IN} below, check that each column was matched to the right quantity,",
        "# and run: hlcore study THIS_FILE --out results",
        "#",
        f"# The table has {len(table.runs)} rows, and these columns:",
        *(_describe(heading) for heading in table.headings[:_MAX_LISTED_COLUMNS]),
        "",
        f"title = {_toml(title)}",
        f'kind = {_toml(kind)}  # "fitting" gives the loss coefficient K, "pipe" the Darcy friction factor',
        f"data = {_toml(data['file']) if len(data) == 1 else _inline(data)}",
        *(["# Rows with one value of average_by are repeats, and are averaged."] if step else []),
        *_grouping(table, label, roles),
        _fluid(table, title, roles),
        "",
        "[quantities]",
        _UNCERTAINTY,
        "",
        *section("Flow: flow; velocity; volume and time; mass and time; or tank_area, rise and time.", _flow(roles)),
        *section(
            "Head: h1 (upstream) and h2; head_loss; pressure_drop; or deflection and gauge_density.",
            [] if specimens else _head(roles),
        ),
        *section("Fluid: temperature, for the fluid named above; or density and viscosity.", fluid),
        *section(
            "Rig: the inside diameter" + (", and the length between the taps." if kind == "pipe" else "."),
            ["diameter", "length"] if kind == "pipe" else ["diameter"],
        )[:-1],
        _OPTIONAL[kind],
        "",
        *_specimens(table, specimens),
        _FITS,
    ]
    return "\n".join(lines)


def _grouping(table: Table, label: Heading | None, roles: Roles) -> list[str]:
    if label is None:
        return []
    advice = [] if "diameter" in roles else ["# If the specimens' bores differ, give the diameter as a column."]
    return [f"group_by = {_toml(column_key(table, label))}  # a specimen for each value of this column", *advice]


def _fluid(table: Table, title: str, roles: Roles) -> str:
    """Water is the default, so it is asked about wherever the rig may be for a gas."""
    texts = [title, *(heading.text for heading in table.headings)]
    may_be_gas = _flow(roles) == ["velocity"] or any(map(_GAS.search, texts))
    if may_be_gas and not roles.keys() & {"density", "viscosity"}:
        return f'fluid = "{FILL_IN}"  # "water", "air" or a name from CoolProp'
    return '# fluid = "air"  # or a name from CoolProp; the default is "water"'


def _specimens(table: Table, specimens: dict[str, Roles]) -> list[str]:
    lines = [_SPECIMENS] if specimens else []
    for name, roles in specimens.items():
        quantities = [*_head(roles), *(["outlet_diameter"] if _CHANGE_OF_BORE.search(name) else [])]
        lines += ["[[specimen]]", f"name = {_toml(name)}", "[specimen.quantities]"]
        lines += [*(_entry(table, quantity, roles.get(quantity, [])) for quantity in quantities), ""]
    return lines


def _flow(roles: Roles) -> list[str]:
    # What was measured comes before a flow column, which is often computed from it.
    for amount in ("volume", "mass"):
        if amount in roles and ("time" in roles or not roles.keys() & {"flow", "velocity"}):
            return [amount, "time"]
    if "velocity" in roles and "flow" not in roles:
        return ["velocity"]
    if "flow" in roles or not ("time" in roles or "rise" in roles):
        return ["flow"]
    return ["tank_area", "rise", "time"] if "rise" in roles else ["volume", "time"]


def _head(roles: Roles) -> list[str]:
    if "h1" in roles:
        return ["h1", "h2"]
    if "deflection" in roles:
        return ["deflection", "gauge_density"]
    return ["pressure_drop" if "pressure_drop" in roles else "head_loss"]


def _entry(table: Table, quantity: str, headings: list[Heading]) -> str:
    unit, value = _EXAMPLES[quantity]
    if not headings:
        if quantity in _COLUMNS_ONLY:
            advice = f'a name or position; add unit = "{unit}" or the like if the table gives none'
            return f'{quantity} = {{ column = "{FILL_IN}" }}  # {advice}'
        return f'{quantity} = "{FILL_IN}"  # such as "{value}"'
    columns = [_toml(column_key(table, heading)) for heading in headings]
    column = columns[0] if len(columns) == 1 else f"[{', '.join(columns)}]"
    if all(table.unit_of(heading) for heading in headings):
        return f"{quantity} = {{ column = {column} }}"
    return f'{quantity} = {{ column = {column}, unit = "{FILL_IN}" }}  # such as "{unit}"'


def _describe(heading: Heading) -> str:
    text = excerpt(heading.text) or "(no heading)"
    unit = f" [{excerpt(heading.unit_text)}]" if heading.unit_text not in heading.text else ""
    return f"# {heading.position:3}  {text}{unit}"


def _toml(value: str | int) -> str:
    return f'"{value.translate(_ESCAPES)}"' if isinstance(value, str) else str(value)


def _inline(entries: dict[str, str | int]) -> str:
    return f"{{ {', '.join(f'{key} = {_toml(value)}' for key, value in entries.items())} }}"
