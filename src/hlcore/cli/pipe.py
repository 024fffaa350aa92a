"""`hlcore pipe`: the flow, diameter or head loss of one pipe, from the other two."""

import math
from typing import Annotated, Any

import typer

from hlcore._text import short
from hlcore.cli import _pipe_options as options
from hlcore.cli._answer import BORE, FLOW, LENGTH, PRESSURE, VELOCITY, Answer, in_units
from hlcore.errors import DomainWarning, InputError


def pipe(
    length: Annotated[str, options.quantity_option('Length of the pipe, such as "120 m".')],
    flow: options.Flow = None,
    diameter: options.Diameter = None,
    head_loss: Annotated[str | None, options.quantity_option('Loss as a height of the fluid: "3 m".')] = None,
    pressure_drop: Annotated[str | None, options.quantity_option('Loss as a pressure: "30 kPa".')] = None,
    roughness: options.Roughness = None,
    material: options.Material = None,
    k: Annotated[float, typer.Option(metavar="NUMBER", help="Sum of the fittings' loss coefficients.")] = 0.0,
    temperature: options.Temperature = None,
    viscosity: options.Viscosity = None,
    density: options.Density = None,
    method: options.Method = "colebrook",
    transition: options.Transition = "switch",
    as_json: options.Json = False,
) -> None:
    """Solve a pipe for flow, diameter or head loss.

    Give two of --flow, --diameter and --head-loss (or --pressure-drop) to get the third.
    """
    options.at_most_one(head_loss=head_loss, pressure_drop=pressure_drop)
    known = options.given(flow=flow, diameter=diameter, head_loss=head_loss, pressure_drop=pressure_drop)
    if len(known) != 2:
        raise InputError("give exactly two of --flow, --diameter and --head-loss (or --pressure-drop)")

    import hlcore as hl
    from hlcore._arrays import STANDARD_GRAVITY
    from hlcore.hydraulics.friction import LAMINAR_LIMIT

    options.check_law(method, transition)
    wall = options.read_wall(roughness, material)
    fluid = options.read_fluid(temperature, viscosity, density)
    run: dict[str, Any] = {
        "length": options.quantity("--length", length, "length", or_zero=True),
        "k": options.positive("--k", k, or_zero=True),
        "roughness": wall.roughness,
        "kinematic_viscosity": fluid.kinematic_viscosity,
        "method": method,
        "transition": transition,
    }
    if not run["length"] and not k:
        raise InputError("--length and --k are both 0, so nothing would lose any head")
    weight = None if fluid.density is None else fluid.density * STANDARD_GRAVITY
    h = None if head_loss is None else options.quantity("--head-loss", head_loss, "length")
    if pressure_drop is not None:
        if weight is None:
            raise InputError("--pressure-drop needs --density, to turn it into a head")
        h = options.quantity("--pressure-drop", pressure_drop, "pressure") / weight
    q = None if flow is None else options.quantity("--flow", flow, "flow")
    d = None if diameter is None else options.quantity("--diameter", diameter, "length")

    if d is not None:
        wall.check_fits(d)
    unknown = "flow" if q is None else "diameter" if d is None else "head_loss"
    with options.blaming(" and ".join(known)):
        q, d, h = _solve(q, d, h, run)
        velocity = q / options.bore_area(d)
        re = float(hl.reynolds(velocity, diameter=d, kinematic_viscosity=fluid.kinematic_viscosity))
        f = float(hl.friction_factor(re, wall.roughness / d, method=method, transition=transition))
    jump = _jump_around(h, q, d, run) if math.isclose(re, LAMINAR_LIMIT, rel_tol=1e-9) else None

    answer = Answer()
    lines = {"flow": (q, FLOW), "diameter": (d, BORE), "head_loss": (h, LENGTH)}
    for key in sorted(lines, key=lambda key: key != unknown):
        answer.add(key.replace("_", " ").capitalize(), in_units(*lines[key]), **{key: lines[key][0]})
    if weight is None:
        answer.add("Pressure drop", "needs --density", pressure_drop=None)
    else:
        answer.add("Pressure drop", in_units(h * weight, PRESSURE), pressure_drop=h * weight)
    answer.add("Velocity", in_units(velocity, VELOCITY), velocity=velocity)
    answer.add("Darcy f", "not defined in the jump" if jump else short(f, 5), f=None if jump else f)
    if jump:
        answer.warn(
            "laminar-jump",
            f"this head falls in the jump at the laminar limit, from {short(jump[0], 4)} m (laminar) to "
            f"{short(jump[1], 4)} m (turbulent), so the {unknown} shown is that at Re {LAMINAR_LIMIT:g}; "
            "--transition smooth has no jump",
        )
    options.describe_flow(answer, LAMINAR_LIMIT if jump else re, wall.roughness / d, method, transition)
    answer.add("Length", in_units(run["length"], LENGTH), length=run["length"])
    wall.describe(answer)
    answer.add("Fittings' K", short(k, 4), k=k)
    fluid.describe(answer)
    answer.add("Gravity", f"{STANDARD_GRAVITY} m/s2", gravity=STANDARD_GRAVITY, solved_for=unknown)
    answer.show(as_json)


def _solve(q: Any, d: Any, h: Any, run: dict[str, Any]) -> tuple[float, float, float]:
    """Flow, diameter and head, of which one comes in as None."""
    from hlcore.hydraulics.pipes import head_loss, solve_diameter, solve_flow

    if d is None:
        try:
            return q, float(solve_diameter(q, h, **run)), h
        except DomainWarning:
            raise InputError("the diameter would be less than the pipe's roughness") from None
    if q is None:
        return float(solve_flow(h, diameter=d, **run)), d, h
    return q, d, float(head_loss(q, diameter=d, **run))


def _jump_around(h: float, q: float, d: float, run: dict[str, Any]) -> tuple[float, float] | None:
    """The laminar and the turbulent head of a flow at the laminar limit, if `h` lies between them."""
    from hlcore.hydraulics.pipes import head_loss

    low, high = (float(head_loss(q * nudge, diameter=d, **run)) for nudge in (1 - 1e-8, 1 + 1e-8))
    return (low, high) if low * (1 + 1e-6) < h < high * (1 - 1e-6) else None
