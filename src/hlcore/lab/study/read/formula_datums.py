"""Gauge pressures and degrees Celsius in formulas, where a product needs to know a reading's true zero.

A sum or a difference is right from any zero. So each term is given a count of the false zeros in it: 1 for a gauge
pressure or for a mean of two, and 0 for their difference. Then each product is judged by its factors.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hlcore._support.notes import Note, at
from hlcore.constants import ATMOSPHERE
from hlcore.errors import InputError
from hlcore.lab.study.definition import HEAD_READINGS, RESULT_DIMENSIONS, Formula, Quantity, Study, in_role
from hlcore.lab.study.model.meanings import definitions, evaluated
from hlcore.lab.study.read.dimensions import dimensions_of_parts
from hlcore.lab.study.read.formulas import dimensions_by_name
from hlcore.lab.units import parse_unit
from hlcore.program.expression import Expression, in_order, names_in, replaced

_THINNEST_AIR = 50e3  # Pa: a barometer reads more, wherever there is a laboratory
_HEAT = ("W", "J")
_ABSOLUTE = math.nan  # the count of a term that has a barometer's reading added, whatever else is added to it
_GIVE_A_DIFFERENCE = 'if it is a difference, give its unit as "delta_degC" or "delta_degF", and if not, use kelvins'


class _Factor(NamedTuple):
    term: Expression
    side: int  # 1 above the line, and -1 below


def atmosphere_assumed(what: str) -> Note:
    return Note.of(
        "gauge-pressure",
        "{what} is taken as a gauge pressure, and 101.325 kPa is added to it. For the day's own atmosphere, add that "
        'in a formula, as in pressure = {{ formula = "line + barometer" }}; '
        'a unit such as "bar(a)" says it is absolute',
        what=what,
    )


def with_absolute_formulas(study: Study) -> Study:
    """Add an atmosphere where a formula plainly needs it, and refuse or warn where it only might."""
    quantities = dict(study.quantities)
    if not any(map(_has_false_zero, quantities.values())):
        return study
    counter = _ZeroCounter(study)
    for key in definitions(quantities):
        if key in quantities and (formula := quantities[key].formula):
            quantities[key] = replace(quantities[key], formula=counter.corrected(key, formula))
    results = {key: counter.corrected(key, formula) for key, formula in study.results.items()}
    if not counter.notes:
        return study
    return replace(study, quantities=evaluated(quantities), results=results, notes=(*study.notes, *counter.notes))


def _has_false_zero(given: Quantity) -> bool:
    return given.unit.datum == "gauge" or bool(given.unit.offset)


class _ZeroCounter:
    """Counts the false zeros in a study's formulas. Each formula has to come after those that it uses."""

    def __init__(self, study: Study) -> None:
        self._quantities = study.quantities
        self._in_role = in_role(study.quantities)
        self._dimensions = RESULT_DIMENSIONS | dimensions_by_name(study.quantities)
        # The fluid's own temperature is surely no difference, and its pressure is absolute once it has an offset.
        self._counts = {
            key: 1.0
            for key, given in study.quantities.items()
            if _has_false_zero(given) and not (key in self._in_role and given.unit.offset)
        }
        self.notes: list[Note] = []

    def corrected(self, key: str, formula: Formula) -> Formula:
        whole = formula.expression
        dimensions = dimensions_of_parts(whole, self._dimensions)
        self._dimensions[key] = dimensions[whole]
        with at(key):
            counts = self._counted(dimensions)
            in_sums = set(
                in_order(term for node in dimensions if node.operation in ("+", "-") for term in node.operands)
            )
            short = [
                term
                for product, factors in _products(whole).items()
                for term in self._pressures_to_make_absolute(
                    key, product, factors, dimensions, counts, product in in_sums
                )
            ]
            self._counts[key] = counts[whole]
            if key == "pressure" and key in self._in_role and counts[whole] > 0.5:
                short.append(whole)
                self._counts[key] = _ABSOLUTE
            if key == "temperature" and key in self._in_role and counts[whole] > 1.5:
                raise InputError(f"the formula adds two temperatures. Of each, {_GIVE_A_DIFFERENCE}")
        self.notes += [atmosphere_assumed(f"in the formula for {key}, {_named(term)}") for term in short]
        absolute = {term: term + round(counts[term]) * ATMOSPHERE for term in short}
        return replace(formula, expression=replaced([whole], absolute)[0])

    def _counted(self, dimensions: Mapping[Expression, str]) -> dict[Expression, float]:
        counts: dict[Expression, float] = {}
        for node, dimension in dimensions.items():
            own = [counts[operand] for operand in node.operands]
            alike = [operand for operand in node.operands if dimensions[operand] == dimension]
            counts[node] = 0.0
            if dimension not in ("pressure", "temperature"):
                continue
            if node.operation == "name":
                counts[node] = self._counts.get(str(node.detail), 0.0)
            elif node.operation == "+":
                is_settled = dimension == "pressure" and self._adds_a_barometer(node, counts)
                counts[node] = _ABSOLUTE if is_settled else own[0] + own[1]
            elif node.operation == "-":
                counts[node] = own[0] - own[1]
            elif node.operation in ("min", "max", "abs"):
                counts[node] = max(own)
            elif node.operation in ("*", "/") and len(alike) == 1:
                # A named gain is taken to be near 1.
                gain = next(operand.number for operand in node.operands if operand is not alike[0]) or 1.0
                counts[node] = counts[alike[0]] * (gain if node.operation == "*" else 1 / gain)
        return counts

    def _adds_a_barometer(self, node: Expression, counts: Mapping[Expression, float]) -> bool:
        for term, other in (node.operands, node.operands[::-1]):
            is_made_absolute = (
                term.detail == "pressure"
                and "pressure" in self._quantities
                and self._quantities["pressure"].unit.offset
            )
            if (counts[term] > 0.5 or is_made_absolute) and not counts[other] and self._is_a_barometer(other):
                if is_made_absolute:
                    raise InputError(
                        "pressure has an atmosphere added already, as it is a gauge's. Give the reading another name, "
                        'as in pressure = { formula = "line + barometer" }'
                    )
                return True
        return False

    def _is_a_barometer(self, term: Expression) -> bool:
        used = set(names_in(term))
        if used & {*HEAD_READINGS, "h2"} or not used <= {*self._quantities, *definitions(self._quantities)}:
            return False
        asked = Quantity(np.asarray(np.nan), parse_unit("Pa"), formula=Formula("", term), only_in_formulas=True)
        return bool(evaluated({**self._quantities, "the term": asked})["the term"].values.min() > _THINNEST_AIR)

    def _pressures_to_make_absolute(
        self,
        key: str,
        product: Expression,
        factors: list[_Factor],
        dimensions: Mapping[Expression, str],
        counts: Mapping[Expression, float],
        is_in_a_sum: bool,
    ) -> list[Expression]:
        """The gauge pressures in a gas law. Any other doubtful factor gets a warning or an error."""
        short = []
        for factor in (factor for factor in factors if counts[factor.term] > 0.5):
            others = {dimensions[term] for term, _ in factors if term is not factor.term}
            opposite = {dimensions[term] for term, side in factors if side != factor.side}
            if dimensions[factor.term] == "temperature":
                if not others & {"temperature", "pressure"}:
                    self._doubt_temperature(key, factor.term, dimensions[product], is_in_a_sum)
                continue
            is_density = dimensions[product] == "density" and not others & {"acceleration", "velocity"}
            if not is_in_a_sum and (is_density or opposite >= {"temperature", "pressure"}):
                short.append(factor.term)
            elif "temperature" in others or ("pressure" in opposite and not (is_in_a_sum and factor.side > 0)):
                self.notes.append(
                    Note.of(
                        "gauge-pressure",
                        "{term} is a gauge pressure, and the formula for {key} takes it as it is read; "
                        "if that needs the absolute one, add a barometer's",
                        term=_named(factor.term),
                        key=key,
                    )
                )
        return short

    def _doubt_temperature(self, key: str, term: Expression, dimension: str, is_in_a_sum: bool) -> None:
        if dimension in _HEAT and not is_in_a_sum:
            raise InputError(f"{_named(term)} would be counted from absolute zero here; {_GIVE_A_DIFFERENCE}")
        if dimension in ("dimensionless", "length", "density", "viscosity", "K/m", "K/s"):
            words = "in the formula for {key}, {term} is counted from absolute zero; " + _GIVE_A_DIFFERENCE
            self.notes.append(Note.of("absolute-temperature", words, key=key, term=_named(term)))


def _named(term: Expression) -> str:
    return str(term.detail) if term.operation == "name" else f"the term in {', '.join(names_in(term)[:3])}"


def _products(whole: Expression) -> dict[Expression, list[_Factor]]:
    """Each product that is part of no longer one, with its factors."""
    products: dict[Expression, list[_Factor]] = {}
    for node in in_order([whole]):
        exponent = node.operands[1].number if node.operation == "^" else None
        sides = {"*": (1, 1), "/": (1, -1), "sqrt": (1,)}.get(node.operation, ())
        if exponent:
            sides = (1 if exponent > 0 else -1,)
        if sides:
            products[node] = [
                _Factor(term, side * own_side)
                for operand, side in zip(node.operands, sides, strict=False)
                for term, own_side in products.pop(operand, [_Factor(operand, 1)])
            ]
    return products
