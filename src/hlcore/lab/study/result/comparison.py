"""The result of a study with several specimens, and its JSON form."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from numpy.typing import ArrayLike

from hlcore._support.notes import Note
from hlcore._support.text import suggestion
from hlcore.errors import InputError
from hlcore.lab.study.answer.across.across_result import Across
from hlcore.lab.study.answer.ratios import Ratio, ratio_of
from hlcore.lab.study.definition import split_shared
from hlcore.lab.study.result.display import Displayed
from hlcore.lab.study.result.study_result import FORMAT, StudyResult, as_json

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Displayed):
    """The result of a study with several specimens.

    Attributes
    ----------
    title : str
        The study's title.
    specimens : mapping of str to StudyResult
        Each specimen's own result, by its name.
    shared_errors : mapping of str to tuple of str
        For each specimen, those of its errors that are the rig's. Two specimens share the errors that both list.
    across : Across or None
        The consensus of the specimens, or the law through them, if the study has ``[across]``.

    Examples
    --------
    After ``hlcore example control-valve``:

    >>> import hlcore as hl
    >>> result = hl.run_study("control-valve.toml", trials=2000)
    >>> list(result.specimens)
    ['20', '35', '50', '65', '80', '100']
    >>> round(result.specimens["100"].answer.headline.value, 1)  # Kv, fully open
    10.1
    """

    title: str
    specimens: Mapping[str, StudyResult]
    shared_errors: Mapping[str, tuple[str, ...]]
    across: Across | None = None

    def to_dataframe(self) -> DataFrame:
        """The specimens' DataFrames one below another, after a column of their names."""
        frames = {name: result.to_dataframe() for name, result in self.specimens.items()}
        import pandas  # only now, since the specimens say what to do if it is missing

        return pandas.concat(frames, names=["specimen"]).reset_index(0).reset_index(drop=True)

    def __contains__(self, name: object) -> bool:
        """Row results belong to the specimens, so `[name]` gives none here."""
        return False

    def __getitem__(self, name: str) -> NoReturn:
        raise KeyError(self._choose(f"[{name!r}]"))

    def __getattr__(self, name: str) -> Any:
        if name in (field.name for field in fields(StudyResult)) and name != "title" and name[0] != "_":
            raise AttributeError(self._choose(f".{name}"))
        raise AttributeError(f"'Comparison' object has no attribute {name!r}")

    def _choose(self, rest: str) -> str:
        return f"this study has specimens, so choose one, as in result.specimens[{next(iter(self.specimens))!r}]{rest}"

    @property
    def first(self) -> StudyResult:
        """The first specimen's result."""
        return next(iter(self.specimens.values()))

    @property
    def seed(self) -> int:
        """The seed of the Monte Carlo trials."""
        return self.first.seed

    @property
    def coverage(self) -> float:
        """The coverage probability of every interval, such as 0.95."""
        return self.first.coverage

    @property
    def trials(self) -> int:
        """The most trials of any specimen. With ``digits``, each stops when it is ready."""
        return max(result.trials for result in self.specimens.values())

    @property
    def converged(self) -> bool | None:
        """Whether every specimen became stable to the ``digits`` that were asked for. None if none were."""
        return None if self.first.converged is None else all(result.converged for result in self.specimens.values())

    @property
    def input_files(self) -> tuple[Path, ...]:
        """The files that the run read. A loaded result has none."""
        return tuple(dict.fromkeys(path for result in self.specimens.values() for path in result.input_files))

    @property
    def warnings(self) -> tuple[Note, ...]:
        """Those of `across`, and then every specimen's, each once, after the names of those that have it."""
        having: dict[Note, list[str]] = {}
        for name, result in self.specimens.items():
            for note in result.warnings:
                having.setdefault(note, []).append(name)

        def named(names: list[str]) -> str:
            return "every specimen" if 1 < len(names) == len(self.specimens) else ", ".join(names)

        of_each = (Note(note.code, f"{named(names)}: {note.message}") for note, names in having.items())
        return *(self.across.warnings if self.across else ()), *of_each

    def ratio(self, numerator: str, denominator: str, re: ArrayLike | None = None) -> Ratio:
        """Divide one specimen's K or f by another's. The rig's errors are the same in both, so they largely cancel.

        Parameters
        ----------
        numerator, denominator : str
            The names of two fittings, or of two pipes.
        re : array_like, optional
            The Reynolds numbers at which to compare them. By default, a round one in the middle of what both cover.

        Returns
        -------
        Ratio
            The ratio with its interval. It is NaN if either specimen has no law, and its ``caution`` says so.

        Examples
        --------
        >>> import hlcore as hl
        >>> result = hl.run_study("control-valve.toml", trials=2000)
        >>> round(result.ratio("80", "100").value)
        4
        """
        for name in (name for name in (numerator, denominator) if name not in self.specimens):
            raise InputError(f"this study has no specimen {name!r:.60}; {suggestion(name, self.specimens)}")
        top, bottom = self.specimens[numerator], self.specimens[denominator]
        if numerator == denominator or top.kind != bottom.kind:
            raise InputError("a ratio is of two different specimens of one kind: two fittings, or two pipes")
        in_both = set(self.shared_errors[numerator]) & set(self.shared_errors[denominator])
        shared = {split_shared(listed)[0] for listed in in_both}
        return ratio_of({numerator: top.answer, denominator: bottom.answer}, shared, re)

    @functools.cached_property
    def ratios(self) -> tuple[Ratio, ...]:
        """Each specimen over each later one of its kind. With `across` there are none; `ratio` still gives any."""
        pairs = () if self.across else itertools.combinations(self.specimens.items(), 2)
        return tuple(self.ratio(a, b) for (a, top), (b, bottom) in pairs if top.kind == bottom.kind)

    def to_dict(self) -> dict[str, Any]:
        """What `hlcore study --json` prints. Each specimen has the keys of a study without specimens."""
        return {
            "format": FORMAT,
            "version": self.first.version,
            **{key: getattr(self, key) for key in ("title", "trials", "seed", "coverage", "converged")},
            **({"across": as_json(self.across)} if self.across else {}),
            "specimens": [
                {"name": name, **result.to_dict(), "shared_errors": list(self.shared_errors[name])}
                for name, result in self.specimens.items()
            ],
            "ratios": as_json(self.ratios),
            "warnings": as_json(self.warnings),
            **{key: getattr(self.first, key) for key in ("study_file", "study_sha256")},
        }
