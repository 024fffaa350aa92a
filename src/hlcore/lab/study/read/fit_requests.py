"""Reading a [[fit]] table, or [across]."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

from hlcore._support.law_arguments import check_names, checked_bounds, checked_start
from hlcore._support.notes import at
from hlcore.errors import InputError
from hlcore.fits import MAX_DEGREE
from hlcore.lab.study.definition import ROLES, FitRequest, Formula
from hlcore.lab.study.model.meanings import Quantities, implied_quantities
from hlcore.lab.study.read.entries import TomlTable, as_list, is_number, one_of, table_with
from hlcore.lab.units import powers_of, si_symbol
from hlcore.program import parser
from hlcore.program.expression import name, names_in

FIT_KEYS = ("model", "degree", "start", "bounds", "x", "y", "range", "weights", "intercept")
_MODELS = ("polynomial", "power", "two-k")
_WEIGHTS = ("equal", "errors")
_MOST_COEFFICIENTS = 10
_NOT_A_COLUMN = ("row", "line", "roughness", "mean_absolute_deviation")  # results have these keys for other things


def axes_named(table: TomlTable) -> dict[str, Formula]:
    """Each name that a fit or [across] has for its x or y, as a formula. The tables are checked later."""
    fits = [each for each in (*as_list(table.get("fit")), table.get("across")) if isinstance(each, Mapping)]
    named = [fit.get(axis) for fit in fits for axis in ("x", "y")]
    return {key: Formula(key, name(key)) for key in named if isinstance(key, str)}


def quantities_as_results(quantities: Quantities, results: Collection[str]) -> dict[str, Formula]:
    """A fit takes a quantity as a result of the same name. One that has a result's name is that result."""
    dimensions = {key: ROLES[key].dimensions[0] for key in implied_quantities(quantities)}
    dimensions |= {key: given.unit.dimension for key, given in quantities.items()}
    return {
        key: Formula(key, name(key), si_symbol(powers_of(dimension)))
        for key, dimension in dimensions.items()
        if key not in results and re.fullmatch(parser.NAME, key)
    }


def fit_request(number: int, entry: object, outputs: Collection[str], loss: str) -> FitRequest:
    table = table_with(entry, FIT_KEYS)
    model, start = _model(table)
    degree = table.get("degree")
    if model != "polynomial" and degree is not None:
        raise InputError(f"degree goes with a polynomial, not with {model:.60}")
    if model == "polynomial" and (type(degree) is not int or not 0 <= degree <= MAX_DEGREE):
        raise InputError(f"a polynomial needs a degree from 0 to {MAX_DEGREE}, not {degree!r:.60}")
    span = _fit_range(table.get("range"))
    x = one_of("x", table.get("x", "reynolds"), outputs)
    y = one_of("y", table.get("y", loss), outputs)
    for key in {x, y}.intersection(_NOT_A_COLUMN):
        raise InputError(f'to fit {key}, give it another name in [results], as in own_{key} = "{key}"')
    weights = one_of("weights", table.get("weights", "equal"), _WEIGHTS)
    intercept = table.get("intercept", True)
    if not isinstance(intercept, bool):
        raise InputError(f"intercept is true or false, without quotes, not {intercept!r:.60}")
    if not intercept and (model == "power" or degree == 0 or start):
        raise InputError("intercept = false goes with two-k, or a polynomial of degree 1 or more")
    if "bounds" in table and not start:
        raise InputError(f'bounds goes with a formula of your own, such as "a + b / x^n", not with {model}')
    bounds = checked_bounds(table.get("bounds"), start or {})
    degree = degree if isinstance(degree, int) else 1
    return FitRequest(number, model, degree, x, y, span, weights, intercept, start, bounds)


def across_request(entry: object, outputs: Collection[str], headline: str) -> FitRequest:
    """Its y is each specimen's `headline`. Their uncertainties weight it, unless it says otherwise."""
    table = {"weights": "errors", **table_with(entry, FIT_KEYS)}
    if str(y := table.pop("y", headline)).lower() != headline:
        raise InputError(f'y is the answer of each specimen, and not {y!r:.60}; choose that as in answer = "cv"')
    if table.keys() == {"weights"}:
        return FitRequest(0, "polynomial", 0, "", "", weights=one_of("weights", table["weights"], _WEIGHTS))
    if "x" not in table:
        raise InputError('a law needs the quantity that differs between the specimens, as in x = "opening"')
    return replace(fit_request(0, table, outputs, "flow"), y="")


def _model(table: TomlTable) -> tuple[str, dict[str, float] | None]:
    """A built-in model's name, or the user's formula and its start."""
    model = table.get("model")
    is_word = not isinstance(model, str) or re.fullmatch(r"[\w\s-]*", model)
    if is_word and "start" not in table:
        return one_of("model", model, _MODELS), None
    if str(model).strip().lower() in _MODELS:
        raise InputError(f'start goes with a formula of your own, such as "a + b / x^n", not with {model}')
    with at("model"):
        used = names_in(parser.parse(model))
    if "start" not in table:
        example = ", ".join(f"{key} = 1" for key in used if key != "x")
        raise InputError(f"a law of your own needs a first guess of each coefficient, as in start = {{ {example} }}")
    start = checked_start(table["start"], _MOST_COEFFICIENTS)
    check_names(used, start)
    return str(model), start


def _fit_range(span: object) -> tuple[float, float] | None:
    if span is None:
        return None
    if not (isinstance(span, list) and len(span) == 2 and all(map(is_number, span)) and span[0] < span[1]):
        raise InputError(f"range is [low, high] of x as plain SI numbers, such as [25000, inf], not {span!r:.60}")
    return float(span[0]), float(span[1])
