"""Simulating each of several choices of instrument, or of the number of runs."""

import itertools
import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.notes import at
from hlcore.errors import InputError
from hlcore.lab.study.read.file import StudySource
from hlcore.lab.study.run.planning import true_readings
from hlcore.lab.study.run.planning.plan import load_bench
from hlcore.lab.study.run.planning.simulate import experiment_settings, run_plan
from hlcore.lab.study.run.planning.simulation import Sweep
from hlcore.uncertainty import engine

MOST_VALUES = 50  # of one choice
MOST_COMBINATIONS = 1000


def sweep(
    study: StudySource,
    choice: str | Mapping[str, Iterable[object]],
    values: Iterable[object] | None = None,
    *,
    k: true_readings.KLaw | None = None,
    roughness: float | None = None,
    flows: ArrayLike | None = None,
    runs: int | None = None,
    data: Any = None,
    specimen: str | None = None,
    experiments: int = 100_000,
    seed: int = 0,
    coverage: float = 0.95,
    draws: engine.Draws = False,
    executor: Executor | None = None,
    progress: engine.Progress | None = None,
) -> Sweep:
    """`simulate` once for each value of "runs", of a quantity ("volume") or of its errors ("time.random").

    Values are written as in a study file, such as "20 L" or {"resolution": "0.1 s"}. A dict of several choices, each
    with its values, tries every combination, the last choice running fastest.
    """
    settings = experiment_settings(experiments, seed, coverage)
    choices = _choices(choice, values)
    combinations = list(itertools.product(*choices.values()))
    bench = load_bench(study, data, specimen, k, roughness)
    plans = []
    for combination in combinations:
        chosen = dict(zip(choices, combination, strict=True))
        with at(f"sweep of {' and '.join(choices)}"):
            plans.append(bench.planned(flows, chosen.pop("runs", runs), chosen))
    simulations = tuple(
        run_plan(plan, settings, executor, engine.part_of(progress, number, len(plans)), draws=draws, skips_fits=True)
        for number, plan in enumerate(plans)
    )
    tried = tuple(combinations) if len(choices) > 1 else next(iter(choices.values()))
    return Sweep(", ".join(choices), tried, simulations)


def _choices(
    choice: str | Mapping[str, Iterable[object]], values: Iterable[object] | None
) -> dict[str, tuple[object, ...]]:
    if isinstance(choice, Mapping) == (values is not None) or not choice:
        raise InputError('a sweep takes a choice and its values, or a dict of them such as {"runs": [5, 20]}')
    found = {}
    for key, listed in (choice if isinstance(choice, Mapping) else {choice: values}).items():
        if isinstance(listed, (str, Mapping)) or not isinstance(listed, Iterable):
            raise InputError(f"the values of {key} are a list, such as [{listed!r:.60}]")
        found[key] = tuple(listed.tolist() if isinstance(listed, np.ndarray) else listed)
        if not 0 < len(found[key]) <= MOST_VALUES:
            raise InputError(f"a sweep takes 1 to {MOST_VALUES} values")
    if (count := math.prod(map(len, found.values()))) > MOST_COMBINATIONS:
        raise InputError(f"these choices make {count:,} combinations, and a sweep takes {MOST_COMBINATIONS:,}")
    return found
