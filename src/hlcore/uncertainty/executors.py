"""A caller's executor, made safe for a long run.

Every worker must have this very hlcore, since another would change the numbers. On a Dask cluster the run also
notices when the scheduler or the last worker is gone, and says how to resume.
"""

import functools
import logging
import os
import platform
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, wait
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from hlcore._support.release import release
from hlcore.errors import InputError

_WRONG_RELEASE = (
    "the worker {name} has {found}, and this run has {expected}; that would change the numbers, "
    "so install the same hlcore there and restart the worker, or stop it"
)
_CONNECT_SECONDS, _WORKER_SECONDS, _ANSWER_SECONDS, _LOOK_SECONDS = 3, 20, 60, 1
_SAME_DASK = "install the same Dask and Python on every machine"

Task = Callable[..., Any]  # It can be pickled. On hlcore's own threads it is given an Event named `abandoned`.
Submit = Callable[[Task], Future[Any] | SimpleNamespace]  # Only `result()` and `cancel()` are asked of what it returns.


def submitter(executor: Executor, checkpoint: str | Path | None = None) -> Submit:
    """The function that sends a task to this executor. The checkpoint is named in the advice on a lost cluster."""
    if not any(kind.__module__.startswith("distributed.") for kind in type(executor).__mro__):
        return lambda task: executor.submit(_checked_call, release(), task)
    # Dask has no public way from an executor to its client, and without the client nothing can be watched.
    if hasattr(executor, "_client"):
        return _WatchedCluster(executor, checkpoint).submit
    return functools.partial(_submit_unwatched, executor)


def _checked_call(expected: str, task: Task) -> object:
    if release() != expected:
        name = f"{os.getpid()} on {platform.node()}"
        raise InputError(_WRONG_RELEASE.format(name=name, found=release(), expected=expected))
    return task()


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """For the command line, where hlcore's one message replaces the tracebacks that Dask logs."""
    try:
        from distributed import Client
        from distributed.versions import VersionMismatchWarning
    except ImportError:
        raise InputError(
            "a scheduler needs Dask: install hlcore with its extra, as in pip install '.[cluster]'"
        ) from None
    logging.disable()
    try:
        with warnings.catch_warnings(action="ignore", category=VersionMismatchWarning):
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        mend = "start one with `dask scheduler`, and give its address as tcp://HOST:PORT"
        raise InputError(f"no Dask scheduler answers at {address} ({error}); {mend}") from None
    except Exception as error:
        raise InputError(f"the scheduler at {address} cannot be understood ({error!r}); {_SAME_DASK}") from None
    else:
        with client:
            _await_a_worker(client, address)
            yield client.get_executor()
    finally:
        logging.disable(logging.NOTSET)


def _await_a_worker(client: Any, address: str) -> None:
    deadline = time.monotonic() + _WORKER_SECONDS
    while not client.nthreads(callback_timeout=_ANSWER_SECONDS):
        if time.monotonic() > deadline:
            raise InputError(f"the scheduler at {address} has no workers; start one with `dask worker {address}`")
        time.sleep(0.1)


def _portable_call() -> Callable[..., Any]:
    """A nested function travels as code, and so can tell that a worker's hlcore is old or missing."""

    def call(expected: str, pickled: bytes = b"", dask_worker: Any = None) -> tuple[str, Any]:
        import pickle

        from distributed import get_worker

        found = "no hlcore"
        try:
            import hlcore

            found = f"an earlier hlcore ({hlcore.__version__})"
            from hlcore._support.release import release

            found = release()
        except (ImportError, AttributeError):
            pass
        if found != expected:
            worker = dask_worker or get_worker()
            name = worker.address if worker.name == worker.address else f"{worker.name} at {worker.address}"
            return "refused", _WRONG_RELEASE.format(name=name, found=found, expected=expected)
        if not pickled:
            return "done", None
        # Returned, so that whatever Dask raises is a fault of the cluster and not of the model.
        try:
            return "done", pickle.loads(pickled)()
        except Exception as error:
            return "failed", error

    return call


def _unwrapped(outcome: str, content: Any) -> Any:
    if outcome == "done":
        return content
    raise InputError(content) if outcome == "refused" else content


def _pickled(task: Task) -> bytes:
    import cloudpickle

    return cloudpickle.dumps(task)


def _submit(executor: Any, pickled: bytes) -> Future:
    # Dask gives equal calls one key, so that cancelling one run's task would cancel another's.
    return executor.submit(_portable_call(), release(), pickled, key=f"hlcore-{uuid.uuid4().hex}")


def _submit_unwatched(executor: Executor, task: Task) -> SimpleNamespace:
    """The task still checks its worker's hlcore. A lost cluster gives Dask's own error, or a wait for new workers."""
    future = _submit(executor, _pickled(task))
    return SimpleNamespace(result=lambda: _unwrapped(*future.result()), cancel=future.cancel)


class _WatchedCluster:
    def __init__(self, executor: Any, checkpoint: str | Path | None) -> None:
        self._executor, self._client = executor, executor._client
        self._resume = (
            "Without a checkpoint the run has to start again; a study resumes from --checkpoint FILE (checkpoint=)"
            if checkpoint is None
            else f"Run the same again to resume from the checkpoint {checkpoint}"
        )
        self._address = getattr(self._client.scheduler, "address", "a closed client")
        with self._explaining():
            versions = self._client.get_versions()
        self._had_workers = bool(versions["workers"])
        _refuse_other_dask(versions)
        options = getattr(executor, "_kwargs", None)
        # Each task checks too, for workers that join later, and where the executor may keep to some of the workers.
        if options is not None and not options.get("workers"):
            with self._explaining():
                answers = self._client.run(_portable_call(), release(), on_error="ignore")
            for answer in answers.values():
                _unwrapped(*answer)

    def submit(self, task: Task) -> SimpleNamespace:
        pickled = _pickled(task)
        with self._explaining():
            future = _submit(self._executor, pickled)
        return SimpleNamespace(result=lambda: self._result(future), cancel=future.cancel)

    def _result(self, future: Future) -> Any:
        alone_since = None
        while not wait([future], _LOOK_SECONDS).done:
            with self._explaining():
                has_workers = self._client.nthreads(callback_timeout=_ANSWER_SECONDS)
            if has_workers:
                self._had_workers, alone_since = True, None
            elif alone_since is None:
                alone_since = time.monotonic()
                limit = f" up to {_WORKER_SECONDS} s" if self._had_workers else ""
                message = f"the scheduler at {self._address} has no workers; waiting{limit} for one"
                warnings.warn(message, RuntimeWarning, stacklevel=1)
            elif self._had_workers and time.monotonic() - alone_since > _WORKER_SECONDS:
                raise ConnectionError(
                    f"the last worker of {self._address} was lost, and none came within {_WORKER_SECONDS} s; "
                    f"start one with `dask worker {self._address}`. {self._resume}"
                )
        with self._explaining():
            answer = future.result()
        self._had_workers = True
        return _unwrapped(*answer)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker as error:
            cause = "each worker that took one of the tasks died, perhaps for want of memory"
            raise ConnectionError(f"the cluster at {self._address} failed: {cause}. {self._resume}") from error
        except Exception as error:
            if isinstance(error, CancelledError | OSError) or self._client.status != "running":
                cause = f"the scheduler at {self._address} was lost, or it cancelled the run; check that it is running"
            else:
                cause = f"the cluster at {self._address} failed ({error!r:.200}); {_SAME_DASK}"
            raise ConnectionError(f"{cause}. {self._resume}") from error


def _refuse_other_dask(versions: dict[str, Any]) -> None:
    """Dask's messages change with each release, and code that is sent to another Python can crash it."""

    def software(member: dict[str, Any]) -> str:
        packages = member["packages"]
        return f"Dask {packages['distributed']} on Python {'.'.join(packages['python'].split('.')[:2])}"

    members = {"the scheduler": versions["scheduler"]} | {f"the worker {a}": v for a, v in versions["workers"].items()}
    for name, member in members.items():
        if (theirs := software(member)) != (ours := software(versions["client"])):
            raise InputError(f"{name} has {theirs}, and this run has {ours}; {_SAME_DASK}, then run it again")
