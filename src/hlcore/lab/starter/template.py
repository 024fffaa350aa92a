"""A first study file for a table, with comments and with what is still unknown marked."""

import re
from collections.abc import Iterable, Iterator

from hlcore.lab.starter.column_guesses import Candidate, Candidates, could_be
from hlcore.lab.starter.guesses import Guesses, Way, guess
from hlcore.lab.study.read.file import FILL_IN
from hlcore.lab.table import Heading, Table
from hlcore.lab.table.columns.selection import read_labels
from hlcore.lab.table.grid import excerpt
from hlcore.lab.table.names_and_units import matching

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
    "gauge_density": ("kg/m3", "13534 kg/m3"),
    "temperature": ("°C", "20 °C"),
    "density": ("kg/m3", "998 kg/m3"),
    "viscosity": ("mPa s", "1.0 mPa s"),
    "diameter": ("mm", "20 mm"),
    "outlet_diameter": ("mm", "25 mm"),
    "length": ("m", "2 m"),
}
_COLUMNS_ONLY = ("flow", "velocity", "h1", "h2", "head_loss", "pressure_drop", "deflection")
_METERS = ("flow", "head_loss", "pressure_drop")  # which several instruments may read
_GAS = re.compile(r"(?<![a-z])(?:air|aire|luft|gas|pitot|anemometer|wind)(?![a-z])", re.IGNORECASE)
_CHANGE_OF_BORE = re.compile(r"expan|enlarg|contract|reduc|diffus|nozzle")
_SPECIMENS = """\
# Each of these columns is named for a fitting of its own. Delete any specimen that is none.
# A specimen's quantities are laid over those above. Write a rise in head as its own quantity:
#   rise_in_head = { column = "..." }
#   head_loss = { formula = "-rise_in_head" }
"""
_MANY_TAPS = """\
# Cannot tell where the taps stand, or which are upstream. To extrapolate each side's to the fitting,
# name each tap's position and column as quantities, and in place of the next line write, for example:
#   h1 = { formula = "intercept([x1, x2, x3], [p1, p2, p3])" }
#   h2 = { formula = "intercept([x4, x5, x6], [p4, p5, p6])" }"""
_INSTRUMENTS = """\
# If they are instruments of different range, list them from the finest. Give one that sticks at the end of its
# scale below = "...", and a U-tube of mercury under water factor = 12.56:"""
_LENGTH = """\
# The length is that of the straight pipe between the taps. For a fitting, its friction is taken off K:
# delete the line only if there is no such pipe, or if a tare takes it off."""
_UNCERTAINTY = """\
# A quantity is taken as exact until you give its errors, as standard uncertainties:
#   h1 = { column = "h1", random = "1 mm" }                  differs from run to run
#   diameter = { value = "20 mm", systematic = "0.1 mm" }    the same in every run
# An error may also be "2 %", { uniform = "0.5 mm" } or { resolution = "1 mm" }."""
_OPTIONAL = """\
# roughness = "0.05 mm"      # of the straight pipe
# count = 2                  # for identical fittings between the taps
# outlet_diameter = "25 mm"  # for a fitting in which the bore changes"""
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
    guesses = guess(table)
    fluid = ("density", "viscosity") if guesses.candidates.keys() & {"density", "viscosity"} else ("temperature",)
    if guesses.is_per_length:
        length = ['length = "1 m"  # the loss is for each length of pipe, so any length gives the same f']
    else:
        length = [_LENGTH, *_quantities(guesses, ("length",))]
    lines = [
        f"# Replace every {FILL_IN} below, check that each column was matched to the right quantity,",
        "# and run: hlcore study THIS_FILE --out results",
        "#",
        f"# The table has {len(table.runs)} rows, and these columns:",
        *map(_describe, table.headings[:_MAX_LISTED_COLUMNS]),
        "",
        f"title = {_toml(title)}",
        f"kind = {_toml(kind or ('pipe' if guesses.is_per_length else FILL_IN))}"
        '  # "fitting" gives the loss coefficient K, "pipe" the Darcy friction factor',
        *_data(guesses, data),
        _fluid(title, guesses, fluid),
        "",
        "[quantities]",
        _UNCERTAINTY,
        "",
        "# Flow: flow; velocity; volume and time; mass and time; or tank_area, rise and time.",
        *_quantities(guesses, guesses.flow),
        "",
        "# Head: h1 (upstream) and h2; head_loss; pressure_drop; or deflection and gauge_density.",
        *([_MANY_TAPS] if guesses.has_many_taps and guesses.candidates.get("head_loss") == [] else []),
        *_quantities(guesses, guesses.head),
        "",
        "# Fluid: temperature, for the fluid named above; or density and viscosity.",
        *_quantities(guesses, fluid),
        "",
        "# Rig: the inside diameter, and the length.",
        *_quantities(guesses, ("diameter",)),
        *length,
        _OPTIONAL,
        "",
        *_specimens(guesses),
        _FITS,
    ]
    return "\n".join(lines)


def _data(guesses: Guesses, data: dict[str, str | int]) -> Iterator[str]:
    """The data entry, and what is to be done about columns that may divide the rows."""
    table = guesses.table
    entries = [f"{key} = {_toml(value)}" for key, value in data.items()]
    labels = [_key(table, heading) for heading in guesses.labels]
    if labels and guesses.specimens:
        for heading in guesses.labels:
            yield f"# Column {heading.label} has {excerpt(', '.join(dict.fromkeys(read_labels(table, heading))), 200)}."
        yield "# Cannot tell whether those rows belong together. Choose some with where, or delete it to pool them."
        entries.append(f"where = {_inline(f'{label} = {_toml(FILL_IN)}' for label in labels)}")
    yield f"data = {_inline(entries) if len(entries) > 1 else _toml(data['file'])}"
    if labels and not guesses.specimens:
        if not guesses.is_label_sure:
            yield f"# Cannot tell whether {' or '.join(labels)} names specimens. If not, delete the next line."
            yield f"# For repeats at one flow, write data = {_inline([*entries, f'average_by = {labels[0]}'])}"
        column = labels[0] if guesses.is_label_sure else _toml(FILL_IN)
        yield f"group_by = {column}  # a specimen for each value; if their bores differ, give the diameter as a column"


def _fluid(title: str, guesses: Guesses, fluid: Way) -> str:
    """Water is the default, so it is asked about wherever the rig may be for a gas."""
    texts = [title, *(heading.text for heading in guesses.table.headings)]
    if fluid == ("temperature",) and (guesses.flow == ("velocity",) or any(map(_GAS.search, texts))):
        return f'fluid = "{FILL_IN}"  # "water", "air" or a name from CoolProp'
    return '# fluid = "air"  # or a name from CoolProp; the default is "water"'


def _specimens(guesses: Guesses) -> Iterator[str]:
    if guesses.specimens:
        yield _SPECIMENS
    for name, (head, own) in guesses.specimens.items():
        bore = ("outlet_diameter",) if _CHANGE_OF_BORE.search(name) else ()
        yield from ("[[specimen]]", f"name = {_toml(name)}", "[specimen.quantities]")
        yield from (*_quantities(guesses, (*head, *bore), own), "")


def _quantities(guesses: Guesses, way: Way, candidates: Candidates | None = None) -> Iterator[str]:
    """Each quantity from its one candidate, or else as a blank under its candidates."""
    for quantity in (*way, "gauge_density") if "deflection" in way else way:
        found = (candidates or guesses.candidates).get(quantity, [])[:_MAX_LISTED_COLUMNS]
        if len(found) == 1 and not found[0].doubt:
            yield from _entries(guesses, found[0])
            continue
        yield from _choices(guesses, found) if found else _other_columns(guesses, quantity)
        unit, value = _EXAMPLES[quantity]
        if found or quantity in _COLUMNS_ONLY:
            advice = f'a name or position; add unit = "{unit}" or the like if the table gives none'
            yield f'{quantity} = {{ column = "{FILL_IN}" }}  # {advice}'
        else:
            yield f'{quantity} = "{FILL_IN}"  # such as "{value}"'


def _choices(guesses: Guesses, found: list[Candidate]) -> Iterator[str]:
    """Comments with the candidates, each ready to take the place of the blank."""
    why = f", since {found[0].doubt}" if len(found) == 1 else ""
    yield f"# Cannot tell what to take{why}. In place of the blank below, choose from:"
    yield from (f"#   {line}" for candidate in found for line in _entries(guesses, candidate))
    quantity = found[-1].quantity
    alike = [each for each in found if each.quantity in _METERS and len(each.columns) == 1 and not each.formula]
    if len(alike) > 1:
        yield "# If they are repeats of one reading:"
        yield f"#   {_entries(guesses, Candidate(quantity, tuple(each.columns[0] for each in alike)))[0]}"
        yield _INSTRUMENTS
        yield f"#   {quantity} = {{ instruments = [{', '.join(_columns(guesses, e, e.columns) for e in alike)}] }}"
        if quantity != "flow":
            yield "# If each is the loss across a fitting of its own, give each a [[specimen]] at the end, as in:"
            yield from ("#   [[specimen]]", '#   name = "elbow"', f"#   quantities.{_entries(guesses, alike[0])[0]}")


def _other_columns(guesses: Guesses, quantity: str) -> Iterator[str]:
    """A comment with the columns that are no candidates, but have a fitting unit or name."""
    table = guesses.table
    others = [_key(table, heading) for heading in table.headings if could_be(table, heading, quantity)]
    if others and quantity not in ("diameter", "length"):
        yield f"# Cannot tell which column is the {quantity}. It may be {' or '.join(others[:_MAX_LISTED_COLUMNS])}."


def _entries(guesses: Guesses, candidate: Candidate) -> list[str]:
    """The lines that read a quantity in this way."""
    if not candidate.formula:
        return [f"{candidate.quantity} = {_columns(guesses, candidate, candidate.columns)}"]
    named = zip(candidate.names, candidate.columns, strict=True)
    readings = [f"{name} = {_columns(guesses, candidate, (heading,))}" for name, heading in named]
    return [*readings, f"{candidate.quantity} = {{ formula = {_toml(candidate.formula)} }}"]


def _columns(guesses: Guesses, candidate: Candidate, headings: tuple[Heading, ...]) -> str:
    """The table that names these columns of a candidate, and their unit unless the header gives it."""
    table = guesses.table
    listed = ", ".join(_key(table, heading) for heading in headings)
    keys = [f"column = {listed}" if len(headings) == 1 else f"column = [{listed}]"]
    units = {guesses.unit_columns.get(heading) for heading in headings}
    if "time_start" in candidate.names and _is_time_of_day(table, headings[0]):
        return _inline([*keys, 'unit = "hh:mm:ss"'])
    if len(units) > 1 or not ("gradient" in candidate.names or all(map(table.unit_of, headings))):
        return _inline([*keys, f'unit = "{FILL_IN}"'])
    return _inline([*keys, *(f"unit_column = {_key(table, column)}" for column in units if column)])


def _is_time_of_day(table: Table, heading: Heading) -> bool:
    """Whether the cells are like 10:04:30, with nothing in the heading to say that those are hours."""
    return not heading.unit_text and any(str(row.cell(heading.position - 1)).count(":") == 2 for row in table.runs[:10])


def _key(table: Table, heading: Heading) -> str:
    """The shortest way for a study file to name the column and no other."""
    names = (name for name in (heading.name, heading.text) if matching(table.headings, name) == [heading])
    return _toml(next(names, heading.position))


def _describe(heading: Heading) -> str:
    unit = f" [{excerpt(heading.unit_text)}]" if heading.unit_text not in heading.text else ""
    return f"# {heading.position:3}  {excerpt(heading.text) or '(no heading)'}{unit}"


def _toml(value: str | int) -> str:
    return f'"{value.translate(_ESCAPES)}"' if isinstance(value, str) else str(value)


def _inline(entries: Iterable[str]) -> str:
    return f"{{ {', '.join(entries)} }}"
