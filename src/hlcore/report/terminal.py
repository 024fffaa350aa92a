"""Results on standard output. Users' text is printed as text: no markup, no control characters."""

from collections.abc import Callable

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from hlcore._text import printable
from hlcore.report import simulation_tables, tables
from hlcore.report.comparison import comparison_tables
from hlcore.report.tables import Table
from hlcore.study.analysis.comparison import Comparison
from hlcore.study.analysis.result import StudyResult
from hlcore.study.planning.result import Simulation, Sweep

_MOST_ROWS = 200


def _say(console: Console, text: str, style: str = "") -> None:
    console.print(Text(printable(text), style), soft_wrap=not console.is_terminal)


def _show(console: Console, table: Table) -> None:
    console.print()
    _say(console, table.title, "bold")
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for number, heading in enumerate(table.header):
        grid.add_column(
            Text(printable(heading)), justify="left" if number < table.text_columns else "right", no_wrap=True
        )
    rows, notes = list(table.rows), list(table.notes)
    if len(rows) > _MOST_ROWS:
        notes.insert(0, f"{len(rows) - 40:,} rows are not shown; --out and --json give them all.")
        rows[20:-20] = [["…"] * len(table.header)]
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    # A narrow terminal may wrap a line, but must not cut digits from it.
    grid.width = console.measure(grid, options=console.options.update_width(10_000)).maximum
    console.print(grid, crop=False)
    for note in notes:
        _say(console, note, "dim")


def show_study(result: StudyResult | Comparison, before_advice: Callable[[], None]) -> None:
    """`before_advice` is the place for warnings: near the end, where they are seen."""
    console = Console(highlight=False)
    if isinstance(result, StudyResult):
        _show_one(console, result._whole(), before_advice)
        return
    for each in result.specimens.values():
        _show_one(console, each._whole(), lambda: None)
        console.print()
    _say(console, result.title, "bold")
    for table in comparison_tables(result):
        _show(console, table)
    before_advice()


def _show_one(console: Console, result: StudyResult, before_advice: Callable[[], None]) -> None:
    _say(console, result.title, "bold")
    stable = {None: "", True: ", stable to the digits asked for", False: ", not yet stable"}[result.converged]
    _say(console, f"{len(result.row_numbers):,} rows, {result.trials:,} trials{stable}, seed {result.seed}")
    _say(console, result.fluid.statement)
    shown = [tables.results_table(result), tables.further_table(result)]
    shown += [tables.fit_table(fit, result) for fit in result.fits]
    for table in (*shown, *tables.ranking_tables(result), *tables.budget_tables(result, every_row=False)):
        _show(console, table)
    console.print()
    before_advice()
    _say(console, result.answer.statement, "bold")
    for assumption in result.assumptions:
        _say(console, assumption.message, "dim")
    if result.advice:
        _say(console, result.advice.statement, "bold")


def show_simulation(result: Simulation | Sweep) -> None:
    console = Console(highlight=False)
    first = result.simulations[0] if isinstance(result, Sweep) else result
    _say(console, first.title, "bold")
    _say(console, f"{first.experiments:,} synthetic experiments, seed {first.seed}. The truth is {first.law}.")
    _say(console, first.fluid.statement)
    for table in (
        [simulation_tables.sweep_table(result)]
        if isinstance(result, Sweep)
        else simulation_tables.simulation_tables(result)
    ):
        _show(console, table)
