"""A caller's executor, made safe for a long run."""

import uuid
from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path
from typing import Any


def _call(_unique: str, task: Callable[..., Any], *arguments: Any) -> Any:
    return task(*arguments)


class _Watched(Executor):
    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def submit(self, task: Callable[..., Any], /, *arguments: Any) -> Any:  # type: ignore[override]
        # Dask gives equal calls one key, so that cancelling one run's task would cancel another's.
        return self._executor.submit(_call, uuid.uuid4().hex, task, *arguments)


def watched(executor: Executor | None, checkpoint: str | Path | None) -> Executor | None:
    return None if executor is None else _Watched(executor)
