"""Running the one-line commands."""

import json
import shlex

import pytest
from typer.testing import CliRunner

from hlcore.cli import app


def run(command):
    return CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)


def answer(command):
    result = run(f"{command} --json")
    assert result.exit_code == 0
    values = json.loads(result.stdout, parse_constant=pytest.fail)
    assert values["format"] == 1
    return values


def codes(values):
    return [warning["code"] for warning in values["warnings"]]
