"""Every check, in the order in which its warnings are given."""

from hlcore._support.notes import Note
from hlcore.lab.study.run.checks import inputs, laws, slips, trends
from hlcore.lab.study.run.checks.evidence import Evidence

_CHECKS = (
    inputs.implausible,
    inputs.compressible,
    inputs.about_the_errors,
    inputs.lost_trials,
    trends.left_out,
    slips.outlier,
    slips.stuck_reading,
    laws.drift,
    laws.negative_loss,
    laws.critical_zone,
    laws.turbulent_pipe,
    laws.laminar_mismatch,
    laws.rise_as_drop,
    laws.possible_offset,
    trends.each_fit,
    laws.excess_scatter,
)


def review(evidence: Evidence) -> tuple[Note, ...]:
    return tuple(note for check in _CHECKS for note in check(evidence))
