"""Every entry against the fluids package's own evaluation, and every range against the printed table."""

import json

import numpy as np
import pytest
from fluids import fittings as theirs
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import hlcore as hl
from hlcore.catalogue.fittings import find_fitting
from hlcore.cli import app
from tests.processes import python

INCH = 0.0254
RE, INCHES = np.array([[1.0], [300], [1e4], [1e7]]), np.array([0.125, 0.5, 2, 24])
WITHOUT_RE = {
    "entrance-sharp": theirs.entrance_sharp(method="Crane"),
    "entrance-projecting": 0.78,
    "entrance-rounded": 0.04,
    "exit": 1.0,
    "contraction-sudden-0.5": 0.5 * (1 - 0.25),
    "expansion-sudden-0.5": (1 - 0.25) ** 2,
}
THREE_K = [name for name in hl.fittings() if name not in WITHOUT_RE]


def test_each_of_darbys_fittings_has_one_name():
    assert sorted(find_fitting(name).description for name in THREE_K) == sorted(theirs.Darby)
    assert len(THREE_K) == 34


def test_every_three_k_entry(either):
    for name in THREE_K:
        label = find_fitting(name).description
        expected = [[theirs.Darby3K(NPS=inches, Re=re, name=label) for inches in INCHES] for re in RE[:, 0]]
        assert_allclose(either.fitting_k(name, RE, diameter=INCHES * INCH), expected, rtol=1e-13, err_msg=name)


def test_each_name_says_what_its_label_says():
    in_label = {"mitre": "weld", "long": "1.5", "r2": "= 2", "r4": "= 4", "r6": "= 6"}
    for name in THREE_K:
        for word in name.split("-"):
            assert in_label.get(word, word) in find_fitting(name).description.lower(), name


def test_the_two_inch_elbow(either):
    assert either.fitting_k("elbow-90-threaded", 1e4, diameter=2 * INCH) == pytest.approx(0.67486134, abs=5e-9)


def test_ends_and_changes_of_bore_have_one_k(either):
    for name, k in WITHOUT_RE.items():
        assert_allclose(either.fitting_k(name, RE, diameter=INCHES * INCH), k, rtol=1e-14, err_msg=name)


@pytest.mark.parametrize("ratio", [0.1, 0.6, 0.95])
def test_a_change_of_bore_takes_any_ratio(ratio):
    narrowing = theirs.contraction_sharp(Di1=0.1, Di2=0.1 * ratio, method="Crane")
    for kind, k in {"contraction": narrowing, "expansion": theirs.diffuser_sharp(0.1 * ratio, 0.1)}.items():
        assert hl.fitting_k(f"{kind}-sudden-{ratio}", 1e5, diameter=0.05) == pytest.approx(k, rel=1e-12)
        half = find_fitting(f"{kind}-sudden", bore_ratio=0.5)
        assert half.k_i * ((1 - ratio**2) / 0.75) ** half.area_power == pytest.approx(k, rel=1e-12)
        assert "smaller bore" in half.velocity


@pytest.mark.parametrize(
    ("below", "above", "names"),
    [
        (40, 40, "elbow-90-threaded"),
        (10, 10, "elbow-45-threaded elbow-45-long"),
        (20, 20, "valve-angle-90-threaded valve-angle-45-threaded"),
        (25, 25, "elbow-90-threaded-long elbow-180-threaded tee-branch-threaded tee-run-threaded"),
        (25, 25, "valve-globe valve-globe-threaded valve-gate-threaded"),
        (30, 30, "elbow-90-r2 elbow-180-long valve-check-swing-threaded valve-check-lift-threaded"),
        (35, 35, "elbow-90-flanged elbow-180-flanged tee-branch-flanged tee-branch-long tee-run-flanged"),
        (50, 50, "valve-gate valve-gate-flanged valve-angle-45 valve-angle-90"),
        (80, 200, "valve-check-swing valve-check-lift"),
    ],
)
def test_published_ranges(below, above, names):
    for name in names.split():
        factors = find_fitting(name).variation_at(2 * INCH).factor(np.array([-1, 0, 1]))
        assert_allclose(factors, [1 - below / 100, 1, 1 + above / 100], err_msg=name)


def test_the_threaded_elbows_range_narrows_above_two_inches():
    sizes = [2 * INCH, 52.48e-3, 2.5 * INCH, 62.68e-3]
    assert [find_fitting("elbow-90-threaded").variation_at(size).above for size in sizes] == [40, 40, 20, 20]


def test_no_range_is_invented():
    unpublished = ("mitre", "stub", "plug", "ball", "diaphragm", "r4", "r6", "entrance", "exit", "sudden")
    for name in hl.fittings():
        assert (find_fitting(name).variation_at(0.1) is None) == any(word in name for word in unpublished), name
    assert find_fitting("valve-ball-threaded").variation is None


@pytest.mark.parametrize(
    ("written", "name"),
    [("Ball valve", "valve-ball"), ("elbow_90_miter", "elbow-90-mitre"), ("screwed 90 bend", "elbow-90-threaded")],
)
def test_a_name_may_be_written_freely(written, name):
    assert find_fitting(written).name == name


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("elbow-90-threded", r"did you mean 'elbow-90-threaded'\?"),
        ("glob-valve", r"did you mean 'valve-globe'\?"),
        ("check-valve", "choose from valve-check-swing, valve-check-lift$"),
        ("valve-butterfly", "choose from valve-angle-45"),
        ("strainer", "lists them all"),
        ("", "lists them all"),
        ("expansion-sudden", "smaller bore over the larger"),
        ("contraction-sudden-2", "between 0 and 1"),
        (0.75, "name is text"),
    ],
)
def test_an_unknown_name_is_refused_with_a_hint(either, name, message):
    with pytest.raises(hl.InputError, match=message):
        either.fitting_k(name, 1e4, diameter=0.05)


def listing(*words):
    return CliRunner().invoke(app, ["fittings", *words], catch_exceptions=False).stdout


def test_the_command_lists_and_searches():
    assert [line.split()[0] for line in listing().split("\n\n")[0].splitlines()[1:]] == hl.fittings()
    found = json.loads(listing("check", "valve", "--json"))["fittings"]
    assert [entry["name"] for entry in found] == ["valve-check-swing", "valve-check-lift"]
    assert found[0]["variation"] == {"below": 80, "above": 200}
    assert "unpublished" in listing("ball")
    assert "velocity in the smaller bore" in listing("expansion")
    with pytest.raises(hl.InputError, match="did you mean 'valve-diaphragm'"):
        listing("diafragm")


def test_fluids_is_imported_on_first_use():
    python("""
        import sys
        import hlcore as hl
        hl.fitting_k, hl.fittings, hl.pipe_bore, hl.reference.fitting_k
        assert "fluids" not in sys.modules
    """)
