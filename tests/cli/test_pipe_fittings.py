"""A whole line, against fluids, CoolProp and SciPy."""

import math

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from fluids.fittings import Darby3K
from fluids.friction import Clamond
from fluids.piping import nearest_pipe
from scipy.optimize import brentq

from hlcore.errors import InputError
from tests.cli.calculators import answer, codes, run

G, INCH = 9.80665, 0.0254
WATER = PropsSI("V", "T", 293.15, "P", 101325, "Water") / PropsSI("D", "T", 293.15, "P", 101325, "Water")
LINE = (
    'pipe --length "30 m" --material "stainless steel" --k 0.7 --fitting elbow-90-threaded:4 --fitting valve-globe '
    "--fitting valve-check-swing:1 --fitting entrance-sharp --fitting exit"
)
LABELS = ("Elbow, 90°, threaded, standard, (r/D = 1)", "Valve, Globe valve, standard, β = 1", "Valve, Swing check")


def heads(flow, bore, inches=None, nu=WATER, factors=(1, 1, 1)):
    """Of the pipe, elbows, globe valve, check valve, entrance, exit and --k."""
    velocity = flow / (math.pi / 4 * bore**2)
    re = velocity * bore / nu
    f = 64 / re if re < 2300 else Clamond(re, 15e-6 / bore)
    ks = np.array([Darby3K(NPS=inches or bore / INCH, Re=re, name=label) for label in LABELS]) * [4, 1, 1] * factors
    return np.array([f * 30 / bore, *ks, 0.5, 1, 0.7]) * velocity**2 / (2 * G)


def test_a_whole_line():
    values = answer(f'{LINE} --flow "9 m3/h" --size "2 in" --schedule 80')
    bore = nearest_pipe(NPS=2, schedule="80")[1]
    expected = heads(0.0025, bore, 2)
    assert values["diameter"] == pytest.approx(bore, rel=1e-12)
    assert values["head_loss"] == pytest.approx(expected.sum(), rel=1e-6)
    assert [part["head_loss"] for part in values["parts"]] == pytest.approx(expected, rel=1e-6)
    assert [part["share"] for part in values["parts"]] == pytest.approx(expected / expected.sum(), rel=1e-6)
    assert values["k"] == pytest.approx(expected[1:].sum() / expected[5], rel=1e-6)
    assert values["warnings"] == []


@pytest.mark.parametrize("nu", [1e-6, 2e-4, 1e-2])
def test_k_follows_re_and_the_size_in_a_solution(nu):
    line = f'{LINE} --viscosity "{nu} m2/s" --head-loss "3 m"'
    flow = brentq(lambda flow: heads(flow, 0.05248, 2, nu).sum() - 3, 1e-9, 1, xtol=1e-20)
    assert answer(f"{line} --size DN50")["flow"] == pytest.approx(flow, rel=1e-11)
    bore = brentq(lambda bore: heads(0.0025, bore, None, nu).sum() - 3, 1e-3, 1, xtol=1e-20)
    assert answer(f'{line} --flow "9 m3/h"')["diameter"] == pytest.approx(bore, rel=1e-11)


def solved(unknown, factors):
    def head(flow=0.0025, bore=0.05):
        return heads(flow, bore, nu=1e-6, factors=factors).sum()

    if unknown == "flow":
        return brentq(lambda flow: head(flow=flow) - 3, 1e-3, 1e-2)
    return brentq(lambda bore: head(bore=bore) - 3, 0.02, 0.1) if unknown == "diameter" else head()


@pytest.mark.parametrize("unknown", ["flow", "diameter", "head_loss"])
@pytest.mark.slow
def test_the_interval_holds_95_of_100_lines(unknown):
    known = {"flow": '--flow "9 m3/h"', "diameter": '--diameter "50 mm"', "head_loss": '--head-loss "3 m"'}
    del known[unknown]
    values = answer(f'{LINE} --viscosity "1 cSt" {" ".join(known.values())}')
    z = np.random.default_rng(0).uniform(-1, 1, (400_000, 3))
    deviations = z * np.where(z < 0, [0.4, 0.25, 0.8], [0.4, 0.25, 2])
    below = []
    for end in values["interval"]:
        at_end = {"flow": 0.0025, "diameter": 0.05, "head_loss": 3, unknown: end}
        parts = heads(at_end["flow"], at_end["diameter"], nu=1e-6)
        loses_more = parts.sum() + deviations @ parts[1:4] > at_end["head_loss"]
        below.append(np.mean(loses_more if unknown == "flow" else ~loses_more))  # such a line carries less
    assert below == pytest.approx([0.025, 0.975], abs=0.00075)  # 3 sigma
    limits = sorted(solved(unknown, factors) for factors in ([0.6, 0.75, 0.2], [1.4, 1.25, 3]))
    assert values["limits"] == pytest.approx(limits, rel=1e-7)


def test_fittings_of_one_name_vary_together():
    elbows = "--fitting elbow-90-threaded:3 --fitting elbow-90-threaded"
    for size, variation in (("2 in", 0.4), ("3 in", 0.2)):
        values = answer(f'pipe --length "0 m" --flow "9 m3/h" --size "{size}" {elbows}')
        assert [(part["count"], part["share"]) for part in values["parts"]] == [(4, pytest.approx(1))]
        expected = values["head_loss"] * (1 + 0.95 * variation * np.array([-1, 1]))
        assert values["interval"] == pytest.approx(expected, rel=1e-6)


def test_what_has_no_range_is_named():
    command = 'pipe --length "1 m" --flow "9 m3/h" --size "2 in" --fitting valve-ball'
    assert answer(command)["interval"] is None
    assert "no range is published" in run(command).stdout
    assert "the pipe's friction, valve-ball\n" in run(f"{command} --fitting valve-gate").stdout


def test_the_smallest_pipe_of_a_schedule():
    sizes = {inches: heads(0.0025, nearest_pipe(NPS=inches)[1], inches).sum() for inches in (1.5, 2)}
    assert sizes[1.5] > 3 > sizes[2]
    chosen = answer(f'{LINE} --flow "9 m3/h" --head-loss "3 m" --schedule 40')["smallest_to_fit"]
    assert (chosen["size"], chosen["head_loss"]) == ("2 in", pytest.approx(sizes[2], rel=1e-6))
    assert answer(f'{LINE} --flow "90 m3/s" --head-loss "3 m" --schedule 40')["smallest_to_fit"] is None


def test_shares_add_up_inside_the_jump():
    values = answer('pipe --diameter "20 mm" --head-loss "0.12 m" --length "100 m" --fitting valve-globe:2')
    assert "laminar-jump" in codes(values)
    assert values["parts"][1]["k"] == pytest.approx(Darby3K(NPS=20 / 25.4, Re=2300, name=LABELS[1]))
    assert sum(part["share"] for part in values["parts"]) == pytest.approx(1)


def test_an_exit_in_laminar_flow_is_outside_the_handbook():
    oil = 'pipe --length "1 m" --flow "1 L/s" --size "2 in" --viscosity "100 cSt" --fitting valve-gate'
    assert codes(answer(oil)) == []
    assert codes(answer(f"{oil} --fitting exit")) == ["outside-method-range"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ('--size "2 in" --fitting elbow-90-threded:2', "--fitting: .*did you mean 'elbow-90-threaded'"),
        *((f'--size "2 in" --fitting exit:{count}', "whole number") for count in ("0", "-1", "1.5", "", "two", "1:2")),
        ('--size "2.1 in"', "--size: schedule 40 has no size"),
        ('--size "2 in" --schedule 41', "--schedule: unknown schedule"),
        ('--head-loss "1 m" --schedule 41', "--schedule: unknown schedule"),
        ('--size "2 in" --diameter "50 mm"', "only one of --diameter and --size"),
        ('--diameter "2 in" --schedule 80', "--schedule would have no effect"),
    ],
)
def test_bad_input_names_the_option(options, message):
    with pytest.raises(InputError, match=message):
        run(f'pipe --length "10 m" --flow "1 L/s" {options}')
