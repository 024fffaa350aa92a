"""A run's state on disk. Format 1 is a NumPy .npz of plain arrays, with no pickle:

header: JSON, with `format`, the settings and a digest of the inputs under `run`, the trials `done`, `restarts`,
    and `rejected` draws.
probe: the first eight trials of each output, which show whether the model has changed.
tail_probe: sums over trials that reach far into the tails. Without it, the stored range must cover the run's first
    trials instead, to a tenth of the distance of any that lie far out.
centres, per_units, quiet: where each output's histogram lies, and its bins that are counted as one.
counts: the histograms, as unsigned integers of any width.
sums: the power sums 0 to 4 about the centre, the least and the most.
products_N: sums of products, for each output that has a covariance.
"""

import hashlib
import json
import time
import zipfile
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.files import atomic_path
from hlcore.errors import InputError
from hlcore.kernels.statistics.summaries import LEAST, MOST
from hlcore.uncertainty import probes
from hlcore.uncertainty.model_sampler import ModelSampler
from hlcore.uncertainty.problem import Problem
from hlcore.uncertainty.tally import Grid, Tally

FORMAT = 1
_LEAST_SECONDS_APART = 1.0
_PROBE_TRIALS, _PILOT_VALUES = 8, 2**21
_QUARTILE_TRIALS = 256
_IMMATERIAL = 1e-4  # of the range of an output's first trials
_FAR_OUT = 20  # times the range of the middle half of the trials
_UNSOUND = 0.1  # of the distance beyond it. A nearly singular trial has been seen to move by 0.7 %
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


def has_inputs(path: Path, problem: Problem) -> bool:
    """Whether the file is a checkpoint of this problem's values and errors."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            return json.loads(str(stored["header"]))["run"]["inputs"] == _digest(problem)
    except (*_DAMAGE, FileNotFoundError):
        return False


class ModelChanged(InputError):
    """A checkpoint of the same inputs and settings has other outputs, or other results for them."""


def _layout(state: State) -> list[Any]:
    arrays = (*state.grid.of(slice(None)), state.tally.sums, state.tally.counts, *state.tally.products.values())
    return [(array.shape, array.dtype, array.flags.c_contiguous) for array in arrays]


def _finite_range(draws: Floats) -> Floats:
    finite = np.isfinite(draws)
    return np.array([draws.min(axis=1, where=finite, initial=np.inf), draws.max(axis=1, where=finite, initial=-np.inf)])


def _middle_half(draws: Floats) -> Floats:
    with np.errstate(all="ignore"):
        low, high = np.quantile(np.nan_to_num(draws), [0.25, 0.75], axis=1)
    return high - low


class Checkpoint:
    def __init__(self, path: Path, problem: Problem, settings: Mapping[str, Any], spare: str | None = None) -> None:
        """After this problem's outputs, the file may have some whose names start with `spare`. They are dropped."""
        sampler = ModelSampler(problem, settings["seed"])
        self._path = path
        self._problem = problem
        self._spare = spare
        # The last digits of a fitted error depend on the release. The probes still show a change that matters.
        self._unchecked = {"inputs"} if any(error.is_fitted for error in problem.errors) else set()
        self._identity = {**settings, "inputs": _digest(problem), "outputs": [str(name) for name in sampler.nominal]}
        # A model cannot be hashed, but its results tell whether it changed: the first few, and many in the tails.
        self._pilot_trials = min(
            max(_PILOT_VALUES // sampler.width, _PROBE_TRIALS), sampler.pilot_trials, settings["trials"]
        )
        pilot = [draws for _, _, draws in sampler.pieces(range(self._pilot_trials))]
        self._probe = np.concatenate([draws[:, :_PROBE_TRIALS] for draws in pilot])
        self._tail_probe = probes.sums(problem, settings["trials"])
        self._pilot_range = np.hstack([_finite_range(draws) for draws in pilot])
        self._middle_half = np.hstack([_middle_half(draws[:, :_QUARTILE_TRIALS]) for draws in pilot])
        # Another release may round or differentiate differently, by far less than the trials spread.
        self._slack = _IMMATERIAL * np.nan_to_num(
            np.fmax.reduce(self._probe, axis=1) - np.fmin.reduce(self._probe, axis=1), posinf=0
        )
        self._due = 0.0

    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def save(self, state: State) -> None:
        began, grid, tally = time.monotonic(), state.grid, state.tally
        header = {"format": FORMAT, "run": self._identity, "done": tally.trials, "restarts": state.restarts}
        arrays: dict[str, Any] = {f"products_{number}": table for number, table in enumerate(tally.products.values())}
        arrays |= {name: getattr(grid, name) for name in _GRID} | {"sums": tally.sums, "counts": tally.counts}
        arrays |= {"probe": self._probe, "tail_probe": self._tail_probe}
        with atomic_path(self._path) as draft, draft.open("wb") as file:
            np.savez(file, header=json.dumps(header | {"rejected": tally.rejected}), **arrays)
        self._due = time.monotonic() + max(_LEAST_SECONDS_APART, 20 * (time.monotonic() - began))

    def load(self, fresh: State) -> State:
        """The stored state, or `fresh` if there is no file yet."""
        if not self._path.exists():
            return fresh
        try:
            with self._path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                header = json.loads(str(stored["header"]))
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
                if not self._is_same_model(tally, stored.get("tail_probe"), others):
                    raise self._refusal("the model or its fits have changed", ModelChanged)
                return state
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
            raise self._refusal(changed, ModelChanged if key == "outputs" else InputError)
        own = probe[: len(self._probe)] if has_spare else probe
        if own.shape != self._probe.shape or not self._has_same_trials(own):
            cause = f"the {'inputs or ' * bool(self._unchecked)}model or its fits have changed"
            raise self._refusal(cause, ModelChanged)
        return len(probe) - len(own)

    def _has_same_trials(self, then: Floats) -> bool:
        """One far trial may have lost its result, since releases differ in when they call a fit singular."""
        now = self._probe
        lost = np.isnan(now) & np.isfinite(then)
        with np.errstate(all="ignore"):
            is_far = abs(then - np.median(then, axis=1, keepdims=True)) > _FAR_OUT * self._middle_half[:, None]
        if lost.any(axis=0).sum() == 1 and (lost & is_far).any():
            now = np.where(lost, then, now)
        return np.allclose(then, now, 1e-9, self._slack[:, None], True)

    def _is_same_model(self, tally: Tally, tail_probe: Floats | None, others: int) -> bool:
        if tail_probe is not None:
            now = probes.sums(self._problem, self._identity["trials"], others) if others else self._tail_probe
            return probes.same_sums(now, tail_probe[:, : -others or None], self._slack, _IMMATERIAL)
        # The first release wrote no tail probe. Its trials include the pilot's, so their range must too.
        (low, high), least, most = self._pilot_range, tally.sums[:, LEAST], tally.sums[:, MOST]
        with np.errstate(all="ignore"):
            # The furthest trials of a badly conditioned fit are those with the fewest sound digits.
            far_out = np.maximum(high - low - _FAR_OUT * self._middle_half, 0.0)
            slack = 1e-9 * (abs(low) + abs(high)) + _IMMATERIAL * (high - low) + _UNSOUND * far_out
            return tally.trials < self._pilot_trials or not np.any((low + slack < least) | (high - slack > most))

    def _refusal(self, cause: str, kind: type[InputError] = InputError) -> InputError:
        return kind(f"{self._path}: cannot resume from this checkpoint: {cause}. Name a new file to start afresh")
