"""The warning that a gas's density cannot be taken as constant."""

from collections.abc import Iterator

import numpy as np

from hlcore._support.notes import Note
from hlcore.study.definition import Study
from hlcore.study.model import gas_flow
from hlcore.study.prepare.fluid import Fluid, gas_in_row


def compressible(study: Study, fluid: Fluid) -> Iterator[Note]:
    if not fluid.is_gas or fluid.density is None or fluid.pressure is None:
        return
    drop, velocity = gas_flow(study).values()
    worst = np.argmax(drop / fluid.pressure), np.argmax(velocity**2 * fluid.density / fluid.pressure)
    for index in map(int, worst):
        if text := gas_in_row(study, fluid, index).compressibility_warning(drop[index], velocity[index]):
            yield Note("compressible", f"in row {study.rows[index]}, {text}")
            return
