"""Finding the table that a study names, or the tables of a pattern, however the system spells their names."""

import glob
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path

from hlcore._support.folder import is_written_by_hlcore
from hlcore.errors import InputError
from hlcore.lab.table.grid import composed

BACKSLASH_ADVICE = "in double quotes a backslash starts an escape, so write a path with / or in single quotes"


def named_file(folder: Path, name: str) -> Path:
    """The file of this name. A backslash is Windows' separator, unless a file has one in its name."""
    spellings = [name, *_unicode_forms(name.replace("\\", "/"))]
    found = next((folder / each for each in spellings if os.path.isfile(folder / each)), None)  # noqa: PTH113
    if found is None:
        _refuse_escapes(name)
    return found or folder / name.replace("\\", "/")


def is_pattern(folder: Path, name: str) -> bool:
    return bool({"*", "?"} & set(name)) and not os.path.exists(folder / name.replace("\\", "/"))  # noqa: PTH110


def matching_files(folder: Path, pattern: str, others: Collection[Path]) -> list[Path]:
    """The files of a pattern such as "class/**/*.csv" but for the `others`, with numbers in their order.

    The case of a file's name does not matter. What an earlier run wrote among the tables is passed over.
    """
    _refuse_escapes(pattern)
    found: dict[Path, Path] = {}
    for spelling in _unicode_forms(pattern.replace("\\", "/")):
        folders, slash, name = spelling.replace("[", "[[]").rpartition("/")
        any_case = re.sub(r"[^\W\d_]", lambda letter: f"[{letter[0]}{letter[0].swapcase()[0]}]", name)
        # Path.glob would refuse an absolute pattern, and match hidden files.
        for match in sorted(glob.glob(folders + slash + any_case, root_dir=folder, recursive=True)):  # noqa: PTH207
            # Excel keeps a "~$" file beside one that is open.
            if (path := folder / match).is_file() and not path.name.startswith("~$"):
                found.setdefault(path.resolve(), path)
    skipped = {path.resolve() for path in others}
    files = [path for resolved, path in found.items() if resolved not in skipped]
    # A pattern that matches nothing else is meant for hlcore's own files, such as the tables of simulations.
    tables = [path for path in files if not is_written_by_hlcore(path)] or files
    return sorted(tables, key=lambda path: re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), composed(str(path))))


def by_specimen_name(tables: Sequence[Path]) -> dict[str, Path]:
    """Each table by its stem. Like stems have their folders in front, from the first in which the tables differ."""
    stems = [composed(path.stem.strip()) for path in tables]
    counts = Counter(stems)
    common = os.path.commonpath([path.absolute().parent for path in tables])
    named: dict[str, Path] = {}
    for path, stem in zip(tables, stems, strict=True):
        folders = path.absolute().parent.relative_to(common).parts if counts[stem] > 1 else ()
        name = composed("/".join((*folders, stem)))
        if (other := named.setdefault(name, path)) != path:
            raise InputError(f"data: {other} and {path} would both be specimen {name!r}; rename one")
    return named


def _unicode_forms(name: str) -> list[str]:
    """The name as it is written, as it is typed, and as macOS stores it."""
    return list(dict.fromkeys([name, composed(name), unicodedata.normalize("NFD", name)]))


def _refuse_escapes(name: str) -> None:
    if re.search(r"[\b\t\n\f\r]", name):
        raise InputError(f"there is no file {name!r:.200}; {BACKSLASH_ADVICE}")
