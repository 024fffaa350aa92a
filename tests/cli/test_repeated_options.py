"""An option that takes one value, given twice."""

import pytest
import typer
from typer.testing import CliRunner

from hlcore.cli import WarningCommand, app


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)))


def test_the_last_wins_and_the_others_are_named():
    done = command("friction", "--re", 500, "--re=800", "--re", 1000)
    assert "0.064" in done.stdout
    assert done.stderr == "warning: --re takes one value, so 1000 is used and 500, 800 dropped\n"
    assert all(isinstance(each, WarningCommand) for each in typer.main.get_command(app).commands.values())


def test_an_option_of_two_numbers_is_named_whole():
    assert "so 3 4 is used and 1 2 dropped" in command("moody", "--re-range", 1, 2, "--re-range", 3, 4).stderr


@pytest.mark.parametrize(
    "words", [["--sweep", "runs=5", "--sweep", "runs=6"], ["--json", "--json"], ["--seed", 1, "--seed", 1]]
)
def test_nothing_is_said_where_nothing_is_dropped(words):
    assert "warning" not in command("simulate", "absent.toml", *words).stderr
