"""Tables of points in other conventions: the warning names the option, and the option mends them."""

import re

import numpy as np
import pytest
from fluids.friction import friction_factor
from typer.testing import CliRunner

import hlcore as hl
from hlcore.cli import app
from hlcore.cli.moody_points import read_points
from hlcore.errors import InputError
from hlcore.moody.points import as_series
from tests.processes import ROOT

RIGS = ROOT / "tests" / "rigs"


def pipe(reynolds, rel_roughness=0.0):
    return np.array(reynolds), np.array([friction_factor(re, rel_roughness) for re in reynolds])


def saved(folder, header, *columns):
    np.savetxt(folder / "rig.csv", np.column_stack(columns), delimiter=",", header=header, comments="")
    return [folder / "rig.csv"]


@pytest.mark.parametrize("points", [pipe([5e3, 2e4, 1e5]), pipe([300, 900, 1800]), pipe([1e3, 1e4, 1e5, 1e6], 5e-4)])
@pytest.mark.parametrize(
    ("header", "write", "words"),
    [
        ("Re,f", lambda re, f: (re, f / 4), "fanning"),
        ("Re,Cf", lambda re, f: (re, f / 4), "fanning"),
        ("Re,f", lambda re, f: (re, f / 8), "shear"),
        ("Re,τ/ρV²", lambda re, f: (re, f / 8), "shear"),
        ("Re,tau_w/(rho*U^2)", lambda re, f: (re, f / 8), "shear"),
        ("Re,R/ρv²", lambda re, f: (re, f / 8), "shear"),
        ("Reynolds number,Friction coefficient", lambda re, f: (re, f / 8), "shear"),
        ("Re,τ/(½ρV²)", lambda re, f: (re, f / 4), "fanning"),
        ("log Re,log f", lambda re, f: np.log10([re, f / 8]), "log,shear"),
        ("Re,100 f", lambda re, f: (re, 100 * f), "100f"),
        ("log(Re),log(f)", lambda re, f: np.log10([re, f]), "log"),
        ("Re,f", lambda re, f: np.log10([re, f]), "log"),
        ("ln Re,ln f", lambda re, f: np.log([re, f]), "ln"),
        ("lg Re,lg(100λ)", lambda re, f: np.log10([re, 100 * f]), "log,100f"),
        ("log10 Re,log10 f", lambda re, f: np.log10([re, f / 4]), "log,fanning"),
        ("logRe,f", lambda re, f: (np.log10(re), f), "log-re"),
        ("Re,logf", lambda re, f: (re, np.log10(f)), "log-f"),
    ],
)
def test_the_warning_names_the_option_that_mends_it(tmp_path, capsys, points, header, write, words):
    paths = saved(tmp_path, header, *write(*points))
    read_points(paths, [])
    assert capsys.readouterr().err.endswith(f"--points-are {words}\n")
    [mended] = read_points(paths, [], [words])
    np.testing.assert_allclose([mended.re, mended.f], points)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(("rig", "cause"), [("moody-fanning", "Fanning"), ("moody-logarithms", "log,100f")])
def test_the_command_warns_until_its_advice_is_taken(tmp_path, rig, cause):
    command = ["moody", "--out", str(tmp_path / "a.svg"), "--size", "3x2", "--points", str(RIGS / f"{rig}.csv")]
    first = CliRunner().invoke(app, command)
    assert first.exit_code == 0 and cause in first.stderr
    second = CliRunner().invoke(app, command + re.search(r"--points-are \S+", first.stderr)[0].split())
    assert (second.exit_code, second.stderr) == (0, "")


def test_a_rough_pipes_fanning_f_is_told_by_its_heading(tmp_path, capsys):
    re, f = pipe([1e6, 2e6], 0.03)
    read_points(saved(tmp_path, "Re,Fanning friction factor", re, f / 4), [])
    assert "--points-are fanning" in capsys.readouterr().err


@pytest.mark.parametrize(("heading", "options"), [("f", ["fanning", "shear"]), ("tau/(rho V^2)", ["shear"])])
def test_in_a_rough_pipe_only_the_heading_tells_an_eighth_from_a_quarter(tmp_path, capsys, heading, options):
    reynolds, f = pipe([1e6, 2e6, 4e6], 0.01)
    read_points(saved(tmp_path, f"Re,{heading}", reynolds, f / 8), [])
    assert re.findall(r"--points-are (\w+)", capsys.readouterr().err) == options


@pytest.mark.parametrize(("words", "f"), [("shear", 0.003), ("fanning", 0.006), ("100f, shear", 0.3)])
def test_moody_points_take_the_same_words(words, f):
    [series] = as_series(hl.MoodyPoints([3e4], [f], f_u=f / 10, points_are=words), 1.0)
    np.testing.assert_allclose([series.re, series.f, series.f_u], [[3e4], [0.024], [0.0024]])
    with pytest.raises(ValueError, match=r"points_are.*'shear'"):
        as_series(hl.MoodyPoints([3e4], [f], points_are="sheer"), 1.0)


def test_swapped_columns_are_pointed_out(tmp_path, capsys):
    read_points(saved(tmp_path, "", *pipe([5e3, 2e4, 1e5])[::-1]), [])
    assert '--columns "re=2,f=1"' in capsys.readouterr().err


def test_uncertainties_of_logarithms_become_relative_ones(tmp_path):
    [points] = read_points(saved(tmp_path, "Re,f,u(f)", [4, 5], [-1.5, -1.7], [0.01, 0.01]), [], ["log"])
    np.testing.assert_allclose(points.f_u / points.f, 0.0230259, rtol=1e-5)


def test_noisy_good_data_is_not_doubted(tmp_path, capsys):
    rng = np.random.default_rng(0)
    for _ in range(100):
        low = 10 ** rng.uniform(1, 6)
        re, f = pipe(np.geomspace(low, low * rng.uniform(2, 30), 6), rng.choice([0, 1e-4, 1e-2, 0.05, 0.2]))
        read_points(saved(tmp_path, "Re,f", re, f * rng.lognormal(0, 0.15, 6) * rng.uniform(0.9, 1.2)), [])
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("words", "message"),
    [(["faning"], "fanning"), (["log,ln"], "one"), (["shear,fanning"], "one kind"), (["ln", "ln"], "once")],
)
def test_a_wrong_option_is_refused(words, message):
    with pytest.raises(InputError, match=message):
        read_points([RIGS / "moody-fanning.csv"], [], words)
