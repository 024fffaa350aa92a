"""The laws that a study's answer may follow: K or f against Re."""

import functools
import math
from dataclasses import dataclass, replace

from hlcore.constants import LAMINAR_LIMIT, TURBULENT_ONSET
from hlcore.fits.regression.law import Axis, Law, Polynomial, X, Y
from hlcore.lab.study.model.equations import implied_roughness
from hlcore.program.derivative import derivative
from hlcore.program.expression import Expression, call, held, name, select, substituted

OFFSET = "offset"  # what the head gauge reads with no flow
PER_OFFSET = "the rate with the offset"  # of K or f, in each row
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
        """Without any offset."""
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
# What the rows of a pipe that lies below the smooth one did measure. It serves ratios and predictions.
SCALED_SMOOTH = LossLaw(
    name="scaled smooth",
    expression=name("over smooth") * call("colebrook", X, 0.0),
    start={"over smooth": 1.0},
    coefficients=(),
    symbol="f",
    words="a multiple of the smooth pipe's f",
)
LAWS = {law.name: law for law in (CONSTANT, TWO_K, ROUGHNESS, LAMINAR)}


@functools.cache
def with_offset(law: LossLaw) -> LossLaw:
    return replace(
        law,
        expression=law.expression + name(OFFSET) * name(PER_OFFSET),
        start={**law.start, OFFSET: 0.0},
        conditions=(*law.conditions, PER_OFFSET),
        polynomial=None,
        inverse=None,
    )
