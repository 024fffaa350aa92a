"""The mean of a pipe's rows' own roughnesses, in words."""

from hlcore.fits.regression.scatter import LEVEL
from hlcore.uncertainty.estimate import Estimate


def statement(found: Estimate | None, p_value: float) -> str:
    if found is None:
        return "No roughness fits: no row is turbulent with a positive loss, and roughness acts only there."
    low, high = (1e3 * end for end in found.interval)
    coverage = f"{100 * found.coverage:g} %"
    if high < 0:
        cause = "taken together the rows lie below the smooth-pipe curve, beyond their stated uncertainty"
        return f"No roughness fits: {cause}."
    if found.value < 0:
        limit = f"Within their uncertainty the pipe is smooth, with a roughness below {high:.2g} mm ({coverage})."
        return f"No roughness fits: the rows lie just below the smooth-pipe curve. {limit}"
    words = f"The rows imply a roughness of {1e3 * found.value:.2g} mm"
    if low <= 0:
        words += f", which cannot be told from a smooth pipe: it is below {high:.2g} mm ({coverage})."
    else:
        words += f" ({coverage} interval {low:.2g} to {high:.2g} mm)." if found.u else "."
    if p_value < LEVEL:
        words += f" No single roughness fits every row within the stated errors (p = {p_value:.2g})."
    return words
