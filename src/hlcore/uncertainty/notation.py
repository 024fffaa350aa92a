"""An estimate as text, and as a notebook's table."""

import html
import math
import re
import sys
from typing import Any

import numpy as np

from hlcore._support.text import interval, is_uncertain, percent, rounded_to_u, short, with_u

_SPEC = re.compile(r"(?P<padding>(?:.?[<>^])?(?:[1-9]\d*)?)(?:\.(?P<digits>\d+))?(?P<kind>[ueEfFgG%]?)")
_MOST_IN_LINE, _MOST_ROWS = 4, 60


def _with_any_u(value: float, u: float, digits: int = 2) -> str:
    """A u that is not finite must not pass for an exact value's."""
    return with_u(value, u, digits) + f" ± {u}" * (not math.isfinite(u))


def _headline(one: Any) -> str:
    """Rounding to a u that is noise would leave nothing of the value, so the interval sets its digits."""
    low, high = one.interval
    if one.heavy_tailed and is_uncertain(one.value, u=(high - low) / 4):
        return f"{rounded_to_u((one.value,), (high - low) / 4, '')} ± {short(one.u)}"
    return _with_any_u(one.value, one.u)


def _nested(shape: tuple[int, ...], write: Any, most: int) -> str:
    """`write(flat index)` for each element, in NumPy's brackets, and with its ellipsis beyond `most`."""
    places = np.arange(int(np.prod(shape))).reshape(shape)
    options: dict[str, Any] = {"threshold": most, "edgeitems": 1, "max_line_width": sys.maxsize}
    return np.array2string(places, separator=", ", formatter={"int": write}, **options).replace("\n", "")


def formatted(estimate: Any, spec: str) -> str:
    """`.2u` rounds both numbers to two digits of u. A float's format, such as `.3f`, applies to each."""
    parts = _SPEC.fullmatch(spec)
    by_u = parts is not None and parts["kind"] in ("u", "")
    if parts is None or (by_u and not 1 <= int(parts["digits"] or 2) <= 15):
        raise ValueError(f"an estimate's format is such as '.2u', for two digits of u, or '.3f'; not {spec!r}")
    values, us, number = np.ravel(estimate.value), np.ravel(estimate.u), spec[len(parts["padding"]) :]

    def write(place: int) -> str:
        value, u = float(values[place]), float(us[place])
        text = _with_any_u(value, u, int(parts["digits"] or 2)) if by_u else f"{value:{number}} ± {u:{number}}"
        return format(text, parts["padding"])

    return _nested(np.shape(estimate.value), write, sys.maxsize)


def _cautions(estimate: Any) -> list[str]:
    invalid = np.max(estimate.invalid, initial=0)
    cautions = {
        f"{invalid:,} invalid": invalid,
        "not converged": estimate.converged is False,
        "heavy tails: use the interval, not u": np.any(estimate.heavy_tailed),
    }
    return [f"{estimate.trials:,} trials", *(caution for caution, applies in cautions.items() if applies)]


def one_line(estimate: Any) -> str:
    shape = np.shape(estimate.value)
    detail = f"shape {shape}" if shape else f"{100 * estimate.coverage:g} %: {interval(*estimate.interval)}"

    def write(place: int) -> str:
        return _headline(estimate[np.unravel_index(place, shape)] if shape else estimate)

    return f"Estimate({', '.join([_nested(shape, write, _MOST_IN_LINE), detail, *_cautions(estimate)])})"


def table(estimate: Any) -> str:
    shape, size = np.shape(estimate.value), np.size(estimate.value)
    head = ["element"] * bool(shape) + [
        "value ± u",
        f"{100 * estimate.coverage:g} % interval",
        "first order",
        "sources",
    ]
    rows = []
    for place in range(size) if size <= _MOST_ROWS else (*range(5), None, *range(size - 5, size)):
        if place is None:
            rows.append(["…"] * len(head))
        else:
            index = np.unravel_index(place, shape)
            rows.append([", ".join(map(str, index)), *_cells(estimate[index])] if shape else _cells(estimate))

    def line(tag: str, cells: list[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

    caption = f'<caption style="caption-side: bottom">{html.escape(", ".join(_cautions(estimate)))}</caption>'
    body = "".join(line("td", row) for row in rows)
    return f"<table>{caption}<thead>{line('th', head)}</thead><tbody>{body}</tbody></table>"


def _cells(one: Any) -> list[str]:
    largest = sorted((item for item in one.budget.items() if abs(item[1]) >= 0.005), key=lambda item: -abs(item[1]))
    return [
        _headline(one),
        interval(*one.interval),
        f"u {short(one.first_order.u)}, {'validated' if one.first_order.validated else 'not validated'}",
        ", ".join(f"{source} {percent(share)}" for source, share in largest[:3]),
    ]
