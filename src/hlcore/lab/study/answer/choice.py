"""Which law a study's rows support, if any, and which rows it rests on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hlcore.constants import LAMINAR_LIMIT, TURBULENT_ONSET
from hlcore.lab.study.answer.departures import at_the_median
from hlcore.lab.study.answer.laws import CONSTANT, LAMINAR, ROUGHNESS, LossLaw
from hlcore.lab.study.answer.objections import Objection
from hlcore.lab.study.answer.regime import Regime, explained, on_one_gauge, zero_prior
from hlcore.lab.study.answer.rows import LossFit, Rows


@dataclass(frozen=True, eq=False)
class Choice:
    """`regime` explains the rows that the answer is for. A pipe's `other` choice is that of its regime with fewer."""

    all_rows: Rows
    regime: Regime | None = None
    why_no_rows: Objection | None = None
    unusable: tuple[int, ...] = ()  # rows with no finite uncertainty
    other: "Choice | None" = None

    @property
    def best(self) -> LossFit | None:
        """The fit that came nearest."""
        return self.regime.fit if self.regime else None

    @property
    def objection(self) -> Objection | None:
        """Why that fit is no answer."""
        return self.regime.objection if self.regime else self.why_no_rows

    @property
    def rows(self) -> Rows:
        return self.regime.fit.rows if self.regime else self.all_rows

    @property
    def regimes(self) -> list[Regime]:
        return [each.regime for each in (self, self.other) if each and each.regime]

    def fit_of(self, law: LossLaw) -> LossFit | None:
        return next((each.fit for each in self.regimes if each.fit.law.plain is law), None)


def choose_laws(specimens: Sequence[Rows]) -> list[Choice]:
    """For specimens that were read on one head gauge, or for one alone."""
    choices = [_each_regime_alone(rows) for rows in specimens]
    regimes = iter(on_one_gauge([choice.regimes for choice in choices]))
    return [_with_regimes(choice, regimes) for choice in choices]


def _with_regimes(choice: Choice, regimes: Iterator[Regime]) -> Choice:
    regime = next(regimes) if choice.regime else None
    return replace(choice, regime=regime, other=choice.other and _with_regimes(choice.other, regimes))


def _each_regime_alone(rows: Rows) -> Choice:
    usable = np.isfinite((rows.loss.effects + rows.re.effects).sum(axis=0))
    if not usable.any():
        cause = "a formula is at the edge of its range, as a root is at zero"
        return Choice(rows, why_no_rows=Objection("no row has a result with a finite uncertainty", cause))
    re = rows.re.value
    laws = (CONSTANT,) if rows.study.kind == "fitting" else (ROUGHNESS, LAMINAR)
    within = {law: usable & (re >= law.re_range[0]) & (re < law.re_range[1]) for law in laws}
    # The viscosity comes from the laminar rows, however few they are.
    first = LAMINAR if rows.study.answer == "viscosity" else max(laws, key=lambda law: within[law].sum())

    def in_regime(law: LossLaw) -> Choice:
        return Choice(rows, explained(at_the_median(law, rows[within[law]]), zero_prior(rows.study)))

    main = in_regime(first) if within[first].any() else Choice(rows, why_no_rows=_no_regime(first))
    # A row at rest is no laminar regime.
    shows_loss = rows.loss.value**2 > rows.errors.noise(rows.loss.effects, 1.0).variance
    others = (in_regime(law) for law in laws if law is not first and (within[law] & shows_loss).any())
    return replace(main, unusable=tuple(np.flatnonzero(~usable).tolist()), other=next(others, None))


def _no_regime(wanted: LossLaw) -> Objection:
    if wanted is LAMINAR:
        cause = "the flows are too high, or the viscosity that is stated for a start is too low"
        return Objection(f"the viscosity needs laminar rows, and none has Re below {LAMINAR_LIMIT:g}", cause)
    reason = f"every row has Re from {LAMINAR_LIMIT:g} to {TURBULENT_ONSET:g}, neither laminar nor turbulent"
    return Objection(reason, "the range of flows is too narrow, so go lower or higher")
