"""The first-order value, against algebra."""

import numpy as np
import pytest

from hlcore.uncertainty.linear import Influence, Linear


def reading(value, u, name, dof=np.inf, correlation={}):  # noqa: B006
    return Linear(np.array(value), {Influence(name, name, dof): np.array([u])}, correlation)


def test_a_ratio_has_welch_and_satterthwaites_dof():
    budget = (reading(6.0, 0.18, "a", 4) / reading(2.0, 0.08, "b", 9)).budget()
    assert (budget.u, budget.dof) == pytest.approx((3 * 0.05, 0.05**4 / (0.03**4 / 4 + 0.04**4 / 9)))


@pytest.mark.parametrize(("r", "u", "dof"), [(0.8, np.sqrt(1.6), 4), (1.0, 0, np.inf)])
def test_correlated_errors_are_one_term(r, u, dof):
    budget = (reading(5.0, 2.0, "a", 4, {("a", "b"): r}) - reading(1.0, 2.0, "b", 6)).budget()
    assert (budget.u, budget.dof) == pytest.approx((u, dof))


def test_an_error_by_row_averages_out_and_a_shared_one_does_not():
    rows = Linear(
        np.ones(4), {Influence("own", "own", by_row=True): np.ones((4, 1)), Influence("rig", "rig"): np.ones((4, 1))}
    )
    assert (np.full(4, 0.25) @ rows).budget().by_source == pytest.approx({"own": 0.25, "rig": 1.0})
    assert (rows[0] - rows[0].apart(["rig"])).budget().u == pytest.approx(np.sqrt(2))
