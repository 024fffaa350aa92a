"""A model with its inputs and their errors: what the engine, the budget and the Sobol indices all work on."""

import hashlib
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hlcore._support import threads
from hlcore._support.arrays import Floats, aligned_empty
from hlcore._support.mixing import axis_message
from hlcore._support.models import named_outputs
from hlcore.uncertainty.distributions import Joint

# The standard uncertainty of each standard shape. The GUM takes a t's scale, and carries its dof apart.
STANDARD_U = {"normal": 1.0, "uniform": 3**-0.5, "triangular": 6**-0.5, "arcsine": 2**-0.5, "t": 1.0}


@dataclass(frozen=True, eq=False)
class Error:
    """One error of one input. Its name keys its random stream, and `source` is its line in the budget."""

    name: str
    input: str
    source: str
    shape: str
    scale: Floats
    shared: bool = False
    dof: float = math.inf
    scipy: Any = None  # a scipy.stats distribution, whose draws replace the input; `scale` is then its u
    salt: str = ""  # joins the name in the stream's key
    joint: Joint | None = None  # turns standard draws of `shape` into the input; `scale` is then its u
    is_fitted: bool = False  # its size comes from a fit, and not from the user

    @property
    def u(self) -> Floats:
        return self.scale if self.joint else self.scale * STANDARD_U.get(self.shape, 1.0)

    @property
    def independent_draws(self) -> int:
        return 1 if self.shared else self.scale.size

    def stream_key(self, seed: int) -> int:
        """The key of this error's random numbers."""
        digest = hashlib.sha256(f"{seed} {self.name}{self.salt}".encode()).digest()
        return int.from_bytes(digest[:8], "little", signed=True)


@dataclass(frozen=True, eq=False)
class Problem:
    """`model(**inputs)` gets arrays with the trials on a last axis. Each error's scale has its input's shape."""

    model: Callable[..., Any]
    values: Mapping[str, Floats]
    errors: tuple[Error, ...]
    correlation: Mapping[tuple[str, str], float] = field(default_factory=dict)
    floors: Mapping[str, float] = field(default_factory=dict)  # a draw at or below its floor becomes NaN

    @property
    def uncertain(self) -> list[str]:
        """The inputs that have errors."""
        return list(dict.fromkeys(error.input for error in self.errors))

    def unperturbed(self, trials: int = 1) -> dict[str, Any]:
        """The model's arguments without their errors. The uncertain ones are new arrays, `trials` long."""
        uncertain = self.uncertain
        return {
            name: _repeated(value, trials) if name in uncertain else _constant(value)
            for name, value in self.values.items()
        }

    def evaluate(self, inputs: Mapping[str, Any]) -> dict[str, Floats]:
        with in_trial(), np.errstate(all="ignore"):
            return named_outputs(self.model(**inputs))

    def nominal(self) -> dict[str, Floats]:
        outputs = self.evaluate(self.unperturbed())
        for name, output in outputs.items():
            if output.ndim and output.shape[-1] != 1:
                raise ValueError(axis_message(name, output.shape, 1))
        return {name: (output[..., 0] if output.ndim else output).astype(float) for name, output in outputs.items()}


@contextmanager
def in_trial(applies: bool = True) -> Iterator[None]:
    """Within it hlcore's functions start no threads, and leave the counting of NaNs to the engine."""
    token = threads.in_trial.set(applies or threads.in_trial.get())
    try:
        yield
    finally:
        threads.in_trial.reset(token)


def flattened(outputs: Mapping[str, Floats]) -> Floats:
    """The elements of all outputs, one after another."""
    return np.concatenate([value.ravel() for value in outputs.values()])


def joined(outputs: Mapping[str, Floats], nominal: Mapping[str, Floats], trials: int) -> Floats:
    """All outputs, flattened, in one array of shape (elements, trials)."""
    rows, start = np.empty((sum(value.size for value in nominal.values()), trials)), 0
    for name, value in nominal.items():
        rows[start : (start := start + value.size)].reshape(*value.shape, trials)[...] = outputs[name]
    return rows


def _repeated(value: Floats, trials: int) -> Floats:
    # Aligning pays for blocks, and not for the few trials of a check or a derivative.
    array = aligned_empty(*value.shape, trials) if trials >= 64 else np.empty((*value.shape, trials))
    array[...] = value[..., None]
    return array


def _constant(value: Floats) -> Any:
    return np.broadcast_to(value[..., None], (*value.shape, 1)) if value.ndim else float(value)
