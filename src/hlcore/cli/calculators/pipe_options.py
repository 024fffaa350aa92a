"""The options that describe a pipe and its friction law, and the lines that report them."""

from dataclasses import dataclass
from typing import Annotated

import typer

from hlcore._support.text import short, suggestion
from hlcore.cli.calculators.printout import BORE, Printout, in_units
from hlcore.cli.options import at_most_one, blaming, quantity, quantity_option
from hlcore.constants import LAMINAR_LIMIT, TURBULENT_ONSET
from hlcore.errors import InputError

_METHODS = "colebrook, haaland, swamee-jain, churchill, serghides, moody or blasius"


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


@dataclass(frozen=True)
class Wall:
    roughness: float
    source: str

    def check_fits(self, diameter: float | None) -> None:
        if diameter is not None and self.roughness > diameter:
            raise InputError(
                f"--roughness or --material: a roughness of {in_units(self.roughness, BORE[:1])} is more "
                f"than the diameter, {in_units(diameter, BORE[:1])}"
            )

    def describe(self, printout: Printout) -> None:
        printout.add("Roughness", in_units(self.roughness, BORE[:1]) + self.source, roughness=self.roughness)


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


def describe_flow(printout: Printout, re: float, rel_roughness: float, method: str, transition: str) -> None:
    """Add Re, its regime and the law that gave f, with a warning where f deserves little trust."""

    regime = "laminar" if re < LAMINAR_LIMIT else "critical" if re < TURBULENT_ONSET else "turbulent"
    law = method
    if method != "churchill" and regime == "laminar":
        law = "laminar, exact"
    elif method != "churchill" and regime == "critical":
        law = f"{method}, with the {transition} transition from Re {LAMINAR_LIMIT:g}"
    printout.add("Reynolds number", short(re, 5), reynolds=re)
    printout.add("Regime", "critical zone" if regime == "critical" else regime, regime=regime)
    printout.add("Friction law", law, method=method, transition=transition)
    if regime == "critical":
        printout.warn(
            "critical-zone",
            f"between Re {LAMINAR_LIMIT:g} and {TURBULENT_ONSET:g} the flow may be laminar, turbulent or "
            "both in turn, so no friction factor is dependable",
        )
    if regime != "laminar" and method == "blasius" and (rel_roughness > 0 or re > 1e5):
        printout.warn("outside-method-range", "blasius holds only for smooth pipes, up to Re 100000")
    elif regime != "laminar" and rel_roughness > 0.05:
        printout.warn("outside-method-range", "a relative roughness above 0.05 is beyond the Moody diagram")
