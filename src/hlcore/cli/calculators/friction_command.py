"""`hlcore friction`: one friction factor."""

import math
from typing import Annotated

import typer

from hlcore._support.text import short
from hlcore.cli import options
from hlcore.cli.calculators import fluid_options as fluids
from hlcore.cli.calculators import pipe_options
from hlcore.cli.calculators.printout import VELOCITY, Printout, in_units
from hlcore.errors import InputError


def friction(
    re: Annotated[float | None, typer.Option(metavar="NUMBER", help="Reynolds number.")] = None,
    rel_roughness: Annotated[
        float | None, typer.Option(metavar="NUMBER", help="Roughness over diameter. Default: smooth.")
    ] = None,
    roughness: pipe_options.Roughness = None,
    material: pipe_options.Material = None,
    diameter: pipe_options.Diameter = None,
    flow: pipe_options.Flow = None,
    velocity: Annotated[str | None, options.quantity_option('Mean velocity, such as "2 m/s".')] = None,
    fluid_name: fluids.Name = None,
    temperature: fluids.Temperature = None,
    pressure: fluids.Pressure = None,
    viscosity: fluids.Viscosity = None,
    density: fluids.Density = None,
    method: pipe_options.Method = "colebrook",
    transition: pipe_options.Transition = "switch",
    fanning: Annotated[bool, typer.Option("--fanning", help="Give Fanning's f, a quarter of Darcy's.")] = False,
    as_json: pipe_options.Json = False,
) -> None:
    """Give the friction factor of a pipe.

    Give --re, or --flow or --velocity with --diameter.
    """
    options.at_most_one(re=re, flow=flow, velocity=velocity)
    options.at_most_one(rel_roughness=rel_roughness, roughness=roughness, material=material)
    if not options.given(re=re, flow=flow, velocity=velocity):
        raise InputError("give --re, or --flow or --velocity with --diameter")
    sized = options.given(flow=flow, velocity=velocity, roughness=roughness, material=material)
    if sized and diameter is None:
        raise InputError(f"{sized[0]} needs --diameter")
    unused = options.given(
        fluid=fluid_name,
        temperature=temperature,
        pressure=pressure,
        viscosity=viscosity,
        density=density,
        diameter=None if sized else diameter,
    )
    if re is not None and unused:
        raise InputError(f"{unused[0]} would have no effect, since --re is given")

    from hlcore.reference import friction_factor, reynolds

    pipe_options.check_law(method, transition)
    bore = 1.0 if diameter is None else options.quantity("--diameter", diameter, "length")
    wall, fluid = pipe_options.read_wall(roughness, material), None
    wall.check_fits(bore)
    if rel_roughness is not None and not 0 <= rel_roughness <= 1:
        raise InputError("--rel-roughness is roughness over diameter, and must be from 0 to 1")
    relative = wall.roughness / bore if rel_roughness is None else rel_roughness
    if re is None:
        fluid = fluids.read_fluid(fluid_name, temperature, pressure, viscosity, density)
        if flow is None:
            speed = options.quantity("--velocity", str(velocity), "velocity")
        else:
            speed = options.quantity("--flow", flow, "flow") / (math.pi / 4 * bore**2)
        re = float(reynolds(speed, diameter=bore, kinematic_viscosity=fluid.kinematic_viscosity))
    else:
        re = options.positive("--re", re)
    with options.blaming("--re and --method"):
        f = float(friction_factor(re, relative, method=method, transition=transition, fanning=fanning))

    printout = Printout()
    printout.add("Fanning f" if fanning else "Darcy f", short(f, 5), f=f, fanning=fanning)
    pipe_options.describe_flow(printout, re, relative, method, transition)
    has_wall = options.given(roughness=roughness, material=material)
    source = wall.source if rel_roughness is None and not has_wall else ""
    printout.add("Relative roughness", short(relative, 4) + source, rel_roughness=relative)
    if has_wall:
        wall.describe(printout)
    if fluid is not None:
        printout.add("Velocity", in_units(speed, VELOCITY), velocity=speed)
        fluid.describe(printout)
        fluid.warn_if_compressible(printout, velocity=speed)
    printout.show(as_json)
