"""What the types of a saved result cannot say: that its parts agree with one another."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.lab.study.answer.answer import Answer
from hlcore.lab.study.answer.ratios import Ratio
from hlcore.lab.study.definition import LOSS, RESULT_DIMENSIONS
from hlcore.lab.study.result.comparison import Comparison
from hlcore.lab.study.result.fit import StudyFit
from hlcore.lab.study.result.restore import KeyFault, field_of, of_type, restored, under
from hlcore.lab.study.result.study_result import StudyResult
from hlcore.uncertainty.estimate import Estimate

Json = Mapping[str, Any]
Keys = tuple[str | int, ...]


def check_run(stored: Json) -> None:
    _one_of(stored, "kind", LOSS)
    if stored["trials"] < 2:
        raise KeyFault(f"is {stored['trials']}, and a run has 2 or more", "trials")
    if not 0 < (stored["coverage"] or 0) < 1:
        raise KeyFault("is not between 0 and 1", "coverage")
    with under("fits"):
        of_type(list, stored["fits"])


def check_rows(stored: Json, numbers: Sequence[int], columns: Mapping[str, Estimate]) -> None:
    """Any key `rows` below the top lists some of the rows by number, or counts them all."""
    for name in ("reynolds", LOSS[stored["kind"]]):
        if name not in columns:
            raise KeyFault(f"lacks {name!r}", "rows")
        if not np.isfinite(columns[name].value).all():
            raise KeyFault("is not a number in every row", "rows", name, "value")
    if len(known := set(numbers)) < len(numbers):
        raise KeyFault("has one row twice", "rows")
    counts = [stored.get("row_count", len(numbers)), *(np.size(column.value) for column in columns.values())]
    beside_rows = parts_of({key: part for key, part in stored.items() if key != "rows"})
    for keys, named in ((keys, part) for keys, part in beside_rows if keys[-1:] == ("rows",)):
        if isinstance(named, int):
            counts.append(named)
        elif isinstance(named, list) and (lost := [n for n in named if isinstance(n, int) and n not in known]):
            raise KeyFault(f"names row {lost[0]}, which rows lacks", *keys)
    for count in counts:
        if count != len(numbers):
            raise KeyFault(f"has {len(numbers)} entries, but the study's row_count was {count!r:.20}", "rows")


def check_fit(stored: Json, cov: Floats, columns: Collection[str]) -> None:
    for key in ("number", "model", "range", "rows"):
        field_of(StudyFit, key, stored, {})
    for key in ("x", "y"):
        _one_of(stored, key, columns)
    count = len(stored["coefficients"])
    if cov.shape != (count, count):
        raise KeyFault(f"does not match the {count} coefficients", "cov")
    for key, size in (("scatter_u", count), ("residuals", len(stored["rows"]))):
        if np.shape(field_of(StudyFit, key, stored, {})) != (size,):
            raise KeyFault(f"does not have {size} numbers", key)


def check_result(result: StudyResult) -> None:
    for name in result._whole().columns.keys() - {*RESULT_DIMENSIONS, *result.units}:
        raise KeyFault(f"lacks {name!r:.60}, which rows has", "units")
    if not result.fluid.statement:
        raise KeyFault("lacks 'statement'", "fluid")
    for each in fields(result.fluid):
        if np.shape(getattr(result.fluid, each.name)) not in ((), result.row_numbers.shape):
            raise KeyFault("does not have a number for each of rows", "fluid", each.name)
    for keys, part in parts_of(result):
        if is_dataclass(part):
            _check_shapes(part, keys)
    for keys, answer in parts_of(result.answer, ("answer",)):
        if isinstance(answer, Answer) and answer.law is not None:
            with under(*keys):
                if len(answer.coefficients) != len(answer.random_cov):
                    raise KeyFault("do not match random_cov", "coefficients")
                if answer.monte_carlo and len(answer.monte_carlo.stated_cov) != len(answer._parameters.values):
                    raise KeyFault("do not match monte_carlo", "parameters")
                answer._band(np.array(answer.re_range))
    for place, fit in enumerate(result.fits):
        with under("fits", place, "curve"):
            fit.band(fit._trend.x_range)


def _check_shapes(part: Any, keys: Keys) -> None:
    names = {each.name for each in fields(part)}
    if names >= {"value", "u", "interval"} and len(set(map(np.shape, (part.value, part.u, *part.interval)))) > 1:
        raise KeyFault("has a value, u and interval of different lengths", *keys)
    for name in names:
        matrix = getattr(part, name)
        if name.endswith("cov") and isinstance(matrix, tuple) and any(len(row) != len(matrix) for row in matrix):
            raise KeyFault("is not square", *keys, name)


def check_comparison(comparison: Comparison, stored: Json) -> None:
    for key in ("trials", "seed", "coverage", "converged"):
        if stored[key] != getattr(comparison, key):
            raise KeyFault("is not that of the specimens", key)
    if len(comparison.specimens) < len(stored["specimens"]):
        raise KeyFault("has one name twice", "specimens")
    with under("ratios"):
        for ratio in of_type(list, stored.get("ratios", [])):
            for name in (ratio["numerator"], ratio["denominator"]):
                if name not in comparison.specimens:
                    raise KeyFault(f"names {name!r:.60}, which specimens lacks")
            restored(Ratio, ratio, {})


def _one_of(stored: Json, key: str, known: Collection[str]) -> None:
    if not isinstance(stored[key], str) or stored[key] not in known:
        raise KeyFault(f"is {stored[key]!r:.40}, not one of {', '.join(known)}", key)


def parts_of(item: object, keys: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    """Everything in a result or in its JSON, at every depth, each after the keys that lead to it."""
    yield keys, item
    if is_dataclass(item):
        item = {each.name: getattr(item, each.name) for each in fields(item)}
    if isinstance(item, (dict, list, tuple)):
        for key, part in item.items() if isinstance(item, dict) else enumerate(item):
            yield from parts_of(part, (*keys, key))
