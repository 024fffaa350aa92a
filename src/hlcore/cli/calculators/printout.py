"""The answer to a one-line question, as a few aligned lines or as JSON."""

import json
import math
from typing import Any

from hlcore._support.text import short
from hlcore.cli.console import warn
from hlcore.errors import InputError

# For each kind of figure, the metric and the US unit in which it is shown.
LENGTH, BORE, FLOW, VELOCITY = ("m", "ft"), ("mm", "in"), ("m3/h", "gpm"), ("m/s", "ft/s")
PRESSURE, GAS_PRESSURE = ("kPa", "psi"), ("Pa", "mmH2O", "psi")
DUTY_UNITS = {"flow": FLOW, "diameter": BORE, "head_loss": LENGTH}


def in_units(value: float, units: tuple[str, ...], digits: int = 4) -> str:
    """An SI value in the first unit, with the others in brackets."""
    from hlcore.lab.units import parse_unit

    first, *others = (f"{short(value / parse_unit(unit).scale, digits)} {unit}" for unit in units)
    return f"{first} ({', '.join(others)})" if others else first


class Printout:
    """What a calculator prints: lines for people, or SI `values` for programs."""

    def __init__(self) -> None:
        self._lines: list[tuple[str, str]] = []
        self.values: dict[str, Any] = {}
        self._warnings: list[dict[str, str]] = []

    def add(self, name: str, text: str, **values: Any) -> None:
        self._lines.append((name, text))
        self.values |= values

    def warn(self, code: str, message: str) -> None:
        self._warnings.append({"code": code, "message": message})

    def show(self, as_json: bool) -> None:
        for key, value in self.values.items():
            if isinstance(value, float) and not math.isfinite(value):
                raise InputError(f"{key} is beyond what a number can hold: check the options' sizes and units")
        if as_json:
            print(json.dumps({"format": 1, **self.values, "warnings": self._warnings}, allow_nan=False))
        else:
            width = max(len(name) for name, _ in self._lines)
            print("\n".join(f"{name:{width}}  {text}".rstrip() for name, text in self._lines))
        warn(*(warning["message"] for warning in self._warnings))
