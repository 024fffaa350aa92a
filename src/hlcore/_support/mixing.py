"""Refusing a model that cannot take blocks of trials, or whose result for one trial depends on the others.

`np.mean(h)` for `h.mean(axis=0)` averages the errors away, and nothing in the shapes need show it. So the model is
run on a few trials, and again with half of them put back to the unperturbed values.
"""

from collections.abc import Mapping

import numpy as np

from hlcore._support.inputs import Reals
from hlcore._support.models import Model, NotVectorizedError, Outputs, TrialByTrial, named_outputs

# Both ends are reset, since x[0] and x[-1] are the usual slips, and no reversal or shift maps the pattern to itself.
_RESET = np.array([1, 0, 0, 1, 1, 0, 1, 0, 0, 0, 1, 1, 1], bool)
TRIALS = len(_RESET)
FAR = ((0, 3), (4, 6), (10, 11))  # pairs of reset trials, for an input's extremes: those trip `if np.any(re < 2300)`
_HARMLESS = 0.01  # of an output's spread; a solver that iterates until all trials converge stays far below it
_JITTERS = (1 + 1e-13, 1 - 3e-13, 1 + 7e-13, 1 - 1e-12)

Arguments = Mapping[str, Reals | float]


def check_trials_apart(model: Model, unperturbed: Arguments, drawn: Arguments) -> bool:
    """`unperturbed` has the model's arguments for one trial, and `drawn` has the uncertain ones for TRIALS.

    Returns False if the model raised an error of its own on them, and so could not be checked.
    """
    if isinstance(model, TrialByTrial) or not drawn:
        return True
    half_reset = {name: np.where(_RESET, unperturbed[name], values) for name, values in drawn.items()}
    batches: tuple[Arguments, ...] = drawn, half_reset, {name: unperturbed[name] for name in drawn}

    def run(batch: Arguments, jitter: float = 1.0) -> Outputs:
        # Multiplying also copies, for a model that works in place.
        return named_outputs(model(**{**unperturbed, **{name: values * jitter for name, values in batch.items()}}))

    with np.errstate(all="ignore"):
        try:
            first = [run(batch) for batch in batches]
        except Exception as error:
            _blame_arrays(model, unperturbed, drawn, error)
            return False
        for name, nominal in first[-1].items():
            outputs = [each[name] for each in first]
            shape = outputs[0].shape
            if shape != (*nominal.shape[:-1], TRIALS) or nominal.shape[-1:] != (1,):
                if not all(np.array_equal(each.ravel(), nominal.ravel(), equal_nan=True) for each in outputs):
                    raise ValueError(axis_message(name, shape, TRIALS))
            elif (excess := _discrepancy(*outputs)).any():
                # Rounding, or random numbers of the model's own, also change when nothing else does.
                repeats = [[run(batch, jitter)[name] for batch in batches] for jitter in _JITTERS]
                noise = [
                    _gap(new, old).max(axis=-1) for each in repeats for new, old in zip(each, outputs, strict=True)
                ]
                if np.any(excess > 100 * np.max(noise, axis=0)):
                    output = f"its output {name!r}" if name else "its output"
                    raise ValueError(
                        f"the model mixes its trials: {output} for one trial changes with the others. The "
                        "trials lie on the last axis, so give axis=0 to mean, sum, max, sort and the like, as in "
                        "np.mean(h, axis=0), or pass vectorized=False to get one trial at a time"
                    )
    return True


def _gap(a: Reals, b: Reals) -> Reals:
    a, b = (np.where(np.isfinite(each), each, 1e300) for each in (a, b))
    return abs(a - b)


def _discrepancy(drawn: Reals, half_reset: Reals, nominal: Reals) -> Reals:
    """For each element, the largest change in a trial whose own inputs were the same, or 0 if that is harmless."""
    if np.array_equal(half_reset, np.where(_RESET, nominal, drawn)):
        return np.zeros(())
    kept = _gap(half_reset, drawn)[..., ~_RESET]
    reset = _gap(half_reset, nominal)[..., _RESET]
    # Reset trials that differ among themselves show noise from a generator that the model seeds for itself.
    change = np.maximum(kept.max(axis=-1), reset.min(axis=-1) - 10 * np.ptp(reset, axis=-1))
    spread = np.median(_gap(drawn, nominal), axis=-1)
    return np.where(change > _HARMLESS * np.where(spread < 1e299, spread, 0.0), change, 0.0)


def _blame_arrays(model: Model, unperturbed: Arguments, drawn: Arguments, error: Exception) -> None:
    """Raise if the model failed on a block and yet takes the same trials one at a time."""
    one_at_a_time = TrialByTrial(model)
    try:
        one_at_a_time(**unperturbed)
        one_at_a_time(**{**unperturbed, **drawn})
    except Exception:
        return
    raise NotVectorizedError(
        f"the model takes one trial at a time, but fails on a block of them ({type(error).__name__}: {error!s:.200}). "
        "Pass vectorized=False. Or, for speed, write it for trials on a last axis: with NumPy's functions for math's, "
        "np.where for if, and fixed arrays passed as inputs"
    ) from error


def axis_message(name: str, shape: tuple[int, ...], trials: int) -> str:
    return (
        f"the model's output{f' {name!r}' if name else ''} has shape {shape} for {trials} trials. The trials lie on "
        "the last axis and must stay there: reduce arrays with axis=0 and pass fixed arrays as inputs, or pass "
        "vectorized=False to get one trial at a time"
    )
