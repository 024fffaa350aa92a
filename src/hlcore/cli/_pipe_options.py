"""The options that the one-line commands share, and their checks."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from hlcore._support.text import short, suggestion
from hlcore.cli._answer import BORE, Answer, in_units
from hlcore.errors import DomainWarning, InputError

_METHODS = "colebrook, haaland, swamee-jain, churchill, serghides, moody or blasius"
_EXTREME = 1e30  # far beyond any pipe, yet small enough that no formula overflows


def quantity_option(help: str) -> Any:
    return typer.Option(metavar="QUANTITY", help=help)


Flow = Annotated[str | None, quantity_option('Volume flow, such as "9 m3/h" or "30 gpm".')]
Diameter = Annotated[str | None, quantity_option('Inside diameter, such as "36.5 mm".')]
Roughness = Annotated[str | None, quantity_option('Absolute roughness, such as "0.26 mm". Default: smooth.')]
Material = Annotated[
    str | None, typer.Option(metavar="NAME", help='Take the roughness of a new pipe, such as "cast iron".')
]
Method = Annotated[str, typer.Option(metavar="NAME", help=f"Turbulent law: {_METHODS}.")]
Transition = Annotated[
    str, typer.Option(metavar="RULE", help="switch jumps at Re 2300; smooth blends from there to 4000.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, in SI units.")]


@contextmanager
def blaming(options: str) -> Iterator[None]:
    """Turn a refusal or a NaN from the library into an error that names these options."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", DomainWarning)
            yield
    except (ValueError, DomainWarning) as error:
        raise InputError(f"{options}: {error}") from None


def positive(option: str, value: float, *, or_zero: bool = False) -> float:
    if or_zero and value == 0:
        return 0.0
    if not 0 < value < math.inf:
        raise InputError(f"{option} must be a finite number, {'0 or more' if or_zero else 'above 0'}")
    if not 1 / _EXTREME <= value <= _EXTREME:
        raise InputError(f"{option} is too {'large' if value > 1 else 'small'}: check its size and unit")
    return value


def quantity(option: str, text: str, dimension: str, *, or_zero: bool = False) -> float:
    """A positive quantity in SI."""
    from hlcore.lab.units import si_value

    with blaming(option):
        value = si_value(text, dimension)
    return positive(option, value, or_zero=or_zero)


def given(**options: object) -> list[str]:
    """The flags of those options that the user gave."""
    return [f"--{name.replace('_', '-')}" for name, value in options.items() if value is not None]


def at_most_one(**options: object) -> None:
    if len(flags := given(**options)) > 1:
        raise InputError(f"give only one of {' and '.join(flags)}")


def bore_area(diameter: float) -> float:
    return math.pi / 4 * diameter**2


@dataclass(frozen=True)
class Wall:
    roughness: float
    source: str

    def check_fits(self, diameter: float) -> None:
        if self.roughness > diameter:
            raise InputError(
                f"--roughness or --material: a roughness of {in_units(self.roughness, BORE[:1])} is more "
                f"than the diameter, {in_units(diameter, BORE[:1])}"
            )

    def describe(self, answer: Answer) -> None:
        answer.add("Roughness", in_units(self.roughness, BORE[:1]) + self.source, roughness=self.roughness)


def read_wall(roughness: str | None, material: str | None) -> Wall:
    from hlcore.catalogue.materials import pipe_roughness

    at_most_one(roughness=roughness, material=material)
    if material is not None:
        with blaming("--material"):
            return Wall(pipe_roughness(material), f" (new {' '.join(material.split())})")
    if roughness is None:
        return Wall(0.0, " (smooth, by default)")
    is_zero = roughness.strip() == "0"  # which needs no unit
    return Wall(0.0 if is_zero else quantity("--roughness", roughness, "length", or_zero=True), "")


def check_law(method: str, transition: str) -> None:
    from hlcore.reference.friction_laws import METHODS

    for option, word, known in (("--method", method, METHODS), ("--transition", transition, ("switch", "smooth"))):
        if word not in known:
            raise InputError(f"{option}: {word!r} is not known; {suggestion(word, known)}")


def describe_flow(answer: Answer, re: float, rel_roughness: float, method: str, transition: str) -> None:
    """Add Re, its regime and the law that gave f, with a warning where f deserves little trust."""
    from hlcore.constants import LAMINAR_LIMIT, TURBULENT_ONSET

    regime = "laminar" if re < LAMINAR_LIMIT else "critical" if re < TURBULENT_ONSET else "turbulent"
    law = method
    if method != "churchill" and regime == "laminar":
        law = "laminar, exact"
    elif method != "churchill" and regime == "critical":
        law = f"{method}, with the {transition} transition from Re {LAMINAR_LIMIT:g}"
    answer.add("Reynolds number", short(re, 5), reynolds=re)
    answer.add("Regime", "critical zone" if regime == "critical" else regime, regime=regime)
    answer.add("Friction law", law, method=method, transition=transition)
    if regime == "critical":
        answer.warn(
            "critical-zone",
            f"between Re {LAMINAR_LIMIT:g} and {TURBULENT_ONSET:g} the flow may be laminar, turbulent or "
            "both in turn, so no friction factor is dependable",
        )
    if regime != "laminar" and method == "blasius" and (rel_roughness > 0 or re > 1e5):
        answer.warn("outside-method-range", "blasius holds only for smooth pipes, up to Re 100000")
    elif regime != "laminar" and rel_roughness > 0.05:
        answer.warn("outside-method-range", "a relative roughness above 0.05 is beyond the Moody diagram")
