"""The measurement equations: each row's results, as expressions of the readings."""

from collections.abc import Mapping

from hlcore._arrays import Floats
from hlcore.formula.compiler import compile_program
from hlcore.formula.expression import Expression, above, call, substituted
from hlcore.formula.program import Output, Program
from hlcore.kernels.physics.losses import bare_reynolds, bore_area, velocity_heads
from hlcore.kernels.physics.strainers import CV_PER_KV, bare_kv
from hlcore.study.definition import formulas
from hlcore.study.definition.study import Study, in_role, read_by_density
from hlcore.uncertainty.problem import Problem
from hlcore.units import parse_unit

Named = Mapping[str, Expression]


def row_results(study: Study) -> dict[str, Expression]:
    given = formulas.meanings(study.quantities)
    flow, head, diameter, g = _flow(study, given), _head(study, given), given["diameter"], given["gravity"]
    velocity = flow / bore_area(diameter)
    re = bare_reynolds(velocity, diameter, given["kinematic_viscosity"])
    if study.kind == "fitting":
        head = _loss_of_one_fitting(given, head, velocity, re)
    k = velocity_heads(head, velocity, g)
    results = {"flow": flow, "velocity": velocity, "head_loss": head, "reynolds": re}
    if study.kind == "fitting":
        kv = bare_kv(above(k, 0.0) ** 0.5, bore_area(diameter))
        results |= {"k": k, "resistance": head / flow**2, "kv": kv}
    else:
        results |= _of_a_pipe(given, k * diameter / given["length"], head, re)
    known = given | results
    if study.results and "kv" in results:  # a formula is in SI, and these two are not
        known |= {"kv": kv * parse_unit("m3/h").scale, "cv": kv * CV_PER_KV * parse_unit("gpm").scale}
    for name, formula in study.results.items():
        results[name] = known[name] = substituted(formula.expression, known)
    return results


def _flow(study: Study, given: Named) -> Expression:
    used = in_role(study.quantities)
    if "flow" in used:
        return given["flow"] / given["density"] if "flow" in read_by_density(study) else given["flow"]
    if "mass" in used:
        return given["mass"] / given["density"] / given["time"]
    return (given["volume"] if "volume" in used else given["tank_area"] * given["rise"]) / given["time"]


def _head(study: Study, given: Named) -> Expression:
    used, as_pressures = in_role(study.quantities), read_by_density(study)

    def height(name: str) -> Expression:
        return given[name] / (given["density"] * given["gravity"]) if name in as_pressures else given[name]

    if "deflection" in used:
        # A gauge fluid lighter than the pipe's is an inverted U-tube.
        return given["deflection"] * abs(given["gauge_density"] / given["density"] - 1)
    if "h1" in used:
        return height("h1") - height("h2")
    return height("head_loss" if "head_loss" in used else "pressure_drop")


def _loss_of_one_fitting(given: Named, head: Expression, velocity: Expression, re: Expression) -> Expression:
    diameter, velocity_head = given["diameter"], 1 / velocity_heads(1.0, velocity, given["gravity"])
    if "length" in given:
        f = call("friction_factor", re, given["roughness"] / diameter if "roughness" in given else 0.0)
        head -= f * given["length"] / diameter * velocity_head
    if "outlet_length" in given:
        outlet = given.get("outlet_diameter", diameter)
        f = call(
            "friction_factor", re * diameter / outlet, given["roughness"] / outlet if "roughness" in given else 0.0
        )
        head -= f * given["outlet_length"] / outlet * (diameter / outlet) ** 4 * velocity_head
    if "outlet_diameter" in given:
        # Of the drop in piezometric head, this many inlet velocity heads went into speed and were not lost.
        head -= ((diameter / given["outlet_diameter"]) ** 4 - 1) * velocity_head
    return head / given["count"] if "count" in given else head


def _of_a_pipe(given: Named, f: Expression, head: Expression, re: Expression) -> dict[str, Expression]:
    results = {
        "f": f,
        "unit_head_loss": head / given["length"],
        "above_smooth": f - call("friction_factor", re, 0.0),
        # Negative below the smooth-pipe curve, so that errors about a smooth pipe average out.
        "implied_roughness": call("implied_roughness", re, f) * given["diameter"],
    }
    if "roughness" in given:
        colebrook = call("friction_factor", re, given["roughness"] / given["diameter"])
        results |= {"f_colebrook": colebrook, "deviation": f - colebrook, "relative_deviation": f / colebrook - 1}
    return results


def rig_program(study: Study, results: Named) -> Program:
    """From readings, as a `Problem` gives them, to these results."""
    levels = formulas.levels(study.quantities, formulas.inputs(study.quantities, len(study.rows)))
    outputs = {name: Output((result,), by_row=True) for name, result in results.items()}
    return compile_program(outputs, levels, len(study.rows))


def unperturbed_results(study: Study) -> dict[str, Floats]:
    values = formulas.inputs(study.quantities, len(study.rows))
    return Problem(rig_program(study, row_results(study)), values, ()).nominal()
