"""A run's state on disk. Format 1 is a NumPy .npz of plain arrays, with no pickle:

header: JSON, with `format`, the settings and a digest of the inputs under `run`, the trials `done`, `restarts`,
    `rejected` draws, and the `release` that began it.
probe: the first eight trials of each output, which show whether the model has changed.
tail_probe: sums over trials that reach far into the tails. Without it, the stored range must cover the run's first
    trials instead.
centres, per_units, quiet: where each output's histogram lies, and its bins that are counted as one.
counts: the histograms, as unsigned integers of any width.
sums: the power sums 0 to 4 about the centre, the least and the most.
products_N: sums of products, for each output that has a covariance.

A model cannot be hashed, so it is known by those results. Two releases round and iterate differently, and near a pole
that moves a result by any amount. So a result counts as the same if moving the inputs by a small share of their u
moves it as far.
"""

import hashlib
import json
import time
import zipfile
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.files import atomic_path
from hlcore._support.release import release
from hlcore.errors import InputError
from hlcore.kernels.statistics.summaries import LEAST, MOST
from hlcore.uncertainty import probes
from hlcore.uncertainty.model_sampler import ModelSampler
from hlcore.uncertainty.problem import Problem
from hlcore.uncertainty.tally import Grid, Tally

FORMAT = 1
_LEAST_SECONDS_APART = 1.0
_PROBE_TRIALS, _PILOT_VALUES = 8, 2**21
_NUDGES = 8
_OWN_NUDGE, _OTHER_RELEASE_NUDGE = 1e-4, 3e-3  # shares of each input's u
_NO_RESULT = 1e300  # stands for NaN, so that results can be subtracted
_GRID = ("centres", "per_units", "quiet")
_BINS = [2**power for power in range(10, 15)]
_DAMAGE = (ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile)


@dataclass(frozen=True, eq=False)
class State:
    grid: Grid
    tally: Tally
    restarts: int


def _digest(problem: Problem) -> str:
    """Twelve digits of each number, so that a unit conversion may round differently in another release."""

    def text(numbers: Floats) -> str:
        return " ".join(f"{number:.12g}" for number in numbers.flat)

    parts = [f"{name} {text(value)}" for name, value in problem.values.items()]
    parts += [f"{e.name} {e.shape} {e.shared} {e.dof:g} {text(e.scale)}" for e in problem.errors]
    parts += [f"{a} {b} {value:.12g}" for (a, b), value in problem.correlation.items()]
    return hashlib.sha256("\n".join(sorted(parts)).encode()).hexdigest()


class ModelChanged(InputError):
    """A checkpoint has other inputs or outputs, or other results for them.

    If another release began it, `earlier_outputs` names the outputs that it has. Otherwise they are None.
    """

    earlier_outputs: Collection[str] | None = None


def _layout(state: State) -> list[Any]:
    arrays = (*state.grid.of(slice(None)), state.tally.sums, state.tally.counts, *state.tally.products.values())
    return [(array.shape, array.dtype, array.flags.c_contiguous) for array in arrays]


def _as_finite(results: Floats) -> Floats:
    return np.where(abs(results) < _NO_RESULT, results, _NO_RESULT)


class Checkpoint:
    """After the problem's outputs, the file may have some whose names start with `spare`. They are dropped.

    The `fitted` outputs come from a solver. Releases differ in which far trials they can solve, but a fit that the
    user has changed differs in every trial. So in another release's file they are judged by the typical trial.
    """

    def __init__(
        self, path: Path, problem: Problem, settings: Mapping[str, Any], spare: str | None, fitted: Collection[str]
    ) -> None:
        self._path = path
        self._problem = problem
        self._spare = spare
        nominal = problem.nominal()
        self._is_fitted = np.repeat([name in fitted for name in nominal], [value.size for value in nominal.values()])
        # The last digits of a fitted error depend on the release. The probes still show a change that matters.
        self._unchecked = {"inputs"} if any(error.is_fitted for error in problem.errors) else set()
        self._identity = {**settings, "inputs": _digest(problem), "outputs": [str(name) for name in nominal]}
        self._probe = self._first_trials(problem)[:, :_PROBE_TRIALS].copy()
        self._tail_probe = probes.sums(problem, settings["trials"])
        self._begun_by = release()
        self._due = 0.0

    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def save(self, state: State) -> None:
        began, grid, tally = time.monotonic(), state.grid, state.tally
        header = {"format": FORMAT, "run": self._identity, "done": tally.trials, "restarts": state.restarts}
        header |= {"rejected": tally.rejected, "release": self._begun_by}
        arrays: dict[str, Any] = {f"products_{number}": table for number, table in enumerate(tally.products.values())}
        arrays |= {name: getattr(grid, name) for name in _GRID} | {"sums": tally.sums, "counts": tally.counts}
        arrays |= {"probe": self._probe, "tail_probe": self._tail_probe}
        with atomic_path(self._path) as draft, draft.open("wb") as file:
            np.savez(file, header=json.dumps(header), **arrays)
        self._due = time.monotonic() + max(_LEAST_SECONDS_APART, 20 * (time.monotonic() - began))

    def load(self, fresh: State) -> State:
        """The stored state, or `fresh` if there is no file yet."""
        if not self._path.exists():
            return fresh
        try:
            with self._path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                header = json.loads(str(stored["header"]))
                self._begun_by = header.get("release", "an earlier release")
                others = self._check(header, stored["probe"])
                own = {name: stored[name][: -others or None] for name in (*_GRID, "sums", "counts")}
                products = {name: stored[f"products_{number}"] for number, name in enumerate(fresh.tally.products)}
                counts = own["counts"].astype(fresh.tally.counts.dtype, casting="same_kind", copy=False)
                tally = Tally(header["done"], own["sums"], counts, products, Counter(header["rejected"]))
                # The number of bins was chosen for the outputs that the run began with.
                grid = replace(fresh.grid, bins=counts.shape[-1], **{name: own[name] for name in _GRID})
                state = State(grid, tally, header["restarts"])
                expected = State(fresh.grid, Tally.empty(grid, tuple(products), counts.dtype), 0)
                # The kernels trust these shapes and bin numbers.
                if grid.bins not in _BINS or _layout(state) != _layout(expected):
                    raise ValueError
                if not np.all((grid.quiet >= 1) & (grid.quiet < grid.bins)):
                    raise ValueError
                if not self._has_same_results(stored, tally, others):
                    cause = f"the {'inputs or ' * bool(self._unchecked)}model or its fits have changed"
                    raise self._refusal(cause, ModelChanged)
                return state
        except ModelChanged as refusal:
            refusal.earlier_outputs = None if self._begun_by == release() else header["run"]["outputs"]
            raise
        except InputError:
            raise
        except _DAMAGE:
            raise self._refusal("it is not a checkpoint of this run, or it is damaged") from None

    def _check(self, header: Mapping[str, Any], probe: Floats) -> int:
        """Return how many of the stored elements are the spare outputs'."""
        if header["format"] != FORMAT:
            raise self._refusal(f"its format is {header['format']}, and this release reads format {FORMAT}")
        run = header["run"]
        names = self._identity["outputs"]
        spares = [name for name in run["outputs"][len(names) :] if self._spare and str(name).startswith(self._spare)]
        has_spare = bool(spares) and run["outputs"] == [*names, *spares]
        for key, now in self._identity.items():
            if (then := run[key]) == now or key in self._unchecked or (key == "outputs" and has_spare):
                continue
            changed = f"the {key} have changed" if key in ("inputs", "outputs") else f"it has {key} {then}, not {now}"
            raise self._refusal(changed, ModelChanged if key in ("inputs", "outputs") else InputError)
        if (others := len(probe) - len(self._probe)) < 0 or (others and not has_spare):
            raise self._refusal("the model or its fits have changed", ModelChanged)
        return others

    def _first_trials(self, problem: Problem) -> Floats:
        """Every element of the outputs, in the trials with which the first release placed its histograms."""
        sampler = ModelSampler(problem, self._identity["seed"])
        count = min(max(_PILOT_VALUES // sampler.width, _PROBE_TRIALS), sampler.pilot_trials, self._identity["trials"])
        return np.concatenate([draws for _, _, draws in sampler.pieces(range(count))])

    def _has_same_results(self, stored: Mapping[str, Floats], tally: Tally, others: int) -> bool:
        def results(problem: Problem) -> Floats:
            """For each element, its first few trials, and then what is known of its tails."""
            first = self._first_trials(problem)
            if "tail_probe" in stored:
                tails = np.hstack(list(probes.sums(problem, self._identity["trials"], others)))
            else:
                finite = np.where(np.isfinite(first), first, np.nan)[:, : tally.trials]
                tails = np.column_stack([np.fmin.reduce(finite, axis=1), np.fmax.reduce(finite, axis=1)])
            return _as_finite(np.hstack([first[:, :_PROBE_TRIALS], tails]))

        now, elements = results(self._problem), len(self._probe)
        if "tail_probe" in stored:
            tails = np.hstack(list(stored["tail_probe"][:, :elements]))
        else:  # the first release's trials include these first ones, so their range must too
            within = np.clip(now[:, -2:], tally.sums[:, [LEAST]], tally.sums[:, [MOST]])
            tails = np.where(now[:, -2:] == _NO_RESULT, _NO_RESULT, within)
        difference = abs(_as_finite(np.hstack([stored["probe"][:elements], tails])) - now)
        is_own_release = self._begun_by == release()
        by_typical_trial = self._is_fitted & (not is_own_release)
        allowed = 1e-9 * abs(now)
        for seed in range(_NUDGES):
            same = difference <= allowed
            if np.where(by_typical_trial, same[:, : self._probe.shape[1]].mean(axis=1) > 1 / 3, same.all(axis=1)).all():
                return True
            nudged = probes.nudged(self._problem, _OWN_NUDGE if is_own_release else _OTHER_RELEASE_NUDGE, seed)
            allowed = np.maximum(allowed, abs(results(nudged) - now))
        return False

    def _refusal(self, cause: str, kind: type[InputError] = InputError) -> InputError:
        return kind(f"{self._path}: cannot resume from this checkpoint: {cause}. Name a new file to start afresh")
