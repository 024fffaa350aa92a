"""The inverse of `as_json`, led by a dataclass's annotations."""

import functools
import math
import types
import typing
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, fields, is_dataclass
from typing import Any, TypeVar

import numpy as np

from hlcore.uncertainty.quoted import plain

T = TypeVar("T")
_hints: Any = functools.cache(typing.get_type_hints)


def restored(kind: type[T], stored: Mapping[str, Any], known: Mapping[str, Any]) -> T:
    """`known` has the fields that the JSON keeps elsewhere. Those of a run, such as `trials`, go for every part."""
    given = {}
    for each in fields(kind):  # type: ignore[arg-type]
        if each.name in known:
            given[each.name] = known[each.name]
        elif each.name in stored or (each.default is MISSING and each.default_factory is MISSING):
            shared = {key: known[key] for key in ("trials", "coverage", "converged") if key in known}
            given[each.name] = _as(_hints(kind)[each.name], stored[each.name], each.name, shared)
    return kind(**given)


def _as(hint: Any, item: Any, name: str, known: Mapping[str, Any]) -> Any:
    origin, parts = typing.get_origin(hint) or hint, typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        if item is None and type(None) in parts:
            return None
        return _as(parts[0], item, name, known)
    if isinstance(origin, type) and is_dataclass(origin):
        return restored(origin, item, known)
    if origin is tuple:
        kinds = parts[:1] * len(item) if parts[-1] is ... else parts
        return tuple(_as(kind, part, name, known) for kind, part in zip(kinds, item, strict=True))
    if origin in (dict, Mapping):
        return {key: _as(parts[1], part, name, known) for key, part in item.items()}
    if origin in (str, int, bool):
        if not isinstance(item, origin):
            raise TypeError(f"{name} is {item!r:.40}")
        return item
    return _numbers(item, math.inf if name.endswith("dof") else math.nan, is_float=origin is float)


def _numbers(item: Any, null: float, *, is_float: bool) -> Any:
    found = np.array(item)
    if is_float or found.dtype.kind not in "bi":
        found = np.array(item, float)
        found[np.isnan(found)] = null
    return plain(found)


def by_column(entries: Sequence[Any]) -> Any:
    """From a list of dicts and pairs, to dicts and pairs of lists: the inverse of `by_element`."""
    if isinstance(entries[0], dict):
        return {key: by_column([entry[key] for entry in entries]) for key in entries[0]}
    if isinstance(entries[0], (list, tuple)):
        return [by_column(part) for part in zip(*entries, strict=True)]
    return list(entries)
