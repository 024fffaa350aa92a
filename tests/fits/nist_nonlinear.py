"""NIST's nonlinear regression sets, with their laws as formulas."""

import re

import numpy as np

NIST = {
    "Chwirut2": "exp(-b1*x) / (b2 + b3*x)",
    "DanWood": "b1 * x^b2",
    "MGH09": "b1 * (x^2 + x*b2) / (x^2 + x*b3 + b4)",
    "Misra1a": "b1 * (1 - exp(-b2*x))",
    "Rat42": "b1 / (1 + exp(b2 - b3*x))",
}


def nist_set(folder, name):
    """x, y, the two starts, and the certified coefficients and standard deviations."""
    file = folder / "nist-nonlinear" / f"{name}.dat"
    lines = dict(re.findall(r"^ +(b\d) = (.*)", file.read_text(), re.MULTILINE))
    *starts, certified, deviations = np.array([line.split() for line in lines.values()], float).T
    y, x = np.loadtxt(file, skiprows=60).T
    return x, y, [dict(zip(lines, start.tolist(), strict=True)) for start in starts], certified, deviations
