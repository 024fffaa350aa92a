"""Warnings from setting a study's rows against the laws of pipe flow. Each is one test of all the rows together."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.notes import Note
from hlcore._support.text import short
from hlcore.constants import LAMINAR_LIMIT, TURBULENT_ONSET
from hlcore.fits.regression.scatter import LEVEL, ROUNDING, Scatter, p_text
from hlcore.lab.study.answer.choice import Choice
from hlcore.lab.study.answer.laws import LAMINAR, ROUGHNESS
from hlcore.lab.study.answer.objections import SMOOTH_LEVEL, chance_of_smooth, is_below_smooth
from hlcore.lab.study.answer.patterns import gauge_and_unit, with_the_offset
from hlcore.lab.study.answer.rows import LossFit
from hlcore.lab.study.definition import SYMBOLS, Study, in_role, name_rows
from hlcore.lab.study.model.equations import LAMINAR_THEORY
from hlcore.lab.study.model.first_order import RowEffects
from hlcore.lab.study.run.checks.evidence import Evidence
from hlcore.uncertainty.significance import f_tail

_LAMINAR_SLACK = 0.05  # entrance and temperature effects reach this on a sound bench


def turbulent_pipe(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    doubts = list(_against_colebrook(analysis.effects)) if "deviation" in analysis.values else []
    if fit := analysis.choice.fit_of(ROUGHNESS):
        doubts += _no_roughness(fit, analysis.choice)
        yield from _below_smooth_pipe(evidence.study, analysis.values, fit, in_doubt=bool(doubts))
    yield from doubts


def excess_scatter(evidence: Evidence) -> Iterator[Note]:
    """For a study with no fit of its own to test. Turbulent rows have `no-roughness-fits`."""
    choice = evidence.analysis.choice
    if any(len(fit.rows) == len(evidence.study.rows) for fit in evidence.result.fits):
        return
    if (fit := choice.best) and fit.law.plain is not ROUGHNESS and fit.scatter.p_value < LEVEL:
        held = "no law fits them" if choice.objection else "the answer's interval holds the excess, but no row's does"
        yield Note(
            "excess-scatter",
            f"the rows scatter about {fit.law.words} {short(fit.scatter.ratio)} times as much as the stated errors "
            f"explain ({p_text(fit.scatter.p_value)}); {held}",
        )


def _below_smooth_pipe(study: Study, nominal: Mapping[str, Floats], fit: LossFit, *, in_doubt: bool) -> Iterator[Note]:
    """Half a smooth pipe's rows lie below by chance, so that alone is told only of a pipe already `in_doubt`."""
    index = fit.rows.index
    margin, f = nominal["above_smooth"][index], nominal["f"][index]
    noise = fit.scatter.noise
    below = (f > 0) & (margin < -ROUNDING * f)
    if not below.any():
        return
    variance = noise.variance + np.sum(noise.patterns**2, axis=0)
    together = chance_of_smooth(fit)
    if not variance.all():
        verdict = "no errors are stated, so there is no telling whether it is by more than its uncertainty"
    elif together < SMOOTH_LEVEL:
        verdict = f"taken together, it is by more than its uncertainty ({p_text(together)})"
    else:
        worst = int(np.argmax(below * margin**2 / variance))
        dof = min(noise.dof, fit.rows.errors.systematic_dof.min(initial=math.inf))
        alone = len(index) * f_tail(margin[worst] ** 2 / variance[worst], 1, dof) / 2  # by Bonferroni
        if alone < SMOOTH_LEVEL / 2:
            verdict = f"in row {study.rows[index[worst]]} it is by more than its uncertainty ({p_text(alone)})"
        elif in_doubt:
            verdict = "but not by more than its uncertainty, in any one row or in all together"
        else:
            return
    rows = name_rows(study.rows[index[below]])
    yield Note("below-smooth-pipe", f"f lies below the smooth-pipe curve, which no real pipe can, in {rows}; {verdict}")


def _no_roughness(fit: LossFit, choice: Choice) -> Iterator[Note]:
    if fit is choice.best and choice.objection:
        lead = (
            "No single roughness fits"
            if choice.lack_of_fit and not is_below_smooth(fit) and chance_of_smooth(fit) > 0.5
            else "No roughness fits"
        )
        yield Note("no-roughness-fits", f"{lead}: {choice.objection.reason}.")
    elif is_below_smooth(fit):
        yield Note("no-roughness-fits", "No roughness fits: the turbulent rows lie below the smooth-pipe curve.")
    elif fit.scatter.p_value < LEVEL:
        yield Note(
            "no-roughness-fits",
            f"No single roughness fits every row within the stated errors: they scatter {short(fit.scatter.ratio)} "
            f"times as much as those explain ({p_text(fit.scatter.p_value)}).",
        )


def laminar_mismatch(evidence: Evidence) -> Iterator[Note]:
    if evidence.study.answer == "viscosity" or not (fit := evidence.analysis.choice.fit_of(LAMINAR)):
        return
    study, nominal = evidence.study, evidence.analysis.values
    index = fit.rows.index
    theory = float(nominal[LAMINAR_THEORY][index].mean())
    found = float(fit.best_coefficients[0])
    factor = found / theory
    if factor > 0 and abs(factor - 1) > _LAMINAR_SLACK and fit.chance_of(fit.gain[0], found - theory) < LEVEL / 2:
        yield Note(
            "laminar-mismatch",
            f"f is {short(factor, 3)} times the laminar {short(theory, 4)} / Re in {name_rows(study.rows[index])}. "
            "The usual causes: a Fanning factor, which is a quarter of Darcy's; a radius given for the diameter, "
            "since f Re goes as its fourth power; a wrong unit or viscosity; or taps near the entrance",
        )


def _against_colebrook(effects: RowEffects) -> Iterator[Note]:
    """Two tests share the level: of a common departure, which few rows can show, and of any departure at all."""
    nominal = effects.values
    re = nominal["reynolds"]
    f, predicted = effects.measured("f"), effects.measured("f_colebrook")
    on_deviation = f.effects_at(predicted.value) - predicted.effects
    used = ((re < LAMINAR_LIMIT) | (re >= TURBULENT_ONSET)) & np.isfinite(on_deviation.sum(axis=0) + predicted.value)
    if not used.any() or not on_deviation[:, used].any():
        return
    deviation = nominal["deviation"][used]
    noise = effects.errors.noise(on_deviation[:, used], predicted.value[used].max())
    common = Scatter.about(predicted.value[None, used], deviation, noise)
    chances = common.chance_of_last(), Scatter.about(np.empty((0, len(deviation))), deviation, noise).p_value
    if (chance := 2 * float(np.nanmin(chances))) < LEVEL:
        percent = 100 * nominal["relative_deviation"][used]
        span = " to ".join(dict.fromkeys(f"{end:+.3g} %" for end in (percent.min(), percent.max())))
        yield Note(
            "colebrook-mismatch",
            f"f differs from Colebrook's (the laminar law's where laminar) by {span}, which is more than the stated "
            f"errors explain ({p_text(chance)}). Check the roughness, the diameter and the gauge",
        )


def rise_as_drop(evidence: Evidence) -> Iterator[Note]:
    """An expansion turns some of its inlet's speed into pressure, and the reading is then a rise."""
    study, nominal = evidence.study, evidence.analysis.values
    if study.kind != "fitting" or "outlet_diameter" not in in_role(study.quantities):
        return
    areas = float(np.median(study.quantities["diameter"].values / study.quantities["outlet_diameter"].values)) ** 2
    turbulent = nominal["reynolds"] >= TURBULENT_ONSET
    if areas >= 1 or not turbulent.any():
        return
    k = float(np.median(nominal["k"][turbulent]))
    unchanged = 1 - areas**2  # K if the pressure stayed level
    sudden_rise = 2 * areas * (1 - areas)  # Borda and Carnot's
    if sudden_rise / 4 < k - unchanged < 1.1 * unchanged:
        yield Note(
            "implausible",
            f"this expansion loses {k:.3g} inlet velocity heads, where a sudden one loses {(1 - areas) ** 2:.2g}, and "
            "its pressure falls where it should rise. If the reading is a rise, give it a minus sign or swap the taps",
        )


def possible_offset(evidence: Evidence) -> Iterator[Note]:
    """That one error of zero in the head would leave the rows on the law, and does so better than any other law."""
    for offset in (each.offset for each in evidence.analysis.choice.regimes if each.offset and each.offset.is_likelier):
        gauge, unit = gauge_and_unit(evidence.study)
        found = offset.fit.best_coefficients[-1]
        stated = evidence.study.quantities[gauge].offset
        amount, total = (f"{short(each / unit.scale)} {unit.text}".strip() for each in (found, found + stated))
        fitted = " The answer allows for that, and the rows do not." * offset.is_fitted
        yield Note(
            "possible-offset",
            f"{with_the_offset(offset.fit)} if {gauge} read {amount} with no flow.{fitted} Check the gauge's zero, and "
            f'the heights of the taps; to subtract it, give {gauge} offset = "{total}"',
        )


def drift(evidence: Evidence) -> Iterator[Note]:
    for found in (each.drift for each in evidence.analysis.choice.regimes if each.drift):
        way = "rises" if found.change > 0 else "falls"
        yield Note(
            "drift",
            f"{SYMBOLS[evidence.result.loss]} {way} by {short(100 * abs(found.change))} % from the first row to the "
            f"last, with the order of the runs and not their flow ({p_text(found.chance)}). Look for a change of "
            "temperature, a wandering zero, trapped air or clogging",
        )
