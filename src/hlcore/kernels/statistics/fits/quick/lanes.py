"""The forms of a quick fit, and how each brings its data sets into the lanes."""

import math
import operator
from collections.abc import Callable, Iterator
from typing import NamedTuple

from hlcore.kernels.machinery.packs import LANES, Pack
from hlcore.kernels.machinery.tracing import Value, Variables, each, when
from hlcore.kernels.statistics.fits.quick.operations import (
    if_less,
    lane,
    load,
    load_two_columns,
    prefetch,
    smaller,
    splat,
    store,
)

_LANE_BITS = LANES.bit_length() - 1
_AHEAD = 2 * LANES  # how many fits ahead a transposed matrix is fetched


class Form(NamedTuple):
    """What a kernel is compiled for. Neither `gaps` nor `transposed` changes the bits of a fit."""

    terms: int
    through_origin: bool = False
    weighted: bool = False
    in_logs: bool = False
    long: bool = False  # one fit has all the lanes, and not one each. Its last pack needs `gaps`
    gaps: bool = False  # points that are not finite get a weight of 0
    transposed: tuple[bool, ...] = (False, False, False)  # whether x, y and sigma have a fit to a column

    @property
    def is_even(self) -> bool:
        """Whether all its points pull alike on the polynomial."""
        return not (self.weighted or self.through_origin)

    @property
    def by_range(self) -> bool:
        """Whether it sums Chebyshev's polynomials on the range of x, and not powers about the mean."""
        return self.terms > (4 if self.is_even else 3)


class Source(NamedTuple):
    """A matrix of data sets. It holds a chunk, or one shared row, or if it is transposed perhaps the whole batch."""

    matrix: Value
    rows: Value
    columns: Value
    is_transposed: bool
    offset: Value  # the chunk's first column, if it is transposed


class Lanes(NamedTuple):
    """The fits in hand: those from the chunk's `first` on."""

    form: Form
    count: Value  # of each fit's points
    first: Value

    def length(self) -> Value:
        return self.count if self.form.long else self.count * LANES

    def places(self) -> Iterator[Value]:
        """Where each pack of points is in a row of the kernel's room."""
        return each(self.length(), LANES)

    def read(self, sources: list[Source], spare: Value) -> Iterator[tuple[Value, list[Pack]]]:
        """Each place, with a pack from each source. `spare` is a matrix whose first row is not yet in use."""
        if self.form.long:
            yield from self._read_along(sources, spare)
            return
        for i in each(self.count - 1, 2):
            pairs = [self._two_points(source, i) for source in sources]
            for side in (0, 1):
                yield (i + side) * LANES, [pair[side] for pair in pairs]
        for _ in when(self.count % 2 > 0):
            yield (self.count - 1) * LANES, [self._two_points(source, self.count - 2)[1] for source in sources]

    def first_point(self, source: Source) -> Pack:
        return self._two_points(source, 0)[0]

    def _column(self, source: Source) -> Value:
        return source.offset + self.first

    def _row(self, source: Source) -> Value:
        return smaller(self.first, source.rows - 1)

    def _two_points(self, source: Source, i: Value) -> tuple[Pack, ...]:
        if not source.is_transposed:
            return tuple(load_two_columns(source.matrix, self._row(source), i))
        column = self._column(source)
        return load(source.matrix, i, column), load(source.matrix, i + 1, column)

    def _read_along(self, sources: list[Source], spare: Value) -> Iterator[tuple[Value, list[Pack]]]:
        for at in each(self.count - (LANES - 1), LANES):
            yield at, [load(source.matrix, self._row(source), at) for source in sources]
        left = self.count % LANES
        for _ in when(left > 0):
            # The last pack ends at the last point. Those of its points that were read before become gaps.
            at = self.count - left
            last = [load(source.matrix, self._row(source), self.count - LANES) for source in sources]
            store(spare, 0, at, math.nan)
            store(spare, 0, at + LANES - left, 0.0)
            repeated = load(spare, 0, at)
            yield at, [pack + repeated for pack in last]

    def fetch_next(self, source: Source, at: Value) -> None:
        """Ask for the next fits' data, a line at each place, so that it comes during the arithmetic."""
        if source.is_transposed:
            prefetch(source.matrix, (at >> _LANE_BITS) * source.columns + self._column(source) + _AHEAD)
        else:
            prefetch(source.matrix, (self.first + (1 if self.form.long else LANES)) * self.count + at)

    def gathered(self, pack: Pack, combine: Callable[[Pack, Pack], Pack]) -> Pack:
        """A figure of each whole fit, from that of each lane."""
        if not self.form.long:
            return pack
        parts = [splat(lane(pack, number)) for number in range(LANES)]
        while len(parts) > 1:
            parts = [combine(a, b) for a, b in zip(parts[::2], parts[1::2], strict=True)]
        return parts[0]

    def totals(self, sums: Variables) -> list[Pack]:
        return [self.gathered(pack, operator.add) for pack in sums]


def first_finite(a: Pack, b: Pack) -> Pack:
    return if_less(a * 0.0, 1.0, a, b)
