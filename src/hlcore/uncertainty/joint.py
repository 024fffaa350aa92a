"""Inputs whose elements are drawn together: from samples, or from a covariance matrix."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.arrays import Floats
from hlcore._support.inputs import labels_of
from hlcore._support.labels import is_pandas
from hlcore.uncertainty import correlation
from hlcore.uncertainty.distributions import Joint, finite_numbers, repeats_last

_ROUNDING = 1e-8  # of a correlation


class Samples(Joint):
    """An input that is known by draws of it, such as those of an earlier run. Its value is their mean.

    Each trial takes one of the draws at random. The elements of an array are taken together, which keeps their
    correlation.

    Parameters
    ----------
    draws : array_like or Estimate
        Two or more finite draws of each element, or an estimate that has kept its draws.
    axis : int, optional
        The axis of the draws. By default it is the last, as in `Estimate.draws`, and must then be the longest.

    Examples
    --------
    >>> import hlcore as hl
    >>> first = hl.propagate(lambda x: x**2, {"x": hl.Normal(3, u=0.1)}, draws=50_000)
    >>> second = hl.propagate(lambda y: y**0.5, {"y": hl.Samples(first)})
    >>> print(f"{second:.2f}")
    3.00 ± 0.10
    """

    def __init__(self, draws: Any, *, axis: int | None = None) -> None:
        if hasattr(draws, "input_draws"):
            draws = draws.draws
        if draws is None:
            raise ValueError("there are no draws: an estimate keeps them only if its run had draws=True")
        self.draws = repeats_last(self, "draws", draws, -1 if axis is None else axis)
        if axis is None and self.draws.shape[-1] < max(self.draws.shape):
            raise ValueError(
                f"draws has shape {self.draws.shape}, which would be only {self.draws.shape[-1]} draws of each "
                "element: say which axis holds the draws, as with axis=0"
            )
        offsets = self.draws - self.draws[..., :1]  # so that equal draws give their own value, and no spread
        super().__init__("samples", self.draws[..., 0] + offsets.mean(axis=-1), offsets.std(axis=-1), shared=True)

    def from_standard(self, z: Floats) -> Floats:
        rows = self.draws.reshape(self.value.size, -1)
        return rows.take(((z[0] + 1) / 2 * rows.shape[1]).astype(np.intp), axis=1, mode="clip")

    def loadings(self) -> Floats:
        u = self.scale.reshape(-1, 1)
        standard = (self.draws.reshape(len(u), -1) - self.value.reshape(-1, 1)) / np.where(u > 0, u, 1.0)
        variances, directions = np.linalg.eigh(standard @ standard.T / standard.shape[1])
        return u * (directions * np.sqrt(abs(variances)))[:, variances >= 1e-14 * variances[-1]]


class MultivariateNormal(Joint):
    """Several values whose errors are normal and correlated, as the coefficients of a fit are.

    Parameters
    ----------
    values : array_like, shape (n,)
        The best estimates. The model gets them as one input, of shape (n, trials).
    cov : array_like, shape (n, n)
        Their covariance matrix, which may be singular.

    Examples
    --------
    >>> import hlcore as hl
    >>> line = hl.MultivariateNormal([1.0, 2.0], cov=[[0.04, -0.01], [-0.01, 0.01]])
    >>> print(format(hl.propagate(lambda c: c[0] + 3 * c[1], {"c": line}), ".2u"))
    7.00 ± 0.26
    """

    def __init__(self, values: ArrayLike, *, cov: ArrayLike) -> None:
        centre, self.cov = finite_numbers("values", values), finite_numbers("cov", cov)
        if centre.ndim != 1 or not centre.size or self.cov.shape != (centre.size,) * 2:
            raise ValueError(f"values must have shape (n,) and cov (n, n), not {centre.shape} and {self.cov.shape}")
        rows = getattr(cov, "T", None) if is_pandas(cov) else None  # a table's rows have labels too
        self.labelled_axes = labels_of({"values": values, "cov": cov, "cov's rows": rows})[-1:]
        if (self.cov.diagonal() < 0).any():
            raise ValueError("cov has a negative variance on its diagonal")
        u = np.sqrt(self.cov.diagonal())
        # As correlations, so that values of very different sizes are judged alike.
        correlations = self.cov / np.outer(*[np.where(u > 0, u, 1.0)] * 2)
        if abs(correlations - correlations.T).max() > _ROUNDING:
            raise ValueError("cov must be symmetric")
        if self.cov[u == 0].any():
            raise ValueError("cov is not positive semidefinite: a value with no variance has a covariance")
        np.fill_diagonal(correlations, 1.0)
        self._loadings = u[:, None] * correlation.cholesky((correlations + correlations.T) / 2, "cov")
        super().__init__("multivariate normal", centre, u, shared=False)

    def from_standard(self, z: Floats) -> Floats:
        # einsum sums in order: a BLAS product would round differently with its number of threads.
        return self.value[:, None] + np.einsum("ik,kt->it", self._loadings, z[: self._loadings.shape[1]])

    def loadings(self) -> Floats:
        return self._loadings
