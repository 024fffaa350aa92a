"""The command line. Each command imports what it needs when it runs, so `--help` loads no Numba."""

import atexit
import copy
import gc
import os
import signal
import sys
import warnings
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from hlcore._support.files import discard_unfinished
from hlcore._support.text import printable
from hlcore._support.version import __version__
from hlcore.cli.calculators.fittings_command import fittings
from hlcore.cli.calculators.friction_command import friction
from hlcore.cli.calculators.pipe_command import pipe
from hlcore.cli.calculators.strainer_command import strainer
from hlcore.cli.console import warn
from hlcore.cli.example import example
from hlcore.cli.init import init
from hlcore.cli.moody import moody
from hlcore.cli.report import report
from hlcore.cli.simulate import simulate
from hlcore.cli.study import study


class WarningCommand(TyperCommand):
    """Where an option that takes one value is given several, the last wins as in Click, and a warning says so."""

    # The context is Click's or Typer's own, by Typer's version.
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        collector = copy.copy(self)  # whose parser is to keep every value as it was typed
        collector.params = [copy.copy(each) for each in self.params]
        single = [each for each in collector.params if not (each.multiple or getattr(each, "is_flag", True))]
        for option in single:
            option.multiple = True
        typed, *_ = collector.make_parser(ctx).parse_args(list(args))
        for option in (each for each in single if each.name in typed):
            *earlier, last = (value if isinstance(value, str) else " ".join(value) for value in typed[option.name])
            if dropped := [value for value in dict.fromkeys(earlier) if value != last]:
                warn(f"{option.opts[0]} takes one value, so {last} is used and {', '.join(dropped)} dropped")
        return super().parse_args(ctx, args)


app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (init, study, report, simulate, example, moody, friction, pipe, strainer, fittings):
    app.command(cls=WarningCommand)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"hlcore {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Friction factors and loss coefficients from pipe-flow measurements, with honest uncertainty."""


def _stop_now(number: int, _frame: Any) -> None:
    # KeyboardInterrupt would be swallowed by the compiler's callbacks, or wait for the worker threads.
    discard_unfinished()
    show_cursor = b"\x1b[?25h\n" if os.isatty(2) else b""
    os.write(2, show_cursor + b"hlcore: interrupted\n")
    os._exit(128 + number)


def main() -> None:
    # Imports make a few hundred thousand objects that all stay. Searching them for cycles takes a fifth of a study.
    gc.set_threshold(300_000)
    atexit.register(gc.freeze)
    signal.signal(signal.SIGINT, _stop_now)
    for name in ("SIGTERM", "SIGHUP"):  # Windows lacks the second, and nohup has it ignored
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), _stop_now)
    warnings.formatwarning = lambda message, *_, **__: f"warning: {printable(str(message))}\n"
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    # On Windows, Typer would also expand patterns, even a quoted --data "class/*.csv" that is for hlcore to read.
    words = [os.path.expanduser(word) if os.name == "nt" else word for word in sys.argv[1:]]  # noqa: PTH111
    try:
        app(words, prog_name="hlcore", windows_expand_args=False)
    except (OSError, ValueError) as error:
        message = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else str(error)
        print(f"hlcore: {printable(message)}", file=sys.stderr)
        sys.exit(2)
