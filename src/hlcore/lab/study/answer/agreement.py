"""Whether a fitting's measured K agrees with the handbook's, within the uncertainties of both."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hlcore._support.text import short
from hlcore.catalogue import variation as ranges
from hlcore.hydraulics.friction import TURBULENT_ONSET
from hlcore.lab.study.answer.answer import Answer
from hlcore.lab.study.definition import HANDBOOK_RANGE, Study
from hlcore.lab.study.model.equations import variation_of
from hlcore.lab.study.model.first_order import RowEffects
from hlcore.uncertainty.quoted import Quoted
from hlcore.uncertainty.significance import f_tail

_PLACES = (np.arange(200) + 0.5) / 100 - 1  # even steps through the handbook's range


@dataclass(frozen=True)
class Agreement:
    """How a fitting's measured K compares with the handbook's, at the Re of the study's middle row.

    Attributes
    ----------
    name, description, source : str
        The handbook's entry, and where it is published.
    variation : str or None
        Its published range, such as "±40 %".
    reynolds : float
        The Re of the comparison.
    k : float
        The handbook's K there.
    limits : tuple of float or None
        The ends of the published range.
    measured : float
        The measured K there.
    p_value : float
        The chance of so large a difference either way, given that range and the measurement's uncertainty.
    agrees : bool
        True unless `p_value` is below one less the coverage.
    statement, basis : str
        The comparison in words, and the sources that it rests on.

    Examples
    --------
    After ``hlcore example elbows``:

    >>> import hlcore as hl
    >>> handbook = hl.run_study("elbows.toml", trials=2000).handbook
    >>> round(handbook.k, 2), handbook.measured > handbook.limits[1]
    (0.66, True)
    """

    name: str
    description: str
    source: str
    variation: str | None
    reynolds: float
    k: float
    limits: tuple[float, float] | None
    measured: float
    p_value: float
    agrees: bool
    statement: str
    basis: str


def agreement(study: Study, answer: Answer, effects: RowEffects) -> Agreement | None:
    if not (entry := study.handbook):
        return None
    variation = variation_of(study)
    re, book = effects.values["reynolds"], effects.values["k_handbook"]
    order = np.argsort(re)
    level = 1 - answer.coverage
    middle = int(order[len(order) // 2])
    difference = _difference(answer, effects, middle)
    k = float(book[middle])
    measured = k + float(difference.value)
    p_value = _chance(difference, k, variation)
    agrees = p_value >= level
    ends = {"lowest": order[0], "highest": order[-1]} if answer._gives_loss else {}
    chances = {end: _chance(_difference(answer, effects, int(row)), book[row], variation) for end, row in ends.items()}
    basis = f"K is from {entry.source}, on the inlet's velocity."
    if variation:
        basis += f" Its range is from {ranges.SOURCE}, {ranges.READING}."
    found = Agreement(
        name=entry.name,
        description=entry.description,
        source=entry.source,
        variation=str(variation) if variation else None,
        reynolds=float(re[middle]),
        k=k,
        limits=(k * float(variation.factor(-1)), k * float(variation.factor(1))) if variation else None,
        measured=measured,
        p_value=p_value,
        agrees=agrees,
        statement="",
        basis=basis,
    )
    lone_row = None if answer._gives_loss else int(study.rows[middle])
    otherwise_at = [end for end, chance in chances.items() if (chance >= level) != agrees]
    is_below_range = entry.is_turbulent_only and re.min() < TURBULENT_ONSET
    return replace(found, statement=_statement(found, lone_row, otherwise_at, is_below_range))


def _difference(answer: Answer, effects: RowEffects, row: int) -> Quoted:
    """Measured less handbook, but for the handbook's range. An error of the bore moves both."""
    if not answer._gives_loss:
        measured = effects["k"][row]
        in_both = {error.name for error in effects.errors.stated}
    else:
        measured = answer._curve.first_order(np.asarray(effects.values["reynolds"][row]))
        in_both = set(answer.effects)
    book = effects["k_handbook"][row].only(in_both - {HANDBOOK_RANGE})
    return Quoted.of("", measured - book, answer.coverage)


def _chance(difference: Quoted, k: float, variation: ranges.Variation | None) -> float:
    """Twice the smaller tail of Student's t, averaged over where the fitting may lie in the range."""
    misses = difference.value - k * (variation.factor(_PLACES) - 1 if variation else np.zeros(1))
    with np.errstate(all="ignore"):
        squares = np.where(abs(misses) < 1e-12 * k, 0.0, (misses / difference.u) ** 2)
    tails = np.array([f_tail(square, 1, float(difference.dof)) / 2 for square in squares.tolist()])
    above = float(np.mean(np.where(misses > 0, tails, 1 - tails)))
    return 2 * min(above, 1 - above)


def _statement(found: Agreement, lone_row: int | None, otherwise_at: Sequence[str], is_below_range: bool) -> str:
    """Without a law, a `lone_row` is compared. `otherwise_at` are the ends of the range that give the other verdict."""
    ratio = found.measured / found.k
    spread = f" ({found.variation})" if found.variation else ""
    gap = (
        f"{short(ratio)} times"
        if ratio > 2
        else f"{short(abs(100 * (ratio - 1)))} % {'above' if ratio > 1 else 'below'}"
    )
    subject = "the measured K" if lone_row is None else f"row {lone_row} alone"
    within = "both uncertainties" if found.variation else "the measurement's uncertainty"
    verdict = "agree within" if found.agrees else "differ by more than"
    words = [
        f"The handbook's {found.name} has K = {short(found.k, 3)}{spread} at Re {float(f'{found.reynolds:.3g}'):,.9g}, "
        f"and {subject} is {gap} that: the two {verdict} {within}."
    ]
    words += [f"At the {end} Re they {'do not' if found.agrees else 'agree'}." for end in otherwise_at]
    if not found.variation:
        words.append("No range of variation is published for it, so none is allowed for.")
    if is_below_range:
        words.append(f"Its K is for turbulent flow, and some rows have Re below {TURBULENT_ONSET:g}.")
    return " ".join(words)
