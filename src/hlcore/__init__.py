"""Friction factors and loss coefficients with honest uncertainty. `__init__.pyi` lists the public names."""

from typing import Any

import lazy_loader

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    globals()[name] = value = _load(name)  # kept, so that a scalar call pays for one plain look-up
    return value
