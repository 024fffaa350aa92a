"""What a study and a comparison both say: the answer, what limits it, and how the run can be repeated."""

import re
import shlex
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.notes import Note, Sentence
from hlcore._support.text import listed, short, span
from hlcore.lab.report.content.joining import cautions, joined
from hlcore.lab.report.document import Block, Headline, Section, Shares, Statement, Weight
from hlcore.lab.report.quantity_names import formula, label
from hlcore.lab.study.answer.budget import BudgetLine
from hlcore.lab.study.answer.finding import CHOICE, EXCESS_SCATTER, FITTED_OFFSET, LACK_OF_FIT
from hlcore.lab.study.answer.statement import lead, re_span
from hlcore.lab.study.definition import SYMBOLS
from hlcore.lab.study.read.fluid import fluid_in_words
from hlcore.lab.study.result.advice import Advice, advice_from, by_source, share_of, source_name
from hlcore.lab.study.result.comparison import Comparison
from hlcore.lab.study.result.study_result import StudyResult
from hlcore.lab.study.run.planning.simulation import Simulation
from hlcore.uncertainty.linear import CORRELATION

_WITHOUT_INPUT = {
    EXCESS_SCATTER.name: "scatter of the rows that no stated error explains",
    LACK_OF_FIT.name: "a drift or a step among the rows",
    FITTED_OFFSET.name: "what the head gauge reads with no flow, as the rows show it",
    CHOICE.name: "other laws, or an error of zero, that the rows do not rule out",
    CORRELATION: "between the errors above",
}
_FAULTS = (
    "implausible",
    "negative-loss",
    "laminar-mismatch",
    "possible-offset",
    "head-at-rest",
    "stuck-reading",
    "instruments-disagree",
    "drift",
)
_MOST_FILES = 6  # listed without a click
_BOUND = re.compile(r"its roughness is below [^,]+")


def clipped(text: str, most: int = 50) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def subtitle(result: StudyResult | Comparison, subject: str) -> str:
    stable = {None: "", True: ", stable to the digits asked for", False: ", not yet stable"}[result.converged]
    return f"{subject}, {result.trials:,} trials{stable}, seed {result.seed}"


def extent(values: ArrayLike) -> str:
    ends = span(np.ravel(values))
    return f"{'runs from' if ' to ' in ends else 'is'} {ends}"


def gist(result: StudyResult) -> str:
    """The answer in a few words. Any ± is the expanded uncertainty."""
    if result.answer.headline:
        return lead(result.answer)
    values = f"{SYMBOLS[result.loss]} {extent(result[result.loss].value)}"
    return f"No law fits: {values}" if result.answer.rows else values


def headlines(result: StudyResult, depth: Weight, name: str = "", colour: str = "") -> list[Block]:
    """A law for each regime, and the handbook. A first screen has each law in plain words, where the result has any."""
    answer = result.answer
    text = answer.statement.removesuffix(f" {result.handbook.statement}") if result.handbook else answer.statement
    stated = [(answer, text)]
    if other := answer.other_regime:
        stated = [(answer, text.removesuffix(f" {other.statement}")), (other, other.statement)]
    blocks: list[Block] = []
    for each, certificate in stated:
        words = each.summary if each.summary and depth < Weight.DETAIL else certificate
        opening, found, _ = words.partition(f" {re_span(each)}")
        leads = [*([lead(each)] if each.headline else []), *_BOUND.findall(words), opening * bool(found)]
        blocks.append(Headline(words, next(part for part in leads if part in words), name, not each.law, colour))
    for fit in (fit for fit in result.fits if answer.law == f"fit {fit.number}"):
        blocks.append(Statement(f"Fit {fit.number} is {formula(fit, result)}.", "Law"))
    if result.handbook:
        blocks.append(Statement(result.handbook.statement, "Handbook"))
    return blocks


def said_once(runs: Mapping[str, StudyResult], about: Callable[[StudyResult], Iterable[Sentence | str]]) -> list[str]:
    """What there is to say about each specimen, with like sentences joined. A lone one is not named."""
    return joined(((name * (len(runs) > 1), each) for name, run in runs.items() for each in about(run)), runs)


def fluid(result: StudyResult | Simulation) -> list[Sentence]:
    return [fluid_in_words(result.fluid).standing_for(result.fluid.statement)]


def assumptions(result: StudyResult) -> list[Sentence]:
    return [note.sentence for note in result.assumptions]


def unit_in_the_law(comparison: Comparison) -> Iterator[str]:
    """A law across specimens takes its x in SI, which is worth saying where the user's unit is another."""
    if (across := comparison.across) and across.x and across.points and across.headline:
        x, point = label(across.x, comparison.first), max(across.points.values())
        if (x.per_si, x.zero) != (1, 0):
            in_si = f"{short(point, 4)} {x.si_unit}".strip()
            yield f"In the law, {x.name} is in SI, so {short(float(x.shown(point)), 4)} {x.unit} is {in_si}."


def flow_coefficients(result: StudyResult) -> list[str]:
    """Those of "kv" and "cv" that the study is about."""
    named = {result.answer.of, *(name for fit in result.fits for name in (fit.x, fit.y))}
    is_valve = bool(result.handbook and "valve" in result.handbook.name)
    return [name for name in ("kv", "cv") if name in named or is_valve]


def faults(result: StudyResult, *other_codes: str) -> list[Note]:
    """The warnings that point to a fault of the bench, which no better instrument would mend."""
    return [note for note in result.warnings if note.code in (*_FAULTS, *other_codes)]


def handbook_basis(result: StudyResult) -> list[str]:
    return [result.handbook.basis] if result.handbook else []


def warnings(notes: Iterable[tuple[str, Note]], everyone: Collection[str] = ()) -> Section:
    """Each note comes after its specimen's name, or ""."""
    return Section("Warnings", cautions(notes, everyone) or [Statement("None.", weight=Weight.RECORD)], "warnings")


def advice(result: StudyResult) -> Advice | None:
    """It is `result.advice`, but for an earlier release's, which did not come from the budget shown beside it."""
    return advice_from(result.budget, result.answer.law is not None)


def shares(result: StudyResult, weight: Weight) -> list[Block]:
    parts = [
        (source_name(source, result.budget), share_of(lines), _WITHOUT_INPUT.get(source) or _stated(result, lines))
        for source, lines in by_source(result.budget).items()
    ]
    return [Shares(f"Shares of the variance of {result.budget.of}", parts, weight=weight)] if parts else []


def _stated(result: StudyResult, lines: list[BudgetLine]) -> str:
    """Such as "h1 and h2, random: normal, u 1 mm"."""
    inputs = {given.name: given for given in result.inputs}
    having: dict[tuple[str, str], dict[str, None]] = {}
    for line in lines:
        if line.quantity in inputs and line.part and line.share >= lines[0].share / 20:
            errors = "; ".join(getattr(inputs[line.quantity], line.part))
            having.setdefault((line.part, errors), {})[line.quantity] = None
    return "; ".join(f"{listed(list(names))}, {part}: {errors}" for (part, errors), names in having.items())


def provenance(result: StudyResult | Comparison, runs: Sequence[StudyResult]) -> Section:
    run = runs[0]
    blocks: list[Block] = [Statement(f"hlcore {run.version}", "Version")]
    if command := _command(result, runs):
        blocks.append(Statement(command, "Command", is_code=True))
    files = [("Study", run.study_file, run.study_sha256), *(("Data", r.data_file, r.data_sha256) for r in runs)]
    digests = [
        Statement(f"{file}, SHA-256 {digest}", label, is_code=True)
        for label, file, digest in dict.fromkeys(files)
        if digest
    ]
    blocks += digests if len(digests) <= _MOST_FILES else [Section("The files", digests, is_folded=True)]
    return Section("To repeat this run", blocks)


def _command(result: StudyResult | Comparison, runs: Sequence[StudyResult]) -> str | None:
    """None where the study or its readings were in no file."""
    run = runs[0]
    if not run.study_sha256 or (run.data_replaced and len(run.input_files) < 2):
        return None
    words = ["hlcore", "study", run.study_file, "--trials", str(result.trials), "--seed", str(run.seed)]
    words += ["--data", run.input_files[-1].name] if run.data_replaced else []
    words += ["--coverage", str(run.coverage)] * (run.coverage != 0.95) + ["--sobol"] * bool(run.sobol)
    tallied = [(name, estimate.trials) for each in runs for name, estimate in each.columns.items()]
    if not all(trials for _, trials in tallied):
        words += ["--outputs", ",".join(dict.fromkeys(name for name, trials in tallied if trials))]
    return shlex.join(words)
