"""Warnings from setting a study's rows against the laws of pipe flow. Each is one test of all the rows together."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.notes import Note
from hlcore._support.text import short
from hlcore.hydraulics.friction import LAMINAR_LIMIT, TURBULENT_ONSET
from hlcore.regression.measured import Measured
from hlcore.regression.scatter import LEVEL, ROUNDING, Scatter, p_text
from hlcore.study.answer.choice import SMOOTH_LEVEL, Choice, chance_of_smooth, lack_of_fit
from hlcore.study.answer.laws import CONSTANT, LAMINAR, ROUGHNESS, TWO_K
from hlcore.study.answer.rows import LossFit
from hlcore.study.checks.evidence import Evidence
from hlcore.study.definition import HEAD_READINGS, Study, in_role, name_rows
from hlcore.study.first_order import RowEffects, with_rates
from hlcore.study.quantities.meanings import readings_behind
from hlcore.uncertainty.significance import f_tail

_LAMINAR_SLACK = 0.05  # entrance and temperature effects reach this on a sound bench
_BETTER_THAN_TWO_K = 4.5  # in chi-squared; whatever its 1 / Re term, a true two-K law passes it in under 2 % of studies


def turbulent_pipe(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    doubts = list(_against_colebrook(analysis.effects)) if "deviation" in analysis.values else []
    if fit := analysis.choice.fits.get(ROUGHNESS):
        doubts += _no_roughness(fit, analysis.choice)
        yield from _below_smooth_pipe(evidence.study, analysis.values, fit, in_doubt=bool(doubts))
    yield from doubts


def excess_scatter(evidence: Evidence) -> Iterator[Note]:
    """For a study with no fit of its own to test. Turbulent rows have `no-roughness-fits`."""
    choice = evidence.analysis.choice
    if any(len(fit.rows) == len(evidence.study.rows) for fit in evidence.result.fits):
        return
    if (fit := choice.best) and fit.law is not ROUGHNESS and fit.scatter.p_value < LEVEL:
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
        lead = "No single roughness fits" if choice.lack_of_fit and chance_of_smooth(fit) > 0.5 else "No roughness fits"
        yield Note("no-roughness-fits", f"{lead}: {choice.objection}.")
    elif chance_of_smooth(fit) < SMOOTH_LEVEL:
        yield Note("no-roughness-fits", "No roughness fits: the turbulent rows lie below the smooth-pipe curve.")
    elif fit.scatter.p_value < LEVEL:
        yield Note(
            "no-roughness-fits",
            f"No single roughness fits every row within the stated errors: they scatter {short(fit.scatter.ratio)} "
            f"times as much as those explain ({p_text(fit.scatter.p_value)}).",
        )


def laminar_mismatch(evidence: Evidence) -> Iterator[Note]:
    if not (fit := evidence.analysis.choice.fits.get(LAMINAR)):
        return
    study, nominal = evidence.study, evidence.analysis.values
    index = fit.rows.index
    theory = float(np.mean(((nominal["f"] - nominal["above_smooth"]) * nominal["reynolds"])[index]))
    found = float(fit.parameters[0])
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
    """Whether one error of zero in the head would leave the rows on the law, and does so better than two-K."""
    analysis = evidence.analysis
    if not analysis.choice.best:
        return
    fit = analysis.choice.fits.get(CONSTANT, analysis.choice.best)
    rival = analysis.choice.fits.get(TWO_K)
    rows = fit.rows
    quantities = evidence.study.quantities
    heads = [name for name in HEAD_READINGS if name in in_role(quantities)]
    gauge = next((name for name in readings_behind(quantities, heads) if quantities[name].columns), None)
    if gauge is None or fit.scatter.dof < 2 or not fit.scatter.is_excessive or not rows.spread_in_re:
        return
    _, rates = with_rates(evidence.study, {"loss": analysis.results[analysis.loss]}, [gauge])
    rate = rates["loss"][:, rows.index]
    if not np.isfinite(rate).all() or not rate.any():
        return
    mended = fit.scatter.with_terms(rate)
    if not mended.chance_of_last() < LEVEL / 2:
        return
    offset = 0.0
    for _ in range(2):  # the weights were those of a law that did not fit
        offset += mended.stated.last
        loss = rows.loss.value - offset * rate[0]
        moved = Measured(loss, rows.loss.effects_at(loss), rows.loss.growth)
        fit = replace(rows, loss=moved).fitted(fit.law)
        mended = fit.scatter.with_terms(rate)
    scale = max(mended.stated.chi_squared / mended.dof, 1.0)
    if rival:
        margin = _BETTER_THAN_TWO_K if rival.coefficients[1] > 0 else 0.0  # no fitting has a negative 1 / Re term
        if rival.scatter.stated.chi_squared - mended.stated.chi_squared < margin * scale:
            return
    if (
        lack_of_fit(fit)
        or mended.with_terms(1 / fit.true_x[None] if rival else np.log(fit.true_x)[None]).chance_of_last() < LEVEL
    ):
        return
    unit = quantities[gauge].unit
    amount, total = (
        f"{short(each / unit.scale)} {unit.text}".strip() for each in (offset, offset + quantities[gauge].offset)
    )
    outcome = f"{fit.law.parameters[0]} would be a constant {short(fit.coefficients[0], 3)}"
    if fit.law is ROUGHNESS:
        outcome = "one roughness would fit every row"
    yield Note(
        "possible-offset",
        f"{outcome} if {gauge} read {amount} with no flow. Check the gauge's zero, and the heights of the taps; to "
        f'subtract it, give {gauge} offset = "{total}"',
    )
