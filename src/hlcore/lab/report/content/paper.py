"""The text for a paper: short paragraphs of apparatus, method and result, which say only what was done."""

from collections.abc import Iterator, Mapping

from hlcore._support.notes import Sentence
from hlcore._support.text import counted, listed
from hlcore.lab.report.content import findings
from hlcore.lab.report.content.joining import by_specimens
from hlcore.lab.study.answer.answer import Answer
from hlcore.lab.study.definition import HANDBOOK_RANGE, PARTS
from hlcore.lab.study.result.comparison import Comparison
from hlcore.lab.study.result.study_result import StudyResult

Runs = Mapping[str, StudyResult]

_MOST_STATED = 8  # specimens with paragraphs of their own; the table has them all
_SIZES = {
    "diameter": "The bore was {mm:short 5} mm.",
    "inner_diameter": "The core of the annulus had a diameter of {mm:short 5} mm.",
    "width": "The duct was {mm:short 5} mm wide.",
    "height": "Its height was {mm:short 5} mm.",
    "outlet_diameter": "The outlet's bore was {mm:short 5} mm, and the change in velocity head was allowed for.",
    "roughness": "The roughness of the pipe was given as {mm:short 5} mm.",
}
_BETWEEN_THE_TAPS = {
    "pipe": {"length": "The taps were {si:short 5} m apart."},
    "fitting": {
        "length": "There was {si:short 5} m of straight pipe between the taps, whose friction was subtracted.",
        "outlet_length": "So was that of {si:short 5} m at the outlet's bore.",
        "count": "The loss was divided among {si:g} identical fittings between the taps.",
    },
}
_DEFINITIONS = {
    "fitting": "The loss coefficient K is the head loss over the velocity head at the inlet.",
    "pipe": "The Darcy friction factor f is the head lost over one diameter of length, over the velocity head.",
    "cv": "The flow coefficient Cv is the flow of water, in US gal/min, at a pressure drop of 1 psi.",
    "kv": "The flow coefficient Kv is the flow of water, in m³/h, at a pressure drop of 1 bar.",
}
_FITTED = {
    "constant": "A constant K was fitted to the runs by weighted least squares.",
    "two-k": "The two-K law, K = K_inf + K_1 / Re, was fitted to the runs by weighted least squares.",
    "roughness": "Colebrook's equation was fitted to the turbulent runs by weighted least squares.",
    "laminar": "A constant f Re was fitted to the laminar runs by weighted least squares.",
}
_ACROSS = {
    False: "The consensus is the weighted mean of the specimens' values",
    True: "The law across the specimens was fitted to their values by least squares",
}


def paragraphs(result: StudyResult | Comparison, runs: Runs) -> list[str]:
    """`runs` are the specimens by name, or the one study under ""."""
    analysis, *uncertainty = method(result, runs)
    return [*_apparatus(runs), f"Method. {analysis}", *uncertainty, *_results(result, runs)]


def _apparatus(runs: Runs) -> list[str]:
    """What all the specimens share comes first. A few specimens keep their own figures, and many have ranges."""
    said: list[tuple[str, Sentence | str]] = []
    for name, run in runs.items():
        rig = [*_rig(run, len(runs) > 1), *_errors(run), *findings.assumptions(run)]
        own = [*(rig if len(runs) > _MOST_STATED else map(str, rig)), *findings.fluid(run)]
        said += [(name * (len(runs) > 1), sentence) for sentence in own]
    groups = by_specimens(said, runs, most_in_turn=0)
    shared = groups.pop("", [])
    if len(groups) > _MOST_STATED:
        groups, shared = {}, [*shared, "Other details differed from one specimen to the next."]
    if len(runs) > 1:
        named = f": {listed(list(runs))}" * (len(runs) <= _MOST_STATED)
        shared.insert(0, f"There were {counted(len(runs), 'specimen')}{named}.")
    return [" ".join(["Apparatus.", *shared]), *(whose + " ".join(own) for whose, own in groups.items())]


def _rig(result: StudyResult, is_one_of_several: bool) -> Iterator[Sentence]:
    inputs = {given.name: (given.least, given.most) for given in result.inputs if not given.only_in_formulas}
    for name, template in (_SIZES | _BETWEEN_THE_TAPS[result.kind]).items():
        if ends := inputs.get(name):
            yield Sentence.of(template, si=ends, mm=[1e3 * end for end in ends])
    template = "The head loss and the flow were measured in {runs:counted run}{each}."
    yield Sentence.of(template, runs=len(result.row_numbers), each=" per specimen" * is_one_of_several)


def _errors(result: StudyResult) -> Iterator[str]:
    for part in PARTS:
        having: dict[str, list[str]] = {}
        for given in result.inputs:
            if (errors := getattr(given, part)) and given.name != HANDBOOK_RANGE:
                having.setdefault("; ".join(errors), []).append(given.name.replace("_", " "))
        stated = [f"{listed(names)} ({errors})" for errors, names in having.items()]
        yield f"{part.title()} errors were assigned to {listed(stated)}." if stated else f"No {part} error was stated."
    for (one, other), value in result.correlations.items():
        yield f"The errors {one} and {other} were given a correlation of {value:g}."


def method(result: StudyResult | Comparison, runs: Runs) -> list[str]:
    """A paragraph on the analysis, and one on any uncertainty. What was done to any specimen is said once."""
    answers = [answer for run in runs.values() for answer in run.answer._regimes]
    parts = (_analysis(result, runs, answers), _uncertainty(result, runs, answers))
    return [text for part in parts if (text := " ".join(dict.fromkeys(part)))]


def _analysis(result: StudyResult | Comparison, runs: Runs, answers: list[Answer]) -> Iterator[str]:
    yield from (_DEFINITIONS[name] for run in runs.values() for name in (run.kind, *findings.flow_coefficients(run)))
    yield "Re is the Reynolds number, on the mean velocity and the hydraulic diameter."
    for law in filter(None, (answer.law for answer in answers)):
        yield _FITTED.get(law, f"The study's own {law} was fitted by least squares.")
    if any(answer.law in _FITTED and answer.summary for answer in answers):  # earlier releases did not weigh them
        yield (
            "Other explanations of the runs, such as another shape, an error of zero, a drift or a slip in one run, "
            "were weighed by their marginal likelihoods. The likeliest gave the law, and the others' mean square "
            "distance from it is part of the uncertainty."
        )
    if isinstance(result, Comparison) and result.across and result.across.headline:
        yield (
            f"{_ACROSS[bool(result.across.x)]}, with any scatter beyond their own uncertainties added by the method "
            "of Mandel and Paule. Errors that they share do not average out."
        )


def _uncertainty(result: StudyResult | Comparison, runs: Runs, answers: list[Answer]) -> Iterator[str]:
    if any(given.random or given.systematic for run in runs.values() for given in run.inputs):
        yield (
            f"The stated errors, in which u is a standard uncertainty, were propagated by the Monte Carlo method of "
            f"JCGM 101:2008, in {result.trials:,} trials (hlcore {next(iter(runs.values())).version}, "
            f"seed {result.seed})."
        )
    headlines = [answer.headline for answer in answers if answer.headline and answer.headline.u]
    if any(headline.validated for headline in headlines):
        yield (
            "An expanded uncertainty U was found to first order, with Student's t at the Welch-Satterthwaite degrees "
            "of freedom as its coverage factor. It holds the stated errors and any scatter beyond them."
        )
    if not all(headline.validated for headline in headlines):
        yield (
            "Where the trials did not bear out first order, the interval is theirs, widened by any scatter beyond the "
            "stated errors."
        )


def _results(result: StudyResult | Comparison, runs: Runs) -> list[str]:
    if isinstance(result, Comparison) and result.across and result.across.headline:
        stated = [" ".join([result.across.statement, *findings.unit_in_the_law(result)])]
    elif len(runs) > _MOST_STATED:
        stated = ["The table gives each specimen's result."]
    else:
        stated = [f"{name}: " * bool(name) + run.answer.statement for name, run in runs.items() if run.answer.rows]
    bases = dict.fromkeys(run.handbook.basis for run in runs.values() if run.handbook)
    stated += [f"The handbook's {basis}" for basis in bases if any("handbook" in each for each in stated)]
    return [f"Result. {stated[0]}", *stated[1:]] if stated else []
