"""The interpreter. One call draws, evaluates, refits and tallies a whole task.

A program's sections take turns: one that is the same for all rows, then a pass that runs once for each row, then one
that uses that pass's sums, and so on. Each tile of trials goes through them all, so the registers stay in the first
cache, whatever the number of rows.
"""

from typing import Annotated

import numpy as np
from numba import types
from numpy.typing import NDArray

from hlcore.kernels.machinery.callees import address_of, call_at
from hlcore.kernels.machinery.jit import Counts, Matrix, MatrixOut, Vector, VectorOut, kernel, routine
from hlcore.kernels.machinery.memory import scratch
from hlcore.kernels.machinery.packs import LANES, if_less, load, splat, store, whole_packs
from hlcore.kernels.machinery.primitives import fma
from hlcore.kernels.program import functions
from hlcore.kernels.program import instructions as op
from hlcore.kernels.statistics import draws, summaries
from hlcore.kernels.statistics.quick_normals import TILE, quick_normals

Code = Annotated[NDArray[np.int64], types.Array(types.int64, 2, "C", readonly=True)]


@routine
def _arithmetic(operation: int, work: MatrixOut, target: int, a: int, b: int, c: int, size: int, wide: int) -> None:
    """Inlined, its loops would keep their counters on the stack. The commonest narrow operands are loaded once."""
    step_a, step_b, step_c = LANES * (a >= wide), LANES * (b >= wide), LANES * (c >= wide)
    places = range(target, target + size, LANES)
    if operation == op.MULTIPLY:
        for i in places:
            store(work, 0, i, load(work, 0, a) * load(work, 0, b))
            a, b = a + step_a, b + step_b
    elif operation == op.ACCUMULATE:
        if work[0, c] == 0.0:  # a row that a sum leaves out may hold NaN
            return
        weight = load(work, 0, c)
        if step_b and a == b:
            for i in places:
                value = load(work, 0, a)
                store(work, 0, i, fma(value * weight, value, load(work, 0, i)))
                a += LANES
        elif step_b:
            for i in places:
                store(work, 0, i, fma(load(work, 0, a) * weight, load(work, 0, b), load(work, 0, i)))
                a, b = a + step_a, b + LANES
        else:
            weight = weight * load(work, 0, b)
            for i in places:
                store(work, 0, i, fma(load(work, 0, a), weight, load(work, 0, i)))
                a += step_a
    elif operation == op.MULTIPLY_ADD and not step_c:
        term = load(work, 0, c)
        for i in places:
            store(work, 0, i, fma(load(work, 0, a), load(work, 0, b), term))
            a, b = a + step_a, b + step_b
    elif operation == op.MULTIPLY_ADD:
        for i in places:
            store(work, 0, i, fma(load(work, 0, a), load(work, 0, b), load(work, 0, c)))
            a, b, c = a + step_a, b + step_b, c + step_c
    elif operation == op.SUBTRACT:
        for i in places:
            store(work, 0, i, load(work, 0, a) - load(work, 0, b))
            a, b = a + step_a, b + step_b
    elif operation == op.ADD:
        for i in places:
            store(work, 0, i, load(work, 0, a) + load(work, 0, b))
            a, b = a + step_a, b + step_b
    elif operation == op.DIVIDE:
        for i in places:
            store(work, 0, i, load(work, 0, a) / load(work, 0, b))
            a, b = a + step_a, b + step_b
    elif operation == op.SELECT:
        for i in places:
            store(work, 0, i, if_less(splat(0.0), load(work, 0, a), load(work, 0, b), load(work, 0, c)))
            a, b, c = a + step_a, b + step_b, c + step_c
    else:
        for i in places:
            store(work, 0, i, load(work, 0, a))
            a += step_a


def other_draws(
    shape: int, dof: float, key: int, element: int, first: int, count: int, value: float, scale: float, out: VectorOut
) -> None:
    """Fill whole packs of a tile with value + scale * z, for a shape other than the normal."""
    words = scratch(1, TILE, np.uint64)[0]
    draws.other_draws(shape, dof, (key, element, first), count, words, out)
    for i in range(whole_packs(count)):
        out[i] = fma(scale, out[i], value)


def callees(code: Code) -> tuple[int, int]:
    """The last arguments of `run`. They would be a third of its compilation, and many studies need neither."""
    operations = code[:, op.OPERATION]
    has_other_draws = ((operations == op.DRAW) & (code[:, op.INDEX] != draws.NORMAL)).any()
    return (
        address_of(other_draws) if has_other_draws else 0,
        address_of(functions.apply_seldom_used) if (operations >= op.TABLE).any() else 0,
    )


@kernel
def run(
    code: Code,
    sections: Code,
    parameters: Vector,
    work: MatrixOut,
    wide: int,
    first_row: int,
    rows: int,
    first_trial: int,
    trials: int,
    given: Matrix,
    kept: MatrixOut,
    centres: Vector,
    per_units: Vector,
    quiet: Matrix,
    sums: MatrixOut,
    counts: Counts,
    products: VectorOut,
    rejected: VectorOut,
    other_draws_address: int,
    seldom_used_address: int,
) -> None:
    """Run `code`. Each section is its first instruction, and the one after its last.

    Registers from `wide` on are a tile long. The first outputs go to the rows of `sums` and `counts`, and any after
    those to the rows of `kept`. Outputs count rows from `first_row`. `first_trial` is a multiple of four; if it is
    negative, nothing is drawn.
    """
    lists = scratch(2, TILE + LANES, np.int32)
    for start in range(0, trials, TILE):
        count = min(TILE, trials - start)
        for turn in range(len(sections) // 2 * (rows + 1) + 1):
            passes_done, place_in_pass = divmod(turn, rows + 1)
            is_pass = place_in_pass > 0
            section = 2 * passes_done + is_pass
            own_row = max(place_in_pass - 1, 0)
            row = first_row + own_row
            for line in range(sections[section, 0], sections[section, 1]):
                operation, target = code[line, op.OPERATION], code[line, op.TARGET]
                a, b, c = code[line, op.A], code[line, op.B], code[line, op.C]
                index, stride, key = code[line, op.INDEX], code[line, op.STRIDE], code[line, op.KEY]
                size = whole_packs(count) if target >= wide else LANES
                if operation <= op.ACCUMULATE:
                    _arithmetic(operation, work, target, a, b, c, size, wide)
                elif operation == op.PARAMETER:
                    for i in range(target, target + size, LANES):
                        store(work, 0, i, splat(parameters[index + stride * row]))
                elif operation == op.OUTPUT:
                    output, step = index + stride * own_row, LANES * (b >= wide)
                    if output < len(sums):
                        place = centres[output], per_units[output], quiet[output, 0], quiet[output, 1]
                        summaries.tally_row(work, a, work, b, step, count, place, sums, counts, output, lists)
                    else:
                        values, out = work[0, a:], kept[output - len(sums), start : start + count]
                        for i in range(count):
                            out[i] = values[i] * work[0, b + (i if step else 0)]
                elif operation == op.DRAW:
                    stream, out = (key, stride * row, first_trial + start), work[0, target : target + TILE]
                    value, scale = work[0, a], work[0, b]
                    if first_trial < 0:
                        for i in range(size):
                            out[i] = value
                    elif index == draws.NORMAL:
                        quick_normals(stream, value, scale, out)
                    else:
                        call_at(other_draws_address, (index, work[0, c], *stream, count, value, scale, out))
                elif operation == op.GIVEN:
                    values, out = given[index + stride * row, start : start + count], work[0, target : target + size]
                    for i in range(count):
                        out[i] = values[i]
                    for i in range(count, size):
                        out[i] = values[0]
                elif operation == op.PRODUCTS:
                    if products.size:
                        summaries.add_products(
                            work, target, TILE, count, centres[index : index + stride], products[key:]
                        )
                else:
                    first, out = work[0, a : a + size], work[0, target : target + size]
                    if operation == op.ABOVE:
                        # Every band of rows runs the common sections, and one of them counts for all.
                        counted = count if index >= 0 and (is_pass or not first_row) else 0
                        fallen = functions.above(first, work[0, b], counted, out)
                        if fallen:
                            rejected[index] += fallen
                    elif operation < op.TABLE:
                        functions.apply(operation, first, out)
                    else:
                        pieces = parameters[index : index + 4 * stride]
                        call_at(seldom_used_address, (operation, first, work[0, b : b + size], pieces, out))
