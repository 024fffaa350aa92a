"""The conduit's cross-section: a round pipe, a rectangular duct or an annulus."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.constants import LAMINAR_LIMIT
from hlcore.hydraulics.ducts import annulus_f_re, rectangle_f_re
from hlcore.kernels.physics.losses import bore_area
from hlcore.lab.study.definition import Quantity, in_role
from hlcore.program.expression import Expression, above, call, select

_STEP = 1e-5

Size = TypeVar("Size", Expression, Floats)


class Section(NamedTuple):
    area: Expression
    diameter: Expression  # the hydraulic one
    laminar_factor: Expression | None = None  # laminar f over a round pipe's at the same Re

    def friction_factor(self, re: Expression, roughness: Expression | None = None) -> Expression:
        f = call("friction_factor", re, 0.0 if roughness is None else roughness / self.diameter)
        if self.laminar_factor is None:
            return f
        return f * select(LAMINAR_LIMIT - re, self.laminar_factor, 1.0)


def shape_of(quantities: Mapping[str, Quantity]) -> str:
    used = in_role(quantities)
    return "rectangle" if "width" in used else "annulus" if "inner_diameter" in used else "circle"


def _hydraulic_diameter(shape: str, sizes: Mapping[str, Size]) -> Size:
    if shape == "rectangle":
        return 2 * sizes["width"] * sizes["height"] / (sizes["width"] + sizes["height"])
    return sizes["diameter"] - sizes["inner_diameter"] if shape == "annulus" else sizes["diameter"]


def hydraulic_diameter(quantities: Mapping[str, Quantity]) -> Floats:
    return np.asarray(_hydraulic_diameter(shape_of(quantities), {name: q.values for name, q in quantities.items()}))


def section(quantities: Mapping[str, Quantity], given: Mapping[str, Expression]) -> Section:
    shape = shape_of(quantities)
    diameter = _hydraulic_diameter(shape, given)
    if shape == "circle":
        return Section(bore_area(diameter), diameter)
    f_re: Callable[[float, float], float]
    if shape == "rectangle":
        area, f_re, (first, second) = given["width"] * given["height"], rectangle_f_re, ("width", "height")
    else:
        diameter = above(diameter, 0.0, "the annulus's gap")
        area, f_re = bore_area(given["diameter"]) - bore_area(given["inner_diameter"]), annulus_f_re
        first, second = "diameter", "inner_diameter"
    # f Re changes so slowly with the ratio of the two sizes that its value and slope serve every trial.
    ratio = np.asarray(quantities[second].values / quantities[first].values)
    distinct, places = np.unique(ratio, return_inverse=True)
    found = np.array([[f_re(1.0, each), f_re(1.0, each * (1 - _STEP))] for each in distinct.tolist()])
    here, beside = (column[places].reshape(ratio.shape) for column in found.T)
    slope = np.log(beside / here) / np.log1p(-_STEP)
    return Section(area, diameter, (given[second] / given[first] / ratio) ** slope * (here / 64))
