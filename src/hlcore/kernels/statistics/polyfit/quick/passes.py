"""The passes over a fit's points: for the centre of x, the normal matrix, the sums of y and the residuals.

A gap is a point of weight 0 among points of weight 1. Products with those weights are exact, and each sum is written
so that a fit without gaps gets the same bits from a kernel that allows them as from one that does not.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

from hlcore.kernels.machinery.elementary import log_of_reduced, log_positive, reduce_for_log
from hlcore.kernels.machinery.packs import (
    LANES,
    Pack,
    greater,
    if_less,
    less_bits,
    lesser,
    load,
    splat,
    store,
    whole_packs,
)
from hlcore.kernels.machinery.primitives import fma
from hlcore.kernels.machinery.tracing import Value, Variables, each, smaller
from hlcore.kernels.statistics.polyfit.quick.algebra import next_q
from hlcore.kernels.statistics.polyfit.quick.reading import Reader, Source, Variant

_LOG_ROWS = ["exponent", "s"], ["second exponent", "second s"]  # for the two sources that one pass may read
_MOST_UNSTORED = 3  # up to this many terms, multiplying by t again is quicker than loading q


def _workspace_rows(variant: Variant) -> list[str]:
    """What each row of the workspace holds. Few rows keep it in the first-level cache."""
    is_needed = {"y": True, "t": True, "weight": variant.weighted or variant.gaps, "x": variant.through_origin}
    is_needed |= {"ratio": variant.uncertain_x}
    is_needed |= {f"q{k}": variant.terms > _MOST_UNSTORED for k in range(2, variant.terms)}
    is_needed |= {name: variant.in_logs for names in _LOG_ROWS for name in names}
    return [name for name in is_needed if is_needed[name]]


@functools.lru_cache
def workspace_shape(variant: Variant, count: int) -> tuple[int, int]:
    """Enough for `count` points, with or without gaps, and a spare pack after them."""
    length = whole_packs(count) if variant.one_fit else count * LANES
    return len(_workspace_rows(variant._replace(gaps=True))), length + LANES


def flagged_lanes(flags: Pack) -> Value:
    """An integer whose bit n is set where the flag in lane n is NaN."""
    return 2**LANES - 1 - less_bits(flags, 1.0)


def _times(factor: Pack | None, pack: Pack) -> Pack:
    """None stands for a factor of 1, and costs no instruction."""
    return pack if factor is None else factor * pack


def _first_finite(a: Pack, b: Pack) -> Pack:
    return if_less(a * 0.0, 1.0, a, b)


class Centring(NamedTuple):
    """What the first pass finds for each fit."""

    centre: Pack
    beta: Pack | None  # of the recurrence in `algebra`
    count: Pack  # of the points that are not gaps, in a fit without sigma
    least: Pack  # the least sigma, or the least argument of a logarithm. NaN if a sigma is an unexpected gap


class Passes(NamedTuple):
    """The passes over the fits that are in the lanes. Each leaves in the workspace what the later ones need."""

    variant: Variant
    reader: Reader
    sources: dict[str, Source]
    workspace: Value

    def _get(self, name: str, at: Value) -> Pack:
        """Load from a row of the workspace. Return None if this variant has no such row."""
        rows = _workspace_rows(self.variant)
        return load(self.workspace, rows.index(name), at) if name in rows else None

    def _put(self, name: str, at: Value, pack: Pack) -> None:
        if name in (rows := _workspace_rows(self.variant)):
            store(self.workspace, rows.index(name), at, pack)

    def _weight_in_matrix(self, weight: Pack | None, x: Pack) -> Pack | None:
        """Through the origin the regressors are x times each q, so a product of two has the factor x squared."""
        return _times(weight, x) * x if self.variant.through_origin else weight

    def _fetch_part(self, part: Value, parts: int, at: Value) -> None:
        """Prefetch one of 2 or 4 parts of the next fits' data. Memory is quickest when asked at an even pace.

        A variant in logs does this while it takes them, and the processor's own prefetching keeps up with short rows.
        """
        if not (self.variant.in_logs or self.variant.fixed_count):
            place = (part * self.reader.length() + at) >> int(math.log2(parts))
            for name in ["y"] if self.variant.shared else self.variant.arguments:
                self.reader.fetch_next(self.sources[name], place)

    def _read(self, sources: list[Source], found: Variables) -> Iterator[tuple[Value, list[Pack]]]:
        """As `Reader.read`, but a variant in logs takes logarithms, and keeps their least argument in `found`."""
        if not self.variant.in_logs:
            yield from self.reader.read(sources, self.workspace)
            return
        # A logarithm is taken in two loops, because the constants of each half just fit in AVX2's registers.
        rows = _LOG_ROWS[: len(sources)]
        for at, packs in self.reader.read(sources, self.workspace):
            for pack, names in zip(packs, rows, strict=True):
                found["least"] = lesser(pack, found["least"])
                exponent, s = reduce_for_log(pack)
                self._put(names[0], at, fma(pack, 0.0, exponent))  # NaN at a gap
                self._put(names[1], at, s)
        for source, names in zip(sources, rows, strict=True):
            for at in self.reader.places():
                self.reader.fetch_next(source, at)  # this loop has the most time to wait for memory
                self._put(names[0], at, log_of_reduced(*(self._get(name, at) for name in names)))
        for at in self.reader.places():
            yield at, [self._get(names[0], at) for names in rows]

    def find_centre(self) -> Centring:
        """Read x and the weights. A variant with gaps also reads y here, since a missing y changes a weight."""
        variant, reader = self.variant, self.reader
        names = [name for name in variant.arguments if name != "y" or variant.gaps]
        sums = Variables(x=0.0, weight=0.0, count=0.0, errors=0.0)  # the last serves only to notice a gap
        found = Variables(least=math.inf, lowest_x=math.inf, highest_x=-math.inf)
        for at, packs in self._read([self.sources[name] for name in names], found):
            point = dict(zip(names, packs, strict=True))
            x = x_or_nan = point["x"]
            weight = None
            if variant.weighted:
                found["least"] = lesser(point["sigma"], found["least"])
                point["variance"] = point["sigma"] * point.pop("sigma")  # one that overflows makes a gap
                weight = 1.0 / point["variance"]
                if not variant.gaps:
                    sums["errors"] += point["variance"] + point["sigma_x"] if variant.uncertain_x else point["variance"]
            if variant.gaps:
                gap = functools.reduce(lambda flag, pack: fma(pack, 0.0, flag), [*point.values()][1:], x * 0.0)
                x_or_nan = x + gap
                x = if_less(gap, 1.0, x, 0.0)
                weight = if_less(gap, 1.0, 1.0 if weight is None else weight, 0.0)
                sums["count"] += weight
                self._put("y", at, if_less(gap, 1.0, point["y"], 0.0))
            self._put("x" if variant.through_origin else "t", at, x)
            self._put("weight", at, weight)
            if variant.uncertain_x:
                self._put("ratio", at, if_less(0.0, weight, point["sigma_x"] * point["sigma_x"] * weight, 0.0))
            if variant.uses_chebyshev:
                found["lowest_x"] = lesser(x_or_nan, found["lowest_x"])
                found["highest_x"] = greater(x_or_nan, found["highest_x"])
            elif variant.has_equal_weights:
                sums["x"] += x
            else:
                weight = self._weight_in_matrix(weight, x)
                sums["x"] += weight * x
                sums["weight"] += weight

        count = reader.per_fit(sums["count"]) if variant.gaps else splat(reader.count)
        least = fma(reader.per_fit(sums["errors"]), 0.0, reader.per_fit(found["least"], lesser))
        if variant.uses_chebyshev:
            lowest, highest = reader.per_fit(found["lowest_x"], lesser), reader.per_fit(found["highest_x"], greater)
            quarter = (highest - lowest) * 0.25
            return Centring((lowest + highest) * 0.5, quarter * quarter, count, least)
        total_weight = count if variant.has_equal_weights else reader.per_fit(sums["weight"])
        return Centring(reader.per_fit(sums["x"]) * (1.0 / total_weight), None, count, least)

    def sum_normal_matrix(self, centring: Centring) -> list[Pack]:
        """Store t and the q. Return the weighted sums of q0 q0, q1 q0, q1 q1, q2 q1, q2 q2 and so on."""
        variant = self.variant
        sums = Variables([0.0] * (2 * variant.terms - 1))

        def add(k: int, weight: Pack | None, lower: Pack, higher: Pack) -> None:
            sums[2 * k - 1] = fma(_times(weight, higher), lower, sums[2 * k - 1])
            sums[2 * k] = fma(_times(weight, higher), higher, sums[2 * k])

        # AVX2's registers hold about six sums, so those of the higher q are left to later loops.
        later = 3 if variant.terms > 4 else variant.terms
        for at in self.reader.places():
            x = self._get("x" if variant.through_origin else "t", at)
            weight = self._weight_in_matrix(self._get("weight", at), x)
            t = x - centring.centre
            self._put("t", at, t)
            q = [1.0, t]
            if not variant.has_equal_weights:
                sums[0] += weight
            if variant.terms > 1:
                sums[1] += _times(weight, t)
                sums[2] += _times(weight, t) * t
            for k in range(2, variant.terms):
                q.append(next_q(q, t, centring.beta))
                self._put(f"q{k}", at, q[k])
                if k < later:
                    add(k, weight, q[k - 1], q[k])
            if not (variant.shared or variant.uncertain_x):
                self._fetch_part(0, 2, at)
        for lowest in range(later, variant.terms, 3):
            for at in self.reader.places():
                weight = self._weight_in_matrix(self._get("weight", at), self._get("x", at))
                for k in range(lowest, min(lowest + 3, variant.terms)):
                    add(k, weight, self._get(f"q{k - 1}", at), self._get(f"q{k}", at))
        totals = list(map(self.reader.per_fit, sums))
        return [centring.count, *totals[1:]] if variant.has_equal_weights else totals

    def _add_products(self, sums: Variables, at: Value, value: Pack) -> None:
        """Add the weighted product of a value with each regressor to `sums`."""
        t, weight = self._get("t", at), self._get("weight", at)
        value = _times(_times(weight, self._get("x", at)) if self.variant.through_origin else weight, value)
        sums[0] += value
        if self.variant.terms == _MOST_UNSTORED:
            sums[1] += value * t
            sums[2] = fma(value * t, t, sums[2])
        else:
            for k in range(1, self.variant.terms):
                sums[k] = fma(value, self._get(f"q{k}", at) if k > 1 else t, sums[k])

    def _first_y(self) -> Pack:
        """The first y that is not a gap."""
        reader = self.reader
        if not self.variant.gaps:
            first = reader.first_point(self.sources["y"])
            return log_positive(first) if self.variant.in_logs else first
        found = Variables(y=math.nan)
        for at in each(reader.length(), LANES, as_long_as=lambda: flagged_lanes(found["y"] * 0.0) > 0):
            y = if_less(0.0, self._get("weight", at), self._get("y", at), math.nan)
            found["y"] = _first_finite(found["y"], reader.per_fit(y, _first_finite))
        return found["y"]

    def sum_y(self) -> tuple[Pack, list[Pack], Pack]:
        """Store y. Return an origin for it, the weighted sums of each regressor times y - origin, and the least y.

        The origin is one of the y, so that a large constant part cancels exactly. The least y is found only in logs.
        """
        origin = 0.0 if self.variant.through_origin else self._first_y()
        sums = Variables([0.0] * self.variant.terms)
        found = Variables(least=math.inf)
        if self.variant.gaps:
            for at in self.reader.places():
                self._add_products(sums, at, self._get("y", at) - origin)
        else:
            for at, (y,) in self._read([self.sources["y"]], found):
                self._put("y", at, y)
                self._add_products(sums, at, y - origin)
                if self.variant.shared:
                    self._fetch_part(0, 2, at)
        return origin, list(map(self.reader.per_fit, sums)), found["least"]

    def sum_residuals(self, coefficients: list[Pack]) -> tuple[Pack, list[Pack]]:
        """The weighted sum of the residuals' squares, and of their products with each regressor.

        A residual here is the curve minus y. The coefficients are in powers of t.
        """
        variant, reader = self.variant, self.reader
        in_one_loop = variant.terms < 3  # above a line, AVX2 has too few registers
        squares, sums = Variables([0.0]), Variables([0.0] * variant.terms)
        for at in reader.places():
            t, x, y = (self._get(name, at) for name in ("t", "x", "y"))
            residual = fma(coefficients[0], x, 0.0 - y) if variant.through_origin else coefficients[0] - y
            power, higher = _times(x, t), coefficients[1:]
            if variant.terms > 3:  # with the straight line subtracted first, only the curvature is rounded
                residual = fma(higher.pop(0), power, residual)
                power = power * t
            if higher:
                residual = fma(functools.reduce(lambda total, c: fma(total, t, c), higher[::-1]), power, residual)
            squares[0] = fma(_times(self._get("weight", at), residual), residual, squares[0])
            if in_one_loop:
                self._add_products(sums, at, residual)
            else:
                self._put("y", at, residual)
            self._fetch_part(1, 2, at)
        if not in_one_loop:
            for at in reader.places():
                self._add_products(sums, at, self._get("y", at))
        return reader.per_fit(squares[0]), list(map(reader.per_fit, sums))

    def sum_at_true_x(self, level: Pack, slope: Pack, round_number: Value) -> tuple[list[Pack], list[Pack], Pack]:
        """The normal equations for a step of York's line, which is level + slope t.

        Each point is weighted for both its errors, and placed at its likeliest true x. Return the sums for the matrix,
        those of the residuals times each regressor, and that of their squares.
        The last round, whose number is None, leaves those weights in the workspace.
        """
        sums = Variables([0.0] * 6)
        for at in self.reader.places():
            t, y = self._get("t", at), self._get("y", at)
            ratio = self._get("ratio", at)  # of the variance of x to that of y
            share_of_y = 1.0 / fma(slope * ratio, slope, 1.0)  # in the variance of the residual
            weight = self._get("weight", at) * share_of_y
            residual = fma(0.0 - slope, t, y - level)
            true_t = fma(slope * ratio * share_of_y, residual, t)
            sums[0] += weight
            sums[1] += weight * true_t
            sums[2] = fma(weight * true_t, true_t, sums[2])
            sums[3] += weight * residual
            sums[4] = fma(weight * residual, true_t, sums[4])
            sums[5] = fma(weight * residual, residual, sums[5])
            if round_number is None:
                self._put("weight", at, weight)
            else:
                self._fetch_part(smaller(round_number, 3), 4, at)
        totals = list(map(self.reader.per_fit, sums))
        return totals[:3], totals[3:5], totals[5]
