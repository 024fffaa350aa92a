"""The K of a study's `handbook` entry, as an expression."""

from collections.abc import Mapping

from hlcore.catalogue.variation import Variation
from hlcore.kernels.physics.losses import INCH, SIZE_POWER, bare_three_k
from hlcore.lab.study.definition import HANDBOOK_RANGE, Study
from hlcore.program.expression import Expression, call


def variation_of(study: Study) -> Variation | None:
    return study.handbook.variation_at(float(study.quantities["diameter"].values.mean())) if study.handbook else None


def handbook_k(study: Study, given: Mapping[str, Expression], re: Expression) -> Expression:
    """On the inlet's velocity, as the study's K is. The bore stands in for the table's nominal size."""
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
