"""A caller's executor, made safe for a long run: its workers must have this hlcore, and a lost cluster is reported."""

import os
import platform
from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from hlcore._support.release import release
from hlcore.errors import InputError
from hlcore.uncertainty.cluster import WRONG_RELEASE, dask_cluster


def _checked_call(expected: str, task: Callable[..., Any], *arguments: Any) -> Any:
    if release() != expected:
        name = f"{os.getpid()} on {platform.node()}"
        raise InputError(WRONG_RELEASE.format(name=name, found=release(), expected=expected))
    return task(*arguments)


class _Checked(Executor):
    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def submit(self, task: Callable[..., Any], /, *arguments: Any) -> Any:  # type: ignore[override]
        return self._executor.submit(_checked_call, release(), task, *arguments)


def watched(executor: Executor | None, checkpoint: str | Path | None) -> Executor | None:
    """Only `result()` and `cancel()` are to be asked of its futures."""
    if executor is None:
        return None
    is_dask = any(kind.__module__.startswith("distributed.") for kind in type(executor).__mro__)
    return dask_cluster(executor, checkpoint) if is_dask else _Checked(executor)
