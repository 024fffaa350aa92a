"""Reading a [[fit]] table."""

from collections.abc import Collection

from hlcore.errors import InputError
from hlcore.fits import MAX_DEGREE
from hlcore.study.definition import FitRequest
from hlcore.study.load.entries import is_number, one_of, table_with

_MODELS = ("polynomial", "power", "two-k")
_WEIGHTS = ("equal", "errors")


def fit_request(number: int, entry: object, outputs: Collection[str], loss: str) -> FitRequest:
    table = table_with(entry, ("model", "degree", "x", "y", "range", "weights", "intercept"))
    model = one_of("model", table.get("model"), _MODELS)
    degree = table.get("degree")
    if model != "polynomial" and degree is not None:
        raise InputError(f"degree goes with a polynomial, not with {model}")
    if model == "polynomial" and (type(degree) is not int or not 0 <= degree <= MAX_DEGREE):
        raise InputError(f"a polynomial needs a degree from 0 to {MAX_DEGREE}, not {degree!r:.60}")
    span = _fit_range(table.get("range"))
    x = one_of("x", table.get("x", "reynolds"), outputs)
    y = one_of("y", table.get("y", loss), outputs)
    weights = one_of("weights", table.get("weights", "equal"), _WEIGHTS)
    intercept = table.get("intercept", True)
    if not isinstance(intercept, bool):
        raise InputError(f"intercept is true or false, without quotes, not {intercept!r:.60}")
    if not intercept and (model == "power" or degree == 0):
        raise InputError("intercept = false goes with two-k, or a polynomial of degree 1 or more")
    return FitRequest(number, model, degree if isinstance(degree, int) else 1, x, y, span, weights, intercept)


def _fit_range(span: object) -> tuple[float, float] | None:
    if span is None:
        return None
    if not (isinstance(span, list) and len(span) == 2 and all(map(is_number, span)) and span[0] < span[1]):
        raise InputError(f"range is [low, high] of x as plain SI numbers, such as [25000, inf], not {span!r:.60}")
    return float(span[0]), float(span[1])
