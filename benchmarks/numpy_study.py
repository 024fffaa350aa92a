"""The T-strainer study with one quadratic, as a careful NumPy user would write it: the study's baseline.

It works on blocks that stay in cache, solves centred normal equations for all of a block's trials at once, and
keeps moments and histograms in place of the draws.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .cases import example

ROW_OUTPUTS = ("flow", "velocity", "head_loss", "reynolds", "k", "resistance", "kv")
_BLOCK, _BINS = 2048, 1024
_CENTRE, _SCALE = 19_000.0, 12_000.0


def readings() -> Any:
    """h1 and h2 in m and the time in s, each a column of 40."""
    return np.loadtxt(example("t-strainer.csv"), delimiter=",", skiprows=1, usecols=(1, 2, 3)).T[..., None]


def _quadratics(re: Any, k: Any) -> Any:
    t = (re - _CENTRE) * (1 / _SCALE)
    square = t * t
    dot = "it,it->t"
    powers = [np.full(t.shape[1], len(t)), t.sum(0), square.sum(0), np.einsum(dot, square, t)]
    powers.append(np.einsum(dot, square, square))
    normal = np.transpose([powers[0:3], powers[1:4], powers[2:5]])
    right = np.transpose([k.sum(0), np.einsum(dot, t, k), np.einsum(dot, square, k)])
    a, b, c = np.linalg.solve(normal, right[..., None])[..., 0].T / [[1], [_SCALE], [_SCALE**2]]
    return np.array([a - b * _CENTRE + c * _CENTRE**2, b - 2 * c * _CENTRE, c])


def _block(generator: np.random.Generator, table: Any, trials: int, outputs: Sequence[str]) -> dict[str, Any]:
    z = generator.standard_normal((3, table.shape[1], trials))
    z *= np.reshape([1e-3, 1e-3, 0.2], (3, 1, 1))
    z += table
    volume, diameter = generator.normal([[9e-3], [0.02]], [[5e-5], [1e-4]], (2, trials))
    flow, head = volume / z[2], z[0] - z[1]
    velocity = flow * (4 / np.pi / diameter**2)
    re, k = velocity * (diameter * 997 / 0.891e-3), 2 * 9.81 * head / velocity**2
    results = {"flow": flow, "velocity": velocity, "head_loss": head, "reynolds": re, "k": k}
    if "kv" in outputs:
        results["resistance"] = head / flow**2
        results["kv"] = 3600 * np.sqrt(200 / (2 * 9.81)) / np.sqrt(results["resistance"])
    return {name: results[name] for name in outputs} | {"fit": _quadratics(re, k)}


class _Summary:
    def __init__(self, pilot: Any) -> None:
        self.centre, self.step = pilot.mean(1, keepdims=True), pilot.std(1, keepdims=True) * (8 / _BINS)
        self.first_bins = np.arange(len(pilot))[:, None] * _BINS
        self.sums, self.counts = np.zeros((2, len(pilot))), np.zeros(len(pilot) * _BINS, np.intp)

    def add(self, values: Any) -> None:
        offsets = values - self.centre
        self.sums += offsets.sum(1), np.einsum("it,it->i", offsets, offsets)
        offsets *= 1 / self.step
        offsets += _BINS / 2
        bins = np.clip(offsets, 0, _BINS - 1, out=offsets).astype(np.intp)
        bins += self.first_bins
        self.counts += np.bincount(bins.ravel(), minlength=len(self.counts))

    def figures(self, trials: int) -> dict[str, Any]:
        shift, edges = self.sums[0] / trials, np.arange(1, _BINS + 1) - _BINS / 2
        ends = [np.interp([0.025, 0.975], row.cumsum() / trials, edges) for row in self.counts.reshape(-1, _BINS)]
        u = np.sqrt((self.sums[1] - trials * shift**2) / (trials - 1))
        return {"mean": self.centre[:, 0] + shift, "u": u, "interval": (self.centre + self.step * ends).T}


def run(trials: int, outputs: Sequence[str] = ROW_OUTPUTS) -> dict[str, dict[str, Any]]:
    generator, table = np.random.Generator(np.random.SFC64(0)), readings()
    summaries: dict[str, _Summary] = {}
    for start in range(0, trials, _BLOCK):
        for name, values in _block(generator, table, min(_BLOCK, trials - start), outputs).items():
            if not start:
                summaries[name] = _Summary(values)
            summaries[name].add(values)
    return {name: summary.figures(trials) for name, summary in summaries.items()}
