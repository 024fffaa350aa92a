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
        written = {pair for path in (record, *leftovers(record)) for part in _read(path) for pair in part}
        if not written:
            written = {(name, digest) for name in unrecorded() if (digest := digest_of(folder / name))}
        new = {(name, hashlib.sha256(content).hexdigest()) for name, content in contents.items()}
        names = sorted({name for name, _ in written | new})
        found = {name: digest_of(folder / name) for name in names if os.path.lexists(folder / name)}
        own = {pair for pair in written | new if found.get(pair[0]) == pair[1] and not (folder / pair[0]).is_symlink()}
        own_names = {name for name, _ in own}
        staying = {name for name in found if name not in contents and spared(folder / name)}
        # A file that was replaced long ago leaves its name free for the user.
        in_the_way = own_names | contents.keys() | {name for name, _ in _read(record)[0]}
        going = [name for name in found if name in in_the_way - staying and not (folder / name).is_dir()]
        current = new | {pair for pair in own if pair[0] in staying}
        listing = {"files": dict(sorted(current)), "replaced": dict(sorted(own - current))}
        changes: dict[Path, bytes | None] = {record: json.dumps(listing, indent=1).encode()}
        changes |= {folder / name: None for name in going if name not in contents}
        changes |= {folder / name: content for name, content in contents.items()}
        write_together(changes, [folder / name for name in going if name not in own_names])
        for path in (record, *(folder / name for name in names)):
            for leftover in leftovers(path):
                leftover.unlink(missing_ok=True)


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


def _read(record: Path) -> list[set[tuple[str, str]]]:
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
