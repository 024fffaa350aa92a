"""A measured K beside the handbook's, in words."""

from collections.abc import Sequence

from hlcore._support.text import short
from hlcore.hydraulics.friction import TURBULENT_ONSET
from hlcore.lab.study.answer.agreement import Agreement


def statement(found: Agreement, lone_row: int | None, otherwise_at: Sequence[str], is_below_range: bool) -> str:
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
