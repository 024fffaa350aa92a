"""Expressions as lines of words, to be stored with a result. The names of operations are part of that format."""

from collections.abc import Collection, Sequence

import numpy as np

from hlcore.kernels.statistics.draws import SHAPES
from hlcore.program.expression import Detail, Expression, Stream, flattened, rebuilt

_OPERANDS = {
    **dict.fromkeys(("number", "rows", "name"), 0),
    **dict.fromkeys(("sqrt", "exp", "log", "log10", "abs", "round", "held", "sin", "cos", "tan", "tanh"), 1),
    **dict.fromkeys(("+", "-", "*", "/", "^", "min", "max", "above", "sum", "table"), 2),
    **dict.fromkeys(("colebrook", "friction_factor"), 2),
    **dict.fromkeys(("select", "draw"), 3),
}
_RESULTS = "results"


def as_listing(expressions: Sequence[Expression]) -> tuple[str, ...]:
    """A line is an operation, its operands' lines, and any name or numbers. The last lists the results."""
    lines: dict[str, int] = {}
    line_of: list[int] = []
    for operation, operands, detail in flattened(Expression(_RESULTS, expressions)):
        numbers = [] if detail is None or operation == "above" else np.ravel(detail).tolist()
        line = " ".join(map(str, [operation, *(line_of[operand] for operand in operands), *numbers]))
        line_of.append(lines.setdefault(line, len(lines)))
    return tuple(lines)


def from_listing(lines: Sequence[str], rows: int, names: Collection[str] = ()) -> tuple[Expression, ...]:
    """Read a listing back. The machine checks no indices, so a line that would overrun an array is a ValueError."""
    flat = []
    for number, line in enumerate(lines):
        operation, *words = line.split()
        is_last = number == len(lines) - 1
        count = len(words) if is_last else _OPERANDS.get(operation, -1)
        operands = [int(word) for word in words[:count]]
        if len(operands) != count or is_last != (operation == _RESULTS) or not all(0 <= o < number for o in operands):
            raise ValueError(f"line {number} of the model is {line!r:.40}")
        flat.append((operation, operands, _detail(operation, words[count:], rows, names)))
    return rebuilt(flat).operands


def _detail(operation: str, words: Sequence[str], rows: int, names: Collection[str]) -> Detail:
    if operation == "name" and " ".join(words) in names:
        return " ".join(words)
    if operation == "number" and len(words) == 1:
        return float(words[0])
    if (operation == "rows" and len(words) == rows) or (operation == "table" and words and len(words) % 4 == 0):
        return np.array(words, float)
    if operation == "draw" and len(words) == 3:
        shape, by_row, key = map(int, words)
        if 0 <= shape < len(SHAPES) and -(2**63) <= key < 2**63:
            return Stream(shape, bool(by_row), key)
    if words or operation in ("number", "rows", "name", "table", "draw"):
        raise ValueError(f"the model has a {operation!r} with the wrong numbers")
    return None
