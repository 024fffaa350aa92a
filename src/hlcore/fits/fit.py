"""A batch of fits as users see it, whichever function made it."""

from __future__ import annotations

import html
import itertools
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlcore._support import threads
from hlcore._support.arrays import FloatOrArray, Floats
from hlcore._support.fit_arguments import coefficient
from hlcore._support.inputs import as_numbers
from hlcore._support.text import short, with_u
from hlcore.errors import DomainWarning

_SHOWN = 5  # fits in a notebook's table


class Solution(Protocol):
    """What a `Fit` asks of the method that made it. It holds nothing of the user's arrays, which may change."""

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each coefficient."""

    @property
    def formula(self) -> str:
        """The curve, as it is written after "y = "."""

    @property
    def in_logs(self) -> bool:
        """Whether R squared is that of the logarithms."""

    def covariance(self) -> Floats:
        """The covariance matrix of each fit's coefficients, on the last two axes."""

    def at(self, x: Floats) -> Floats:
        """Each curve at one x, or at points on the last axis."""

    def u_at(self, x: Floats) -> Floats:
        """The standard uncertainty of each value that `at` gives."""

    def first_fits(self) -> Fit:
        """At least the first five fits, along one axis. Their covariance is cheap, however large the batch."""


@dataclass(frozen=True, eq=False)
class Fit:
    """A least-squares fit, or a batch of them, from `polyfit`, `power_fit` or `curve_fit`.

    Call it to evaluate the curve: ``fit(x)``. Index it to get one coefficient by name: ``fit["c1"]``.
    The shape of the batch is that of the data without their last axis, and is () for a single fit.

    Attributes
    ----------
    coef : numpy.ndarray
        The coefficients, on the last axis, in the order of `names`. They are in the units of the data.
    cov : numpy.ndarray
        The covariance matrix of the coefficients, on the last two axes. If the fit was given `sigma`, it follows
        from that. Otherwise it is estimated from the residuals, and is NaN if there are only as many points as
        coefficients.
    r_squared : float or numpy.ndarray
        The share of the weighted sum of squares of y that the curve explains. It is NaN if y is constant.
    ok : bool or numpy.ndarray
        Whether each fit was found. It is false if the points cannot determine the curve, or if an iteration did not
        converge. All that fit's other results are then NaN, and the rest of the batch is not affected.

    Examples
    --------
    >>> import hlcore as hl
    >>> fit = hl.polyfit([0, 1, 2, 3], [0, 1, 1, 3], 1)
    >>> fit.names
    ('c0', 'c1')
    >>> round(fit["c1"], 3)
    0.9
    >>> round(fit(1.5), 3), round(fit.u(1.5), 3)
    (1.25, 0.296)
    """

    coef: Floats
    # Worked out on first use: writing it for every fit would take as long as the fit.
    cov: Floats = field(init=False, default=cast(Floats, cached_property(lambda fit: fit._solution.covariance())))
    r_squared: FloatOrArray
    ok: Any
    _solution: Solution

    __iter__ = None  # or Python would try to iterate with `__getitem__`

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the coefficients: those of `start` in `curve_fit`, and otherwise "c0", "c1" and so on."""
        return self._solution.names

    def __getitem__(self, name: str) -> FloatOrArray:
        """The coefficient of this name, in each fit."""
        return coefficient(self.coef, self.names, name)

    def __call__(self, x: ArrayLike) -> FloatOrArray:
        """Evaluate each fit's curve.

        Far from x = 0 this keeps digits that a sum over `coef` would lose.

        Parameters
        ----------
        x : array_like
            One value, or points on the last axis. Any earlier axes broadcast against the batch.

        Returns
        -------
        float or numpy.ndarray
            The fitted y, with the batch's axes first.
        """
        y = self._solution.at(as_numbers("x", x).astype(np.float64))
        return y if y.ndim else float(y)

    def u(self, x: ArrayLike) -> FloatOrArray:
        """The standard uncertainty of each fit's curve, from `cov`, to first order.

        It is the uncertainty of the curve itself. A new reading would also have its own scatter.

        Parameters
        ----------
        x : array_like
            One value, or points on the last axis. They are taken as exact.

        Returns
        -------
        float or numpy.ndarray
            The standard uncertainty of ``fit(x)``, in the unit of y.
        """
        u = self._solution.u_at(as_numbers("x", x).astype(np.float64))
        return u if u.ndim else float(u)

    def __repr__(self) -> str:
        if np.ndim(self.ok) or not self.ok:
            return f"Fit({self._heading()})"
        figures = ", ".join(f"{name} = {cells[0]}" for name, cells in self._table().items())
        return f"Fit({self._heading()}: {figures}{'; ± standard uncertainty' if '±' in figures else ''})"

    def _repr_html_(self) -> str:
        places = itertools.islice(np.ndindex(np.shape(self.ok)), _SHOWN)
        header = "".join(f"<th>{f'Fit {list(place)}' if place else 'Value'}</th>" for place in places)
        rows = "".join(
            f"<tr><th>{html.escape(name)}</th>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
            for name, cells in self._table().items()
        )
        notes = [f"The first {_SHOWN} are shown."] if np.size(self.ok) > _SHOWN else []
        notes += ["± is the standard uncertainty."] if "±" in rows else []
        return (
            f"<div><p>{html.escape(self._heading())}</p><table><thead><tr><th></th>{header}</tr></thead>"
            f"<tbody>{rows}</tbody></table><p><small>{' '.join(notes)}</small></p></div>"
        )

    def _heading(self) -> str:
        equation = f"y = {self._solution.formula}"
        if np.ndim(self.ok):
            return f"{equation}, shape {self.ok.shape}, {np.count_nonzero(self.ok)} ok"
        return equation if self.ok else f"{equation}, not ok"

    def _table(self) -> dict[str, list[str]]:
        """A row for each coefficient and for R squared, with a cell for each of the first fits."""
        solution, first = self._solution, self._solution.first_fits()
        values, u = first.coef[:_SHOWN].T, np.sqrt(np.diagonal(first.cov[:_SHOWN], axis1=1, axis2=2)).T
        rows = {
            name: list(map(with_u, values[j].tolist(), u[j].tolist()))
            for j, name in enumerate(solution.names)
            if j or name in solution.formula  # a curve through the origin has no constant term
        }
        r_squared = [short(value, 6) for value in np.ravel(first.r_squared)[:_SHOWN]]
        return rows | {"R² in logs" if solution.in_logs else "R²": r_squared}


def outside_domain(batch: tuple[int, ...], bad_points: list[NDArray[np.bool_]], cause: str) -> NDArray[np.bool_]:
    """Find the fits that have a bad point, and warn the caller of the public function that they give NaN."""
    outside = np.zeros(batch, bool)
    for array in bad_points:
        if array.any():  # much faster than along an axis
            outside |= np.any(np.atleast_1d(array), axis=-1)
    if outside.any() and not threads.in_trial.get():
        message = f"{outside.sum()} of {outside.size} fits are outside the domain and gave NaN: {cause}"
        warnings.warn(message, DomainWarning, stacklevel=3)
    return outside
