"""Levenberg and Marquardt's method, as expressions that take a search from one state to the next.

Each step is one pass over the rows, and the machine makes it for a tile of fits at a time. `search.py` repeats it until
each fit has converged, and `refit.py` writes a few steps out in a study's trials.

Coefficients in which the law is linear are solved outright in each pass, and only the others are searched for. This is
Kaufman's variable projection. It straightens the curved valley that a factor and its exponent make in the misfit.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from hlcore._support.arrays import Floats
from hlcore.fits.regression.law import Law
from hlcore.fits.regression.normal_equations import Triangle, entry, sums_of_products, swept
from hlcore.program.derivative import ZERO, derivative
from hlcore.program.expression import (
    Expression,
    Operand,
    above,
    all_substituted,
    as_expression,
    call,
    in_order,
    names_in,
    replaced,
    select,
    substituted,
    total,
)

# These three are shares of the misfit, which is the weighted sum of squared residuals.
_CONVERGED = 1e-15  # a fall so small is a step of about 1e-7 standard deviations
_NEAR_ENOUGH = 1e-6  # for a search that rounding has stopped
_CANCELLED = 1e-9  # of what the projection takes off it: the most that rounding leaves in doubt
_ROUNDING = 1e-29  # the squared relative error of a law's value
_SINGULAR = 1e-14  # a pivot over its diagonal entry, below which that coefficient is held for a step

# At the best point so far, a state has the normal equations under their (i, j), and:
#   ("best", i), ("diagonal", i)  each coefficient, and its term's sum of squares
#   "misfit", "fall"              the misfit, and how much an undamped step would lower it
#   "rounding"                    the misfit that rounding errors alone would make
# Of the search, it has:
#   ("next", i), "promise"        the point to try next, and how much that should lower the misfit
#   "damping", ("scale", i)       Marquardt's factor, and what it multiplies for each coefficient
#   "retreat"                     the damping to take if the next point is no better
#   "status"                      0 while it goes on, 1 once it has converged, and -1 if it has failed
#   "size"                        the weighted sum of y squared
State = dict[str | tuple[str | int, int], Expression]


class LevenbergMarquardt:
    """`known` has the rows' "x" and "y", and all else that the law names.

    The `weights` are the same in every fit. Where they differ, `known` has a "root weight", which is 0 in a gap. Only
    the coefficients that it `may_project` are solved outright, and a search fails if that takes one beyond its bounds.
    """

    def __init__(
        self, law: Law, known: Mapping[str, Operand], weights: Floats | float, may_project: Collection[str]
    ) -> None:
        names = list(law.start)
        curve = _with_fewer_divisions(law.expression)
        terms = {key: derivative(curve, key) for key in names}
        linear, factors = _linear_part(terms, may_project)
        # A term is summed without its linear factor, whose best value is known only after the pass.
        terms |= {key: substituted(terms[key], {factor: 1.0}) for key, factor in factors.items()}
        self._law, self._known, self._weights = law, known, weights
        self._curve_and_terms = [curve, *terms.values()]
        self._factors = {names.index(key): names.index(factor) for key, factor in factors.items()}
        self._bounds = {names.index(key): ends for key, ends in law.bounds.items()}
        self._last = len(names)  # the residuals' place in the normal equations
        self.linear = [names.index(key) for key in linear]
        self.nonlinear = [i for i in range(len(names)) if i not in self.linear]
        self.has_corners = any(node.operation in ("min", "max", "abs") for node in in_order([curve]))

    def first_step(self, start: Sequence[Operand], damping: float, size: Operand) -> State:
        state: State = defaultdict(lambda: as_expression(math.inf))
        state |= {(key, i): as_expression(value) for i, value in enumerate(start) for key in ("best", "next")}
        state |= {("scale", i): ZERO for i in self.nonlinear}
        # The start counts as a perfect step, which eases the damping tenfold.
        state |= {"damping": as_expression(10 * damping), "status": ZERO, "size": as_expression(size)}
        return dict(self.step(state))

    def step(self, state: State, *, may_climb: bool = False) -> State:
        """Try the next point, and choose the one after it.

        If it `may_climb`, a point is judged by the misfit that a step from it promises. From a near start, that gets
        round a curved valley in a few steps.
        """
        tried = self._evaluated([state["next", i] for i in range(self._last)])
        sizes = (tried["best", i] ** 2 * tried["diagonal", i] for i in range(self._last))
        tried["rounding"] = _ROUNDING * total([state["size"], *sizes])
        judged = tried["misfit"] - tried["fall"] if may_climb and not self.has_corners else tried["misfit"]
        # Adding 0 times a value makes a test fail wherever that value is not finite.
        drop = state["misfit"] - judged + 0 * (tried["misfit"] + tried["fall"] + tried["rounding"])
        # A drop that is lost in the misfit's rounding is judged by the gradient instead.
        is_unclear = call("sqrt", abs(tried["misfit"])) * call("sqrt", tried["rounding"]) - abs(drop)
        has_ended = state["status"] ** 2
        is_better = select(has_ended, 0.0, select(is_unclear, state["fall"] - tried["fall"], drop))
        lowest = {"misfit": call("min", tried["misfit"], state["misfit"])}
        new = {key: select(is_better, value, state[key]) for key, value in (tried | lowest).items()}

        # Nielsen's rule lowers the damping by how well the last step kept its promise. The scales are Moré's.
        kept = select(is_unclear, 1.0, select(state["promise"] - drop, drop / state["promise"], 1.0))
        eased = state["damping"] * call("max", 0.1, 1 - (2 * kept - 1) ** 3)
        new["damping"] = select(is_better, eased, state["retreat"])
        new |= {("scale", i): call("max", state["scale", i], new[i, i]) for i in self.nonlinear}

        steps = self._steps(new, {i: new[i, self._last] for i in self.nonlinear})
        if self.has_corners:
            steps = self._along_a_corner(steps, new, tried, is_better)
        for i, step in enumerate(steps):
            new["next", i] = select(has_ended, state["next", i], self._clipped(i, new["best", i] + step))
        length = total(new["scale", i] * steps[i] ** 2 for i in self.nonlinear)
        new["promise"] = total(steps[i] * new[i, self._last] for i in self.nonlinear) + new["damping"] * length
        new["retreat"] = 2 * new["promise"] / length  # after Fletcher: it shortens even an undamped step to a third

        negligible, rounding = _CONVERGED * new["misfit"], new["rounding"]
        is_minimum = _NEAR_ENOUGH * new["misfit"] + 1e3 * rounding - new["fall"]
        if self.has_corners:
            # A first failure only shows where a corner is, and the gradient is zero on neither side of one.
            new["retreat"] = select(is_better, new["damping"], 4 * new["damping"] + 0.01)
            is_minimum = 1 + 0 * drop
        if_rejected = select(state["promise"] - negligible, 0.0, select(is_minimum, 1.0, -1.0))
        # The last step is taken too. What it leaves is judged by how fast the falls have been shrinking.
        shrinking = call("max", new["fall"] / state["fall"], 1e-3)
        status = select(is_better, select(new["fall"] - rounding - negligible / shrinking, 0.0, 1.0), if_rejected)
        return state | new | {"status": select(has_ended, state["status"], status)}

    def outcome(self, state: State, has_converged: Expression) -> tuple[list[Expression], Triangle, Expression]:
        """The coefficients; their covariance for unit variance; and the sum of their variance inflation factors.

        That sum is NaN unless the search has converged, within the bounds, on coefficients that the rows determine.
        """
        inverse = self._swept(_matrix(state), self.nonlinear, _least_pivots(state, self.nonlinear))
        places = range(self._last)
        inflation = total(above(-inverse[i, i] * state["diagonal", i], 0.5) for i in places)
        for i in self._bounds.keys() & self.linear:
            inflation = select(abs(self._clipped(i, state["best", i]) - state["best", i]), math.nan, inflation)
        # The last step has not been tried. It is sound unless the search has ended on a corner, which it might cross.
        is_sound = _NEAR_ENOUGH * state["misfit"] - state["fall"] if self.has_corners else has_converged
        coefficients = [select(is_sound, state["next", i], state["best", i]) for i in places]
        covariance = {(i, j): -value for (i, j), value in inverse.items() if j < self._last}
        return coefficients, covariance, select(has_converged, inflation, math.nan)

    def _evaluated(self, coefficients: Sequence[Expression]) -> State:
        """One pass over the rows, after which the linear coefficients move to their best values."""
        last = self._last
        meanings = {**self._known, **dict(zip(self._law.start, coefficients, strict=True))}
        curve, *terms = all_substituted(self._curve_and_terms, meanings)
        columns = [*terms, self._known["y"] - curve]
        if (root_weight := self._known.get("root weight")) is not None:
            columns = [select(root_weight, column * root_weight, 0.0) for column in columns]
        sums = sums_of_products(columns, self._weights)
        matrix = self._swept(sums, self.linear, {i: _SINGULAR * sums[i, i] for i in self.linear})
        best = [value + matrix[i, last] if i in self.linear else value for i, value in enumerate(coefficients)]
        matrix |= {(i, last): ZERO for i in self.linear}

        def with_factors(value: Expression, *places: int) -> Expression:
            return math.prod((best[self._factors[i]] for i in places if i in self._factors), start=value)

        found: State = {(i, j): with_factors(value, i, j) for (i, j), value in matrix.items()}
        found |= {("best", i): best[i] for i in range(last)}
        found |= {("diagonal", i): with_factors(sums[i, i], i, i) for i in range(last)}
        steps = self._swept(_matrix(found), self.nonlinear, self._least_free_pivots(found))
        doubt = _CANCELLED * (sums[last, last] - matrix[last, last])
        found["misfit"] = matrix[last, last] + doubt
        found["fall"] = total([doubt, *(steps[i, last] * found[i, last] for i in self.nonlinear)])
        return found

    def _steps(self, state: State, downhill: Mapping[int, Expression]) -> list[Expression]:
        """The damped step of each coefficient from the best point, for this right side of the normal equations."""
        matrix = _matrix(state) | {(i, self._last): value for i, value in downhill.items()}
        matrix |= {(i, i): matrix[i, i] + state["damping"] * state["scale", i] for i in self.nonlinear}
        matrix = self._swept(matrix, self.nonlinear, self._least_free_pivots(state))
        return [matrix[i, self._last] for i in range(self._last)]

    def _along_a_corner(
        self, steps: list[Expression], best: State, tried: State, is_better: Expression
    ) -> list[Expression]:
        """Where a step across a corner has failed, step to the least of the greater of the two sides' models.

        That leads along the corner, where shorter steps would only zigzag across it. It is a bundle method of two cuts.
        """
        places, last, matrix = self.nonlinear, self._last, _matrix(tried)
        moved = {i: tried["best", i] - best["best", i] for i in places}
        # The far side's model, taken back to the best point: its right side, and how far it lies below the misfit.
        downhill = {i: total([matrix[i, last], *(entry(matrix, i, j) * moved[j] for j in places)]) for i in places}
        below = best["misfit"] - tried["misfit"] - total((matrix[i, last] + downhill[i]) * moved[i] for i in places)
        far_steps = self._steps(best, downhill)
        near, far = (total((best[i, last] - downhill[i]) * each[i] for i in places) for each in (steps, far_steps))
        share = select(is_better, 0.0, call("min", (near - abs(below) / 2) / (near - far), 1.0))
        return [select(share, a + share * (b - a), a) for a, b in zip(steps, far_steps, strict=True)]

    def _least_free_pivots(self, state: State) -> dict[int, Expression]:
        """No pivot is large enough for a coefficient that the gradient presses against its bound."""
        least = _least_pivots(state, self.nonlinear)
        for i in self._bounds.keys() & least.keys():
            low, high = self._bounds[i]
            room = select(state[i, self._last], high - state["best", i], state["best", i] - low)
            least[i] = select(room, least[i], math.inf)
        return least

    @staticmethod
    def _swept(matrix: Triangle, places: Sequence[int], least: Mapping[int, Expression]) -> Triangle:
        """A coefficient is held unless its pivot is above the least."""
        for k in places:
            matrix = swept(matrix, k, select(matrix[k, k] - least[k], 1 / matrix[k, k], 0.0))
        return matrix

    def _clipped(self, i: int, value: Expression) -> Expression:
        return call("min", call("max", value, self._bounds[i][0]), self._bounds[i][1]) if i in self._bounds else value


def _matrix(state: State) -> Triangle:
    return {(key[0], int(key[1])): value for key, value in state.items() if isinstance(key[0], int)}


def _least_pivots(state: State, places: Sequence[int]) -> dict[int, Expression]:
    return {i: _SINGULAR * state["diagonal", i] for i in places}


def _with_fewer_divisions(curve: Expression) -> Expression:
    """Write a / x^n as a * x^-n, which spares three divisions in each row."""
    for node in in_order([curve]):
        if node.operation == "/" and node.operands[1].operation == "^" and node.operands[1].operands[1].number is None:
            base, exponent = node.operands[1].operands
            return _with_fewer_divisions(replaced([curve], {node: node.operands[0] * base**-exponent})[0])
    return curve


def _linear_part(terms: Mapping[str, Expression], candidates: Collection[str]) -> tuple[list[str], dict[str, str]]:
    """The coefficients that can be solved outright, and which of them is a factor of each other one's term.

    Such a coefficient is in no term but as a factor of the whole, and never in the term of another like it.
    """
    linear: list[str] = []
    factors: dict[str, str] = {}
    for key in (key for key in terms if key in candidates):
        users = [other for other, term in terms.items() if key in names_in(term)]
        if key not in factors and all(user not in (key, *linear) and key in _factors_of(terms[user]) for user in users):
            linear.append(key)
            factors |= dict.fromkeys(users, key)
    return linear, factors


def _factors_of(term: Expression) -> set[str]:
    """The names that multiply the whole of a term."""
    found: dict[Expression, set[str]] = {}
    for node in in_order([term]):
        match node.operation, [found[operand] for operand in node.operands]:
            case "*", [first, second]:
                found[node] = first | second
            case "+" | "-", [first, second]:
                found[node] = first & second
            case ("/", [part, _]) | ("select", [_, part, _]) if node.operation == "/" or node.operands[2] is ZERO:
                found[node] = part
            case _:
                found[node] = {str(node.detail)} if node.operation == "name" else set()
    return found[term]
