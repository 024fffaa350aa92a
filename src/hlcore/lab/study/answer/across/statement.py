"""What specimens give together, in the words of a certificate."""

import numpy as np

from hlcore._support.text import short
from hlcore.fits.regression.scatter import LEVEL, p_text
from hlcore.lab.study.answer.across.result import Across
from hlcore.lab.study.answer.result import Answer
from hlcore.lab.study.answer.statement import ShownUnit, meaning, plus_minus, unit_of
from hlcore.lab.study.definition import FitRequest
from hlcore.lab.study.model.trend import right_side


def lead(found: Across, unit: ShownUnit) -> str:
    """The result in a few words. Any ± is U."""
    if found.headline is None:
        return "No result across the specimens"
    return f"{found.headline.name} = {plus_minus(found.headline, unit.per_si)} {unit.symbol}".strip()


def statement_across(found: Across, request: FitRequest, of_one: Answer) -> str:
    """`of_one` is any of the specimens' answers."""
    main, unit = found.headline, unit_of(of_one)
    assert main is not None

    def with_unit(figure: str) -> str:
        return f"{figure} {unit.symbol}".strip()

    figure = lead(found, unit)
    count = f"{len(found.specimens)} specimen{'s' * (len(found.specimens) != 1)}"
    if found.x:
        coefficients = [f"{each.name} = {plus_minus(each)}" for each in found.coefficients[not found.intercept :]]
        law = f"{found.y} = {right_side(request, found.x)}"
        words = [
            f"Across {count}, {law}, with {', '.join(coefficients)}.",
            f"{figure}, where {meaning(main, found.coverage)}.",
        ]
    else:
        words = [f"The consensus of {count} is {figure}, where {meaning(main, found.coverage)}."]
    if np.isfinite(found.scatter):
        scatter = f"They scatter about it with a standard deviation of {with_unit(short(found.scatter * unit.per_si))}"
        if found.p_value >= LEVEL:
            words.append(f"{scatter}, which their own uncertainties explain.")
        elif found.p_value < LEVEL:
            excess = f"more than their own uncertainties explain ({p_text(found.p_value)})"
            words.append(f"{scatter}, {excess}; the interval holds that.")
        else:
            words.append(f"{scatter}.")
    if found.outliers:
        words.append(f"Of the specimens, {on_outliers(found)}.")
    return " ".join(words)


def on_outliers(found: Across) -> str:
    verbs = "disagrees with the rest, and is" if len(found.outliers) == 1 else "disagree with the rest, and are"
    fate = "kept in" if found.outliers[0] in found.specimens else "left out"
    return f"{', '.join(found.outliers)} {verbs} {fate}"
