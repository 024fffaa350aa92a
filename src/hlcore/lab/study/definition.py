"""A study as it was understood: SI readings, their stated errors, and the fits to make."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore._support.notes import Note
from hlcore.catalogue.fittings import Fitting
from hlcore.lab.units import ANY_DIMENSION, Unit
from hlcore.program.expression import Expression


class Role(NamedTuple):
    dimensions: tuple[str, ...]
    source: str  # its line in the budget
    floor: float | None = 0.0  # a reading or a draw must lie above this


_HEAD = Role(("length", "pressure"), "manometer", None)
ROLES = {
    "flow": Role(("flow", "mass flow"), "flow meter"),
    "velocity": Role(("velocity",), "velocity"),
    "volume": Role(("volume",), "volume"),
    "mass": Role(("mass",), "mass"),
    "tank_area": Role(("area",), "volume"),
    "rise": Role(("length",), "volume"),
    "time": Role(("time",), "timing"),
    "h1": _HEAD,
    "h2": _HEAD,
    "head_loss": _HEAD,
    "pressure_drop": Role(("pressure",), "manometer", None),
    "deflection": Role(("length",), "manometer", None),
    "gauge_density": Role(("density",), "manometer"),
    "temperature": Role(("temperature",), "temperature"),
    "pressure": Role(("pressure",), "pressure"),
    "density": Role(("density",), "density"),
    "viscosity": Role(("viscosity",), "viscosity"),
    "kinematic_viscosity": Role(("kinematic viscosity",), "viscosity"),
    "diameter": Role(("length",), "diameter"),
    "inner_diameter": Role(("length",), "diameter"),
    "width": Role(("length",), "width"),
    "height": Role(("length",), "height"),
    "outlet_diameter": Role(("length",), "diameter"),
    "length": Role(("length",), "length"),
    "outlet_length": Role(("length",), "length", -1e-300),
    "roughness": Role(("length",), "roughness", -1e-300),  # a smooth pipe's is 0
    "gravity": Role(("acceleration",), "gravity"),
    "count": Role(("dimensionless",), "count"),
}
FLOW_READINGS = ("flow", "velocity", "time", "volume", "mass", "rise")
HEAD_READINGS = ("h1", "head_loss", "pressure_drop", "deflection")
SHAPE_AND_SIZE = (
    "diameter", "inner_diameter", "width", "height", "outlet_diameter", "length", "outlet_length", "roughness"
)  # fmt: skip
HANDBOOK_RANGE = "handbook range"  # the input that places a fitting in its published range
TARE_ERRORS = ("tare 1", "tare 2", "tare 3")  # the inputs that carry its curve's own uncertainty
PARTS = ("random", "systematic")
LOSS = {"fitting": "k", "pipe": "f"}  # what each kind of study measures
SYMBOLS = {"k": "K", "f": "f"}


@dataclass(frozen=True, eq=False)
class StatedError:
    """`amount` is the shape's scale: in SI, or as a fraction of the reading if `relative`."""

    part: str  # "random" or "systematic"
    shape: str  # a distribution's, or "resolution", whose amount is the step
    amount: float | Floats
    relative: bool
    text: str
    dof: float = math.inf


@dataclass(frozen=True, eq=False)
class Repeats:
    """A quantity's single readings, and the row of each. A missing one is NaN."""

    row: NDArray[np.int64]
    values: Floats
    lines: NDArray[np.int64]  # in the file
    in_sequence: bool  # they were lines of the table, as a logger's are


@dataclass(frozen=True, eq=False)
class Formula:
    text: str
    expression: Expression
    unit: str = ""  # in SI, for a result


class Reference(NamedTuple):
    """The state at which a meter gives its volumes."""

    text: str  # as a study file states it
    density: float | None  # None if the state is the line's own


@dataclass(frozen=True, eq=False)
class Quantity:
    """`values` is SI, less the offset: one number, or one for each row. `unit` is the one it was given in."""

    values: Floats
    unit: Unit
    errors: tuple[StatedError, ...] = ()
    columns: tuple[str, ...] = ()
    offset: float = 0.0
    formula: Formula | None = None
    only_in_formulas: bool = False  # it is the user's own, or has a role's name and not that role
    of_fluid: str = "water"  # for the temperature, the fluid whose properties follow from it
    repeats: Repeats | None = None  # if it has any, its last error is their scatter
    reference: Reference | None = None
    read_on: NDArray[np.str_] | None = None  # with several instruments, the heading of the one that read each row
    full_scale: object = None  # of its instrument, as stated
    # Inputs that hlcore adds move it too, each times a factor. Their names have a space, as no user's can.
    follows: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class FitRequest:
    """With a `start`, the model is the user's own formula, and its coefficients are the keys."""

    number: int
    model: str
    degree: int
    x: str
    y: str
    range: tuple[float, float] | None = None
    weights: str = "equal"
    intercept: bool = True
    start: Mapping[str, float] | None = None
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def names(self) -> tuple[str, ...]:
        """The coefficients' names."""
        return tuple(self.start or (f"c{power}" for power in range(self.degree + 1)))


@dataclass(frozen=True, eq=False)
class Study:
    title: str
    kind: str
    quantities: Mapping[str, Quantity]
    correlation: Mapping[tuple[str, str], float]  # between errors, by `error_name`
    fits: tuple[FitRequest, ...]
    rows: NDArray[np.int64]  # each row's number among the table's data rows
    lines: NDArray[Any]
    notes: tuple[Note, ...]
    label: str  # the study file's name, for messages
    data_label: str
    study_sha256: str | None
    data_sha256: str | None
    input_files: tuple[Path, ...]  # the study file, then the table, where each is a file
    data_replaced: bool = False  # the readings are not from the table that the study names
    results: Mapping[str, Formula] = field(default_factory=dict)  # the user's own
    fluid: str | None = None  # as the study names it
    handbook: Fitting | None = None
    across: FitRequest | None = None  # through all specimens' headlines; without an x, their consensus
    specimen: str | None = None  # its name, if it is one of several
    shared_errors: frozenset[str] = frozenset()  # the rig's, by `error_name`: others that list one draw it alike
    tare: "Study | None" = None  # the readings without the specimen
    answer: str | int | None = None  # what the headline is, if not the law's own: a name, or a fit's number
    keeps_outliers: bool = False
    cells: Mapping[str, NDArray[np.str_]] = field(default_factory=dict)  # each row's text in the table's columns
    tare_head: Expression | None = None  # their curve, once it is fitted: of `flow` and of added inputs


_COMMON = {"flow": "flow", "velocity": "velocity", "head_loss": "length", "reynolds": "dimensionless"}
_FITTING = _COMMON | {"k": "dimensionless", "resistance": "s2/m5", "kv": "flow"}
_PIPE = (
    _COMMON | dict.fromkeys(("f", "unit_head_loss", "above_smooth"), "dimensionless") | {"implied_roughness": "length"}
)
_COLEBROOK = dict.fromkeys(("f_colebrook", "deviation", "relative_deviation"), "dimensionless")
RESULT_DIMENSIONS = _FITTING | _PIPE | _COLEBROOK | {"cv": "flow", "k_handbook": "dimensionless"}


def row_outputs(kind: str, quantities: Collection[str], *, handbook: bool = False) -> tuple[str, ...]:
    """The built-in results of each row, but for Cv, which is a multiple of Kv."""
    if kind == "fitting":
        return *_FITTING, *["k_handbook"] * handbook
    return tuple(_PIPE | (_COLEBROOK if "roughness" in quantities else {}))


def result_names(study: Study) -> list[str]:
    """Every result of each row."""
    built_in = row_outputs(study.kind, study.quantities, handbook=study.handbook is not None)
    return [*built_in, *["cv"] * (study.kind == "fitting"), *study.results]


def shown(quantity: Quantity, value: float) -> str:
    """An SI value in the unit that the user gave."""
    return f"{(value - quantity.unit.offset) / quantity.unit.scale:.6g} {quantity.unit.text}".strip()


def role_of(name: str) -> Role:
    """A quantity of the user's own has any dimension and sign, and its own line in the budget."""
    stem = name.partition(" ")[0]
    return ROLES.get(name) or Role(ANY_DIMENSION, ROLES[stem].source if stem in ROLES else stem, None)


def in_role(quantities: Mapping[str, Quantity]) -> list[str]:
    """The quantities that the built-in equations read."""
    return [name for name, given in quantities.items() if not given.only_in_formulas]


def read_by_density(study: Study) -> frozenset[str]:
    """The heads that were read as pressures, and a flow that was read as a mass flow."""
    dimensions = ("pressure", "mass flow")
    return frozenset(name for name in in_role(study.quantities) if study.quantities[name].unit.dimension in dimensions)


def error_name(quantity: str, error: StatedError, siblings: tuple[StatedError, ...]) -> str:
    """Such as "h1 random 1". It keys the error's draws, so other errors coming or going leave them alone."""
    if " " in quantity:  # an added input is one error
        return quantity
    return f"{quantity} {error.part} {[e for e in siblings if e.part == error.part].index(error) + 1}"


def split_shared(listed: str) -> tuple[str, str]:
    """One of `shared_errors` as the error's name, and the salt that tells its specimens from others that share it."""
    error, of, first_specimen = listed.partition(" of ")
    return error, of + first_specimen


def salt_of(study: Study, error: str) -> str:
    """Specimens whose error has the same salt draw it alike."""
    salts = dict(map(split_shared, study.shared_errors))
    return "" if study.specimen is None else salts.get(error, f" of {study.specimen}")


def error_scale(stated: StatedError, values: Any) -> Any:
    """A percentage keeps the reading's sign, so that a systematic one is an error of gain."""
    return stated.amount * (values if stated.relative else 0.5 if stated.shape == "resolution" else 1.0)


def stated_by_name(study: Study) -> dict[str, StatedError]:
    return {error_name(name, e, given.errors): e for name, given in study.quantities.items() for e in given.errors}
