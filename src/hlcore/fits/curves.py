"""Fitting any law to many data sets at once."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support import threads
from hlcore._support.arrays import Floats
from hlcore._support.fit_arguments import fits_shape
from hlcore._support.inputs import as_arrays
from hlcore._support.law_arguments import check_names, checked_bounds, checked_start
from hlcore.fits.data_sets import DataSets
from hlcore.fits.fit import Fit, outside_domain
from hlcore.fits.regression.law import Law
from hlcore.fits.regression.search import Fits, of_fits, search
from hlcore.program.expression import names_in
from hlcore.program.parser import parse
from hlcore.program.traced import traced

_MOST_FITS, _MOST_POINTS = 8192, 2**20  # in a chunk, which bounds the memory that a batch needs


def curve_fit(
    model: str | Callable[..., ArrayLike],
    x: ArrayLike,
    y: ArrayLike,
    start: Mapping[str, float],
    *,
    sigma: ArrayLike | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
) -> Fit:
    """Fit any law by least squares, to one data set or to a batch of them.

    Each fit converges by itself, by Levenberg and Marquardt's method on exact derivatives. Its bits depend neither on
    the rest of the batch nor on the number of threads.

    Parameters
    ----------
    model : str or callable
        A formula of ``x`` and the coefficients, such as ``"a + b / x^n"``. Or a function that takes x first and the
        coefficients by name. It is called once, to be traced, so it may use only arithmetic and NumPy's ufuncs such as
        `exp`, `log`, `sqrt`, `sin` and `maximum`. A power other than a fixed whole number or half needs a base that
        is not negative.
    x, y : array_like
        The points, on the last axis, in any units. The other axes broadcast, and make the batch. A point that is
        masked or not finite is left out of its fit.
    start : mapping of str to float
        A first guess of each coefficient, for all fits. There may be up to 20, and `coef` is in this order.
    sigma : array_like, optional
        The standard uncertainty of each y, in its unit. It weights the fit and sets `cov`. Without it, `cov` comes
        from the scatter of the residuals.
    bounds : mapping of str to (float, float), optional
        The least and greatest value of any coefficient. An end that is None or infinite is open. `cov` takes no
        account of a bound, even where the fit ends on it.

    Returns
    -------
    Fit
        Where `ok` is false, the rest is NaN. Such a fit did not converge, or its points cannot tell the coefficients
        apart well enough to give `cov` to four digits.

    Raises
    ------
    InputError
        If the model cannot be read or traced, or does not agree with `start` and `bounds`.

    Examples
    --------
    >>> import hlcore as hl
    >>> re = [8e3, 12e3, 18e3, 27e3, 40e3, 60e3]
    >>> k = [20.6, 16.9, 14.5, 12.6, 11.5, 10.6]
    >>> fit = hl.curve_fit("a + b / x^n", re, k, start={"a": 9, "b": 1e5, "n": 1}, bounds={"n": (0, 2)})
    >>> print(f"n = {fit['n']:.2f}, and K at Re 20,000 is {fit(2e4):.2f} ± {fit.u(2e4):.2f}")
    n = 0.90, and K at Re 20,000 is 13.90 ± 0.04
    """
    start = checked_start(start)
    expression, formula = (
        (traced(model, start), f"f({', '.join(['x', *start])})") if callable(model) else (parse(model), model)
    )
    check_names(names_in(expression), start)
    law = Law(name=formula, expression=expression, start=start, bounds=checked_bounds(bounds, start))
    arrays = as_arrays({"x": x, "y": y} | ({} if sigma is None else {"sigma": sigma}))
    *batch, count = shape = fits_shape(arrays, len(start))
    data = {key: DataSets(array, shape) for key, array in arrays.items()}
    fits, chunk = math.prod(batch), max(min(_MOST_FITS, _MOST_POINTS // max(count, 1)), 8)
    coef, cov, r_squared = np.empty((len(start), fits)), np.empty((len(start), len(start), fits)), np.empty(fits)
    has_bad_sigma = np.zeros(fits, bool)

    def fit_chunks(first: int, last: int) -> int:
        for begin in range(first * chunk, min(last * chunk, fits), chunk):
            end = min(begin + chunk, fits)
            points = {key: sets.rows(begin, end).T for key, sets in data.items()}
            points["y"] = np.broadcast_to(points["y"], (count, end - begin))
            has_bad_sigma[begin:end] = sigma is not None and np.any(points["sigma"] <= 0, axis=0)
            for columns, alike in _weighted(points):
                found = search(law, list(start.values()), alike)
                dof = np.count_nonzero(alike.get("root weight", np.ones(count)), axis=0) - len(start)
                variance = found.misfit / np.where(dof > 0, dof, np.nan) if sigma is None else 1.0
                mask = np.where(found.ok, 1.0, np.nan)
                coef[:, begin:end][:, columns] = found.coefficients * mask
                cov[..., begin:end][..., columns] = found.covariance * (variance * mask)
                r_squared[begin:end][columns] = 1 - found.misfit * mask / found.spread
        return 0

    threads.split(fit_chunks, math.ceil(fits / chunk), grain=1)
    outside_domain(tuple(batch), [has_bad_sigma.reshape(*batch, 1)], "every sigma must be positive")
    return _Curves(law, coef.T, cov.T, r_squared, tuple(batch)).fit()


def _weighted(points: dict[str, Floats]) -> Iterator[tuple[Fits, dict[str, Floats]]]:
    """Some of a chunk's fits, and their points with any root weights, which are 0 in the gaps.

    Without sigma, only the fits that have gaps get weights. So no fit's rounding depends on its neighbours' gaps.
    """
    is_whole = all(np.isfinite(values).all() for values in points.values())
    present = True if is_whole else functools.reduce(np.logical_and, map(np.isfinite, points.values()))
    if (sigma := points.pop("sigma", None)) is not None:
        is_usable = present & ~np.any(sigma <= 0, axis=0)
        yield slice(None), points | {"root weight": 1 / np.where(is_usable, sigma, np.inf)}
    elif is_whole:
        yield slice(None), points
    else:
        has_gaps = ~np.all(present, axis=0)
        for chosen, more in ((~has_gaps, {}), (has_gaps, {"root weight": np.where(present, 1.0, 0.0)})):
            if (fits := np.flatnonzero(chosen)).size:
                yield fits, of_fits(points | more, fits)


@dataclass(frozen=True, eq=False)
class _Curves:
    """The solution behind a `Fit`. Its arrays have a first axis of fits."""

    law: Law
    coef: Floats
    cov: Floats
    r_squared: Floats
    batch: tuple[int, ...]
    in_logs = False

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.law.start)

    @property
    def formula(self) -> str:
        return self.law.name

    def fit(self) -> Fit:
        coef, r_squared = self.coef.reshape(*self.batch, len(self.names)), self.r_squared.reshape(self.batch)
        ok = np.isfinite(coef[..., 0])
        return Fit(coef, r_squared, ok, self) if self.batch else Fit(coef, float(r_squared), bool(ok), self)

    def first_fits(self) -> Fit:
        return replace(self, batch=(len(self.coef),)).fit()

    def covariance(self) -> Floats:
        return self.cov.reshape(*self.batch, *self.cov.shape[1:])

    def at(self, x: Floats) -> Floats:
        return self.law.at(x, self._by_name(x))

    def u_at(self, x: Floats) -> Floats:
        terms = self.law.tangent(x, self._by_name(x)).terms
        cov = self.covariance()[..., None, :, :] if x.ndim else self.covariance()
        return np.sqrt(abs(np.einsum("i...,...ij,j...->...", terms, cov, terms)))

    def _by_name(self, x: Floats) -> dict[str, Floats]:
        """The coefficients, in a shape that broadcasts against one x or against points on the last axis."""
        shape = (*self.batch, 1) if x.ndim else self.batch
        return {key: each.reshape(shape) for key, each in zip(self.names, self.coef.T, strict=True)}
