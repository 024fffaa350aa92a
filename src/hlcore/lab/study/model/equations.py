"""The measurement equations: each row's results as expressions of the readings, and the errors of those."""

import math
from collections.abc import Callable, Collection, Mapping

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.notes import at
from hlcore.catalogue.variation import Variation
from hlcore.constants import INCH
from hlcore.kernels.physics.losses import SIZE_POWER, bare_reynolds, bare_three_k, bore_area, velocity_heads
from hlcore.kernels.physics.strainers import CV_PER_KV, bare_kv
from hlcore.lab.study.definition import (
    FLOW_READINGS,
    HANDBOOK_RANGE,
    HEAD_READINGS,
    TARE_ERRORS,
    StatedError,
    Study,
    error_name,
    error_scale,
    in_role,
    read_by_density,
    role_of,
    salt_of,
)
from hlcore.lab.study.model.meanings import inputs, meanings, readings_behind
from hlcore.lab.study.model.section import Section, section
from hlcore.lab.units import parse_unit
from hlcore.program.compiler import compile_program
from hlcore.program.derivative import derivative
from hlcore.program.expression import Expression, above, as_expression, call, in_order, substituted
from hlcore.program.graph import BY_ROW
from hlcore.program.program import Output
from hlcore.uncertainty import correlation
from hlcore.uncertainty.problem import Error, Problem

Named = Mapping[str, Expression]

BORE = "the bore"  # the length in the definitions of Re and f, whatever the section's shape
AREA = "the area"
KINEMATIC_VISCOSITY = "the kinematic viscosity"
VISCOSITY = "the viscosity"
GRAVITY = "the gravity"
PER_OFFSET = "the rate with the offset"  # of K or f
LAMINAR_THEORY = "theory's f Re"


def row_results(study: Study) -> dict[str, Expression]:
    given = meanings(study.quantities)
    bore, head, g = section(study.quantities, given), _head(study, given), given["gravity"]
    flow = _flow(study, given, bore)
    velocity = _in_line(study, given, "velocity") if "velocity" in in_role(study.quantities) else flow / bore.area
    if study.tare_head is not None:
        head -= substituted(study.tare_head, given | {"flow": flow})
    re = bare_reynolds(velocity, bore.diameter, given["kinematic_viscosity"])
    if study.kind == "fitting":
        head = _loss_of_one_fitting(given, bore, head, velocity, re)
    k = velocity_heads(head, velocity, g)
    results = {"flow": flow, "velocity": velocity, "head_loss": head, "reynolds": re}
    if study.kind == "fitting":
        kv = bare_kv(above(k, 0.0) ** 0.5, bore.area)
        results |= {"k": k, "resistance": head / flow**2, "kv": kv}
        if any("cv" in (fit.x, fit.y) for fit in (*study.fits, study.across) if fit):
            results["cv"] = kv * CV_PER_KV
        if study.handbook:
            results["k_handbook"] = _handbook_k(study, given, re)
    else:
        results |= _of_a_pipe(given, bore, k * bore.diameter / given["length"], head, re)
    known = given | results
    if study.results and "kv" in results:  # a formula is in SI, and these two are not
        known |= {"kv": kv * parse_unit("m3/h").scale, "cv": kv * CV_PER_KV * parse_unit("gpm").scale}
    for name, formula in study.results.items():
        results[name] = known[name] = substituted(formula.expression, known)
    return results


def flow_and_head(study: Study) -> dict[str, Expression]:
    """The head is the whole of that between the taps, with nothing taken off."""
    given = meanings(study.quantities)
    return {"flow": _flow(study, given, section(study.quantities, given)), "head_loss": _head(study, given)}


def _flow(study: Study, given: Named, bore: Section) -> Expression:
    used = in_role(study.quantities)
    if "velocity" in used:
        return _in_line(study, given, "velocity") * bore.area
    if "flow" in used:
        return given["flow"] / given["density"] if "flow" in read_by_density(study) else _in_line(study, given, "flow")
    if "mass" in used:
        return given["mass"] / given["density"] / given["time"]
    volume = _in_line(study, given, "volume") if "volume" in used else given["tank_area"] * given["rise"]
    return volume / given["time"]


def _in_line(study: Study, given: Named, key: str) -> Expression:
    """A meter's reading at the line's own state, though it may be a normal or a standard one."""
    reference = study.quantities[key].reference
    return given[key] * reference.density / given["density"] if reference and reference.density else given[key]


def _head(study: Study, given: Named) -> Expression:
    used, as_pressures = in_role(study.quantities), read_by_density(study)

    def height(name: str) -> Expression:
        return given[name] / (given["density"] * given["gravity"]) if name in as_pressures else given[name]

    head = height(next(name for name in HEAD_READINGS if name in used))
    if "h2" in used:
        head -= height("h2")
    # A gauge fluid lighter than the pipe's is an inverted U-tube.
    return head * abs(given["gauge_density"] / given["density"] - 1) if "gauge_density" in used else head


def _loss_of_one_fitting(
    given: Named, bore: Section, head: Expression, velocity: Expression, re: Expression
) -> Expression:
    diameter, velocity_head = bore.diameter, 1 / velocity_heads(1.0, velocity, given["gravity"])
    outlet = (
        Section(bore_area(given["outlet_diameter"]), given["outlet_diameter"]) if "outlet_diameter" in given else bore
    )
    faster = bore.area / outlet.area
    if "length" in given:
        f = bore.friction_factor(re, given.get("roughness"))
        head -= f * given["length"] / diameter * velocity_head
    if "outlet_length" in given:
        f = outlet.friction_factor(re * faster * outlet.diameter / diameter, given.get("roughness"))
        head -= f * given["outlet_length"] / outlet.diameter * faster**2 * velocity_head
    if "outlet_diameter" in given:
        # Of the drop in piezometric head, this many inlet velocity heads went into speed and were not lost.
        head -= (faster**2 - 1) * velocity_head
    return head / given["count"] if "count" in given else head


def _of_a_pipe(given: Named, bore: Section, f: Expression, head: Expression, re: Expression) -> dict[str, Expression]:
    results = {
        "f": f,
        "unit_head_loss": head / given["length"],
        "above_smooth": f - bore.friction_factor(re),
        # Negative below the smooth-pipe curve, so that errors about a smooth pipe average out.
        "implied_roughness": implied_roughness(re, f) * bore.diameter,
    }
    if "roughness" in given:
        colebrook = bore.friction_factor(re, given["roughness"])
        results |= {"f_colebrook": colebrook, "deviation": f - colebrook, "relative_deviation": f / colebrook - 1}
    return results


def implied_roughness(re: Expression, f: Expression) -> Expression:
    """Colebrook's equation, solved for the relative roughness."""
    inverse_root = above(f, 0.0) ** -0.5
    return 3.7 * (call("exp", inverse_root * (-math.log(10) / 2)) - 2.51 * inverse_root / re)


def conditions(study: Study) -> dict[str, Expression]:
    """What an answer needs of each row beside its results. No result of a user's has a space in its name."""
    given = meanings(study.quantities)
    bore = section(study.quantities, given)
    found = {
        BORE: bore.diameter,
        AREA: bore.area,
        KINEMATIC_VISCOSITY: given["kinematic_viscosity"],
        GRAVITY: given["gravity"],
    }
    if study.kind == "pipe":
        found[LAMINAR_THEORY] = 64 * as_expression(bore.laminar_factor or 1.0)
    if study.answer == "viscosity":
        found[VISCOSITY] = given["viscosity"]
    return found


def head_gauge(study: Study) -> str | None:
    """The column on whose zero the head depends."""
    heads = [name for name in HEAD_READINGS if name in in_role(study.quantities)]
    return next((name for name in readings_behind(study.quantities, heads) if study.quantities[name].columns), None)


def rate_with_offset(study: Study, loss: Expression) -> dict[str, Expression]:
    """How K or f changes with the head gauge's reading, if there is such a gauge."""
    gauge = head_gauge(study)
    return {PER_OFFSET: derivative(loss, gauge)} if gauge else {}


def errors_behind(study: Study, roles: Collection[str]) -> list[StatedError]:
    """Those of the quantities in these roles, and of the columns that their formulas read."""
    quantities = study.quantities
    named = [name for name in roles if name in in_role(quantities)]
    columns = [name for name in readings_behind(quantities, named) if quantities[name].columns]
    return [error for name in dict.fromkeys(named + columns) for error in quantities[name].errors]


def has_stated_zero(study: Study) -> bool:
    """Whether the head gauge has a systematic error that does not vanish with its reading."""
    return any(e.part == "systematic" and not e.relative for e in errors_behind(study, (*HEAD_READINGS, "h2")))


def has_random_errors(study: Study) -> bool:
    """Whether both the flow and the head have one."""
    return all(any(e.part == "random" for e in errors_behind(study, each)) for each in (FLOW_READINGS, HEAD_READINGS))


def varies_by_row(expression: Expression, readings: Mapping[str, Floats]) -> bool:
    return any(
        node.operation == "rows" or (node.operation == "name" and readings[str(node.detail)].ndim > 0)
        for node in in_order([expression])
    )


def gas_flow(study: Study) -> dict[str, Expression]:
    """The whole drop in pressure between the taps, and the highest velocity there."""
    given, results = meanings(study.quantities), row_results(study)
    velocity = results["velocity"]
    if "outlet_diameter" in given:
        velocity = call("max", velocity, results["flow"] / bore_area(given["outlet_diameter"]))
    return {"drop": abs(_head(study, given)) * given["density"] * given["gravity"], "velocity": velocity}


def by_row(results: Named) -> dict[str, Output]:
    return {name: Output((result,), by_row=True) for name, result in results.items()}


def evaluator(study: Study, results: Named) -> Callable[[Mapping[str, Floats]], dict[str, Floats]]:
    """Compile these results. The function gives them in each row at the readings, with any that it is handed."""
    rows = len(study.rows)
    readings = inputs(study.quantities, rows)
    program = compile_program(by_row(results), {key: BY_ROW * value.ndim for key, value in readings.items()}, rows)

    def evaluate(changed: Mapping[str, Floats]) -> dict[str, Floats]:
        found = program.kept(range(rows), range(1), {**readings, **changed})
        return {name: values[:, 0] for name, values in found.items()}

    return evaluate


def at_readings(study: Study, results: Named | None = None) -> dict[str, Floats]:
    """These results, or else the study's own, without any error."""
    return evaluator(study, row_results(study) if results is None else results)({})


def study_problem(study: Study) -> Problem:
    """The readings and their errors, for the uncertainty engine. `with_outputs` gives it a model."""
    values = inputs(study.quantities, len(study.rows))
    errors = []
    for name, given in study.quantities.items():
        for stated in given.errors:
            key = error_name(name, stated, given.errors)
            error = Error(
                name=key,
                input=name,
                source=role_of(name).source,
                shape="uniform" if stated.shape == "resolution" else stated.shape,
                scale=np.broadcast_to(error_scale(stated, values[name]), values[name].shape),
                shared=stated.part == "systematic",
                dof=stated.dof,
                salt=salt_of(study, key),
                is_fitted=key in TARE_ERRORS,
            )
            errors.append(error)
    with at(study.label):
        for group in correlation.groups(errors, study.correlation):
            correlation.normal_factor(group, study.correlation)
    floors = {
        name: floor
        for name in values
        if (floor := role_of(name).floor) is not None and not study.quantities[name].formula
    }
    return Problem(dict, values, tuple(errors), study.correlation, floors)


def variation_of(study: Study) -> Variation | None:
    return study.handbook.variation_at(float(study.quantities["diameter"].values.mean())) if study.handbook else None


def _handbook_k(study: Study, given: Named, re: Expression) -> Expression:
    """The K of the study's `handbook` entry, on the inlet's velocity. The bore stands in for the nominal size."""
    entry, inlet = study.handbook, given["diameter"]
    assert entry is not None
    if entry.bore_ratio:
        widens = entry.name.startswith("expansion")
        ratio = inlet / given["outlet_diameter"] if widens else given["outlet_diameter"] / inlet
        k = entry.k_i * ((1 - ratio**2) / (1 - entry.bore_ratio**2)) ** entry.area_power
        k = k if widens else k / ratio**4
    else:
        k = bare_three_k(re, (inlet / INCH) ** SIZE_POWER, entry.k1, entry.k_i, entry.k_d)
    if HANDBOOK_RANGE in given and (variation := variation_of(study)):
        z = given[HANDBOOK_RANGE]
        k *= 1 + (call("min", z, 0.0) * variation.below + call("max", z, 0.0) * variation.above) / 100
    return k
