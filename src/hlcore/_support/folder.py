"""A folder of results, in which only what hlcore wrote is replaced.

Each set of files has a hidden record, named after its JSON file, with the SHA-256 of each. The record is swapped in
first and also lists the files that are replaced, so that a swap which is killed halfway can be told and mended.
"""

import hashlib
import json
import os
import sys
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from hlcore._support.files import leftovers, write_together

Listing = set[tuple[str, str]]  # of files, each with its name and its digest


def digest_of(path: Path) -> str | None:
    """The SHA-256 of a file that can be read."""
    if path.is_file():
        with suppress(OSError), path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def replace_set(
    main: Path, contents: Mapping[str, bytes], spared: Callable[[Path], bool], unrecorded: Callable[[], Collection[str]]
) -> None:
    """Put these files in place of the set to which the JSON file `main` belongs.

    A file of the old set goes unless it is `spared`. One that is not as hlcore wrote it is kept under another name.
    `unrecorded` names hlcore's files where there is no record.
    """
    folder, record = main.parent, _record_of(main)
    with _alone_in(folder):
        new = {(name, hashlib.sha256(content).hexdigest()) for name, content in contents.items()}
        known = new | _written_before(record, unrecorded)
        own = _as_written(folder, known)
        # A file that was replaced long ago leaves its name free for the user.
        old_names = _names(own | _read(record)[0]) - contents.keys()
        staying = {name for name in old_names if spared(folder / name)}
        going = [name for name in sorted(old_names - staying) if _is_file_or_link(folder / name)]
        users = [name for name in (*going, *contents) if name not in _names(own) and _is_file_or_link(folder / name)]
        current = new | {pair for pair in own if pair[0] in staying}
        listing = {"files": dict(sorted(current)), "replaced": dict(sorted(own - current))}
        changes = {record.name: json.dumps(listing, indent=1).encode(), **dict.fromkeys(going), **contents}
        write_together({folder / name: content for name, content in changes.items()}, [folder / name for name in users])
        for name in (record.name, *_names(known)):
            for leftover in leftovers(folder / name):
                leftover.unlink(missing_ok=True)


def _written_before(record: Path, unrecorded: Callable[[], Collection[str]]) -> Listing:
    recorded = {pair for path in (record, *leftovers(record)) for part in _read(path) for pair in part}
    return recorded or {(name, digest) for name in unrecorded() if (digest := digest_of(record.with_name(name)))}


def _as_written(folder: Path, listing: Listing) -> Listing:
    """Those of the files that are there, unchanged."""
    found = {(name, digest_of(folder / name)) for name in _names(listing) if not (folder / name).is_symlink()}
    return listing & found


def _names(listing: Listing) -> set[str]:
    return {name for name, _ in listing}


def _is_file_or_link(path: Path) -> bool:
    return os.path.lexists(path) and not path.is_dir()


def is_written_by_hlcore(path: Path) -> bool:
    """Whether a record in its folder lists this file, as it is now."""
    recorded = {pair for record in path.parent.glob(".hlcore-*.json") for part in _read(record) for pair in part}
    return path.name in _names(recorded) and (path.name, digest_of(path)) in recorded


def disorder(main: Path) -> str | None:
    """In words, why the files beside this JSON file may not be of its run."""
    record = _record_of(main)
    current, replaced = _read(record)
    earlier = sorted(name for name, digest in replaced if digest_of(main.with_name(name)) == digest)
    if earlier or any(map(leftovers, (record, *(main.with_name(name) for name, _ in current)))):
        which = f", and {', '.join(earlier)} there came from an earlier run" if earlier else ""
        return f"the writing of {main.parent} was interrupted{which}"
    if main.is_file() and dict(current).get(main.name) not in (None, digest_of(main)):
        return f"{main} has been changed since it was written, so the files beside it may not agree with it"
    return None


def _record_of(main: Path) -> Path:
    return main.with_name(f".hlcore-{main.name}")


def _read(record: Path) -> list[Listing]:
    """The names and digests of the set's files, and of those that they replaced. A damaged record has none."""
    try:
        stored = json.loads(record.read_bytes())
        return [
            {
                (name, str(digest))
                for name, digest in stored[part].items()
                if name == Path(name).name and name.strip(".")
            }
            for part in ("files", "replaced")
        ]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return [set(), set()]


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Two runs take turns, where the system can lock a folder."""
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                handle = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX)
        yield
