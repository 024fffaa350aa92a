"""Warnings about single rows."""

from collections.abc import Iterator

from hlcore._support.notes import Note
from hlcore.constants import LAMINAR_LIMIT, TURBULENT_ONSET
from hlcore.lab.study.definition import name_rows
from hlcore.lab.study.run.checks.evidence import Evidence


def negative_loss(evidence: Evidence) -> Iterator[Note]:
    result = evidence.result
    negative = result["head_loss"].value < 0
    if negative.any():
        corrected = result.kind == "fitting" and any(i.name in ("length", "outlet_diameter") for i in result.inputs)
        cause = "the taps look swapped" if negative.mean() > 0.5 else "check those readings, and the gauge's zero"
        also = ", or the correction for the straight pipe or the outlet is too large" if corrected else ""
        yield Note("negative-loss", f"the loss is negative in {name_rows(result.row_numbers[negative])}: {cause}{also}")


def critical_zone(evidence: Evidence) -> Iterator[Note]:
    result = evidence.result
    re = result["reynolds"].value
    if (critical := (re >= LAMINAR_LIMIT) & (re < TURBULENT_ONSET)).any():
        yield Note(
            "critical-zone",
            f"Re is from {LAMINAR_LIMIT:g} to {TURBULENT_ONSET:g} in {name_rows(result.row_numbers[critical])}: the "
            "flow there may be laminar, turbulent or switching between them, and no law predicts its loss",
        )
