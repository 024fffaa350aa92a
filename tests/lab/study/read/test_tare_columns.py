"""A tare's table needs only the columns behind its flow and its head."""

import numpy as np
import pytest

import hlcore as hl

FLOWS = np.array([15.0, 22, 30, 38, 47])
VELOCITY_HEAD = (FLOWS / 6e4 / (np.pi * 0.01**2)) ** 2 / (2 * 9.80665)
EMPTY = {"Q (L/min)": FLOWS, "h (m)": 0.5 * VELOCITY_HEAD}
OTHERS = {"T (°C)": [18, 19, 20, 21, 22], "u (K)": [0.2] * 5, "D (mm)": [20] * 5, "W (W)": [9] * 5}
DATA = EMPTY | OTHERS | {"h (m)": 1.7 * VELOCITY_HEAD}
QUANTITIES = {
    "flow": {"column": "Q", "random": "0.5 %"},
    "head_loss": {"column": "h", "random": "1 mm"},
    "temperature": {"column": "T", "random": {"column": "u"}},
    "diameter": {"column": "D", "systematic": "0.05 mm"},
    "pump": {"column": "W"},
}


def run(tare, **quantities):
    study = {"kind": "fitting", "quantities": QUANTITIES | quantities, "results": {"energy": "pump / flow"}}
    return hl.run_study(study | {"tare": tare}, data=DATA, trials=1000)


def test_columns_that_it_does_not_need_may_be_missing():
    result = run(EMPTY)
    assert result["k"].value == pytest.approx([1.2] * 5, rel=1e-4)
    assert result["k"].first_order.u == pytest.approx(run(DATA | EMPTY)["k"].first_order.u, rel=1e-9)


def test_one_that_it_needs_may_not():
    with pytest.raises(hl.InputError, match='no column "h"'):
        run({"Q (L/min)": FLOWS, "other (m)": FLOWS})
    with pytest.raises(hl.InputError, match='no column "T"'):  # for the density, which makes a head of a pressure
        run(EMPTY, head_loss={"column": "h", "unit": "kPa", "ignore_header_unit": True})
