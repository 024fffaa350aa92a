"""What is said of a study beside its results: the warnings of every check, in order, and its assumptions."""

from collections.abc import Iterator

from hlcore._support.arrays import Floats
from hlcore._support.notes import Note
from hlcore.constants import TURBULENT_ONSET
from hlcore.lab.study.definition import Study, in_role
from hlcore.lab.study.model.equations import has_stated_zero
from hlcore.lab.study.run.checks import inputs, slips, theory, trends
from hlcore.lab.study.run.checks.evidence import Evidence

_CHECKS = (
    inputs.implausible,
    inputs.compressible,
    inputs.about_the_errors,
    inputs.lost_trials,
    trends.left_out,
    slips.outlier,
    slips.stuck_reading,
    theory.drift,
    theory.instruments_disagree,
    theory.negative_loss,
    theory.critical_zone,
    theory.pipe,
    theory.rise_as_drop,
    theory.possible_offset,
    trends.each_fit,
    theory.excess_scatter,
)


def review(evidence: Evidence) -> tuple[Note, ...]:
    return tuple(note for check in _CHECKS for note in check(evidence))


def assumptions(study: Study, re: Floats) -> Iterator[Note]:
    """What a study takes for granted because its file does not say."""
    quantities, used = study.quantities, in_role(study.quantities)
    has_length = bool({"length", "outlet_length"} & {*used})
    if study.kind == "fitting" and has_length and "roughness" not in used:
        yield Note("smooth-pipe", "The straight pipe between the taps is taken as smooth, since no roughness is given.")
    if study.kind == "fitting" and not has_length and study.tare is None:
        yield Note(
            "no-length", "K includes the friction of any straight pipe between the taps, since no length is given."
        )
    if "outlet_diameter" in used:
        message = "The velocity profile is taken as flat on both sides of the change of bore."
        slower = (quantities["diameter"].values / quantities["outlet_diameter"].values).clip(max=1.0)
        if (re * slower).min() < TURBULENT_ONSET:
            message += " Some rows may be laminar, and a laminar profile carries twice that kinetic energy."
        yield Note("flat-profile", message)
    if not has_stated_zero(study):
        yield Note("no-zero-error", "No zero error is stated for the head gauge, so the rows' values assume none.")
