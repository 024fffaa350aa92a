"""What a study states, as plain numbers in SI."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from numpy.typing import ArrayLike


class Error(NamedTuple):
    shape: str  # a distribution's, or "resolution"
    scale: ArrayLike  # one number, or one for each row; of a resolution, the step
    dof: float = math.inf
    relative: bool = False  # the scale is a fraction of the reading


class Repeats(NamedTuple):
    """Each row's single readings. A missing one is NaN."""

    rows: Sequence[ArrayLike]
    in_sequence: bool = False  # they were lines of the table, as a logger's are


class Quantity(NamedTuple):
    value: ArrayLike | Repeats | str  # one number, one for each row, or a formula; less any offset
    random: Sequence[Error] = ()
    systematic: Sequence[Error] = ()
    by_density: bool = False  # a head that is read as a pressure, or a flow as a mass flow
    mark: float = 0.0  # the value at any one mark of its scale


class Fit(NamedTuple):
    model: str
    x: str
    y: str
    degree: int = 1
    range: tuple[float, float] = (-math.inf, math.inf)
    weights: str = "equal"
    intercept: bool = True
    start: Mapping[str, float] | None = None  # with it, the model is a formula of x and these


class Tare(NamedTuple):
    """The readings that differ without the specimen. Whether its curve needs a third term is told, and not tested."""

    readings: Mapping[str, ArrayLike | Repeats]
    third_term: str | None = None  # "constant" or "bend"


class Study(NamedTuple):
    """The answer's `law` is told, and not chosen: "constant", "two-k", "roughness", "laminar", or None for no answer.

    `correlations` pairs errors by name, as in {("h1 random 1", "h2 random 1"): 0.8}. One `specimen` of several draws
    its errors by itself, but for its `shared_errors`.
    """

    kind: str
    quantities: Mapping[str, Quantity]
    results: Mapping[str, str] = {}
    fits: Sequence[Fit] = ()
    fluid: str = "water"
    correlations: Mapping[tuple[str, str], float] = {}
    tare: Tare | None = None
    law: str | None = None
    excess: str = "alike"  # the shape of the answer's unstated error: "alike", "stated", "loss", "flow" or "head"
    handbook: str | None = None
    specimen: str | None = None
    shared_errors: Collection[str] = ()

    @property
    def loss(self) -> str:
        return "k" if self.kind == "fitting" else "f"
