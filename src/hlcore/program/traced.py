"""Turning a Python function into an expression, by calling it once on stand-ins that record what is done to them."""

from collections.abc import Callable, Iterable
from numbers import Real
from typing import NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from hlcore.errors import InputError
from hlcore.program.expression import Expression, as_expression, name
from hlcore.program.parser import FUNCTIONS, OPERATORS

_OPERATIONS = {ufunc: operation for operation, ufunc in (OPERATORS | FUNCTIONS).items()}
_SHORTHANDS: dict[np.ufunc, Callable[..., Expression]] = {
    np.positive: lambda a: a,
    np.negative: lambda a: -a,
    np.square: lambda a: a**2,
    np.reciprocal: lambda a: 1 / a,
    np.float_power: lambda a, b: a**b,
    np.exp2: lambda a: 2**a,
    np.log2: lambda a: Expression("log", [a]) / np.log(2),
    np.hypot: lambda a, b: (a**2 + b**2) ** 0.5,
}


def traced(function: Callable[..., object], coefficients: Iterable[str]) -> Expression:
    """What the function makes of x and of the coefficients, which it is given by name."""
    try:
        return _expression(function(_StandIn(name("x")), **{key: _StandIn(name(key)) for key in coefficients}))
    except Exception as error:
        known = ", ".join(ufunc.__name__ for ufunc in (*FUNCTIONS.values(), *_SHORTHANDS))
        raise InputError(
            f"the model cannot be traced: {error}. It is called once, with stand-ins for x and for the coefficients "
            f"that start names, and may use numbers, + - * / ** and NumPy's {known}"
        ) from error


class _StandIn(NDArrayOperatorsMixin):
    def __init__(self, expression: Expression) -> None:
        self.expression = expression

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: object, **options: object) -> "_StandIn":
        """An operator such as += passes the option `out`, but Python then takes the result in its place anyway."""
        if method != "__call__" or options.keys() - {"out"} or not (ufunc in _OPERATIONS or ufunc in _SHORTHANDS):
            raise TypeError(f"it uses {ufunc.__name__}.{method}".removesuffix(".__call__"))
        operands = list(map(_expression, inputs))
        return _StandIn(
            Expression(_OPERATIONS[ufunc], operands) if ufunc in _OPERATIONS else _SHORTHANDS[ufunc](*operands)
        )

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("it needs the value of x or of a coefficient, as `if`, `math` and functions of whole arrays do")

    __bool__ = __float__ = __array__ = __len__ = __getitem__ = _refuse


def _expression(value: object) -> Expression:
    if isinstance(value, _StandIn):
        return value.expression
    if not isinstance(number := value[()] if isinstance(value, np.ndarray) else value, Real):
        raise TypeError(f"it has a value of type {type(value).__name__} where one number belongs")
    return as_expression(float(number))
