import math
import shlex
import subprocess
import sys

import pytest
from fluids.friction import Clamond, Haaland

from hlcore.errors import InputError
from tests.cli.calculators import answer, codes, run
from tests.processes import python

G, PSI, GPM = 9.80665, 6894.757293168, 231 * 0.0254**3 / 60
THIN = '--viscosity "1 cSt"'


@pytest.mark.parametrize(
    ("options", "f", "regime"),
    [
        ("--re 1e5", 0.01798977308427384, "turbulent"),
        ("--re 1e5 --rel-roughness 1e-4", 0.018513866077471644, "turbulent"),
        ('--re 1e5 --roughness "0.01 mm" --diameter "10 cm"', 0.018513866077471644, "turbulent"),
        ('--re 1e5 --material "cast iron" --diameter "26 mm"', Clamond(1e5, 0.01), "turbulent"),
        (f'--velocity "2 m/s" --diameter "50 mm" {THIN}', 0.01798977308427384, "turbulent"),
        (f'--flow "1 L/s" --diameter "25 mm" {THIN}', Clamond(4e-3 / math.pi / 25e-9, 0), "turbulent"),
        ('--velocity "1 m/s" --diameter "50 mm" --viscosity "45 cP" --density "900 kg/m3"', 0.064, "laminar"),
        ("--re 1000 --fanning", 0.016, "laminar"),
        ("--re 1e5 --rel-roughness 1e-3 --method haaland", Haaland(1e5, 1e-3), "turbulent"),
        ("--re 3000", Clamond(3000, 0), "critical"),
        ("--re 2300 --transition smooth", 64 / 2300, "critical"),
    ],
)
def test_friction(options, f, regime):
    values = answer(f"friction {options}")
    assert values["f"] == pytest.approx(f, rel=1e-12)
    assert values["regime"] == regime
    assert codes(values) == (["critical-zone"] if regime == "critical" else [])


def test_friction_prints_its_defaults():
    command = 'friction --velocity "1 m/s" --diameter "0.1 m"'
    text = run(command).stdout
    assert "water at 20 C (by default)" in text
    assert "smooth, by default" in text
    assert answer(command)["reynolds"] == pytest.approx(0.1 / 1.0034e-6, rel=1e-4)  # IAPWS at 20 C
    assert answer(f'{command} --temperature "212 F"')["density"] == pytest.approx(958.35, rel=1e-4)


def test_blasius_says_that_it_ignores_roughness():
    assert codes(answer("friction --re 1e4 --rel-roughness 0.01 --method blasius")) == ["outside-method-range"]


@pytest.mark.parametrize("unknown", ["flow", "diameter", "head_loss"])
def test_pipe_solves_for_whichever_is_missing(unknown):
    flow, diameter = 0.005, 0.05
    velocity = flow / (math.pi / 4 * diameter**2)
    f = Clamond(velocity * diameter / 1e-6, 0.15e-3 / diameter)
    head = (f * 30 / diameter + 2.5) * velocity**2 / (2 * G)
    truth = {"flow": (flow, "m3/s"), "diameter": (diameter, "m"), "head_loss": (head, "m")}
    known = " ".join(
        f'--{key.replace("_", "-")} "{value!r} {unit}"' for key, (value, unit) in truth.items() if key != unknown
    )
    values = answer(f'pipe {known} --length "30 m" --material "galvanized iron" --k 2.5 {THIN}')
    assert values["solved_for"] == unknown
    assert values[unknown] == pytest.approx(truth[unknown][0], rel=1e-10)
    assert values["f"] == pytest.approx(f, rel=1e-10)
    assert values["pressure_drop"] is None
    assert values["warnings"] == []


def test_pipe_from_a_pressure_drop_obeys_poiseuille():
    oil = '--viscosity "0.1 Pa s" --density "880 kg/m3"'
    values = answer(f'pipe --pressure-drop "20 kPa" --diameter "10 mm" --length "5 m" {oil}')
    assert values["flow"] == pytest.approx(math.pi * 0.01**4 * 20e3 / (128 * 0.1 * 5), rel=1e-12)
    assert values["pressure_drop"] == pytest.approx(20e3)


@pytest.mark.parametrize("known", ['--diameter "20 mm"', f'--flow "{2300e-6 * math.pi / 4 * 0.02!r} m3/s"'])
def test_pipe_says_when_the_head_is_in_the_jump(known):
    command = f'pipe {known} --head-loss "0.12 m" --length "100 m" {THIN}'
    values = answer(command)
    assert values["reynolds"] == 2300
    assert values["f"] is None
    assert "laminar-jump" in codes(values)
    laminar_head = 32e-6 * 100 * 0.115 / (G * 0.02**2)
    assert f"from {laminar_head:.4g} m (laminar)" in run(command).stderr
    assert "laminar-jump" not in codes(answer(f"{command} --transition smooth"))


def test_strainer_gives_eatons_example():
    text = run('strainer --flow "30 gpm" --cv 22.5').stdout
    assert "1.78 psi (12.3 kPa, 0.123 bar)" in text.splitlines()[0]


def test_strainer_from_kv():
    assert answer('strainer --flow "10 m3/h" --kv 10')["pressure_drop"] == pytest.approx(1e5)


def test_strainer_corrections():
    values = answer('strainer --flow "30 gpm" --cv 22.5 --specific-gravity 0.9 --viscosity-ssu 750 --mesh 40')
    assert values["pressure_drop"] == pytest.approx((30 / 22.5) ** 2 * 0.9 * (1.9 + 2.2) / 2 * PSI)
    assert values["flow"] == pytest.approx(30 * GPM)
    assert values["opening"] == pytest.approx(0.381e-3)
    assert answer('strainer --flow "30 gpm" --cv 22.5 --mesh 325')["opening"] is None


PIPE = 'pipe --length "10 m" --flow "1 L/s"'
STRAINER = 'strainer --flow "30 gpm"'


@pytest.mark.parametrize(
    ("command", "named"),
    [
        ("friction", "--re"),
        ("friction --re 0", "--re"),
        ("friction --re nan", "--re"),
        ("friction --re 1e-320", "--re"),
        ("friction --re 1e5 --rel-roughness 2", "--rel-roughness"),
        ("friction --re 1e5 --rel-roughness nan", "--rel-roughness"),
        ("friction --re 1e5 --method halland", "--method.*haaland"),
        ("friction --re 1e5 --transition soft", "--transition"),
        ("friction --re 1e5 --material glass", "--material needs --diameter"),
        ('friction --re 1e5 --temperature "30 C"', "--temperature"),
        ('friction --re 1e5 --roughness "2 m" --diameter "1 m"', "--roughness"),
        ('friction --re 1e5 --velocity "1 m/s"', "--re and --velocity"),
        (PIPE, "exactly two"),
        (f'{PIPE} --diameter "1 in" --head-loss "1 m"', "exactly two"),
        (f"{PIPE} --diameter 25", "--diameter.*unit is missing"),
        (f'{PIPE} --diameter "-25 mm"', "--diameter"),
        (f'{PIPE} --diameter "1 in" --k -1', "--k"),
        (f'{PIPE} --diameter "1 in" --temperature "120 C"', "--temperature"),
        (f'{PIPE} --diameter "1 in" --viscosity "1 cP"', "--density"),
        (f'{PIPE} --diameter "1 in" --density "900 kg/m3"', "--viscosity"),
        (f'{PIPE} --diameter "1 in" --material "cast irn"', "--material.*cast iron"),
        (f'{PIPE} --pressure-drop "1 bar" {THIN}', "--density"),
        (f'{PIPE} --head-loss "0 m"', "--head-loss"),
        (f'{PIPE} --head-loss "100 m" --roughness "1 m"', "--head-loss.*roughness"),
        ('pipe --length "0 m" --flow "1 L/s" --head-loss "1 m"', "--length"),
        (STRAINER, "--cv or --kv"),
        (f"{STRAINER} --cv 1 --kv 1", "--cv and --kv"),
        (f"{STRAINER} --cv 0", "--cv"),
        (f"{STRAINER} --cv 9 --specific-gravity inf", "--specific-gravity"),
        (f"{STRAINER} --cv 9 --viscosity-ssu 10001", "--viscosity-ssu"),
        (f"{STRAINER} --cv 9 --mesh 50", "--mesh"),
    ],
)
def test_bad_input_names_the_option(command, named):
    with pytest.raises(InputError, match=named):
        run(command)


def test_a_refusal_is_one_line_and_exit_code_2():
    command = [sys.executable, "-m", "hlcore", *shlex.split(f"{STRAINER} --cv 22.5 --viscosity-ssu 20000")]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.startswith("hlcore: --viscosity-ssu")
    assert result.stderr.count("\n") == 1


def test_one_answer_needs_no_compiler():
    commands = ["friction --re 1e5", f"{PIPE} --size DN25 --fitting valve-gate", f"{STRAINER} --cv 9 --mesh 40"]
    python(f"""
        import shlex, sys
        from hlcore.cli import app
        for command in {commands!r}:
            app(shlex.split(command), standalone_mode=False)
        assert not {{"numba", "hlcore.kernels", "CoolProp"}} & set(sys.modules)
    """)


def test_the_calculators_know_the_kernels_laws():
    from hlcore.kernels.physics.regimes import METHODS
    from hlcore.reference import friction_laws

    assert tuple(friction_laws.METHODS) == METHODS
