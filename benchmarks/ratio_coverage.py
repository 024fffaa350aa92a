"""How often the interval of two specimens' ratio holds a known truth. The experiments are plain NumPy.

`python -m benchmarks.ratio_coverage` prints a table of the counts.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import hlcore as hl
from benchmarks.coverage import BORE, LENGTH, NU, G, colebrook

U_FLOW, U_HEAD = 0.005, 0.001  # random; the second in m
U_METER, U_ZERO, U_BORE = 0.03, 0.001, 1e-4  # systematic; the last two in m
RE_RANGE, AT = (12_000, 60_000), 27_000


@dataclass(frozen=True)
class Pair:
    """`laws` give each specimen's true K or f from Re. The random errors are `scatter` times those stated."""

    name: str
    laws: tuple[Callable, Callable] = (lambda re: 1.5, lambda re: 0.6)
    kind: str = "fitting"
    rows: int = 8
    own_bores: bool = False
    scatter: float = 1.0

    def study(self):
        bore = {"diameter": {"value": f"{BORE} m", "systematic": f"{U_BORE} m"}}
        rig = {
            "flow": {"column": "Q", "random": f"{100 * U_FLOW} %", "systematic": f"{100 * U_METER} %"},
            "head_loss": {"column": "h", "random": f"{U_HEAD} m", "systematic": f"{U_ZERO} m"},
            "kinematic_viscosity": f"{NU} m2/s",
            **({"length": f"{LENGTH} m"} if self.kind == "pipe" else {}),
            **({} if self.own_bores else bore),
        }
        specimens = [{"name": name, "quantities": bore if self.own_bores else {}} for name in "ab"]
        return {"kind": self.kind, "group_by": "which", "quantities": rig, "specimen": specimens}

    def table(self, rng):
        gain, zero = 1 + U_METER * rng.normal(), U_ZERO * rng.normal()
        bores = np.broadcast_to(BORE + U_BORE * rng.normal(size=2 if self.own_bores else 1), 2)
        flow, heads = np.linspace(*RE_RANGE, self.rows) * NU * np.pi / 4 * BORE, []
        for law, bore in zip(self.laws, bores, strict=True):
            velocity = flow / (np.pi / 4 * bore**2)
            loss = law(velocity * bore / NU) * (LENGTH / bore if self.kind == "pipe" else 1)
            heads.append(loss * velocity**2 / (2 * G))
        noise = self.scatter * rng.normal(size=(2, 2 * self.rows))
        return {
            "which": np.repeat(["a", "b"], self.rows),
            "Q (m3/s)": np.tile(flow, 2) * gain * (1 + U_FLOW * noise[0]),
            "h (m)": np.concatenate(heads) + zero + U_HEAD * noise[1],
        }


PAIRS = (
    Pair("Two constant K"),
    Pair("The same, from 4 rows each", rows=4),
    Pair("The same, each with its own bore", own_bores=True),
    Pair("The same, scattering 3 times as much as stated", scatter=3.0),
    Pair("Two-K over constant K", (lambda re: 1.2 + 8000 / re, lambda re: 0.6)),
    Pair("Two rough pipes", (lambda re: colebrook(re, 2e-4), lambda re: colebrook(re, 5e-5)), "pipe"),
)


def count(pair, experiments):
    """A line of the table. An experiment that gives no ratio counts as a miss."""
    rng, study, truth = np.random.default_rng(0), pair.study(), pair.laws[0](AT) / pair.laws[1](AT)
    found = []
    for _ in range(experiments):
        result = hl.run_study(study, data=pair.table(rng), trials=2, outputs="reynolds")
        ratio, alone = result.ratio("a", "b", AT), result.specimens["a"].answer.band(AT)
        found.append((*ratio.interval, ratio.value / truth, ratio.u / ratio.value, alone.u / alone.value))
    low, high, value, u, u_alone = np.transpose(found)
    shares = np.mean((low <= truth) & (truth <= high)), np.nanmean(u), np.nanstd(value), np.nanmean(u_alone)
    figures = " | ".join(f"{100 * share:.{digits}f}" for share, digits in zip(shares, (1, 2, 2, 1), strict=True))
    return f"| {pair.name} | {figures} | {np.isnan(value).sum()} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experiments", type=int, default=1000)
    experiments = parser.parse_args().experiments
    print("| Specimens | Covered (%) | Stated u (%) | True spread (%) | u of one alone (%) | No ratio |")
    print("|---|--:|--:|--:|--:|--:|")
    for pair in PAIRS:
        print(count(pair, experiments), flush=True)
