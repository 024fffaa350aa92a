"""Small studies, given as dicts, whose answers follow from algebra."""

import numpy as np

import hlcore as hl

G, DIAMETER = 9.80665, 0.02
AREA = np.pi / 4 * DIAMETER**2
FLUID = {"density": "1000 kg/m3", "viscosity": "1 mPa s"}


def study(kind="fitting", fits=(), **quantities):
    """Flow and head from the columns of `table`. A quantity given as None is taken out."""
    usual = {"flow": {"column": "Q"}, "head_loss": {"column": "h"}, "diameter": "20 mm", **FLUID}
    merged = usual | ({"length": "2 m"} if kind == "pipe" else {}) | quantities
    return {"kind": kind, "quantities": {k: v for k, v in merged.items() if v is not None}, "fit": list(fits)}


def table(re, k):
    """The readings at which the usual rig has these Re and K. A pipe's K is 100 f."""
    velocity = np.asarray(re) * 1e-6 / DIAMETER
    return {"Q (m3/s)": velocity * AREA, "h (m)": np.asarray(k) * velocity**2 / (2 * G)}


def run(content, data=None, trials=20_000, **options):
    return hl.run_study(content, data=data, trials=trials, **options)


def u_on_its_law(result):
    """The headline's u without the doubt over which law the rows follow."""
    choice = sum(line.contribution**2 for line in result.budget.lines if line.name == "choice of explanation")
    return np.sqrt(result.answer.headline.u**2 - choice)


def warnings_of(result):
    return {warning.code: warning.message for warning in result.warnings}
