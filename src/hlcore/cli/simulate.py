"""`hlcore simulate`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from hlcore.cli.console import progress_bar
from hlcore.cli.options import at_most_one, numbers
from hlcore.cli.run_options import Coverage, Data, Json, Scheduler, Seed, StudyFile, count, deliver, executor_at
from hlcore.errors import InputError


def simulate(
    file: StudyFile,
    k: Annotated[str | None, typer.Option(metavar="C0,C1,...", help="The true K = C0 + C1 Re + ...")] = None,
    two_k: Annotated[str | None, typer.Option(metavar="C0,C1", help="The true K = C0 + C1 / Re.")] = None,
    roughness: Annotated[str | None, typer.Option(help='A pipe\'s true roughness, such as "0.1 mm".')] = None,
    flows: Annotated[str | None, typer.Option(help='Such as "6 L/min,24 L/min"; the study\'s own by default.')] = None,
    runs: Annotated[int | None, typer.Option(help="Spread this many runs evenly over the range of the flows.")] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CHOICE=A,B,...",
            help='Such as "volume=5 L,20 L", "runs=10,40" or "time.random=0.1 s,1 s". '
            "Repeat it to try every combination.",
        ),
    ] = None,
    experiments: Annotated[int, typer.Option(parser=count, metavar="N", help="Synthetic experiments.")] = 100_000,
    seed: Seed = 0,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write CSV and JSON here, with one experiment or a sweep's figure."),
    ] = None,
    as_json: Json = False,
    coverage: Coverage = 0.95,
    data: Data = None,
    specimen: Annotated[str | None, typer.Option(metavar="NAME", help="Which one, if the study has several.")] = None,
    scheduler: Scheduler = None,
) -> None:
    """Try a study's instruments on a known truth: bias, spread, and how often the interval holds it.

    With no true law, a pipe has its stated roughness, and a fitting the two-K curve through its rows.
    """
    from hlcore._support.notes import at
    from hlcore.lab.report import files
    from hlcore.lab.study.read.entries import constant
    from hlcore.lab.study.run.planning.simulate import simulate as simulate_once
    from hlcore.lab.study.run.planning.sweep import sweep as simulate_each
    from hlcore.lab.units import si_value

    with at("--roughness"):
        true_roughness = None if roughness is None else constant("roughness", roughness)[0]
    with at("--flows"):
        true_flows = None if flows is None else [si_value(flow, "flow") for flow in flows.split(",")]
    law = _k_law(k, two_k)
    if out is not None:
        files.check_folder(out, (), ())
    run = partial(simulate_each, file, _choices(sweep)) if sweep else partial(simulate_once, file)
    with executor_at(scheduler) as executor, progress_bar("Experiments") as progress:
        result = run(
            k=law,
            roughness=true_roughness,
            flows=true_flows,
            runs=runs,
            data=data,
            specimen=specimen,
            experiments=experiments,
            seed=seed,
            coverage=coverage,
            executor=executor,
            progress=progress,
        )
    deliver(result, out, full=True, as_json=as_json)


def _k_law(polynomial: str | None, two_k: str | None) -> Any:
    from hlcore.lab.study.run.planning.true_readings import PowersOfRe

    at_most_one(k=polynomial, two_k=two_k)
    if two_k is None:
        return None if polynomial is None else PowersOfRe(dict(enumerate(numbers("--k", polynomial, "13.4,-2e-5"))))
    if len(coefficients := numbers("--two-k", two_k, "9.3,128000")) != 2:
        raise InputError(f'--two-k "{two_k}": give the two coefficients, as in 9.3,128000')
    return PowersOfRe({0: coefficients[0], -1: coefficients[1]})


def _choices(texts: list[str]) -> dict[str, list[object]]:
    choices: dict[str, list[object]] = {}
    for text in texts:
        choice, _, listed = (part.strip() for part in text.partition("="))
        if not listed:
            raise InputError('--sweep is a choice and its values, as in --sweep "volume=5 L,9 L,20 L"')
        values = (value.strip() for value in listed.split(","))
        choices.setdefault(choice, []).extend(map(count, values) if choice == "runs" else values)
    return choices
