"""Warnings from setting a study's rows against the laws of pipe flow."""

import math
from collections.abc import Iterator

import numpy as np

from hlcore._support.notes import Note
from hlcore.constants import LAMINAR_LIMIT, TURBULENT_ONSET
from hlcore.fits.regression.scatter import LEVEL, ROUNDING, Scatter
from hlcore.lab.study.answer import objections
from hlcore.lab.study.answer.choice import Choice
from hlcore.lab.study.answer.laws import LAMINAR, ROUGHNESS
from hlcore.lab.study.answer.objections import SMOOTH_LEVEL, chance_of_smooth, is_below_smooth, over_smooth, over_theory
from hlcore.lab.study.answer.rows import LossFit
from hlcore.lab.study.answer.statement import on_the_gauge
from hlcore.lab.study.definition import SYMBOLS, Study, in_role
from hlcore.lab.study.model.equations import LAMINAR_THEORY
from hlcore.lab.study.model.first_order import RowEffects
from hlcore.lab.study.run.checks.evidence import Evidence
from hlcore.uncertainty.significance import f_tail

_LAMINAR_SLACK = 0.05  # entrance and temperature effects reach this on a sound bench
_WITH_RADIUS = 1 / 16  # f Re goes as the fourth power of the bore


def negative_loss(evidence: Evidence) -> Iterator[Note]:
    head_loss = evidence.analysis.values["head_loss"]
    if (negative := head_loss < 0).any():
        swapped = negative.mean() > 0.5 and objections.negative_loss(evidence.study, head_loss).cause
        yield Note.of(
            "negative-loss",
            "the loss is negative in {rows:rows}: it reaches {least:short 3} mm{cause}",
            rows=evidence.study.rows[negative],
            least=1e3 * head_loss.min(),
            cause=", and the taps look swapped" if swapped else "",
        )


def critical_zone(evidence: Evidence) -> Iterator[Note]:
    re = evidence.analysis.values["reynolds"]
    if (critical := (re >= LAMINAR_LIMIT) & (re < TURBULENT_ONSET)).any():
        yield Note.of(
            "critical-zone",
            "Re is from {zone:g} in {rows:rows}: the flow there may be laminar, turbulent or switching between them, "
            "and no law predicts its loss",
            zone=(LAMINAR_LIMIT, TURBULENT_ONSET),
            rows=evidence.study.rows[critical],
        )


def pipe(evidence: Evidence) -> Iterator[Note]:
    """The regime that is further from theory comes first. Instruments that disagree would explain any of this."""
    choice = evidence.analysis.choice
    if any(regime.step and regime.step[0].is_instruments for regime in choice.regimes):
        return
    laminar, turbulent = choice.fit_of(LAMINAR), choice.fit_of(ROUGHNESS)
    checks = [_turbulent_pipe, _laminar_mismatch]
    if laminar and turbulent and abs(over_theory(laminar) - 1) > 1 - np.median(over_smooth(turbulent)):
        checks.reverse()
    yield from (note for check in checks for note in check(evidence))


def _turbulent_pipe(evidence: Evidence) -> Iterator[Note]:
    analysis = evidence.analysis
    doubts = list(_against_colebrook(analysis.effects)) if "deviation" in analysis.values else []
    if fit := analysis.choice.fit_of(ROUGHNESS):
        doubts += _no_roughness(fit, analysis.choice)
        yield from _below_smooth_pipe(evidence.study, fit, in_doubt=bool(doubts))
    yield from doubts


def excess_scatter(evidence: Evidence) -> Iterator[Note]:
    """For a study with no fit of its own to test. Turbulent rows have `no-roughness-fits`."""
    choice = evidence.analysis.choice
    if any(len(fit.rows) == len(evidence.study.rows) for fit in evidence.result.fits):
        return
    if (fit := choice.best) and fit.law.plain is not ROUGHNESS and fit.scatter.p_value < LEVEL:
        yield Note.of(
            "excess-scatter",
            "the rows scatter about {law} {ratio:short 2} times as much as the stated errors explain ({chance:p}); "
            "{held}",
            law=fit.law.words,
            ratio=fit.scatter.ratio,
            chance=fit.scatter.p_value,
            held="no law fits them"
            if choice.objection
            else "the answer's interval holds the excess, but no row's does",
        )


def _below_smooth_pipe(study: Study, fit: LossFit, *, in_doubt: bool) -> Iterator[Note]:
    """Half a smooth pipe's rows lie below by chance, so that alone is told only of a pipe already `in_doubt`."""
    index = fit.rows.index
    f = fit.rows.loss.value
    margin = f - fit.rows.smooth_f
    noise = fit.scatter.noise
    below = (f > 0) & (margin < -ROUNDING * f)
    if not below.any():
        return
    variance = noise.variance + np.sum(noise.patterns**2, axis=0)
    together = chance_of_smooth(fit)
    worst = int(np.argmax(below * margin**2 / np.maximum(variance, noise.floor)))
    dof = min(noise.dof, fit.rows.errors.systematic_dof.min(initial=math.inf))
    alone = len(index) * f_tail(margin[worst] ** 2 / max(variance[worst], noise.floor), 1, dof) / 2  # by Bonferroni
    if not variance.all():
        verdict = "no errors are stated, so there is no telling whether it is by more than its uncertainty"
    elif together < SMOOTH_LEVEL:
        verdict = "taken together, it is by more than its uncertainty ({together:p})"
    elif alone < SMOOTH_LEVEL / 2:
        verdict = "in {worst:rows} it is by more than its uncertainty ({alone:p})"
    elif in_doubt:
        verdict = "but not by more than its uncertainty, in any one row or in all together"
    else:
        return
    yield Note.of(
        "below-smooth-pipe",
        "f is {ratio:#.3g} of a smooth pipe's in {rows:rows}, and no real pipe lies below the smooth-pipe curve; "
        + verdict,
        ratio=over_smooth(fit)[below],
        rows=study.rows[index[below]],
        together=together,
        worst=study.rows[index[worst]],
        alone=alone,
    )


def _no_roughness(fit: LossFit, choice: Choice) -> Iterator[Note]:
    if fit is choice.best and choice.objection:
        lead = (
            "No single roughness fits"
            if choice.regimes[0].pattern and not is_below_smooth(fit) and chance_of_smooth(fit) > 0.5
            else "No roughness fits"
        )
        yield Note.of("no-roughness-fits", "{lead}: {reason}.", lead=lead, reason=choice.objection.reason)
    elif is_below_smooth(fit):
        yield Note("no-roughness-fits", "No roughness fits: the turbulent rows lie below the smooth-pipe curve.")
    elif fit.scatter.p_value < LEVEL:
        yield Note.of(
            "no-roughness-fits",
            "No single roughness fits every row within the stated errors: they scatter {ratio:short 2} times as much "
            "as those explain ({chance:p}).",
            ratio=fit.scatter.ratio,
            chance=fit.scatter.p_value,
        )


def _laminar_mismatch(evidence: Evidence) -> Iterator[Note]:
    if evidence.study.answer == "viscosity" or not (fit := evidence.analysis.choice.fit_of(LAMINAR)):
        return
    theory, factor = evidence.analysis.values[LAMINAR_THEORY][fit.rows.index].mean(), over_theory(fit)
    if (
        factor > 0
        and abs(factor - 1) > _LAMINAR_SLACK
        and fit.chance_of(fit.gain[0], (factor - 1) * theory) < LEVEL / 2
    ):
        is_radius = abs(factor / _WITH_RADIUS - 1) < _LAMINAR_SLACK
        yield Note.of(
            "laminar-mismatch",
            "f is {factor:short 3} times the laminar {theory:short 4} / Re in {rows:rows}{cause}",
            factor=factor,
            theory=theory,
            rows=evidence.study.rows[fit.rows.index],
            cause=", as it would be if the radius had been given for the diameter" if is_radius else "",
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
        yield Note.of(
            "colebrook-mismatch",
            "f differs from Colebrook's (the laminar law's where laminar) by {percent:+.3g} %, which is more than the "
            "stated errors explain ({chance:p})",
            percent=100 * nominal["relative_deviation"][used],
            chance=chance,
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
        yield Note.of(
            "implausible",
            "this expansion loses {k:.3g} inlet velocity heads, where a sudden one loses {sudden:.2g}, and its "
            "pressure falls where it should rise. If the reading is a rise, give it a minus sign or swap the taps",
            k=k,
            sudden=(1 - areas) ** 2,
        )


def possible_offset(evidence: Evidence) -> Iterator[Note]:
    study = evidence.study
    for size in {regime.offset.size for regime in evidence.analysis.choice.regimes if regime.offset}:
        gauge, amount = on_the_gauge(study, size)
        yield Note.of(
            "possible-offset",
            "the rows are best explained if {gauge} reads {amount} with no flow. {fate} Check the gauge's zero, and "
            'the heights of the taps; to subtract it, give {gauge} offset = "{total}"',
            gauge=gauge,
            amount=amount,
            fate="The fits do not allow for that."
            if isinstance(study.answer, int)
            else "The answer allows for that, and the table and the fits do not.",
            total=on_the_gauge(study, size + study.quantities[gauge].offset)[1],
        )


def drift(evidence: Evidence) -> Iterator[Note]:
    for change in (regime.drift for regime in evidence.analysis.choice.regimes if regime.drift):
        yield Note.of(
            "drift",
            "{loss} {way} by {percent:short 2} % from the first row to the last, with the order of the runs and not "
            "their flow. Look for a change of temperature, a wandering zero, trapped air or clogging",
            loss=SYMBOLS[evidence.result.loss],
            way="rises" if change > 0 else "falls",
            percent=100 * abs(change),
        )


def instruments_disagree(evidence: Evidence) -> Iterator[Note]:
    for step, levels in (regime.step for regime in evidence.analysis.choice.regimes if regime.step):
        if step.is_instruments:
            yield Note.of(
                "instruments-disagree",
                "{loss} is {percent:short 2} % higher in the rows where {quantity} was read from {high} than in those "
                "from {low}. Read one flow on both, to find which is right",
                loss=SYMBOLS[evidence.result.loss],
                percent=100 * (levels.max() / levels.min() - 1),
                quantity=step.name,
                high=step.labels[levels.argmax()],
                low=step.labels[levels.argmin()],
            )
