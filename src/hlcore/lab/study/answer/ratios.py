"""One specimen's K or f over another's."""

import itertools
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.arrays import FloatOrArray, Floats, as_numbers
from hlcore.lab.study.answer.answer import Answer
from hlcore.lab.study.answer.laws import LAWS
from hlcore.uncertainty.quoted import Quoted, plain


@dataclass(frozen=True, eq=False)
class Ratio(Quoted):
    """One specimen's K or f over another's. It has the attributes of `Quoted` too.

    Attributes
    ----------
    numerator, denominator : str
        The specimens' names.
    reynolds : float or ndarray
        The Re at which they are compared.
    caution : str or None
        Why the ratio is NaN, or that it is extrapolated or rough.

    Examples
    --------
    >>> import hlcore as hl
    >>> table = {"Q (L/min)": [10, 20, 10, 20], "h (mm)": [30, 120, 15, 60], "bend": ["a", "a", "b", "b"]}
    >>> given = {"flow": {"column": "Q"}, "head_loss": {"column": "h"}, "diameter": "20 mm", "temperature": "20 °C"}
    >>> result = hl.run_study({"kind": "fitting", "group_by": "bend", "quantities": given}, data=table, trials=100)
    >>> round(result.ratio("a", "b").value, 6)
    2.0
    """

    numerator: str
    denominator: str
    reynolds: FloatOrArray
    caution: str | None


def ratio_of(answers: Mapping[str, Answer], shared: Collection[str], re: ArrayLike | None) -> Ratio:
    (numerator, top), (denominator, bottom) = answers.items()
    at = np.asarray(_common_re(top, bottom)) if re is None else as_numbers("re", re).astype(float)
    outside = [name for name, answer in answers.items() if not _is_tested(answer, at)]
    caution = f"extrapolated beyond the rows of {' and '.join(outside)}" if outside else None
    if lawless := [name for name, answer in answers.items() if not answer._gives_loss]:
        caution = f"no law fits the rows of {' or '.join(lawless)}"
    elif re is None and np.isnan(at):
        caution = "one is laminar and the other turbulent"
    with np.errstate(divide="ignore", invalid="ignore"):
        found = replace(top.ratio_to(bottom, at, shared), name=f"{numerator} / {denominator}")
        below = bottom._kept("band", at, lambda: bottom._band(at))
    if np.any(abs(below.value) < 5 * below.u):
        rough = f"{denominator} is too uncertain to divide by, so the interval is rough"
        caution = f"{caution}; {rough}" if caution else rough
    return Ratio(**vars(found), numerator=numerator, denominator=denominator, reynolds=plain(at), caution=caution)


def _is_tested(answer: Answer, re: Floats) -> bool:
    beyond = [(re < each.re_range[0]) | (re > each.re_range[1]) for each in answer._regimes]
    return not np.all(beyond, axis=0).any()


def _common_re(top: Answer, bottom: Answer) -> float:
    """The roundest number near the middle of what both cover in one regime, or of the gap between them."""
    for a, b in itertools.product(top._regimes, bottom._regimes):
        if len({LAWS[law].regime for law in (a.law, b.law) if law in LAWS}) < 2:
            low, high = sorted((max(a.re_range[0], b.re_range[0]), min(a.re_range[1], b.re_range[1])))
            rounded = (float(f"{math.sqrt(low * high):.{digits}g}") for digits in range(2, 7))
            return next((middle for middle in rounded if low <= middle <= high), low)
    return math.nan
