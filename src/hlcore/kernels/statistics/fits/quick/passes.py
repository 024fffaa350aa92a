"""The four passes over the points: to find the centre, and to sum the q, the readings and the residuals.

A gap is a point of weight 0 among points of weight 1. Products with those are exact, so each sum is written such that
a fit without gaps gets the same bits with or without them.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

from hlcore.kernels.machinery.packs import LANES, Pack, whole_packs
from hlcore.kernels.machinery.tracing import Value, Variables, each
from hlcore.kernels.statistics.fits.quick.algebra import next_q
from hlcore.kernels.statistics.fits.quick.lanes import Form, Lanes, Source, first_finite
from hlcore.kernels.statistics.fits.quick.logarithm import log_of_reduced, reduce_argument
from hlcore.kernels.statistics.fits.quick.operations import (
    as_float,
    fma,
    greater,
    if_less,
    lesser,
    load,
    nan_bits,
    splat,
    store,
    times,
)

_LOG_ROWS = ["exponent", "series", "second exponent", "second series"]
_MOST_UNSTORED = 3  # up to this many terms, multiplying by t again is quicker than loading q


def _room_rows(form: Form) -> list[str]:
    """What each row of a kernel's room holds. Few rows keep it in the first cache."""
    stored = [f"q{k}" for k in range(2, form.terms)] if form.terms > _MOST_UNSTORED else []
    stored += _LOG_ROWS * form.in_logs
    return ["y", "t", *["weight"] * (form.weighted or form.gaps), *["x"] * form.through_origin, *stored]


def room_shape(form: Form, count: int) -> tuple[int, int]:
    """Enough with or without gaps, and a pack beyond the points."""
    return len(_room_rows(form._replace(gaps=True))), (whole_packs(count) if form.long else count * LANES) + LANES


class Span(NamedTuple):
    """What the first pass finds of each fit."""

    centre: Pack
    damping: Pack | None
    points: Pack  # how many there are, in a fit without weights
    least: Pack  # of the sigma, or of what it took logs of; NaN if a sigma is not finite and not taken as a gap


class Passes(NamedTuple):
    lanes: Lanes
    x: Source
    y: Source
    sigma: Source
    room: Value

    @property
    def form(self) -> Form:
        return self.lanes.form

    def _get(self, name: str, at: Value) -> Pack:
        """None for a row that this form has no use for."""
        rows = _room_rows(self.form)
        return load(self.room, rows.index(name), at) if name in rows else None

    def _put(self, name: str, at: Value, pack: Pack) -> None:
        if name in (rows := _room_rows(self.form)):
            store(self.room, rows.index(name), at, pack)

    def _lever(self, weight: Pack | None, x: Pack | None) -> Pack | None:
        """What a reading is multiplied by in the sums. A curve through the origin is x times a polynomial."""
        return times(weight, x) if self.form.through_origin else weight

    def _pull(self, weight: Pack | None, x: Pack | None) -> Pack | None:
        """What a product of two q is multiplied by."""
        return self._lever(self._lever(weight, x), x)

    def _read(self, sources: list[Source], least: Variables) -> Iterator[tuple[Value, list[Pack]]]:
        """As `Lanes.read`, but in logs if the form is. `least` then keeps the least of their arguments."""
        if not self.form.in_logs:
            yield from self.lanes.read(sources, self.room)
            return
        rows = [_LOG_ROWS[2 * number : 2 * number + 2] for number in range(len(sources))]
        for at, packs in self.lanes.read(sources, self.room):
            for pack, names in zip(packs, rows, strict=True):
                least[0] = lesser(pack, least[0])
                for name, part in zip(names, reduce_argument(pack), strict=True):
                    self._put(name, at, part)
        for source, names in zip(sources, rows, strict=True):
            for at in self.lanes.places():
                self.lanes.fetch_next(source, at)  # here there is most time to wait for it
                self._put(names[0], at, log_of_reduced(*(self._get(name, at) for name in names)))
        for at in self.lanes.places():
            yield at, [self._get(names[0], at) for names in rows]

    def find_span(self) -> Span:
        """Bring in x and the weights, and with gaps y too."""
        form, lanes = self.form, self.lanes
        sources = [self.x, *[self.y] * form.gaps, *[self.sigma] * form.weighted]
        moment, mass, points, variances = range(4)
        sums = Variables([0.0] * 4)
        low, high = range(2)
        ends = Variables([math.inf, -math.inf])
        least = Variables([math.inf])
        for at, packs in self._read(sources, least):
            x = marked_x = packs[0]
            weight = None
            if form.weighted:
                least[0] = lesser(packs[-1], least[0])
                packs[-1] = packs[-1] * packs[-1]  # a variance that overflows makes a gap
                weight = 1.0 / packs[-1]
                lanes.fetch_next(self.sigma, at)
                if not form.gaps:
                    sums[variances] += packs[-1]
            if form.gaps:
                gap = x * 0.0  # 0 at a finite point, and else NaN
                for pack in packs[1:]:
                    gap = fma(pack, 0.0, gap)
                marked_x = x + gap
                x = if_less(gap, 1.0, x, 0.0)
                weight = if_less(gap, 1.0, 1.0 if weight is None else weight, 0.0)
                sums[points] += weight
                self._put("y", at, if_less(gap, 1.0, packs[1], 0.0))
            self._put("x" if form.through_origin else "t", at, x)
            self._put("weight", at, weight)
            if form.by_range:
                ends[low] = lesser(marked_x, ends[low])
                ends[high] = greater(marked_x, ends[high])
            elif not form.is_even:
                pull = self._pull(weight, x)
                sums[moment] += pull * x
                sums[mass] += pull
            else:
                sums[moment] += x

        totals = lanes.totals(sums)
        count = totals[points] if form.gaps else splat(as_float(lanes.count))
        smallest = fma(totals[variances], 0.0, lanes.gathered(least[0], lesser))
        if form.by_range:
            lowest, highest = lanes.gathered(ends[low], lesser), lanes.gathered(ends[high], greater)
            quarter = (highest - lowest) * 0.25
            return Span((lowest + highest) * 0.5, quarter * quarter, count, smallest)
        weights = count if form.is_even else totals[mass]
        return Span(totals[moment] * (1.0 / weights), None, count, smallest)

    def sum_products(self, span: Span) -> list[Pack]:
        """Leave t and the q in the room. Return the weighted sums of q0 q0, q1 q0, q1 q1, q2 q1 and so on."""
        form = self.form
        sums = Variables([0.0] * (2 * form.terms - 1))
        for at in self.lanes.places():
            x = self._get("x" if form.through_origin else "t", at)
            pull = self._pull(self._get("weight", at), x)
            t = x - span.centre
            self._put("t", at, t)
            q = [1.0, t]
            if pull is not None:
                sums[0] += pull
            for k in range(1, form.terms):
                if k > 1:
                    q.append(next_q(q, t, span.damping))
                    self._put(f"q{k}", at, q[k])
                pulled = times(pull, q[k])
                sums[2 * k - 1] = fma(pulled, q[k - 1], sums[2 * k - 1]) if k > 1 else sums[1] + pulled
                sums[2 * k] = fma(pulled, q[k], sums[2 * k]) if k > 1 else sums[2] + pulled * t
            if not form.in_logs:
                self.lanes.fetch_next(self.x, at)
        totals = self.lanes.totals(sums)
        return [span.points, *totals[1:]] if form.is_even else totals

    def _add_value(self, sums: Variables, at: Value, value: Pack) -> None:
        terms, t = self.form.terms, self._get("t", at)
        value = times(self._lever(self._get("weight", at), self._get("x", at)), value)
        sums[0] += value
        if terms == _MOST_UNSTORED:
            sums[1] += value * t
            sums[2] = fma(value * t, t, sums[2])
        else:
            for k in range(1, terms):
                sums[k] = fma(value, self._get(f"q{k}", at) if k > 1 else t, sums[k])

    def _first_reading(self) -> Pack:
        lanes = self.lanes
        if not self.form.gaps:
            first = lanes.first_point(self.y)
            return log_of_reduced(*reduce_argument(first)) if self.form.in_logs else first
        found = Variables([math.nan])
        for at in each(lanes.length(), LANES, as_long_as=lambda: nan_bits(found[0] * 0.0) > 0):
            reading = if_less(0.0, self._get("weight", at), self._get("y", at), math.nan)
            found[0] = first_finite(found[0], lanes.gathered(reading, first_finite))
        return found[0]

    def sum_readings(self) -> tuple[Pack, list[Pack], Pack]:
        """Leave y in the room. Return a first y, the weighted sums of each q times the rise from it, and a `least`."""
        form, lanes = self.form, self.lanes
        start = 0.0 if form.through_origin else self._first_reading()
        sums = Variables([0.0] * form.terms)
        least = Variables([math.inf])
        if form.gaps:
            for at in lanes.places():
                self._add_value(sums, at, self._get("y", at) - start)
        else:
            for at, (y,) in self._read([self.y], least):
                self._put("y", at, y)
                self._add_value(sums, at, y - start)
        return start, lanes.totals(sums), least[0]

    def sum_excess(self, coefficients: list[Pack]) -> tuple[Pack, list[Pack]]:
        """The weighted squares of the curve's excess over y, and its sums times each q."""
        form, lanes = self.form, self.lanes
        in_one_loop = form.terms < 3  # above a line, AVX2 has too few registers
        squares, sums = Variables([0.0]), Variables([0.0] * form.terms)
        for at in lanes.places():
            t, x, y = (self._get(name, at) for name in ("t", "x", "y"))
            excess = fma(coefficients[0], x, 0.0 - y) if form.through_origin else coefficients[0] - y
            power, higher = times(x, t), coefficients[1:]
            if form.terms > 3:  # with the line taken off first, only the bend is rounded
                excess = fma(higher.pop(0), power, excess)
                power = power * t
            if higher:
                excess = fma(functools.reduce(lambda total, c: fma(total, t, c), higher[::-1]), power, excess)
            squares[0] = fma(times(self._get("weight", at), excess), excess, squares[0])
            if in_one_loop:
                self._add_value(sums, at, excess)
            else:
                self._put("y", at, excess)
            if not form.in_logs:
                lanes.fetch_next(self.y, at)
        if not in_one_loop:
            for at in lanes.places():
                self._add_value(sums, at, self._get("y", at))
        return lanes.totals(squares)[0], lanes.totals(sums)
