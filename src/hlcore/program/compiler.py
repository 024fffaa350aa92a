"""From expressions to a program: the order of the operations, and the registers that they use."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlcore._support.arrays import Floats
from hlcore.kernels.machinery.packs import LANES
from hlcore.kernels.program import instructions as op
from hlcore.program.expression import Expression, Stream, names_in
from hlcore.program.graph import BY_ROW, BY_TRIAL, Graph
from hlcore.program.program import TILE, Output, Outputs, Program, elements_of, end_of

_CODES = {name: code for code, name in enumerate(op.OPERATIONS)}

# A node of the graph, and the section that works it out. No row is kept, so each pass works its own out anew.
# The registers in a row that "products" needs are the nodes -1, -2 and so on.
_Value = tuple[int, int]


class _Step(NamedTuple):
    """An instruction that has no registers yet."""

    operation: int
    target: _Value
    operands: tuple[_Value, ...] = ()
    where: tuple[int, ...] = ()  # its index, stride and key


def compile_program(
    outputs: Outputs,
    names: Mapping[str, Expression | int],
    rows: int,
    *,
    band: int | None = None,
    covariances: Collection[str] = (),
    layout: Iterable[str] = (),
) -> Program:
    """`names` gives each name's meaning, or its level as an input. A program runs `band` of the rows at a time.

    Programs with the same `layout` can share a table of inputs: those come first in it, in that order.
    """
    graph = Graph(elements_of(outputs), names)
    writer = _Writer(graph, rows)
    for name in layout:
        writer.input(name, cast(int, names[name]))
    places = {}
    start = products = 0
    for name, output in outputs.items():
        size = (band or rows) if output.by_row else len(output.elements)
        places[name] = slice(start, start + size), output.shape(size)
        writer.write(output, start)
        if name in covariances:
            writer.write_products(output.elements, start, products)
            products += (size + 1) ** 2
        start += size
    # The last section is one of those that all rows share, even if it is empty.
    sections = [writer.sections[number] for number in range((max(writer.sections, default=0) + 1) // 2 * 2 + 1)]
    bounds = list(itertools.pairwise(itertools.accumulate(map(len, sections), initial=0)))
    code, wide, end = _allocated([step for section in sections for step in section], bounds, graph, writer.staged)
    return Program(
        code=code,
        sections=np.array(bounds, np.int64),
        parameters=np.concatenate([np.empty(0), *writer.parameters]),
        wide=wide,
        end=end,
        rows=rows,
        outputs=places,
        named_parameters=writer.named_parameters,
        given=writer.given,
        counters=tuple(writer.counters.values()),
    )


class Elementwise:
    """Expressions with no rows, compiled once, to be evaluated on arrays."""

    def __init__(self, expressions: Sequence[Expression]) -> None:
        self._names = names_in(*expressions)
        outputs = {"all": Output(tuple(expressions), is_vector=True)}
        self._program = compile_program(outputs, dict.fromkeys(self._names, BY_TRIAL), 1)

    def __call__(self, values: Mapping[str, ArrayLike]) -> Floats:
        """The values broadcast together. The result has a first axis of expressions."""
        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        flat = values if len(shape) < 2 else {key: np.broadcast_to(values[key], shape).ravel() for key in self._names}
        found = self._program.kept(range(0), range(int(np.prod(shape))), flat)["all"]
        return found.reshape(len(found), *shape)


class _Writer:
    """Writes each node just before its first use, into the section where it runs least often."""

    def __init__(self, graph: Graph, rows: int) -> None:
        self._graph = graph
        self._rows = rows
        self._written: set[_Value] = set()
        self._parameter_count = 0
        self.sections: defaultdict[int, list[_Step]] = defaultdict(list)  # the odd ones are the passes
        self.parameters: list[Floats] = []
        self.named_parameters: dict[str, slice] = {}
        self.given: dict[str, slice] = {}
        self.counters: dict[int, str] = {}  # by node
        self.staged = 0  # registers for "products"

    def write(self, output: Output, start: int) -> None:
        for number, element in enumerate(output.elements):
            factors = self._graph.factors(element)
            section = self._section_for(factors, output.by_row)
            values = self._need(factors, section)
            self.sections[section].append(_Step(op.OUTPUT, values[0], values, (start + number, output.by_row)))

    def write_products(self, elements: tuple[Expression, ...], start: int, products: int) -> None:
        nodes = [self._graph.value(element) for element in elements]
        section = self._section_for(nodes, by_row=False)
        for place, value in enumerate(self._need(nodes, section)):
            self.sections[section].append(_Step(op.COPY, (-2 - place, 0), (value,)))
        self.sections[section].append(_Step(op.PRODUCTS, (-1, 0), (), (start, len(nodes), products)))
        self.staged = max(self.staged, len(nodes) + 1)

    def _section_for(self, nodes: Sequence[int], by_row: bool) -> int:
        if not by_row and any(self._graph.nodes[node].level & BY_ROW for node in nodes):
            raise ValueError("an output that changes from row to row has to be by row, or summed")
        return 2 * max(self._graph.nodes[node].passes for node in nodes) + by_row

    def _value(self, node: int, used_in: int) -> _Value:
        found = self._graph.nodes[node]
        return node, used_in if found.level & BY_ROW else 2 * found.passes

    def _operands(self, value: _Value) -> tuple[_Value, ...]:
        node, section = self._graph.nodes[value[0]], value[1]
        used_in = section - 1 if node.operation == "sum" else section
        return tuple([self._value(operand, used_in) for operand in node.operands])

    def _need(self, nodes: Iterable[int], section: int) -> tuple[_Value, ...]:
        values = tuple(self._value(node, section) for node in nodes)
        waiting = list(values)
        while waiting:
            if waiting[-1] in self._written:
                waiting.pop()
                continue
            operands = self._operands(waiting[-1])
            if missing := [operand for operand in operands if operand not in self._written]:
                waiting += missing
            else:
                self._written.add(waiting[-1])
                self._write_value(waiting.pop(), operands)
        return values

    def _parameter(self, values: ArrayLike) -> slice:
        start = self._parameter_count
        self.parameters.append(np.asarray(values, float).reshape(-1))
        self._parameter_count += self.parameters[-1].size
        return slice(start, self._parameter_count)

    def _write_value(self, value: _Value, operands: tuple[_Value, ...]) -> None:
        node, section = value
        operation, _, detail, level, *_ = self._graph.nodes[node]
        if operation == "sum":
            self.sections[section - 2].append(_Step(op.PARAMETER, value, (), (self._parameter(0.0).start,)))
            self.sections[section - 1].append(_Step(op.ACCUMULATE, value, operands))
            return
        by_row = level & BY_ROW
        where: tuple[int, ...] = ()
        if operation == "name":
            operation = "given" if level & BY_TRIAL else "parameter"
            where = self.input(str(detail), level), by_row
        elif operation == "above":
            where = (self._counter(node, detail if isinstance(detail, str) else None),)
        elif isinstance(detail, Stream):
            where = detail
        elif operation == "table" and isinstance(detail, np.ndarray):
            where = self._parameter(detail).start, detail.size // 4
        elif detail is not None:
            operation = "parameter"
            where = self._parameter(detail).start, by_row
        self.sections[section].append(_Step(_CODES[operation], value, operands, where))

    def input(self, name: str, level: int) -> int:
        """Where an input starts: among the `given` rows if it changes with the trial, else among the parameters."""
        size = self._rows if level & BY_ROW else 1
        places = self.given if level & BY_TRIAL else self.named_parameters
        if name not in places:
            used = end_of(places.values())
            places[name] = slice(used, used + size) if level & BY_TRIAL else self._parameter(np.zeros(size))
        return int(places[name].start)

    def _counter(self, node: int, name: str | None) -> int:
        """Where a floor's rejections are counted, or -1. A floor that is in several passes is counted in the first."""
        if name is None or node in self.counters:
            return -1
        self.counters[node] = name
        return len(self.counters) - 1


def _allocated(
    steps: Sequence[_Step], bounds: Sequence[tuple[int, int]], graph: Graph, staged: int
) -> tuple[NDArray[np.int64], int, int]:
    """Give each value a register. Return the code, where the wide registers start, and where they end.

    A wide register is used again once its value is dead, so that all of them stay in the cache.
    """
    targets = dict.fromkeys(step.target for step in steps if step.target[0] >= 0)
    narrow = [value for value in targets if not graph.nodes[value[0]].level & BY_TRIAL]
    wide = LANES * len(narrow)
    registers = {value: LANES * place for place, value in enumerate(narrow)}
    registers |= {(-1 - place, 0): wide + TILE * place for place in range(staged)}
    end = wide + TILE * staged
    dying = defaultdict(list)
    for value, place in _last_uses(steps, bounds).items():
        if value not in registers:
            dying[place].append(value)
    code = []
    free: list[int] = []
    for place, step in enumerate(steps):
        ended = [registers[value] for value in dying.get(place, ())]
        if step.target not in registers:
            if ended and step.operation <= op.SELECT:
                registers[step.target] = ended.pop()
            elif free:
                registers[step.target] = free.pop()
            else:
                registers[step.target] = end
                end += TILE
        free += ended
        operands = [registers[value] for value in step.operands] or [0]
        code.append([step.operation, registers[step.target], *(operands * 3)[:3], *(*step.where, 0, 0, 0)[:3]])
    return np.array(code, np.int64).reshape(-1, op.COLUMNS), wide, end


def _last_uses(steps: Sequence[_Step], bounds: Sequence[tuple[int, int]]) -> dict[_Value, int]:
    """The last step that needs each value.

    What a pass takes from outside lives until the pass is over, since the next row needs it too.
    """
    last = {}
    for section, (start, stop) in enumerate(bounds):
        for place in range(start, stop):
            for value in (steps[place].target, *steps[place].operands):
                last[value] = stop if section % 2 and value[1] != section else place
    return last
