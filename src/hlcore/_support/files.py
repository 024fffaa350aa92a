"""Writing files so that they appear whole or not at all."""

import errno
import glob
import itertools
import os
import secrets
import signal
import threading
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

_clean_ups: set[Callable[[], None]] = set()


@contextmanager
def atomic_path(target: Path, is_own: Callable[[Path], bool] | None = None) -> Iterator[Path]:
    """Yield a path to write, with the target's suffix; it replaces the target when the block succeeds.

    A target that fails `is_own` is kept under another name.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = _hidden_beside(target)
    with _always(lambda: _remove(draft)), _blaming(target):
        yield draft
        _flush(draft)
        is_users = is_own is not None and os.path.lexists(target) and (target.is_symlink() or not is_own(target))
        kept = target.replace(_free_name(target)) if is_users else None
        draft.replace(target)
    if kept:
        _tell_kept(target, kept)


def write_together(contents: Mapping[Path, bytes | None], kept: Collection[Path] = ()) -> None:
    """Write all of the files in order, or leave every one as it was. None removes a file.

    What stood at the `kept` targets is given another name.
    """
    drafts = {target: _hidden_beside(target) for target in contents}
    earlier = {target: (_free_name if target in kept else _hidden_beside)(target) for target in contents}
    to_undo: list[Path] = []

    def settle() -> None:
        while to_undo:
            target = to_undo.pop()
            if os.path.lexists(earlier[target]):
                earlier[target].replace(target)
            elif contents[target] is not None and not drafts[target].exists():
                target.unlink()
        _remove(*drafts.values(), *(path for target, path in earlier.items() if target not in kept))

    with _always(settle):
        for target, content in contents.items():
            if content is not None:
                with _blaming(target, "; no file was changed"):
                    target.parent.mkdir(parents=True, exist_ok=True)
                    drafts[target].write_bytes(content)
                    _flush(drafts[target])
        for target, content in contents.items():
            with _blaming(target, "; no file was changed"):
                if target.is_dir():
                    raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
                to_undo.append(target)
                with suppress(FileNotFoundError):
                    target.replace(earlier[target])
                if content is not None:
                    drafts[target].replace(target)
        to_undo.clear()
    for target in kept:
        _tell_kept(target, earlier[target])


def leftovers(target: Path) -> list[Path]:
    """The hidden files that a killed process left while it wrote this one."""
    return list(target.parent.glob(f".{glob.escape(target.stem)}.hlcore-{'[0-9a-f]' * 8}{glob.escape(target.suffix)}"))


def discard_unfinished() -> None:
    """Undo the unfinished writes of a process that is about to exit without unwinding."""
    for clean_up in list(_clean_ups):
        clean_up()


def _hidden_beside(target: Path) -> Path:
    return target.with_name(f".{target.stem}.hlcore-{secrets.token_hex(4)}{target.suffix}")


def _free_name(target: Path) -> Path:
    tags = itertools.chain(["kept"], (f"kept-{number}" for number in itertools.count(2)))
    names = (target.with_name(f"{target.stem}.{tag}{target.suffix}") for tag in tags)
    return next(name for name in names if not os.path.lexists(name))


def _tell_kept(target: Path, kept: Path) -> None:
    warnings.warn(f"{target} was not a file as hlcore writes it, so it is kept as {kept.name}", stacklevel=2)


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
