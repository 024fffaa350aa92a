"""A study's one answer. It holds plain numbers alone, so that its JSON restores it whole."""

import functools
import math
import warnings
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlcore._support.arrays import Floats, as_numbers
from hlcore.constants import LAMINAR_LIMIT
from hlcore.errors import DomainWarning, InputError
from hlcore.fits.regression.law import Law
from hlcore.lab.study.answer import prediction
from hlcore.lab.study.answer.curve import Curve, interval_ends, warn_if_far
from hlcore.lab.study.answer.laws import LAWS
from hlcore.lab.study.answer.parameters import AnswerTrials, Matrix, Parameters
from hlcore.lab.study.model.equations import AREA
from hlcore.program.expression import Expression
from hlcore.program.listing import as_listing
from hlcore.uncertainty.linear import Influence, Linear
from hlcore.uncertainty.quoted import Quoted, between_nodes, multiples_of_u, scaled, where, with_trials

THE_ROWS = "the rows"  # the one influence that holds an answer's random errors
_MOST_NODES = 16  # at which trials are sorted
_MOST_KEPT = 60  # results at single Re, a fifth of which hold every trial

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Answer:
    """A study's one result: the law that its rows follow, and the figure to quote.

    Attributes
    ----------
    law : str or None
        "constant", "two-k", "roughness" or "laminar"; the name of the fit that the study asks for as its answer; or
        None where no law fits.
    statement : str
        The whole answer, in the words of a certificate.
    coverage : float
        The probability that each interval stands for.
    re_range : tuple of float
        The lowest and the highest Re at which K or f was measured.
    rows : tuple of int
        The numbers of the rows that the answer rests on.
    headline : Quoted or None
        The figure to quote: K, K at a round Re in mid-range for two-K, the roughness in m, or f Re.
    coefficients : tuple of Quoted
        The law's: K; K_inf and K_1; the roughness and the bore, in m; or f Re.
    upper_bound : float or None
        For a pipe that cannot be told from smooth, the top of the roughness's interval, in m.
    scatter_ratio : float or None
        The rows' scatter about the law, over what the stated errors explain.
    p_value : float or None
        The chance of so much scatter if the stated errors are right.
    lack_of_fit : float
        The size of any pattern, drift or step by which the rows miss the law, as a share of K or f.
    effects : mapping
        By a systematic error's name, the change in each coefficient when that error moves by its u.
    correlations : tuple
        The names of each correlated pair of those errors, and their correlation coefficient.
    error_dof : mapping
        The degrees of freedom of those errors that have a finite number.
    random_cov : tuple
        The coefficients' covariance from everything else: random errors, excess scatter and the choice of explanation.
    random_dof : float
        Its degrees of freedom.
    of : str or None
        "cv", "kv" or "viscosity", if the study asks for that as its headline.
    related : tuple of Quoted
        The statement's other figures: a pipe's f in mid-range, theory's f Re, and a fitted offset in SI.
    outliers : tuple of int
        The numbers of the rows with a slip or a stuck reading.
    offset_in_rows : tuple of float
        What a fitted offset of the head gauge adds to K or f in each of `rows`.
    other_regime : Answer or None
        For a pipe with both laminar and turbulent rows, the answer of those that are fewer.
    parameters, monte_carlo
        What bands, ratios and predictions are rebuilt from in a saved result. They are None in the earliest results.
    draws : ndarray or None
        The coefficients in each trial, if the draws were asked for.
    summary : str
        This regime's statement in plain words, as the screen gives it.

    Examples
    --------
    After ``hlcore example t-strainer``:

    >>> import hlcore as hl
    >>> answer = hl.run_study("t-strainer.toml", trials=2000).answer
    >>> answer.law, answer.headline.name, round(answer.headline.value, 1)
    ('two-k', 'K at Re 15,000', 17.8)
    """

    law: str | None
    statement: str
    coverage: float
    re_range: tuple[float, float]
    rows: tuple[int, ...]
    headline: Quoted | None = None
    coefficients: tuple[Quoted, ...] = ()
    upper_bound: float | None = None
    scatter_ratio: float | None = None
    p_value: float | None = None
    lack_of_fit: float = 0.0
    effects: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    correlations: tuple[tuple[str, str, float], ...] = ()
    error_dof: Mapping[str, float] = field(default_factory=dict)
    random_cov: tuple[tuple[float, ...], ...] = ()
    random_dof: float = math.inf
    of: str | None = None
    related: tuple[Quoted, ...] = ()
    outliers: tuple[int, ...] = ()
    offset_in_rows: tuple[float, ...] = ()
    other_regime: "Answer | None" = None
    parameters: Parameters | None = None
    monte_carlo: AnswerTrials | None = None
    draws: Floats | None = None
    summary: str = ""

    def __repr__(self) -> str:
        return f"<Answer {self.statement}>"

    def __str__(self) -> str:
        return self.statement

    def band(self, re: ArrayLike) -> Quoted:
        """K or f at any Re, with its interval.

        Parameters
        ----------
        re : array_like
            Reynolds numbers, or the fit's own x if the answer is one of the study's fits.

        Returns
        -------
        Quoted
            It is NaN where no law fits. Far beyond `re_range` there is a `DomainWarning`.

        Examples
        --------
        After ``hlcore example t-strainer``:

        >>> import hlcore as hl
        >>> answer = hl.run_study("t-strainer.toml", trials=2000).answer
        >>> answer.band([10_000, 20_000]).value.round(1)
        array([22.2, 15.7])
        """
        at = as_numbers("re", re).astype(float)
        if self._gives_loss:
            warn_if_far("Re", at[at > 0], [each.re_range for each in self._regimes])
        elif self.monte_carlo:  # the answer is a fit on something else
            warn_if_far("x", at, self.monte_carlo.nodes)
        return self._band(at)

    def _band(self, at: Floats) -> Quoted:
        if self.other_regime:
            return _by_regime(at, lambda is_laminar: self._regime(is_laminar)._band(at))
        return self._curve.band(self._symbol, at, self.coverage)

    def curve(self, re: ArrayLike) -> tuple[Floats, Floats]:
        """K or f at any Re, and its gradient in the coefficients, for `quote`.

        Parameters
        ----------
        re : array_like
            Reynolds numbers, or the fit's own x if the answer is one of the study's fits.

        Returns
        -------
        value, gradient : ndarray
            The gradient has the coefficients on a last axis.

        Examples
        --------
        After ``hlcore example t-strainer``:

        >>> import hlcore as hl
        >>> answer = hl.run_study("t-strainer.toml", trials=2000).answer
        >>> answer.curve(10_000)[1].tolist()
        [1.0, 0.0001]
        """
        value, gradient = self._curve.tangent(as_numbers("re", re).astype(float))
        return value, gradient[..., self._coefficient_places]

    def quote(self, name: str, value: ArrayLike, gradient: Floats) -> Quoted:
        """The uncertainty, to first order, of any function of the law's coefficients.

        Parameters
        ----------
        name : str
            What to call the result.
        value : array_like
            The function's value.
        gradient : ndarray
            Its gradient, with the coefficients on a last axis.

        Returns
        -------
        Quoted

        Examples
        --------
        After ``hlcore example t-strainer``:

        >>> import hlcore as hl
        >>> answer = hl.run_study("t-strainer.toml", trials=2000).answer
        >>> (low, high), (at_low, at_high) = answer.curve([10_000, 20_000])
        >>> round(answer.quote("fall in K", low - high, at_low - at_high).value, 1)
        6.5
        """
        return Quoted.of(name, (gradient @ self._first_order[self._coefficient_places]).through(value), self.coverage)

    def ratio_to(self, other: "Answer", re: ArrayLike, shared: Collection[str] | None = None) -> Quoted:
        """This specimen's K or f over another's.

        Parameters
        ----------
        other : Answer
            The denominator.
        re : array_like
            The Reynolds numbers at which to compare them.
        shared : collection of str, optional
            The names of the systematic errors that are the same in both, and so may cancel. By default all are.

        Returns
        -------
        Quoted

        Examples
        --------
        After ``hlcore example t-strainer``:

        >>> import hlcore as hl
        >>> answer = hl.run_study("t-strainer.toml", trials=2000).answer
        >>> answer.ratio_to(answer, 15_000).value
        1.0
        """
        at = as_numbers("re", re).astype(float)
        if self.other_regime or other.other_regime:
            return _by_regime(at, lambda laminar: self._regime(laminar).ratio_to(other._regime(laminar), at, shared))
        common = set(other.effects if shared is None else shared)

        def first_order(x: Floats, as_stated: bool) -> Linear:
            return self._measured(x, as_stated) / other._measured(x, as_stated).apart(common)

        def in_trials(x: Floats) -> Floats:
            top = self._in_trials(self._parameters.measured_law, x)
            bottom = other._in_trials(other._parameters.measured_law, x, self, common)
            count = min(top.shape[-1], bottom.shape[-1])
            return top[..., :count] / bottom[..., :count]

        return _quoted(
            "ratio", at, first_order, in_trials if self.monte_carlo and other.monte_carlo else None, self.coverage
        )

    def head_loss(
        self,
        flow: ArrayLike,
        *,
        kinematic_viscosity: ArrayLike | None = None,
        length: ArrayLike | None = None,
    ) -> Quoted:
        """The head that the test piece would lose at a flow.

        The bore enters both K and the velocity, so its error cancels: the loss at a tested flow is known about as well
        as it was measured. Beyond the tested Re there is a `DomainWarning`.

        Parameters
        ----------
        flow : array_like
            In m³/s. The loss takes its sign.
        kinematic_viscosity : array_like, optional
            In m²/s. By default the fluid is the study's.
        length : array_like, optional
            In m. A pipe needs it, and a fitting has none.

        Returns
        -------
        Quoted
            The loss, in m of the fluid.

        Examples
        --------
        After ``hlcore example t-strainer``:

        >>> import hlcore as hl
        >>> answer = hl.run_study("t-strainer.toml", trials=2000).answer
        >>> round(answer.head_loss(2e-4).value, 2)
        0.38
        """
        piece = self._test_piece()
        re, per_loss = piece.duty(flow, kinematic_viscosity, length)
        if doubt := prediction.outside(re, [each.re_range for each in self._regimes if each.law]):
            warnings.warn(doubt, DomainWarning, stacklevel=2)
        at = np.where(re == 0, self.re_range[0], re)  # no flow loses nothing, whatever K is
        loss = _by_regime(at, lambda laminar: self._regime(laminar)._loss_of_piece(at, kinematic_viscosity is None))
        return replace(scaled(loss, per_loss), name="head loss")

    def _test_piece(self) -> prediction.TestPiece:
        if self.law is None:
            raise InputError("no law fits this study's rows, so it predicts no loss")
        if not self._parameters.gives_loss:
            raise InputError(f"the answer is {self.law}, which does not give K or f against Re, so it predicts no loss")
        if AREA not in self._parameters.names:
            raise InputError("this result was saved before answers kept their bore; run the study again")
        return prediction.TestPiece(dict(zip(self._parameters.names, self._parameters.values, strict=True)))

    def _loss_of_piece(self, re: Floats, in_own_fluid: bool) -> Quoted:
        """K or f as it acts on the nominal bore, with the errors that are left once the bore's has cancelled."""
        if self.law is None:
            return self._band(re)
        law = self._test_piece().law(self._parameters.measured_law, in_own_fluid)
        if shown := self._parameters.bore_errors:
            loss = self._along(law, re, as_stated=False)
            value, effects = loss.value, dict(loss.effects)
            for error in (error for error in effects if error.name in shown):
                estimate, u = shown[error.name]
                value = value - estimate * effects[error][..., 0]
                effects[error] = u * effects[error]
            return Quoted.of("", Linear(value, effects, loss.correlation), self.coverage)
        in_trials = functools.partial(self._in_trials, law) if self.monte_carlo else None
        return _quoted("", re, functools.partial(self._along, law), in_trials, self.coverage)

    def _quoted_parameter(self, name: str) -> Quoted:
        return Quoted.of(name, self._first_order[self._parameters.names.index(name)], self.coverage)

    @property
    def _gives_loss(self) -> bool:
        """Whether there is a curve of K or f against Re."""
        return self.law is not None and self._parameters.gives_loss

    @property
    def _symbol(self) -> str:
        return LAWS[self.law].symbol if self.law in LAWS else self.law or ""

    @property
    def _regimes(self) -> tuple["Answer", ...]:
        """One answer for each regime, the leading one first."""
        return (self._alone, self.other_regime) if self.other_regime else (self,)

    def _regime(self, is_laminar: bool) -> "Answer":
        """The one answer that serves laminar Re, or the others."""
        return (min if is_laminar else max)(self._regimes, key=lambda each: each.re_range[0])

    @functools.cached_property
    def _alone(self) -> "Answer":
        return replace(self, other_regime=None)

    @functools.cached_property
    def _parameters(self) -> Parameters:
        """An earlier release kept the coefficients alone."""
        if self.parameters:
            return self.parameters
        law = LAWS[self.law] if self.law else None
        values = tuple(float(each.value) for each in self.coefficients)
        curve = as_listing([law.expression if law else Expression("number", detail=math.nan)])
        return Parameters(law.coefficients if law else (), values, self.effects, self.random_cov, curve)

    @functools.cached_property
    def _coefficient_places(self) -> NDArray[np.intp]:
        return np.array([self._parameters.names.index(each.name) for each in self.coefficients], np.intp)

    @functools.cached_property
    def _first_order(self) -> Linear:
        return self._with_random_part(self._parameters.random_cov, self.random_dof)

    def _with_random_part(self, cov: Matrix, dof: float) -> Linear:
        values = np.array(self._parameters.values)
        effects = {
            Influence(name, dof=self.error_dof.get(name, math.inf)): np.array(effect)[:, None]
            for name, effect in self._parameters.effects.items()
        }
        systematic = Linear(values, effects, {(a, b): r for a, b, r in self.correlations})
        square = np.reshape(cov, (len(values),) * 2)
        return systematic + Linear.with_covariance(np.zeros_like(values), Influence(THE_ROWS, dof=dof), square)

    @functools.cached_property
    def _curve(self) -> Curve:
        curve = Curve(self._parameters.law, self._first_order, 0.0 if self._parameters.gives_loss else -math.inf)
        if trials := self.monte_carlo:
            return replace(
                curve, nodes=trials.nodes, multiples=(trials.below, trials.above), validated=trials.validated
            )
        return curve

    def _along(self, law: Law, x: Floats, as_stated: bool) -> Linear:
        """Another law of the same parameters, with all their errors or with the stated ones alone."""
        value, gradient = self._kept(("tangent", law), x, lambda: replace(self._curve, law=law).tangent(x))
        return (gradient @ (self._as_stated if as_stated else self._first_order)).through(value)

    @functools.cached_property
    def _as_stated(self) -> Linear:
        trials = self.monte_carlo
        return self._with_random_part(trials.stated_cov, trials.stated_dof) if trials else self._first_order

    def _kept(self, what: Hashable, re: Floats, find: Callable[[], T]) -> T:
        """Each of many specimens is in many ratios, at a few single Re. What they need of it is found once."""
        if re.ndim:
            return find()
        if (key := (what, float(re))) not in self._found:
            if len(self._found) >= _MOST_KEPT:
                self._found.clear()
            self._found[key] = find()
        return cast(T, self._found[key])

    @functools.cached_property
    def _found(self) -> dict[Hashable, object]:
        return {}

    def _measured(self, re: Floats, as_stated: bool) -> Linear:
        find = functools.partial(self._along, self._parameters.measured_law, re, as_stated)
        return self._kept("as stated" if as_stated else "first order", re, find)

    def _in_trials(self, law: Law, x: Floats, beside: "Answer | None" = None, shared: Collection[str] = ()) -> Floats:
        """The law in each trial. The `shared` errors are drawn as in the trials of the answer `beside` this one."""
        trials = self.monte_carlo
        assert trials
        draws = trials.beside(beside.monte_carlo, shared) if beside and beside.monte_carlo else trials.draws
        find = functools.partial(law.at, x[..., None], dict(zip(law.start, draws, strict=True)))
        is_for_ratios = law is self._parameters.measured_law and draws is trials.draws
        return self._kept("trials", x, find) if is_for_ratios else find()


def _by_regime(re: Floats, in_regime: Callable[[bool], Quoted]) -> Quoted:
    is_laminar = re < LAMINAR_LIMIT
    if is_laminar.all() or not is_laminar.any():
        return in_regime(bool(is_laminar.any()))
    return where(is_laminar, in_regime(True), in_regime(False))


def _quoted(
    name: str,
    x: Floats,
    first_order: Callable[[Floats, bool], Linear],
    in_trials: Callable[[Floats], Floats] | None,
    coverage: float,
) -> Quoted:
    """A function of Re, with the interval of its trials.

    `first_order` may be asked for the stated errors alone. `in_trials` must give a new array.
    """
    quoted = Quoted.of(name, first_order(x, False), coverage)
    usable = np.isfinite(quoted.value)
    if in_trials is None or not usable.any():
        return quoted
    if x.size > _MOST_NODES:
        low, high = x[usable].min(), x[usable].max()
        nodes = (np.geomspace if low > 0 else np.linspace)(low, high, _MOST_NODES)
        there = _quoted(name, nodes, first_order, in_trials, coverage)
        return between_nodes(quoted, x, nodes, multiples_of_u(there), there.validated)
    ends, error = interval_ends(in_trials(x), coverage, may_reorder=True)
    return with_trials(quoted, ends - quoted.value, error, Quoted.of(name, first_order(x, True), coverage))
