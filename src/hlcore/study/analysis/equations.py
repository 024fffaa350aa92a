"""The measurement equations: from a block of readings to each row's results."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hlcore._arrays import STANDARD_GRAVITY, Floats, aligned_empty, elementwise
from hlcore.hydraulics.friction import friction_factor
from hlcore.hydraulics.pipes import head_loss
from hlcore.hydraulics.water import water_density, water_viscosity
from hlcore.kernels.physics import measurement as kernels
from hlcore.study.definition.study import Study, read_by_density, row_outputs


@dataclass(frozen=True)
class Rig:
    """`by_density` names the heads that were read as pressures, and a flow that was read as a mass flow."""

    kind: str
    rows: int
    by_density: frozenset[str]

    @classmethod
    def of(cls, study: Study) -> "Rig":
        return cls(study.kind, len(study.rows), read_by_density(study))

    def __call__(self, **readings: Any) -> dict[str, Floats]:
        """Each reading broadcasts to (rows, trials), and so has each result that shape."""
        trials = max(value.shape[-1] if isinstance(value, np.ndarray) else 1 for value in readings.values())
        g, diameter = readings.get("gravity", STANDARD_GRAVITY), readings["diameter"]
        density, viscosity = _fluid(readings)
        flow, head = self._flow(readings, density), self._head(readings, density, g)
        if self.kind == "fitting":
            head = _loss_of_one_fitting(readings, flow, head, viscosity, g)
        flow, head = _filled(flow, self.rows, trials), _filled(head, self.rows, trials)
        velocity, re, k, resistance, kv = aligned_empty(5, self.rows, trials)
        rig = (_filled(value, len(value) if np.ndim(value) == 2 else 1, trials) for value in (diameter, viscosity, g))
        kernels.row_results(flow, head, *rig, velocity, re, k, resistance, kv, aligned_empty(3, trials))  # type: ignore[call-arg]
        if self.kind == "fitting":
            return dict(
                zip(row_outputs("fitting", readings), (flow, velocity, head, re, k, resistance, kv), strict=True)
            )

        f = k * (diameter / readings["length"])
        implied = elementwise(kernels.signed_roughnesses, {"re": re, "f": f}, out=None, domain="") * diameter
        results = [flow, velocity, head, re, f, head / readings["length"], f - friction_factor(re), implied]
        if "roughness" in readings:
            colebrook = friction_factor(re, readings["roughness"] / diameter)
            results += [colebrook, f - colebrook, f / colebrook - 1]
        return dict(zip(row_outputs("pipe", readings), results, strict=True))

    def _flow(self, readings: Mapping[str, Any], density: Any) -> Any:
        if "flow" in readings:
            return readings["flow"] / density if "flow" in self.by_density else readings["flow"]
        if "mass" in readings:
            return readings["mass"] / density / readings["time"]
        volume = readings["volume"] if "volume" in readings else readings["tank_area"] * readings["rise"]
        return volume / readings["time"]

    def _head(self, readings: Mapping[str, Any], density: Any, g: Any) -> Any:
        def height(name: str) -> Any:
            return readings[name] / (density * g) if name in self.by_density else readings[name]

        if "deflection" in readings:
            # A gauge fluid lighter than the pipe's is an inverted U-tube.
            return readings["deflection"] * abs(readings["gauge_density"] / density - 1)
        if "h1" in readings:
            return height("h1") - height("h2")
        return height("head_loss" if "head_loss" in readings else "pressure_drop")


def _fluid(readings: Mapping[str, Any]) -> tuple[Any, Any]:
    """The density, where it is known, and the kinematic viscosity."""
    if "temperature" in readings:
        density = water_density(readings["temperature"])
        return density, water_viscosity(readings["temperature"]) / density
    if "viscosity" in readings:
        return readings["density"], readings["viscosity"] / readings["density"]
    return readings.get("density"), readings["kinematic_viscosity"]


def _loss_of_one_fitting(readings: Mapping[str, Any], flow: Any, head: Any, viscosity: Any, g: Any) -> Any:
    if "length" in readings or "outlet_diameter" in readings:
        diameter = readings["diameter"]
        # Of the drop in piezometric head, this many inlet velocity heads went into speed and were not lost.
        gained = (diameter / readings["outlet_diameter"]) ** 4 - 1 if "outlet_diameter" in readings else 0.0
        length, roughness = readings.get("length", 0.0), readings.get("roughness", 0.0)
        head = head - head_loss(
            flow, diameter=diameter, length=length, roughness=roughness, kinematic_viscosity=viscosity, k=gained, g=g
        )
    return head / readings["count"] if "count" in readings else head


def _filled(value: Any, rows: int, trials: int) -> Floats:
    if isinstance(value, np.ndarray) and value.size == rows * trials:
        return np.ascontiguousarray(value).reshape(rows, trials)
    return np.full((rows, trials), value)
