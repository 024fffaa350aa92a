"""Hydraulics in bare NumPy, as the sources write it, with NaN outside each formula's domain.

The reference is built on these, and so is whatever answers one question and should not wait for Numba to load.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
STANDARD_GRAVITY = 9.80665


def only(valid: ArrayLike, value: ArrayLike) -> Floats:
    return np.where(valid, value, np.nan)
