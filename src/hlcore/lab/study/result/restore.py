"""The inverse of `as_json`, led by a dataclass's annotations. What does not fit them is refused by its key."""

import functools
import json
import math
import types
import typing
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import MISSING, fields, is_dataclass
from typing import Any, TypeVar

import numpy as np

from hlcore.uncertainty.quoted import plain

T = TypeVar("T")
_hints: Any = functools.cache(typing.get_type_hints)
_WORDS: dict[type, str] = {str: "text", int: "a whole number", bool: "true or false", list: "a list", dict: "an object"}


class KeyFault(ValueError):
    """What is wrong under a key of the JSON."""

    def __init__(self, fault: str, *keys: str | int) -> None:
        place = "".join(f"[{key}]" if isinstance(key, int) else f".{key:.60}" for key in keys).removeprefix(".")
        super().__init__(f"{place or 'it'} {fault}")
        self.fault = fault
        self.keys = keys


@contextmanager
def under(*keys: str | int) -> Iterator[None]:
    """Lay any failure to read a part of the JSON at the keys that lead to it."""
    try:
        yield
    except KeyFault as error:
        raise KeyFault(error.fault, *keys, *error.keys) from None
    except KeyError as error:
        raise KeyFault(f"lacks {error!s:.60}", *keys) from None
    except (TypeError, ValueError, IndexError, AttributeError, ArithmeticError) as error:
        raise KeyFault(f"cannot be used: {error!s:.100}", *keys) from None


def restored(kind: type[T], stored: Mapping[str, Any], known: Mapping[str, Any]) -> T:
    """`known` has the fields that the JSON keeps elsewhere. Those of a run, such as `trials`, go for every part."""
    given = {}
    shared = {key: known[key] for key in ("trials", "coverage", "converged") if key in known}
    for each in fields(kind):  # type: ignore[arg-type]
        if each.name in known:
            if each.name in shared and each.name in stored:
                field_of(kind, each.name, stored, {})
            given[each.name] = known[each.name]
        elif each.name in stored or (each.default is MISSING and each.default_factory is MISSING):
            given[each.name] = field_of(kind, each.name, stored, shared)
    return kind(**given)


def field_of(kind: type, name: str, stored: Mapping[str, Any], known: Mapping[str, Any]) -> Any:
    item = stored[name]
    with under(name):
        return _as(_hints(kind)[name], item, name, known)


def of_type(kind: type[T], item: object) -> T:
    if not isinstance(item, kind) or (kind is int and isinstance(item, bool)):
        raise KeyFault(f"is {_shown(item)}, not {_WORDS[kind]}")
    return item


def _shown(item: object) -> str:
    return f"{json.dumps(item):.40}"


def _as(hint: Any, item: Any, name: str, known: Mapping[str, Any]) -> Any:
    origin, parts = typing.get_origin(hint) or hint, typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        return _as_one_of(parts, item, name, known)
    if origin is typing.Literal:
        return _as(type(parts[0]), item, name, known)
    if isinstance(origin, type) and is_dataclass(origin):
        return restored(origin, of_type(dict, item), known)
    if origin is tuple:
        items = of_type(list, item)
        kinds = parts[:1] * len(items) if parts[-1] is ... else parts
        if len(kinds) != len(items):
            raise KeyFault(f"has {len(items)} items, not {len(kinds)}")
        return tuple(_part(kind, items, place, name, known) for place, kind in enumerate(kinds))
    if origin in (dict, Mapping):
        return {key: _part(parts[1], item, key, name, known) for key in of_type(dict, item)}
    if origin in (str, int, bool):
        return of_type(origin, item)
    if origin is np.ndarray:
        of_type(list, item)
    elif origin is float and isinstance(item, list):
        raise KeyFault(f"is {_shown(item)}, not a number")
    return _numbers(item, name, is_float=origin is float)


def _as_one_of(kinds: tuple[Any, ...], item: Any, name: str, known: Mapping[str, Any]) -> Any:
    if item is None and type(None) in kinds:
        return None
    if kinds[0] is float and isinstance(item, list) and any(typing.get_origin(k) is np.ndarray for k in kinds):
        return _numbers(item, name, is_float=True)
    return _as(type(item) if type(item) in {str, int, bool} & set(kinds) else kinds[0], item, name, known)


def _part(hint: Any, whole: Any, key: str | int, name: str, known: Mapping[str, Any]) -> Any:
    with under(key):
        return _as(hint, whole[key], name, known)


def _numbers(item: Any, name: str, *, is_float: bool) -> Any:
    """JSON has null for what is not finite: degrees of freedom without end, and otherwise NaN."""
    found = np.array(item)
    if found.dtype.kind not in "bif":
        for each in np.array(item, object).flat:
            if each is not None and not isinstance(each, (int, float)):
                raise KeyFault(f"has {_shown(each)} for a number")
    if is_float or found.dtype.kind not in "bi":
        found = np.array(item, float)
        found[np.isnan(found)] = math.inf if name.endswith("dof") else math.nan
    return plain(found)


def by_column(entries: Sequence[Any]) -> Any:
    """From a list of dicts and pairs, to dicts and pairs of lists: the inverse of `by_element`."""
    if not of_type(list, entries):
        raise KeyFault("is empty")
    kinds = set(map(type, entries))
    if not kinds & {dict, list}:
        return list(entries)
    if len(kinds) > 1:
        odd = next(entry for entry in entries if not isinstance(entry, dict if dict in kinds else list))
        raise KeyFault(f"is {_shown(odd)} in one entry, unlike the others")
    keys = max(entries, key=len)
    columns = {}
    for key in keys if dict in kinds else range(len(keys)):
        try:
            column = [entry[key] for entry in entries]
        except LookupError:
            raise KeyFault("is missing from one entry", key) from None
        with under(key):
            columns[key] = by_column(column)
    return columns if dict in kinds else list(columns.values())
