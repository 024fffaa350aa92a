"""Warnings about the inputs and the draws: what is absurd for a pipe rig, missing, or lost in the trials."""

from collections.abc import Iterator

import numpy as np

from hlcore._support.notes import Note, Sentence
from hlcore.constants import LAMINAR_LIMIT, TURBULENT_ONSET
from hlcore.lab.study.definition import in_role
from hlcore.lab.study.model.equations import at_readings, gas_flow
from hlcore.lab.study.read.fluid import gas_in_row
from hlcore.lab.study.run.checks.evidence import Evidence

# Wide enough for capillaries, gases and nearly shut valves; a slip of 1000 in a unit falls outside.
_READINGS = {
    "diameter": (1e-4, 3.0, "m"),
    "outlet_diameter": (1e-4, 3.0, "m"),
    "inner_diameter": (1e-5, 3.0, "m"),
    "width": (1e-5, 20.0, "m"),
    "height": (1e-5, 20.0, "m"),
    "length": (1e-3, 1e5, "m"),
    "deflection": (0.0, 5.0, "m"),
    "rise": (1e-3, 10.0, "m"),
    "density": (0.05, 2e4, "kg/m3"),
    "gauge_density": (0.05, 2e4, "kg/m3"),
    "viscosity": (5e-6, 100.0, "Pa s"),
    "kinematic_viscosity": (5e-8, 0.1, "m2/s"),
    "gravity": (9.0, 10.5, "m/s2"),
}
_LIQUID = 300.0  # kg/m3; a gas moves faster and loses far more metres of itself
# These have no value in a trial whose loss is negative, which a sound study's smallest head often allows.
_NEED_A_LOSS = ("kv", "implied_roughness")
_USUALLY_LOST = 0.25  # the share of the trials that those may lose without a warning
_OUT_OF_RANGE = "they left a formula's range, as a negative loss does for Kv or a power law"


def implausible(evidence: Evidence) -> Iterator[Note]:
    result = evidence.result
    quantities = evidence.study.quantities
    re = result["reynolds"].value
    is_gas = result.fluid.is_gas or ("density" in quantities and quantities["density"].values.max() < _LIQUID)
    used = in_role(quantities)
    checks = [(name, abs(quantities[name].values), *limits) for name, limits in _READINGS.items() if name in used]
    checks.append(("the velocity", result["velocity"].value, 5e-4, 200.0 if is_gas else 30.0, "m/s"))
    checks.append(("the head loss", abs(result["head_loss"].value), 0.0, np.inf if is_gas else 100.0, "m"))
    loss = abs(result[result.loss].value)
    # Creeping flow has large coefficients by right, so they are judged as if at the laminar limit.
    judged = np.where(loss > 0, loss * np.minimum(re / LAMINAR_LIMIT, 1.0), np.nan)
    if result.kind == "fitting":
        # A valve that is nearly shut may have any K, but the jet through it is turbulent. Its Re is Re K^(1/4).
        judged[re * loss**0.25 > TURBULENT_ONSET] = np.nan
    symbol, low, high = ("K", 0.0, 5000.0) if result.kind == "fitting" else ("f", 0.003, 0.5)
    findings = [
        f"{name} reaches {_extreme(values, values, least, most):.3g} {unit}"
        for name, values, least, most, unit in checks
        if np.any((values < least) | (values > most))
    ]
    if np.any((judged < low) | (judged > high)):
        findings.append(f"{symbol} reaches {_extreme(loss, judged, low, high):.3g}")
    elif result.kind == "fitting" and 0 < loss.max() < 0.02 and "length" not in quantities:
        findings.append(f"K is never above {loss.max():.3g}")
    if findings:
        template = "{findings:name}: that is unlikely on a pipe rig, so check the units"
        yield Note.of("implausible", template, findings=", ".join(findings))


def _extreme(values: np.ndarray, judged: np.ndarray, low: float, high: float) -> float:
    return values.flat[np.nanargmax(judged) if np.any(judged > high) else np.nanargmin(judged)]


def compressible(evidence: Evidence) -> Iterator[Note]:
    """That a gas's density cannot be taken as constant."""
    study, fluid = evidence.study, evidence.result.fluid
    if not fluid.is_gas or fluid.density is None or fluid.pressure is None:
        return
    drop, velocity = at_readings(study, gas_flow(study)).values()
    worst = np.argmax(drop / fluid.pressure), np.argmax(velocity**2 * fluid.density / fluid.pressure)
    for index in map(int, worst):
        if text := gas_in_row(study, fluid, index).compressibility_warning(drop[index], velocity[index]):
            yield Note.of("compressible", "in {row:rows}, {text}", row=study.rows[index], text=text)
            return


def about_the_errors(evidence: Evidence) -> Iterator[Note]:
    study, result = evidence.study, evidence.result
    if not any(np.any(estimate.u > 0) for name, estimate in result.columns.items() if name != "k_handbook"):
        message = "no reading has a stated error, so every u is 0; give the quantities random or systematic errors"
        yield Note("no-uncertainty", message)
    if heavy := [name for name, given in study.quantities.items() if any(error.dof <= 2 for error in given.errors)]:
        yield Note.of(
            "few-repeats",
            "an error of {names} has 2 degrees of freedom or fewer, and so no finite variance: quote the interval and "
            "not u, or take more repeats",
            names=", ".join(heavy),
        )


def lost_trials(evidence: Evidence) -> Iterator[Note]:
    result, run = evidence.result, evidence.run
    causes = [
        Sentence.of("{name} was not positive in {count:,} draws", name=name, count=count)
        for name, count in run.tally.rejected.items()
    ]
    losses = []
    reported = np.zeros(len(result.row_numbers), np.int64)
    for name in (result.loss, *result.columns):
        # A result with no value at all, such as Kv of a negative loss, is null and not a matter of draws.
        invalid = np.where(np.isfinite(result[name].value), result[name].invalid, 0)
        if name in _NEED_A_LOSS:
            invalid = np.where(invalid > _USUALLY_LOST * result.trials, invalid, 0)
        if name != "cv" and (more := invalid > reported).any():
            template = "{name} in {rows:rows} (up to {most:,} trials)"
            losses.append(Sentence.of(template, name=name, rows=result.row_numbers[more], most=invalid[more].max()))
            reported = np.maximum(reported, invalid)
    built_in = (fit for fit in result.fits if not fit.start)  # a user's law has a warning of its own
    losses += [
        Sentence.of("fit {fit} ({lost:,} trials)", fit=str(fit.number), lost=lost)
        for fit in built_in
        if (lost := fit.coefficients.invalid.max())
    ]
    if losses:
        yield Note.of(
            "invalid-draws",
            "some of the {trials:,} trials made no physical sense: {cause}. They are left out of {losses}, which "
            "biases those figures; check that the stated errors are not too large",
            trials=result.trials,
            cause=_joined(causes, ", ") if causes else _OUT_OF_RANGE,
            losses=_joined(losses, "; "),
        )
    if run.shortfall:
        yield Note("not-converged", run.shortfall)


def _joined(clauses: list[Sentence], separator: str) -> Sentence:
    return Sentence(tuple(part for clause in clauses for part in (separator, *clause.parts))[1:])
