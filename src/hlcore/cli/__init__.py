"""The command line. Each command imports what it needs when it runs, so `--help` loads no Numba."""

import atexit
import gc
import os
import signal
import sys
import warnings
from typing import Annotated, Any

import typer

from hlcore._support.files import discard_unfinished
from hlcore._support.text import printable
from hlcore._support.version import __version__
from hlcore.cli._repeated_options import WarningCommand
from hlcore.cli.example import example
from hlcore.cli.fittings import fittings
from hlcore.cli.friction import friction
from hlcore.cli.init import init
from hlcore.cli.moody import moody
from hlcore.cli.pipe import pipe
from hlcore.cli.report import report
from hlcore.cli.simulate import simulate
from hlcore.cli.strainer import strainer
from hlcore.cli.study import study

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


def _collect_less_often() -> None:
    """Imports make a few hundred thousand objects that all stay. Searching them for cycles takes a fifth of a study."""
    gc.set_threshold(300_000)
    atexit.register(gc.freeze)


def main() -> None:
    _collect_less_often()
    signal.signal(signal.SIGINT, _stop_now)
    for name in ("SIGTERM", "SIGHUP"):  # Windows lacks the second, and nohup has it ignored
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), _stop_now)
    warnings.formatwarning = lambda message, *_, **__: f"warning: {printable(str(message))}\n"
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="hlcore")
    except OSError as error:
        _refuse(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except ValueError as error:
        _refuse(str(error))


def _refuse(message: str) -> None:
    print(f"hlcore: {printable(message)}", file=sys.stderr)
    sys.exit(2)
