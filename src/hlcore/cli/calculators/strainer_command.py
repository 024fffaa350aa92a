"""`hlcore strainer`: the pressure drop across a clean basket strainer."""

from typing import Annotated

import typer

from hlcore._support.text import short
from hlcore.cli import options
from hlcore.cli.calculators import fluid_options as fluids
from hlcore.cli.calculators import pipe_options
from hlcore.cli.calculators.printout import BORE, FLOW, Printout, in_units
from hlcore.errors import InputError

_WATER_SSU, _THICKEST_SSU = 30.0, 10000.0
_WATER_DENSITY = 1000.0  # kg/m3, as in the definition of Kv


def strainer(
    flow: Annotated[str, options.quantity_option('Volume flow, such as "30 gpm" or "7 m3/h".')],
    cv: Annotated[float | None, typer.Option(metavar="NUMBER", help="US gpm of water at 1 psi.")] = None,
    kv: Annotated[float | None, typer.Option(metavar="NUMBER", help="m3/h of water at 1 bar.")] = None,
    specific_gravity: Annotated[
        float | None, typer.Option(metavar="NUMBER", help="Density over water's. Default: 1.")
    ] = None,
    viscosity_ssu: Annotated[
        float | None, typer.Option(metavar="NUMBER", help="Saybolt seconds, from 30 (water, the default) to 10000.")
    ] = None,
    fluid_name: fluids.Name = None,
    temperature: fluids.Temperature = None,
    pressure: fluids.Pressure = None,
    mesh: Annotated[
        int | None, typer.Option(metavar="COUNT", help="Mesh of the basket's lining. Default: unlined.")
    ] = None,
    as_json: pipe_options.Json = False,
) -> None:
    """Give the pressure drop across a clean strainer.

    Give --cv or --kv from the maker's data. The corrections for viscosity and mesh are Eaton's.
    """
    options.at_most_one(cv=cv, kv=kv)
    by_name = options.given(fluid=fluid_name, temperature=temperature, pressure=pressure)
    by_number = options.given(specific_gravity=specific_gravity, viscosity_ssu=viscosity_ssu)
    if by_name and by_number:
        raise InputError(f"give only one of {by_name[0]} and {by_number[0]}")

    from hlcore.reference import strainers

    if cv is not None:
        kv = float(strainers.kv_from_cv(options.positive("--cv", cv)))
    elif kv is not None:
        cv = float(strainers.cv_from_kv(options.positive("--kv", kv)))
    else:
        raise InputError("give the strainer's flow coefficient, as --cv or --kv")
    q = options.quantity("--flow", flow, "flow", or_zero=True)
    fluid = fluids.read_fluid(fluid_name, temperature, pressure) if by_name else None
    if fluid and fluid.state:
        specific_gravity, viscosity_ssu = fluid.state.density / _WATER_DENSITY, _eatons_ssu(fluid)
    specific_gravity = options.positive("--specific-gravity", 1.0 if specific_gravity is None else specific_gravity)
    viscosity_ssu = _WATER_SSU if viscosity_ssu is None else viscosity_ssu
    if not _WATER_SSU <= viscosity_ssu <= _THICKEST_SSU:
        raise InputError(
            f"{'--fluid' if fluid else '--viscosity-ssu'}: Eaton's table covers {_WATER_SSU:g} (water) to "
            f"{_THICKEST_SSU:g} SSU, not {viscosity_ssu:g}"
        )
    with options.blaming("--mesh"):
        correction = float(strainers.strainer_correction(viscosity_ssu, mesh=mesh))
    drop = float(
        strainers.strainer_pressure_drop(
            q, cv=cv, specific_gravity=specific_gravity, viscosity_ssu=viscosity_ssu, mesh=mesh
        )
    )

    printout = Printout()
    printout.add("Pressure drop", in_units(drop, ("psi", "kPa", "bar"), digits=3), pressure_drop=drop)
    printout.add("Flow", in_units(q, FLOW[::-1]), flow=q)
    printout.add("Flow coefficient", f"Cv {short(cv, 4)} (Kv {short(kv, 4)})", cv=cv, kv=kv)
    if fluid:
        fluid.describe(printout)
        fluid.warn_if_compressible(printout, drop=drop)
    else:
        density = specific_gravity * _WATER_DENSITY
        text = f"{'as given' if by_number else 'water (by default)'}: {short(density, 4)} kg/m3"
        printout.add("Fluid", text, fluid=None if by_number else "water", density=density)
    if fluid and fluid.is_gas:
        printout.warn("outside-method-range", "Eaton's figures are for liquids, so a gas is given water's correction")
    printout.add("Specific gravity", short(specific_gravity, 4), specific_gravity=specific_gravity)
    water = (" (as for water)" if fluid else " (water)") if viscosity_ssu == _WATER_SSU else ""
    printout.add("Viscosity", f"{short(viscosity_ssu, 4)} SSU{water}", viscosity_ssu=viscosity_ssu)
    lining, opening = _lining(mesh)
    printout.add("Basket", lining, mesh=mesh, opening=opening)
    printout.add("Correction", f"x {short(correction, 4)} for viscosity and mesh", correction=correction)
    printout.show(as_json)


def _eatons_ssu(fluid: fluids.Fluid) -> float:
    """The table starts at water, whose row serves thinner liquids and gases too."""
    from hlcore.hydraulics.named_fluids import saybolt_seconds

    return _WATER_SSU if fluid.is_gas else max(saybolt_seconds(fluid.kinematic_viscosity), _WATER_SSU)


def _lining(mesh: int | None) -> tuple[str, float | None]:
    from hlcore.catalogue.baskets import mesh_opening

    if mesh is None:
        return "unlined", None
    try:
        opening = mesh_opening(mesh)
    except ValueError:  # Eaton gives a correction for 325 mesh, but no opening
        return f"{mesh} mesh, opening not in Eaton's table", None
    return f"{mesh} mesh, opening {in_units(opening, BORE)}", opening
