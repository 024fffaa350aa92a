"""Every check, in the order in which its warnings are given."""

from hlcore._support.notes import Note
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
    theory.negative_loss,
    theory.critical_zone,
    theory.turbulent_pipe,
    theory.laminar_mismatch,
    theory.rise_as_drop,
    theory.possible_offset,
    trends.each_fit,
    theory.excess_scatter,
)


def review(evidence: Evidence) -> tuple[Note, ...]:
    return tuple(note for check in _CHECKS for note in check(evidence))
