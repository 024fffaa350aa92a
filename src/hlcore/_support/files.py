"""Writing files so that they appear whole or not at all."""

import errno
import os
import secrets
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

_clean_ups: set[Callable[[], None]] = set()


@contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """Yield a path to write, with the target's suffix; it replaces the target when the block succeeds."""
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = _hidden_beside(target)
    with _always(lambda: _remove(draft)), _blaming(target):
        yield draft
        _flush(draft)
        draft.replace(target)


def write_together(contents: Mapping[Path, bytes]) -> None:
    """Write all of the files, or leave every one as it was."""
    drafts = {target: _hidden_beside(target) for target in contents}
    earlier = {target: _hidden_beside(target) for target in contents}
    swapped: list[Path] = []

    def settle() -> None:
        if any(draft.exists() for draft in drafts.values()):
            for target in swapped:
                if os.path.lexists(earlier[target]):
                    earlier[target].replace(target)
                elif not drafts[target].exists():
                    target.unlink()
        swapped.clear()
        _remove(*drafts.values(), *earlier.values())

    with _always(settle):
        for target, content in contents.items():
            with _blaming(target, "; no file was changed"):
                target.parent.mkdir(parents=True, exist_ok=True)
                drafts[target].write_bytes(content)
                _flush(drafts[target])
        for target in contents:
            with _blaming(target, "; no file was changed"):
                if target.is_dir():
                    raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
                swapped.append(target)
                with suppress(FileNotFoundError):
                    target.replace(earlier[target])
                drafts[target].replace(target)


def discard_unfinished() -> None:
    """Undo the unfinished writes of a process that is about to exit without unwinding."""
    for clean_up in list(_clean_ups):
        clean_up()


def _hidden_beside(target: Path) -> Path:
    return target.with_name(f".{target.stem}.{secrets.token_hex(4)}{target.suffix}")


def _flush(path: Path) -> None:
    with path.open("rb+") as written:
        os.fsync(written.fileno())


def _remove(*paths: Path) -> None:
    for path in paths:
        with suppress(OSError):  # it may never have been made, and the reason for that is the error to report
            path.unlink()


@contextmanager
def _blaming(target: Path, outcome: str = "") -> Iterator[None]:
    """A failed write names no file, or else the draft."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, f"{error.strerror}{outcome}", str(target)) from error


@contextmanager
def _always(clean_up: Callable[[], None]) -> Iterator[None]:
    """Clean up after the block, even if a SIGTERM that nobody handles ends the process in it."""
    is_main = threading.current_thread() is threading.main_thread()
    unhandled = is_main and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    _clean_ups.add(clean_up)
    if unhandled:
        signal.signal(signal.SIGTERM, _terminate)
    try:
        yield
    finally:
        try:
            clean_up()
        finally:
            _clean_ups.discard(clean_up)
            if unhandled:
                signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _terminate(*_: object) -> None:
    discard_unfinished()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.raise_signal(signal.SIGTERM)
