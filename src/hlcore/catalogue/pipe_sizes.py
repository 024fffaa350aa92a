"""Nominal pipe sizes, and their bores by schedule.

A nominal size is a label and not a length: "2 in", "DN50" and "50 mm" are one pipe, whose bore is none of these.
"""

import math
import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction

from hlcore.constants import INCH
from hlcore.errors import InputError

_INCHES_OF_DN: dict[float, float] = {
    6: 0.125,
    8: 0.25,
    10: 0.375,
    15: 0.5,
    20: 0.75,
    25: 1,
    32: 1.25,
    40: 1.5,
    50: 2,
    65: 2.5,
    80: 3,
    90: 3.5,
}
_DN_PER_INCH = 25  # from DN100 up
_SCHEDULES_IN_DN = ("BS1387", "S40F441SI", "S80F441SI")  # fluids labels the others' sizes in inches
_SIZE = re.compile(
    r"(?P<before>nps|dn)?\s*"
    r"(?:(?:(?P<whole>\d{1,3})[ -]+)?(?P<top>\d{1,2})/(?P<bottom>[1-9]\d?)|(?P<decimal>\d{0,4}\.?\d{1,6}))"
    r"[ -]*(?P<after>in\.?|inch|inches|\"|”|′′|mm)?"
)


@dataclass(frozen=True)
class PipeSize:
    inches: float
    schedule: str
    bore: float

    @property
    def nominal(self) -> float:
        """The nominal size in m, as the three-K formula takes it."""
        return self.inches * INCH

    @property
    def label(self) -> str:
        whole, part = divmod(Fraction(self.inches), 1)
        return f"{' '.join(str(number) for number in (whole, part) if number)} in"


def pipe_bore(size: str, schedule: str | int = "40") -> float:
    """Inside diameter of a standard pipe.

    The schedules are read from the fluids package.

    Parameters
    ----------
    size : str
        Nominal size, such as "2 in", "1 1/4 in" or "DN50".
    schedule : str or int, default "40"
        For steel it is 5 to 160, "STD", "XS" or "XXS", and for stainless steel "5S" to "80S". Plastics have others,
        such as "40D1785" for PVC.

    Returns
    -------
    float
        Inside diameter in m.

    Raises
    ------
    InputError
        If the size or the schedule is unknown. The message lists the known ones.

    Examples
    --------
    >>> import hlcore as hl
    >>> hl.pipe_bore("2 in"), hl.pipe_bore("DN50", schedule=80)
    (0.05248, 0.04922)
    """
    return find_size(size, schedule).bore


def find_size(size: str, schedule: str | int) -> PipeSize:
    inches, sizes = _nominal_inches(size), sizes_of(schedule)
    for known in sizes:
        if math.isclose(known.inches, inches, rel_tol=1e-6):
            return known
    labels = ", ".join(known.label.removesuffix(" in") for known in sizes)
    raise InputError(f"schedule {sizes[0].schedule} has no size {size!r}; it has {labels} in")


def sizes_of(schedule: str | int) -> list[PipeSize]:
    """A schedule's sizes, from the smallest."""
    from fluids.piping import schedule_lookup

    name = re.sub(r"^SCH(EDULE)?\.?|\s|\.0$", "", str(schedule).strip().upper())
    if name not in schedule_lookup:
        steel = sorted((known for known in schedule_lookup if len(known) <= 3), key=lambda known: known.zfill(3))
        raise InputError(
            f"unknown schedule {schedule!r}; choose from {', '.join(steel)}, or another that the fluids package "
            "names, such as 40D1785 for PVC"
        )
    labels, bores = schedule_lookup[name][:2]
    inches = map(_inches_of_mm, labels) if name.startswith(_SCHEDULES_IN_DN) else labels
    return [PipeSize(size, name, round(bore / 1000, 12)) for size, bore in zip(inches, bores, strict=True)]


def _nominal_inches(size: str) -> float:
    # The space keeps 1½ from becoming 11/2.
    text = unicodedata.normalize("NFKC", re.sub("[¼-¾⅐-⅞]", r" \g<0>", str(size))).replace("⁄", "/")
    match = _SIZE.fullmatch(text.strip().lower())
    is_metric = {unit in ("dn", "mm") for unit in match.group("before", "after") if unit} if match else set()
    if not match or len(is_metric) != 1:
        raise InputError(f'{size!r} is not a nominal size: write it like "2 in", "1 1/4 in" or "DN50"')
    number = float(match["decimal"] or int(match["whole"] or 0) + int(match["top"]) / int(match["bottom"]))
    return _inches_of_mm(number) if is_metric.pop() else number


def _inches_of_mm(mm: float) -> float:
    if mm >= 100 and mm % _DN_PER_INCH == 0:
        return mm / _DN_PER_INCH
    return _INCHES_OF_DN.get(mm, mm / (1000 * INCH))
