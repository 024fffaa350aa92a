"""From expressions to a program: the order of the operations, and the registers that they use."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from hlcore.kernels.machinery.packs import LANES
from hlcore.kernels.program import instructions as op
from hlcore.program.expression import Expression
from hlcore.program.graph import BY_ROW, BY_TRIAL, SUMMED, Graph
from hlcore.program.program import TILE, Output, Outputs, Program

_HEAD, _BODY, _TAIL = range(3)
_CODES = {name: code for code, name in enumerate(op.OPERATIONS)}


class _Step(NamedTuple):
    """An instruction whose registers are still nodes."""

    operation: int
    target: int
    operands: tuple[int, ...] = ()
    where: tuple[int, ...] = ()  # its index, stride and key


def compile_program(
    outputs: Outputs,
    names: Mapping[str, Expression | int],
    rows: int,
    *,
    band: int | None = None,
    covariances: Collection[str] = (),
) -> Program:
    """`names` gives each name's meaning, or its level as an input. A program runs `band` of the rows at a time."""
    graph = Graph((element for output in outputs.values() for element in output.elements), names)
    writer = _Writer(graph, rows)
    places, start, products = {}, 0, 0
    for name, output in outputs.items():
        size = (band or rows) if output.by_row else len(output.elements)
        places[name] = slice(start, start + size), (size,) * (output.by_row or output.is_vector)
        writer.write(output, start)
        if name in covariances:
            writer.write_products(output.elements, start, products)
            products += (size + 1) ** 2
        start += size
    code, wide, end = _allocated(writer.sections, graph, writer.staged)
    head, body, _ = map(len, writer.sections)
    parameters = np.concatenate([np.empty(0), *writer.parameters])
    inputs = writer.named_parameters, writer.given
    return Program(code, head, head + body, parameters, wide, end, rows, places, *inputs, tuple(writer.counters))


class _Writer:
    """Writes each node just before its first use, into the section where it runs least often."""

    def __init__(self, graph: Graph, rows: int) -> None:
        self._graph, self._rows = graph, rows
        self._written: set[int] = set()
        self._parameter_count = self._given_count = 0
        self.sections: tuple[list[_Step], ...] = ([], [], [])
        self.parameters: list[Any] = []
        self.named_parameters: dict[str, slice] = {}
        self.given: dict[str, slice] = {}
        self.counters: list[str] = []
        self.staged = 0  # registers in a row for "products", which are the nodes -1, -2 and so on

    def write(self, output: Output, start: int) -> None:
        for number, element in enumerate(output.elements):
            factors = self._graph.factors(element)
            self._need(factors)
            step = _Step(op.OUTPUT, factors[0], factors, (start + number, output.by_row))
            self.sections[_BODY if output.by_row else _TAIL].append(step)

    def write_products(self, elements: tuple[Expression, ...], start: int, products: int) -> None:
        nodes = [self._graph.value(element) for element in elements]
        self._need(nodes)
        self.staged = max(self.staged, len(nodes) + 1)
        self.sections[_TAIL].extend(_Step(op.COPY, -2 - place, (node,)) for place, node in enumerate(nodes))
        self.sections[_TAIL].append(_Step(op.PRODUCTS, -1, (), (start, len(nodes), products)))

    def _need(self, nodes: Iterable[int]) -> None:
        waiting = list(nodes)
        while waiting:
            if missing := [node for node in self._graph.nodes[waiting[-1]].operands if node not in self._written]:
                waiting += missing
            elif (node := waiting.pop()) not in self._written:
                self._written.add(node)
                self._write_node(node)

    def _parameter(self, values: Any) -> slice:
        self.parameters.append(np.ravel(values))
        self._parameter_count += self.parameters[-1].size
        return slice(self._parameter_count - self.parameters[-1].size, self._parameter_count)

    def _write_node(self, node: int) -> None:
        operation, operands, detail, level = self._graph.nodes[node]
        by_row, where = level & BY_ROW, tuple[int, ...]()
        if operation == "sum":
            self.sections[_HEAD].append(_Step(op.PARAMETER, node, (), (self._parameter(0.0).start,)))
            self.sections[_BODY].append(_Step(op.ACCUMULATE, node, operands))
            return
        size = self._rows if by_row else 1
        if operation == "name" and level & BY_TRIAL:
            self.given[detail] = slice(self._given_count, self._given_count + size)
            operation, where, self._given_count = "given", (self._given_count, by_row), self._given_count + size
        elif operation == "name":
            self.named_parameters[detail] = self._parameter(np.zeros(size))
            operation, where = "parameter", (self.named_parameters[detail].start, by_row)
        elif operation in ("number", "rows"):
            operation, where = "parameter", (self._parameter(detail).start, by_row)
        elif operation == "draw":
            where = detail.shape, detail.by_row, detail.key
        elif operation == "table":
            where = self._parameter(detail).start, len(detail)
        elif operation == "above" and detail is None:
            where = (-1,)
        elif operation == "above":
            where = (len(self.counters),)
            self.counters.append(detail)
        section = _TAIL if level & SUMMED == SUMMED else _BODY if by_row else _HEAD
        self.sections[section].append(_Step(_CODES[operation], node, operands, where))


def _allocated(sections: tuple[list[_Step], ...], graph: Graph, staged: int) -> tuple[Any, int, int]:
    """The code, where the wide registers start, and where they end. Wide ones are used again, to stay in cache."""
    steps = [step for section in sections for step in section]
    narrow = dict.fromkeys(s.target for s in steps if s.target >= 0 and not graph.nodes[s.target].level & BY_TRIAL)
    wide = LANES * len(narrow)
    registers = {node: LANES * place for place, node in enumerate(narrow)}
    registers |= {-1 - place: wide + TILE * place for place in range(staged)}
    end = wide + TILE * staged
    last_use = {node: place for place, step in enumerate(steps) for node in (step.target, *step.operands)}
    body = range(len(sections[_HEAD]), len(sections[_HEAD]) + len(sections[_BODY]))
    for step in sections[_HEAD]:
        if last_use[step.target] in body:  # the next row needs it too
            last_use[step.target] = body.stop
    dying: dict[int, list[int]] = {}
    for node, place in last_use.items():
        if node not in registers:
            dying.setdefault(place, []).append(node)
    code, free = [], list[int]()
    for place, step in enumerate(steps):
        ended = [registers[node] for node in dying.get(place, ())]
        if step.target not in registers:
            if ended and step.operation <= op.MULTIPLY_ADD:
                registers[step.target] = ended.pop()
            elif free:
                registers[step.target] = free.pop()
            else:
                registers[step.target], end = end, end + TILE
        free += ended
        operands = [registers[node] for node in step.operands] or [0]
        code.append([step.operation, registers[step.target], *(operands * 3)[:3], *(*step.where, 0, 0, 0)[:3]])
    return np.array(code, np.int64).reshape(-1, op.COLUMNS), wide, end
