"""Fittings by name: each one's three-K constants, source, reference velocity and range of variation."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from hlcore.catalogue.spelling import respelled
from hlcore.catalogue.variation import Variation, within
from hlcore.constants import INCH
from hlcore.errors import InputError

DARBY = "Darby, three-K table"
CRANE = "Crane, Technical Paper 410"
RENNELS = "Rennels and Hudson, Pipe Flow"
_BORE_CHANGES = ("contraction-sudden", "expansion-sudden")
_LISTED_RATIO = 0.5
# Halfway from 2 in to the next size, so that a pipe's bore and its nominal size fall on the same side.
_LARGEST_SMALL_SIZE = 2.25 * INCH

# Our name, the label in fluids' table, and the range. A label that names no joint has the wider of the two joints'.
_DARBY = {
    "elbow-90-threaded": ("Elbow, 90°, threaded, standard, (r/D = 1)", within(40)),
    "elbow-90-threaded-long": ("Elbow, 90°, threaded, long radius, (r/D = 1.5)", within(25)),
    "elbow-90-flanged": ("Elbow, 90°, flanged, welded, bends, (r/D = 1)", within(35)),
    "elbow-90-r2": ("Elbow, 90°, (r/D = 2)", within(30)),
    "elbow-90-r4": ("Elbow, 90°, (r/D = 4)", None),
    "elbow-90-r6": ("Elbow, 90°, (r/D = 6)", None),
    "elbow-90-mitre": ("Elbow, 90°, mitered, 1 weld, (90°)", None),
    "elbow-90-mitre-2-welds": ("Elbow, 90°, 2 welds, (45°)", None),
    "elbow-90-mitre-3-welds": ("Elbow, 90°, 3 welds, (30°)", None),
    "elbow-45-threaded": ("Elbow, 45°, threaded standard, (r/D = 1)", within(10)),
    "elbow-45-long": ("Elbow, 45°, long radius, (r/D = 1.5)", within(10)),
    "elbow-45-mitre": ("Elbow, 45°, mitered, 1 weld, (45°)", None),
    "elbow-45-mitre-2-welds": ("Elbow, 45°, mitered, 2 welds, (22.5°)", None),
    "elbow-180-threaded": ("Elbow, 180°, threaded, close-return bend, (r/D = 1)", within(25)),
    "elbow-180-flanged": ("Elbow, 180°, flanged, (r/D = 1)", within(35)),
    "elbow-180-long": ("Elbow, 180°, all, (r/D = 1.5)", within(30)),
    "tee-branch-threaded": ("Tee, Through-branch, (as elbow), threaded, (r/D = 1)", within(25)),
    "tee-branch-long": ("Tee, Through-branch,(as elbow), (r/D = 1.5)", within(35)),
    "tee-branch-flanged": ("Tee, Through-branch, (as elbow), flanged, (r/D = 1)", within(35)),
    "tee-branch-stub-in": ("Tee, Through-branch, (as elbow), stub-in branch", None),
    "tee-run-threaded": ("Tee, Run-through, threaded, (r/D = 1)", within(25)),
    "tee-run-flanged": ("Tee, Run-through, flanged, (r/D = 1)", within(35)),
    "tee-run-stub-in": ("Tee, Run-through, stub-in branch", None),
    "valve-angle-45": ("Valve, Angle valve, 45°, full line size, β = 1", within(50)),
    "valve-angle-90": ("Valve, Angle valve, 90°, full line size, β = 1", within(50)),
    "valve-globe": ("Valve, Globe valve, standard, β = 1", within(25)),
    "valve-plug-branch": ("Valve, Plug valve, branch flow", None),
    "valve-plug-straight": ("Valve, Plug valve, straight through", None),
    "valve-plug-three-way": ("Valve, Plug valve, three-way (flow through)", None),
    "valve-gate": ("Valve, Gate valve, standard, β = 1", within(50)),
    "valve-ball": ("Valve, Ball valve, standard, β = 1", None),
    "valve-diaphragm": ("Valve, Diaphragm, dam type", None),
    "valve-check-swing": ("Valve, Swing check", Variation(below=80, above=200)),
    "valve-check-lift": ("Valve, Lift check", Variation(below=80, above=200)),
}
_IN_LARGE_SIZES = {"elbow-90-threaded": within(20)}
# A valve's name may end in its joint, which leaves its K alone. The ranges above are those of flanged valves.
_IF_THREADED = {
    "valve-angle-45": within(20),
    "valve-angle-90": within(20),
    "valve-globe": within(25),
    "valve-gate": within(25),
    "valve-check-swing": within(30),
    "valve-check-lift": within(30),
}
_SPELLINGS = {
    **dict.fromkeys(("miter", "mitered", "mitred"), "mitre"),
    **dict.fromkeys(("elbows", "bend", "bends"), "elbow"),
    "screwed": "threaded",
    "valves": "valve",
    "tees": "tee",
    "inlet": "entrance",
    "outlet": "exit",
    "enlargement": "expansion",
}


@dataclass(frozen=True)
class Fitting:
    """The constants of `three_k`. Re and K both refer to the mean velocity in `velocity`.

    Where the bore changes, K is that at `bore_ratio`, and goes as (1 - bore_ratio**2)**area_power.
    """

    name: str
    description: str
    source: str
    k1: float
    k_i: float
    k_d: float
    variation: Variation | None = None
    variation_above_2_in: Variation | None = None
    velocity: str = "the pipe"
    bore_ratio: float = 0.0
    area_power: int = 0

    @property
    def constants(self) -> dict[str, float]:
        """The keywords of `three_k`."""
        return {"k1": self.k1, "k_i": self.k_i, "k_d": self.k_d}

    @property
    def is_turbulent_only(self) -> bool:
        return not self.k1

    def variation_at(self, size: float) -> Variation | None:
        """The published range, if there is one, at this nominal size or bore in m."""
        return (size > _LARGEST_SMALL_SIZE and self.variation_above_2_in) or self.variation


def fittings() -> list[str]:
    """Names of the fittings that `fitting_k` knows.

    The command ``hlcore fittings`` describes each one, with its source and its range of variation. The number that ends
    a sudden contraction or expansion is the smaller bore over the larger, and you may write any other between 0 and 1.

    Returns
    -------
    list of str
        The names.

    Examples
    --------
    >>> import hlcore as hl
    >>> [name for name in hl.fittings() if name.startswith("entrance")]
    ['entrance-sharp', 'entrance-projecting', 'entrance-rounded']
    """
    return [fitting.name for fitting in _listed()]


def find_fitting(name: object, bore_ratio: float | None = None) -> Fitting:
    """The entry of this name, with its words in any order. `bore_ratio` serves a name that lacks its own."""
    if not isinstance(name, str):
        raise InputError(f"a fitting's name is text, such as 'elbow-90-threaded', not {name!r:.60}")
    return _find_by_words(name, bore_ratio)


@lru_cache(maxsize=256)
def _find_by_words(name: str, bore_ratio: float | None) -> Fitting:
    words = _words(name)
    if fitting := _by_words().get(words):
        return fitting
    numbers = [word for word in words if re.fullmatch(r"\d*\.?\d+", word)]
    for kind in _BORE_CHANGES:
        if len(numbers) <= 1 and sorted([*_words(kind), *numbers]) == list(words):
            return _bore_change(kind, float(numbers[0]) if numbers else bore_ratio)
    raise InputError(f"unknown fitting {name!r}; {_hint(name)}")


def search_fittings(text: str) -> list[Fitting]:
    """The entries that have all these words in their name, or else in their name and description."""
    wanted = _words(text)
    for described in (False, True):
        found = [
            fitting
            for fitting in _listed()
            if _starts_words(wanted, f"{fitting.name} {fitting.description if described else ''}")
        ]
        if found:
            return found
    return [find_fitting(text)]


def _starts_words(starts: tuple[str, ...], text: str) -> bool:
    return all(any(word.startswith(start) for word in _words(text)) for start in starts)


def _words(text: str) -> tuple[str, ...]:
    words = re.findall(r"(?:[^\W_]|\.)+", text.lower())
    return tuple(sorted(_SPELLINGS.get(word, word) for word in words))


def _hint(name: str) -> str:
    """The names that share the most words with this one, once its slips of spelling are mended."""
    vocabulary = {word for words in _by_words() for word in words}
    meant = {respelled(word, vocabulary) or word for word in _words(name)}
    shared = {known: len(meant.intersection(_words(known))) for known in fittings()}
    best = [known for known, count in shared.items() if count == max(shared.values()) > 0]
    exact = [known for known in best if set(_words(known)) == meant]
    if not best:
        return "`hlcore fittings` lists them all"
    if len(exact or best) == 1 and shared[best[0]] == len(meant):
        return f"did you mean {(exact or best)[0]!r}?"
    return f"choose from {', '.join(best)}"


@cache
def _by_words() -> dict[tuple[str, ...], Fitting]:
    return {_words(fitting.name): fitting for fitting in (*_listed(), *_valves_by_joint())}


@cache
def _listed() -> tuple[Fitting, ...]:
    from fluids.fittings import Darby

    darby = []
    for name, (label, variation) in _DARBY.items():
        k1, k_i, k_d = Darby[label]
        darby.append(Fitting(name, label, DARBY, k1, k_i, k_d, variation, _IN_LARGE_SIZES.get(name)))
    return *darby, *_ends(), *(_bore_change(kind, _LISTED_RATIO) for kind in _BORE_CHANGES)


def _valves_by_joint() -> Iterator[Fitting]:
    for valve in (fitting for fitting in _listed() if fitting.name.startswith("valve")):
        yield replace(valve, name=f"{valve.name}-flanged")
        yield replace(valve, name=f"{valve.name}-threaded", variation=_IF_THREADED.get(valve.name))


def _ends() -> Iterator[Fitting]:
    from fluids.fittings import entrance_distance, entrance_rounded, entrance_sharp, exit_normal

    sharp, projecting = entrance_sharp(method="Crane"), entrance_distance(1.0, method="Crane")
    rounded = entrance_rounded(1.0, 0.15, method="Crane")
    yield Fitting("entrance-sharp", "Entrance from a tank, flush and sharp-edged", CRANE, 0.0, sharp, 0.0)
    yield Fitting("entrance-projecting", "Entrance that projects into a tank", CRANE, 0.0, projecting, 0.0)
    yield Fitting("entrance-rounded", "Entrance from a tank, rounded (r/D = 0.15 or more)", CRANE, 0.0, rounded, 0.0)
    yield Fitting("exit", "Exit into a tank", RENNELS, 0.0, exit_normal(), 0.0)


def _bore_change(kind: str, ratio: float | None) -> Fitting:
    from fluids.fittings import contraction_conical_Crane, diffuser_sharp

    if ratio is None or not 0 < ratio < 1:
        raise InputError(
            f"{kind} needs the smaller bore over the larger, between 0 and 1, at the end of its name: "
            f"{kind}-0.6 for 30 and 50 mm"
        )
    name = f"{kind}-{ratio:g}"
    if kind == "contraction-sudden":
        k, source, power = contraction_conical_Crane(1.0, ratio, l=0.0), CRANE, 1
        description, velocity = f"Sudden contraction to {ratio:g} of the bore", "the smaller bore, downstream"
    else:
        k, source, power = diffuser_sharp(ratio, 1.0), RENNELS, 2
        description, velocity = f"Sudden expansion from {ratio:g} of the bore", "the smaller bore, upstream"
    return Fitting(name, description, source, 0.0, k, 0.0, velocity=velocity, bore_ratio=ratio, area_power=power)
