"""Calling a user's model: which inputs pass through, and a trial at a time if it takes no blocks.

The engine and the reference share this, since none of it is arithmetic.
"""

import functools
import re
from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from numbers import Number

import numpy as np

from hlcore._support.inputs import Reals, as_numbers, check_model_inputs, refuse_unit

Model = Callable[..., object]
Outputs = dict[str, Reals]

ONLY_OUTPUT = ""  # the name under which a model's bare array is kept
_OUTSIDE_DOMAIN = re.compile(r"math domain error|expected an? [a-z ]*(input|number)")  # as `math` words it


class NotVectorizedError(TypeError, ValueError):
    """NumPy raises the first for `math` on an array, and the second for `if`."""


def _named(outputs: object) -> Mapping[str, object]:
    return outputs if isinstance(outputs, Mapping) else {ONLY_OUTPUT: outputs}


def named_outputs(outputs: object) -> Outputs:
    return {name: as_numbers("the model's output", output) for name, output in _named(outputs).items()}


def is_uncertain(given: object) -> bool:
    """Whether this is one of hlcore's distributions or of SciPy's."""
    # Arrays are not asked, since pandas and xarray also give their labels as attributes.
    return not hasattr(given, "__array__") and any(hasattr(given, mark) for mark in ("labelled_axes", "ppf", "icdf"))


def is_result(given: object) -> bool:
    """Whether this is an earlier result, such as an `Estimate`, with a value and its standard uncertainty."""
    is_array = hasattr(given, "__array__") or isinstance(given, tuple)
    return not is_array and hasattr(given, "value") and hasattr(given, "u") and not callable(given)


def prepared(model: Model, inputs: Mapping[str, object], vectorized: bool) -> tuple[Model, dict[str, object]]:
    """A model that takes blocks of trials, and the inputs that are numbers.

    The model holds the other inputs. It holds whole numbers and truth values too, which would else become floats.
    """
    numeric = {name: given for name, given in inputs.items() if is_uncertain(given) or _is_numeric(name, given)}
    check_model_inputs(numeric)
    held = {name: given for name, given in inputs.items() if name not in numeric or isinstance(given, int)}
    held |= {name: given.item() for name, given in numeric.items() if isinstance(given, np.integer | np.bool_)}
    masks = {name: given for name, given in numeric.items() if name not in held and _is_mask(given)}
    if not vectorized:
        return TrialByTrial(functools.partial(_with_arguments, model, held | masks)), numeric
    model = functools.partial(_with_arguments, model, held)
    return _WithMasks(model, masks) if masks else model, numeric


def _is_mask(given: object) -> bool:
    return not is_uncertain(given) and np.asarray(given).dtype == bool


def _is_numeric(name: str, given: object) -> bool:
    """Whether an input is meant as numbers. If so it never reaches the model unchecked, though it may be refused."""
    if is_result(given):
        raise ValueError(
            f"input {name!r} is or holds a result: make it an input of its own, as in "
            "hl.Normal(result.value, u=result.u) or hl.Samples(result.draws)"
        )
    if hasattr(type(given), "rvs") and not is_uncertain(given):
        raise ValueError(f"input {name!r} has no quantiles to draw from: use hl.MultivariateNormal or hl.Samples")
    if isinstance(given, Mapping | list | tuple):
        return _holds_numbers(name, given)
    if given is None or isinstance(given, str | bytes | Enum) or callable(given):
        return False
    if hasattr(given, "__array__") or hasattr(given, "__float__"):
        refuse_unit(f"input {name!r}", given)
    if hasattr(given, "__array__"):
        array = np.asarray(given)
        if array.dtype.kind == "O":
            return _holds_numbers(name, [item for item in array.flat if type(item).__name__ != "NAType"])
        return array.dtype.kind in "fiubc"
    return isinstance(given, Number) or hasattr(given, "__float__") or np.asarray(given).ndim > 0


def _holds_numbers(name: str, given: Mapping[object, object] | Sequence[object]) -> bool:
    items = given.values() if isinstance(given, Mapping) else given
    # One item of each type stands for the rest.
    examples = {type(item): item for item in items}.values()
    if any(map(is_uncertain, examples)):
        raise ValueError(f"input {name!r} holds distributions: make each an input, or give one of them an array")
    numeric = [_is_numeric(name, item) for item in examples if item is not None]
    return not isinstance(given, Mapping) and all(numeric) and bool(numeric or not given)


def _with_arguments(model: Model, arguments: dict[str, object], /, **inputs: object) -> object:
    return model(**inputs | arguments)


class _WithMasks:
    """Gives a model its boolean arrays as they are, so that it can index with them.

    A model that multiplies by them instead needs a last axis on them, as on any other array. The first call finds out.
    """

    def __init__(self, model: Model, masks: dict[str, object]) -> None:
        self._choices: list[Model] = [functools.partial(_with_arguments, model, masks), model]

    def __call__(self, /, **inputs: Reals | float) -> object:
        if len(self._choices) > 1:
            self._choices = [max(self._choices, key=lambda model: _takes_one_trial(model, inputs))]
        return self._choices[0](**inputs)


def _takes_one_trial(model: Model, inputs: Mapping[str, Reals | float]) -> bool:
    first = {name: value[..., :1].copy() if isinstance(value, np.ndarray) else value for name, value in inputs.items()}
    try:
        return all(output.shape[-1:] in ((), (1,)) for output in named_outputs(model(**first)).values())
    except Exception:
        return False


class TrialByTrial:
    """Runs a model for scalars on a block. An error of arithmetic gives NaN, as it would in NumPy."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._blank: Outputs | None = None  # a failed trial's outputs, in the first call's shapes

    def __call__(self, /, **inputs: Reals | float) -> Outputs:
        trials = max((np.shape(value)[-1] for value in inputs.values() if np.ndim(value)), default=1)
        columns = {name: _by_trial(value, trials) for name, value in inputs.items()}
        results = [self._trial({name: column[i] for name, column in columns.items()}) for i in range(trials)]
        outputs = {}
        for name, blank in (self._blank or {}).items():
            try:
                stacked = as_numbers("the model's output", [result[name] for result in results])
            except KeyError:
                raise ValueError(f"the model returns {name!r} in some trials and not in others") from None
            outputs[name] = np.moveaxis(stacked.reshape(trials, *blank.shape), 0, -1)
        return outputs

    def _trial(self, arguments: dict[str, object]) -> Mapping[str, object]:
        try:
            outputs = self._model(**arguments)
        except (ArithmeticError, ValueError) as error:
            if self._blank is None or (isinstance(error, ValueError) and not _OUTSIDE_DOMAIN.match(str(error))):
                raise
            return self._blank
        if self._blank is None:
            self._blank = {name: np.full(output.shape, np.nan) for name, output in named_outputs(outputs).items()}
        return {name: _kept(output) for name, output in _named(outputs).items()}


def _by_trial(value: Reals | float, trials: int) -> Sequence[object] | Reals:
    if not np.ndim(value):
        return [value] * trials
    *shape, given_trials = np.shape(value)
    rows = np.moveaxis(np.broadcast_to(value, (*shape, trials)), -1, 0)
    if not shape:
        return rows.tolist()
    return rows.copy() if given_trials == trials else rows


def _kept(output: object) -> object:
    if isinstance(output, complex):  # Python's root of a negative number
        return np.nan
    return output.copy() if isinstance(output, np.ndarray | list) else output  # a model may fill one array anew
