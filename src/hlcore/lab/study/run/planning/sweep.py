"""Simulating each of several choices of instrument, or of the number of runs."""

from __future__ import annotations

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
    """Simulate a study for each of several instruments, sizes or numbers of runs.

    Parameters
    ----------
    study : path or dict
        A study file, or its content.
    choice : str or dict
        What to vary: ``"runs"``, a quantity such as ``"volume"``, or its errors, as in ``"time.random"``. A dict of
        several choices, each with its values, tries up to 1,000 combinations. The last choice changes fastest.
    values : list, optional
        Up to 50 values of a single choice, written as in a study file: ``"20 L"``, or ``{"resolution": "0.1 s"}``.
    k, roughness, flows, runs, data, specimen, experiments, seed, coverage, draws, executor, progress
        As for `simulate`. A fit that a choice leaves with too few rows is left out of that simulation.

    Returns
    -------
    Sweep

    Examples
    --------
    After ``hlcore example t-strainer``:

    >>> import hlcore as hl
    >>> bores = ["0.1 mm", "0.02 mm"]
    >>> tried = hl.sweep("t-strainer.toml", "diameter.systematic", bores, k=15, runs=8, experiments=20_000)
    >>> [f"{each.answer.spread / 15:.0%}" for each in tried.simulations]
    ['2%', '1%']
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
