"""What the fits and their twins accept, and which of their calls are mistakes that would broadcast."""

from collections.abc import Mapping

import numpy as np

from hlcore._support.inputs import Floats, Reals, broadcast_shape, listed_shapes

MAX_DEGREE = 20
_EPSILON = 2.0**-52
_LAST_AXIS = "The points lie on the last axis: transpose data sets that stand in columns"


def count_terms(degree: int, intercept: bool) -> int:
    """The number of coefficients to be found."""
    if not isinstance(degree, (int, np.integer)) or not 0 <= degree <= MAX_DEGREE:
        raise ValueError(f"degree must be a whole number from 0 to {MAX_DEGREE}, not {degree!r}")
    if not isinstance(intercept, (bool, np.bool_)):
        raise ValueError(f"intercept must be True or False, not {intercept!r}")
    if degree == 0 and not intercept:
        raise ValueError("a fit of degree 0 without an intercept has no coefficient to find")
    return int(degree) + 1 if intercept else int(degree)


def coefficient(coef: Floats, names: tuple[str, ...], name: str) -> Floats | float:
    """One coefficient of every fit, by its name."""
    if not isinstance(name, str) or name not in names:
        raise KeyError(f"the fit's coefficients are {', '.join(names)}, and none is named {name!r}")
    values = coef[..., names.index(name)]
    return values if values.ndim else float(values)


def rounding(x: Reals, *, in_logs: bool = False) -> tuple[float, float]:
    """The relative and absolute amounts by which two x, or their logarithms, may differ and still be one value."""
    relative = 0.0
    if x.dtype.kind == "f":
        # Doubles come from chains of arithmetic; shorter floats are mostly rounded once, and have no digits to spare.
        relative = 16 * _EPSILON if x.itemsize >= 8 else 2 * float(np.finfo(x.dtype).eps)
    return (2 * _EPSILON, relative) if in_logs else (relative, 0.0)


def fits_shape(arrays: Mapping[str, Reals], terms: int) -> tuple[int, ...]:
    """The batch's shape, then the number of points, for x, y and any sigma and sigma_x."""
    if "sigma_x" in arrays and "sigma" not in arrays:
        raise ValueError("sigma_x needs sigma, the uncertainty of y, to be weighed against")
    shape = broadcast_shape(arrays, f". {_LAST_AXIS}")
    if len(shape) > 1 and shape[-1] == 1 < shape[-2]:
        raise ValueError(f"with shapes {listed_shapes(arrays)}, each row would be a fit of one point. {_LAST_AXIS}")
    if not shape or (shape[-1] < terms and 0 not in shape[:-1]):
        raise ValueError(f"{terms} coefficients need at least {terms} points on the last axis, not shape {shape}")
    if shape[-1] > 1:
        for name in arrays:
            find_mistake = _lone_reading if name in ("x", "y") else _misshapen_sigma
            if mistake := find_mistake(name, arrays, shape[-1]):
                raise ValueError(f"with shapes {listed_shapes(arrays)}, {mistake}")
    return shape


def _lone_reading(name: str, arrays: Mapping[str, Reals], count: int) -> str | None:
    if arrays[name].shape[-1:] != (1,):
        return None
    return (
        f"each fit would repeat one value of {name} for all {count} points. The points lie on the last axis: "
        f"give a column as {name}.ravel(), or as df['{name}'] and not df[['{name}']]"
    )


def _misshapen_sigma(name: str, arrays: Mapping[str, Reals], count: int) -> str | None:
    sigma = arrays[name]
    if sigma.shape[-2:-1] != (count,):
        return None
    makes_the_batch = all(arrays[data].shape[-2:-1] != (count,) for data in ("x", "y"))
    on_purpose = f"If {count} fits are meant, index {name if makes_the_batch else 'each array'} with [..., None, :]"
    if sigma.shape[-1] == 1:
        column = f"the column {name} would make {count} fits, each with equal weights. Give {name}.ravel()"
        return f"{column}. {on_purpose}" if makes_the_batch else None
    if _is_symmetric(sigma) and (makes_the_batch or _is_positive_definite(sigma)):
        return (
            f"{name} looks like a covariance matrix. Give each point's standard uncertainty, which is "
            f"numpy.sqrt(numpy.diag({name})) if the errors are independent. {on_purpose}"
        )
    return None


def _is_symmetric(matrices: Reals) -> bool:
    # The first row alone clears most batches.
    pairs = (matrices[..., 0, :], matrices[..., 0]), (matrices, matrices.swapaxes(-1, -2))
    return matrices.size > 0 and all(np.allclose(a, b, rtol=1e-6, atol=0) for a, b in pairs)


def _is_positive_definite(matrices: Reals) -> bool:
    if not np.isfinite(matrices).all():
        return False
    eigenvalues = np.linalg.eigvalsh(matrices.astype(float))
    return bool(np.all(eigenvalues[..., 0] > 1e-12 * eigenvalues[..., -1]))
