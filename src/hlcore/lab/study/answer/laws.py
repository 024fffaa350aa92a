"""The laws that a study's answer may follow: K or f against Re."""

import math
from dataclasses import dataclass, replace

from hlcore.constants import LAMINAR_LIMIT, TURBULENT_ONSET
from hlcore.fits.regression.law import Axis, Law, Polynomial, X, Y
from hlcore.fits.regression.refit import Variable
from hlcore.lab.study.model.equations import implied_roughness
from hlcore.program.derivative import derivative
from hlcore.program.expression import Expression, call, held, name, select, substituted

OFFSET = "offset"  # what the head gauge reads with no flow
PER_ROUGHNESS = "the rate with the roughness"  # of log f, at a smooth pipe
_ROUGHEST = 0.9  # of the bore


@dataclass(frozen=True, eq=False, kw_only=True)
class LossLaw(Law):
    """The headline is the first coefficient, unless it `leads_with_band` at a round Re in mid-range."""

    symbol: str  # of what it gives
    words: str  # for it, in a sentence
    re_range: tuple[float, float] = (0.0, math.inf)
    regime: str = ""  # the word for rows in that range
    leads_with_band: bool = False
    least: float = -math.inf  # of its first coefficient
    coefficients: tuple[str, ...]  # as an answer lists them

    @property
    def plain(self) -> "LossLaw":
        """As `LAWS` has it."""
        return LAWS[self.name]


def _rough_pipe() -> Expression:
    """Colebrook's f. It carries on straight below zero roughness, so that errors about a smooth pipe average out."""
    relative = name("roughness") / name("bore")
    within = select(relative, select(relative - _ROUGHEST, _ROUGHEST, relative), 0.0)
    # Wherever `within` can move, the slope multiplies zero.
    slope = substituted(derivative(call("colebrook", X, name("within")), "within"), {"within": held(within)})
    return call("colebrook", X, within) + slope * (relative - within)


CONSTANT = LossLaw(
    name="constant",
    expression=name("K"),
    start={"K": 0.0},
    coefficients=("K",),
    polynomial=Polynomial(0),
    symbol="K",
    words="a constant K",
)
TWO_K = LossLaw(
    name="two-k",
    expression=name("K_inf") + name("K_1") / X,
    start={"K_inf": 0.0, "K_1": 0.0},
    coefficients=("K_inf", "K_1"),
    polynomial=Polynomial(1, axis=Axis.RECIPROCAL),
    symbol="K",
    words="the two-K law",
    leads_with_band=True,
    least=0.0,
)
ROUGHNESS = LossLaw(
    name="roughness",
    expression=_rough_pipe(),
    start={"roughness": 0.0},
    coefficients=("roughness", "bore"),
    conditions=("bore",),
    inverse=implied_roughness(X, Y) * name("bore"),
    symbol="f",
    words="Colebrook's curve for any one roughness",
    re_range=(TURBULENT_ONSET, math.inf),
    regime="turbulent",
    least=0.0,
)
LAMINAR = LossLaw(
    name="laminar",
    expression=name("f Re") / X,
    start={"f Re": 0.0},
    coefficients=("f Re",),
    polynomial=Polynomial(1, intercept=False, axis=Axis.RECIPROCAL),
    symbol="f",
    words="a constant f Re",
    re_range=(0.0, LAMINAR_LIMIT),
    regime="laminar",
)
# Rows below the smooth pipe's curve follow a multiple of it. A negative roughness stands for their shortfall, at the
# rate at which a positive one would raise f, so that the one coefficient bounds the roughness and gives f as measured.
BELOW_SMOOTH = replace(
    ROUGHNESS,
    expression=call("colebrook", X, 0.0) * (1 + name(PER_ROUGHNESS) * name("roughness") / name("bore")),
    inverse=None,
)
LAWS = {law.name: law for law in (CONSTANT, TWO_K, ROUGHNESS, LAMINAR)}


def re_position(re: Variable, centre: Variable | float, half_width: Variable | float) -> Variable:
    """A scale on which the tested Re run from -1 to 1. On it, 1 / Re and 1 / sqrt(Re) are polynomials."""
    # Two square roots spare a first study the compilation of a general power.
    return (1 / (re**0.5) ** 0.5 - centre) / half_width


def re_scale(low: float, high: float) -> tuple[float, float]:
    """The centre and the half-width of `re_position`."""
    return (low**-0.25 + high**-0.25) / 2, (low**-0.25 - high**-0.25) / 2
