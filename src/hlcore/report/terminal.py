"""Results on standard output. Users' text is printed as text: no markup, no control characters."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from hlcore._support.text import printable
from hlcore.report import comparison_tables, simulation_tables, tables
from hlcore.report.summary import screen
from hlcore.report.summary.findings import listed
from hlcore.report.summary.screen import Line
from hlcore.report.tables import ReportTable
from hlcore.study.planning.result import Simulation, Sweep
from hlcore.study.result.comparison import Comparison
from hlcore.study.result.study_result import StudyResult

_MOST_ROWS = 200
_STYLES = {"": "", "strong": "bold", "faint": "dim", "warning": "yellow"}


def _say(console: Console, text: str, style: str = "") -> None:
    console.print(Text(printable(text), style), soft_wrap=not console.is_terminal)


def _show(console: Console, table: ReportTable) -> None:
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


def _print(console: Console, lines: Iterable[Line]) -> None:
    """Warnings go to standard error. A pipe gets each line whole, for grep."""
    errors = Console(highlight=False, stderr=True)
    for line in lines:
        stream = errors if line.style == "warning" else console
        text = "\n".join(line.wrapped(_width(console))) if stream.is_terminal else line.text
        stream.print(Text(text, _STYLES[line.style]), soft_wrap=True)


def _width(console: Console) -> int:
    return max(console.width, 40) if console.is_terminal else screen.WIDTH


def show_study(result: StudyResult | Comparison, *, full: bool = False, written: Sequence[Path] = ()) -> None:
    """One screen; or with `full`, every table and warning, and then the answer, where it is seen."""
    console = Console(highlight=False)
    if full:
        _show_in_full(console, result)
    else:
        hint = Line("--full shows every table and warning.", "faint")
        height = screen.HEIGHT - 1 - 2 * bool(written)
        fit = screen.comparison_screen if isinstance(result, Comparison) else screen.study_screen
        title, counts, *rest = fit(result, max(_width(console), screen.WIDTH), height)  # type: ignore[arg-type]
        _print(console, [title, counts, hint, *rest])
    if written:
        page, *others = sorted(written, key=lambda path: path.suffix != ".html")
        print(printable(f"wrote {page}, with {listed([path.name for path in others])}"), file=sys.stderr)


def _show_in_full(console: Console, result: StudyResult | Comparison) -> None:
    if isinstance(result, Comparison):
        _print(console, screen.comparison_heading(result))
        for name, each in result.specimens.items():
            _print(console, [Line(), Line(f"Specimen {name}", "strong")])
            _show_tables(console, each._whole())
            _print(console, screen.study_lines(each, ()))
        for table in comparison_tables.both(result):
            _show(console, table)
        _print(console, [Line(), *screen.warning_lines(result.warnings)])
        if result.across:
            _print(console, [Line(), Line(result.across.statement, "strong")])
    else:
        _print(console, screen.study_heading(result))
        _show_tables(console, result._whole())
        _print(console, screen.study_lines(result, result.warnings))


def _show_tables(console: Console, result: StudyResult) -> None:
    budgets = [tables.answer_budget_table(result), *tables.budget_tables(result, every_row=False)]
    for table in filter(None, (*tables.result_tables(result), *budgets)):
        _show(console, table)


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
