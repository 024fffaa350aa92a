"""The calling convention that the twins share with the fast functions."""

import functools
import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.inputs import Floats, as_arrays
from hlcore.errors import DomainWarning

_OPTIONS = {"method", "transition", "laminar_limit", "fanning", "mesh", "name"}


def only(valid: ArrayLike, value: ArrayLike) -> Floats:
    """The value where it is valid, and NaN elsewhere."""
    return np.where(valid, value, np.nan)


def twin(formula: Callable[..., Floats]) -> Callable[..., Any]:
    """Give a formula broadcast float64 arrays, and its callers `out=`, floats for scalars and the warning."""
    signature = inspect.signature(formula)

    @functools.wraps(formula)
    def call(*args: Any, out: Floats | None = None, **kwargs: Any) -> Any:
        bound = signature.bind(*args, **kwargs)
        bound.apply_defaults()
        names = [name for name in bound.arguments if name not in _OPTIONS]
        given = as_arrays({name: bound.arguments[name] for name in names})
        arrays = np.broadcast_arrays(*(np.asarray(array, float) for array in given.values()))
        with np.errstate(all="ignore"):
            result = formula(**(bound.arguments | dict(zip(names, arrays, strict=True))))
        if np.isnan(result).any() and (outside := np.sum(np.isnan(result) & ~np.isnan(arrays).any(axis=0))):
            message = f"{outside} of {result.size} elements are outside the domain of {formula.__name__}"
            warnings.warn(message, DomainWarning, stacklevel=2)
        if out is None:
            return result if result.ndim else float(result)
        out[...] = result
        return out

    call.__doc__ = f"Plain NumPy twin of `hlcore.{formula.__name__}`, which describes its parameters and its result."
    return call
