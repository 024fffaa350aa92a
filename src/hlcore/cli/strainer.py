"""`hlcore strainer`: the pressure drop across a clean basket strainer."""

from typing import Annotated

import typer

from hlcore._text import short
from hlcore.cli import _pipe_options as options
from hlcore.cli._answer import BORE, FLOW, Answer, in_units
from hlcore.errors import InputError

_WATER_SSU, _THICKEST_SSU = 30.0, 10000.0


def strainer(
    flow: Annotated[str, options.quantity_option('Volume flow, such as "30 gpm" or "7 m3/h".')],
    cv: Annotated[float | None, typer.Option(metavar="NUMBER", help="US gpm of water at 1 psi.")] = None,
    kv: Annotated[float | None, typer.Option(metavar="NUMBER", help="m3/h of water at 1 bar.")] = None,
    specific_gravity: Annotated[float, typer.Option(metavar="NUMBER", help="Density over water's.")] = 1.0,
    viscosity_ssu: Annotated[
        float, typer.Option(metavar="NUMBER", help="Saybolt seconds, from 30 (water) to 10000.")
    ] = _WATER_SSU,
    mesh: Annotated[
        int | None, typer.Option(metavar="COUNT", help="Mesh of the basket's lining. Default: unlined.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Give the pressure drop across a clean strainer.

    Give --cv or --kv from the maker's data. The corrections for viscosity and mesh are Eaton's.
    """
    options.at_most_one(cv=cv, kv=kv)

    from hlcore.hydraulics import strainers

    if cv is not None:
        kv = float(strainers.kv_from_cv(options.positive("--cv", cv)))
    elif kv is not None:
        cv = float(strainers.cv_from_kv(options.positive("--kv", kv)))
    else:
        raise InputError("give the strainer's flow coefficient, as --cv or --kv")
    q = options.quantity("--flow", flow, "flow", or_zero=True)
    options.positive("--specific-gravity", specific_gravity)
    if not _WATER_SSU <= viscosity_ssu <= _THICKEST_SSU:
        raise InputError(
            f"--viscosity-ssu: Eaton's table covers {_WATER_SSU:g} (water) to {_THICKEST_SSU:g} SSU, "
            f"not {viscosity_ssu:g}"
        )
    with options.blaming("--mesh"):
        correction = float(strainers.strainer_correction(viscosity_ssu, mesh=mesh))
    drop = float(
        strainers.strainer_pressure_drop(
            q, cv=cv, specific_gravity=specific_gravity, viscosity_ssu=viscosity_ssu, mesh=mesh
        )
    )

    answer = Answer()
    answer.add("Pressure drop", in_units(drop, ("psi", "kPa", "bar"), digits=3), pressure_drop=drop)
    answer.add("Flow", in_units(q, FLOW[::-1]), flow=q)
    answer.add("Flow coefficient", f"Cv {short(cv, 4)} (Kv {short(kv, 4)})", cv=cv, kv=kv)
    answer.add("Specific gravity", short(specific_gravity, 4), specific_gravity=specific_gravity)
    water = " (water)" if viscosity_ssu == _WATER_SSU else ""
    answer.add("Viscosity", f"{short(viscosity_ssu, 4)} SSU{water}", viscosity_ssu=viscosity_ssu)
    lining, opening = _lining(mesh)
    answer.add("Basket", lining, mesh=mesh, opening=opening)
    answer.add("Correction", f"x {short(correction, 4)} for viscosity and mesh", correction=correction)
    answer.show(as_json)


def _lining(mesh: int | None) -> tuple[str, float | None]:
    from hlcore.hydraulics.strainers import mesh_opening

    if mesh is None:
        return "unlined", None
    try:
        opening = mesh_opening(mesh)
    except ValueError:  # Eaton gives a correction for 325 mesh, but no opening
        return f"{mesh} mesh, opening not in Eaton's table", None
    return f"{mesh} mesh, opening {in_units(opening, BORE)}", opening
