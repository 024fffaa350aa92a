"""A first study file for a table, with comments and with what is still unknown marked."""

from hlcore.study.definition.column_guesses import assign_roles, reference
from hlcore.table import Heading, Table
from hlcore.table.grid import excerpt

FILL_IN = "FILL IN"

_MAX_LISTED_COLUMNS = 40
_ESCAPES = {code: f"\\u{code:04X}" for code in [*range(0x20), 0x7F]} | {ord('"'): '\\"', ord("\\"): "\\\\"}

# quantity: (an example of a unit, of a value)
_EXAMPLES = {
    "flow": ("L/min", "12 L/min"),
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
    "length": ("m", "2 m"),
}
_COLUMNS_ONLY = ("flow", "h1", "h2", "head_loss", "pressure_drop", "deflection")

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
"""


def study_template(table: Table, *, title: str, kind: str, data: dict[str, str | int]) -> str:
    """The text of a study file. `data` holds the keys of its data entry, starting with the file."""
    roles = assign_roles(table)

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
        "",
        "[quantities]",
        _UNCERTAINTY,
        "",
        *section("Flow: flow; volume and time; mass and time; or tank_area, rise and time.", _flow(roles)),
        *section(
            "Head: h1 (upstream) and h2; head_loss; pressure_drop; or deflection and gauge_density.",
            _head(roles),
        ),
        *section("Fluid: temperature, for water; or density and viscosity.", fluid),
        *section(
            "Rig: the inside diameter" + (", and the length between the taps." if kind == "pipe" else "."),
            ["diameter", "length"] if kind == "pipe" else ["diameter"],
        )[:-1],
        _OPTIONAL[kind],
        "",
        _FITS,
    ]
    return "\n".join(lines)


def _flow(roles: dict[str, list[Heading]]) -> list[str]:
    # What was measured comes before a flow column, which is often computed from it.
    for amount in ("volume", "mass"):
        if amount in roles and ("time" in roles or "flow" not in roles):
            return [amount, "time"]
    if "flow" in roles or not ("time" in roles or "rise" in roles):
        return ["flow"]
    return ["tank_area", "rise", "time"] if "rise" in roles else ["volume", "time"]


def _head(roles: dict[str, list[Heading]]) -> list[str]:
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
    columns = [_toml(reference(table, heading)) for heading in headings]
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
