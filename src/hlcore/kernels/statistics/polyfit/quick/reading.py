"""The variants of a quick fit, and how each reads its data sets into the lanes."""

import math
import operator
from collections.abc import Callable, Iterator
from typing import NamedTuple

from hlcore.kernels.machinery.memory import prefetch
from hlcore.kernels.machinery.packs import LANES, Pack, lane, load, load_flat, load_two_columns, splat, store
from hlcore.kernels.machinery.tracing import Value, each, smaller, when

ARGUMENTS = "x", "y", "sigma", "sigma_x"
_LANE_BITS = LANES.bit_length() - 1
_FITS_AHEAD = 2 * LANES  # how far ahead a transposed matrix is fetched


class Variant(NamedTuple):
    """What a kernel is compiled for. `gaps` and the fields after it do not change the bits of a fit."""

    terms: int
    through_origin: bool = False
    weighted: bool = False
    uncertain_x: bool = False  # only for a weighted line with an intercept
    in_logs: bool = False
    one_fit: bool = False  # a long data set has all the lanes to itself. Its last pack needs `gaps`
    gaps: bool = False  # points that are not finite get a weight of 0
    shared: bool = False  # all the fits have one x and one sigma, and the designs' table is one pack wide
    fixed_count: int = 0  # the number of points, if the loops over them are to be unrolled
    transposed: tuple[str, ...] = ()  # the arguments whose matrices have a fit to a column

    @property
    def arguments(self) -> tuple[str, ...]:
        return ARGUMENTS if self.uncertain_x else ARGUMENTS[:3] if self.weighted else ARGUMENTS[:2]

    @property
    def has_equal_weights(self) -> bool:
        """A fit through the origin has not: it is x times a polynomial, whose weights are therefore x squared."""
        return not (self.weighted or self.through_origin)

    @property
    def uses_chebyshev(self) -> bool:
        """Whether it sums Chebyshev's polynomials on the range of x, in place of powers about the mean."""
        return self.terms > (4 if self.has_equal_weights else 3)


class Source(NamedTuple):
    """A matrix of data sets: a chunk of the batch, or one shared row. A transposed one may be the whole batch."""

    matrix: Value
    rows: Value
    columns: Value
    is_transposed: bool
    offset: Value  # the chunk's first column, if it is transposed


class Reader(NamedTuple):
    """Reads the fits that are in the lanes now, which start at the chunk's fit `first`."""

    variant: Variant
    count: Value  # of each fit's points
    first: Value

    def length(self) -> Value:
        """How much of a row of the workspace the points take."""
        return self.count if self.variant.one_fit else self.count * LANES

    def places(self) -> Iterator[Value]:
        """Where each pack of points starts in a row of the workspace."""
        return each(self.length(), LANES)

    def read(self, sources: list[Source], spare: Value) -> Iterator[tuple[Value, list[Pack]]]:
        """Yield each place with a pack from each source. `spare` is a matrix whose first row is not yet in use."""
        if self.variant.one_fit:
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

    def _stride(self, source: Source) -> Value:
        """How far apart its fits lie, which is 0 for a shared row."""
        return smaller(source.rows - 1, 1) * self.count

    def _two_points(self, source: Source, i: Value) -> tuple[Pack, Pack]:
        if not source.is_transposed:
            return load_two_columns(source.matrix, self.first * self._stride(source) + i, self._stride(source))
        column = source.offset + self.first
        return load(source.matrix, i, column), load(source.matrix, i + 1, column)

    def _along(self, source: Source, at: Value) -> Pack:
        return load_flat(source.matrix, self.first * self._stride(source) + at)

    def _read_along(self, sources: list[Source], spare: Value) -> Iterator[tuple[Value, list[Pack]]]:
        for at in each(self.count - (LANES - 1), LANES):
            yield at, [self._along(source, at) for source in sources]
        left = self.count % LANES
        for _ in when(left > 0):
            # The last pack ends at the last point. Those of its points that were read before become gaps.
            at = self.count - left
            store(spare, 0, at, math.nan)
            store(spare, 0, at + LANES - left, 0.0)
            repeated = load(spare, 0, at)
            yield at, [self._along(source, self.count - LANES) + repeated for source in sources]

    def fetch_next(self, source: Source, at: Value) -> None:
        """Prefetch the next fits' data, one cache line for each place, so that they arrive during the arithmetic."""
        if source.is_transposed:
            prefetch(source.matrix, (at >> _LANE_BITS) * source.columns + source.offset + self.first + _FITS_AHEAD)
        else:
            prefetch(source.matrix, (self.first + (1 if self.variant.one_fit else LANES)) * self._stride(source) + at)

    def per_fit(self, pack: Pack, combine: Callable[[Pack, Pack], Pack] = operator.add) -> Pack:
        """Combine the lanes if they all hold parts of one fit, and give every lane the result."""
        if not self.variant.one_fit:
            return pack
        parts = [splat(lane(pack, number)) for number in range(LANES)]
        while len(parts) > 1:
            parts = [combine(a, b) for a, b in zip(parts[::2], parts[1::2], strict=True)]
        return parts[0]
