"""`hlcore pipe`: the flow, diameter or head loss of one pipe, from the other two."""

import math
from typing import TYPE_CHECKING, Annotated

import typer

from hlcore._support.text import short
from hlcore.cli import options
from hlcore.cli.calculators import fluid_options as fluids
from hlcore.cli.calculators import pipe_options
from hlcore.cli.calculators.printout import DUTY_UNITS, GAS_PRESSURE, LENGTH, PRESSURE, VELOCITY, Printout, in_units
from hlcore.constants import LAMINAR_LIMIT, STANDARD_GRAVITY
from hlcore.errors import InputError

if TYPE_CHECKING:
    from hlcore.hydraulics.lines import Duty, Line


def pipe(
    length: Annotated[str, options.quantity_option('Length of the pipe, such as "120 m".')],
    flow: pipe_options.Flow = None,
    diameter: pipe_options.Diameter = None,
    size: Annotated[
        str | None, typer.Option(metavar="NOMINAL", help='A standard pipe in place of --diameter: "2 in" or "DN50".')
    ] = None,
    schedule: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Schedule of --size (default 40), or from which to choose a size."),
    ] = None,
    head_loss: Annotated[str | None, options.quantity_option('Loss as a height of the liquid: "3 m".')] = None,
    gauge_density: Annotated[
        str | None, options.quantity_option("--head-loss is read on a U-tube that holds a liquid of this density.")
    ] = None,
    pressure_drop: Annotated[str | None, options.quantity_option('Loss as a pressure: "30 kPa".')] = None,
    roughness: pipe_options.Roughness = None,
    material: pipe_options.Material = None,
    fitting: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME:COUNT", help="From `hlcore fittings`, such as elbow-90-threaded:4. Repeat it."),
    ] = None,
    k: Annotated[float, typer.Option(metavar="NUMBER", help="Sum of other fittings' loss coefficients.")] = 0.0,
    fluid_name: fluids.Name = None,
    temperature: fluids.Temperature = None,
    pressure: fluids.Pressure = None,
    viscosity: fluids.Viscosity = None,
    density: fluids.Density = None,
    method: pipe_options.Method = "colebrook",
    transition: pipe_options.Transition = "switch",
    as_json: pipe_options.Json = False,
    measured: Annotated[
        list[str] | None,
        typer.Option(metavar="RESULTS[:NAME]", help="A fitting from a study's results.json. Repeat it."),
    ] = None,
) -> None:
    """Solve a pipe for flow, diameter or head loss.

    Give two of --flow, --diameter (or --size) and --head-loss (or --pressure-drop) to get the third.
    """
    options.at_most_one(head_loss=head_loss, pressure_drop=pressure_drop)
    options.at_most_one(diameter=diameter, size=size)
    known = options.given(flow=flow, diameter=diameter, size=size, head_loss=head_loss, pressure_drop=pressure_drop)
    if len(known) != 2:
        raise InputError("give exactly two of --flow, --diameter (or --size) and --head-loss (or --pressure-drop)")
    if schedule is not None and diameter is not None:
        raise InputError("--schedule would have no effect on --diameter, which is the bore; give --size in its place")

    from hlcore.cli.calculators import line_parts as parts
    from hlcore.hydraulics.lines import Line

    pipe_options.check_law(method, transition)
    wall = pipe_options.read_wall(roughness, material)
    fluid = fluids.read_fluid(fluid_name, temperature, pressure, viscosity, density)
    standard = None if size is None else parts.read_size(size, schedule)
    line = Line(
        length=options.quantity("--length", length, "length", or_zero=True),
        k=options.positive("--k", k, or_zero=True),
        roughness=wall.roughness,
        kinematic_viscosity=fluid.kinematic_viscosity,
        fittings=parts.read_fittings(fitting or [], measured or []),
        size=standard.nominal if standard else None,
        method=method,
        transition=transition,
    )
    if not (line.length or k or line.fittings):
        raise InputError("--length and --k are both 0, so nothing would lose any head")
    printout = Printout()
    h = _read_head(printout, fluid, head_loss, gauge_density, pressure_drop)
    q = None if flow is None else options.quantity("--flow", flow, "flow")
    d = None if diameter is None else options.quantity("--diameter", diameter, "length")
    d = standard.bore if standard else d
    wall.check_fits(d)
    unknown = "flow" if q is None else "diameter" if d is None else "head_loss"
    with options.blaming(" and ".join(known)):
        duty = line.solve(q, d, h)
        _describe_duty(printout, duty, unknown, fluid)
        if line.fittings:
            parts.describe_spread(printout, line, duty, unknown, fluid)
    if standard:
        text = f"{standard.label}, schedule {standard.schedule}{' (by default)' if schedule is None else ''}"
        printout.add("Size", text, size=standard.label, schedule=standard.schedule)
    elif schedule is not None:
        parts.describe_next_size(printout, line, duty, parts.read_schedule(schedule), fluid)
    _describe_friction(printout, line, duty, unknown)
    printout.add("Length", in_units(line.length, LENGTH), length=line.length)
    wall.describe(printout)
    parts.describe_parts(printout, line, duty, fluid)
    fluid.describe(printout)
    printout.add("Gravity", f"{STANDARD_GRAVITY} m/s2", gravity=STANDARD_GRAVITY, solved_for=unknown)
    printout.show(as_json)


def _describe_duty(printout: Printout, duty: "Duty", unknown: str, fluid: fluids.Fluid) -> None:
    """Add the flow, the diameter and the loss, with the one that was solved for first."""
    for key in sorted(DUTY_UNITS, key=lambda key: key != unknown):
        of_gas = " of the gas" if fluid.is_gas and key == "head_loss" else ""
        value = getattr(duty, key)
        printout.add(key.replace("_", " ").capitalize(), in_units(value, DUTY_UNITS[key]) + of_gas, **{key: value})
    if fluid.density is None:
        printout.add("Pressure drop", "needs --density", pressure_drop=None)
    else:
        drop = duty.head_loss * fluid.pressure_per_head
        printout.add("Pressure drop", in_units(drop, GAS_PRESSURE if fluid.is_gas else PRESSURE), pressure_drop=drop)
        fluid.warn_if_compressible(printout, drop=drop, velocity=duty.velocity)


def _read_head(
    printout: Printout, fluid: fluids.Fluid, head_loss: str | None, gauge_density: str | None, pressure_drop: str | None
) -> float | None:
    """The loss as a height of the flowing fluid, if it is given."""
    if gauge_density is not None and head_loss is None:
        raise InputError("--gauge-density needs --head-loss, the difference between the U-tube's levels")
    if needs_density := options.given(pressure_drop=pressure_drop, gauge_density=gauge_density):
        if fluid.density is None:
            raise InputError(f"{needs_density[0]} needs --density, to turn it into a head")
        if pressure_drop is not None:
            return options.quantity("--pressure-drop", pressure_drop, "pressure") / fluid.pressure_per_head
        ratio = options.quantity("--gauge-density", str(gauge_density), "density") / fluid.density
        if math.isclose(ratio, 1, rel_tol=0.01):
            raise InputError("--gauge-density is that of the flowing fluid; for a height of that fluid, leave it out")
        return options.quantity("--head-loss", str(head_loss), "length") * abs(ratio - 1)
    if head_loss is None:
        return None
    head = options.quantity("--head-loss", head_loss, "length")
    mend = 'give the gauge\'s liquid, as --gauge-density "1000 kg/m3" or as in --pressure-drop "25 mmH2O"'
    if fluid.is_gas and fluid.name:
        raise InputError(f'--head-loss "{head_loss}" is ambiguous in a gas: {mend}')
    if fluid.is_gas:  # scripts may rely on this reading, so it is not refused
        printout.warn("ambiguous-head", f"--head-loss is taken as a height of the gas itself. If it is not, {mend}")
    return head


def _describe_friction(printout: Printout, line: "Line", duty: "Duty", unknown: str) -> None:
    from hlcore.reference import friction_factor

    re, relative = line.reynolds(duty), line.roughness / duty.diameter
    jump = _jump_around(line, duty) if math.isclose(re, LAMINAR_LIMIT, rel_tol=1e-9) else None
    f = None if jump else friction_factor(re, relative, method=line.method, transition=line.transition)
    printout.add("Velocity", in_units(duty.velocity, VELOCITY), velocity=duty.velocity)
    printout.add("Darcy f", "not defined in the jump" if f is None else short(f, 5), f=f)
    if jump:
        printout.warn(
            "laminar-jump",
            f"this head falls in the jump at the laminar limit, from {short(jump[0], 4)} m (laminar) to "
            f"{short(jump[1], 4)} m (turbulent), so the {unknown} shown is that at Re {LAMINAR_LIMIT:g}; "
            "--transition smooth has no jump",
        )
    pipe_options.describe_flow(printout, LAMINAR_LIMIT if jump else re, relative, line.method, line.transition)


def _jump_around(line: "Line", duty: "Duty") -> tuple[float, float] | None:
    """The laminar and the turbulent head of a flow at the laminar limit, if the duty's lies between them."""
    low, high = (float(line.head_loss(duty.flow * nudge, duty.diameter)) for nudge in (1 - 1e-8, 1 + 1e-8))
    return (low, high) if low * (1 + 1e-6) < duty.head_loss < high * (1 - 1e-6) else None
