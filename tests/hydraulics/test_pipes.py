import fluids
import numpy as np
import pytest
from numpy.testing import assert_allclose

import hlcore as hl

TUBE = {"diameter": 0.025, "length": 1.0, "kinematic_viscosity": 1e-6}
METHODS = ["colebrook", "haaland", "swamee-jain", "churchill", "serghides", "moody", "blasius"]


def test_the_sign_follows_the_flow_and_rest_loses_nothing(either):
    assert either.head_loss([1e-3, -1e-3], **TUBE) == pytest.approx([0.176098, -0.176098], abs=5e-7)
    assert either.head_loss(0, **TUBE) == either.solve_flow(0, **TUBE) == 0
    poiseuille = 128 * 1e-6 * 1e-300 / (np.pi * 9.80665 * 0.025**4)
    assert either.head_loss(1e-300, **TUBE) == pytest.approx(poiseuille, rel=1e-13, abs=0)


def test_major_and_minor_losses_add(either):
    velocity = 1e-3 / (np.pi / 4 * 0.025**2)
    f = fluids.friction.Clamond(velocity * 0.025 / 1e-6, 4e-3)
    expected = (f / 0.025 + 2.5) * velocity**2 / (2 * 9.81)
    assert either.head_loss(1e-3, **TUBE, roughness=1e-4, k=2.5, g=9.81) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("transition", ["switch", "smooth"])
def test_the_solvers_invert_head_loss_in_every_regime(either, method, transition):
    generator = np.random.default_rng(3)
    re = np.concatenate([10 ** generator.uniform(-2, 8, 1000), generator.uniform(2000, 4200, 500)])
    diameter = 10 ** generator.uniform(-3, 0.5, re.size)
    flow = re * 1e-6 * np.pi / 4 * diameter * generator.choice([-1, 1], re.size)
    pipe = {
        "length": 10 ** generator.uniform(-1, 4, re.size),
        "roughness": diameter * generator.choice([0, 1e-5, 1e-3, 0.05], re.size),
        "k": generator.choice([0, 0.5, 100], re.size),
        "kinematic_viscosity": 1e-6,
        "method": method,
        "transition": transition,
    }
    head = hl.reference.head_loss(flow, diameter=diameter, **pipe)
    assert_allclose(either.solve_flow(head, diameter=diameter, **pipe), flow, rtol=1e-12)
    assert_allclose(either.solve_diameter(flow, head, **pipe), diameter, rtol=1e-12)


def test_a_head_inside_the_jump_gives_the_limit(either):
    flow = 2300 * 1e-6 * np.pi / 4 * 0.025
    head = 0.035 / 0.025 * (2300 * 1e-6 / 0.025) ** 2 / (2 * 9.80665)  # f jumps from 0.028 to 0.047
    assert either.solve_flow(head, **TUBE) == pytest.approx(flow, rel=1e-13)
    assert either.solve_diameter(flow, head, length=1, kinematic_viscosity=1e-6) == pytest.approx(0.025, rel=1e-13)


@pytest.mark.parametrize("transition", ["switch", "smooth"])
def test_solve_roughness_inverts_the_friction_factor(either, transition):
    re, roughness = np.meshgrid(np.geomspace(3000, 1e8, 40), np.geomspace(3e-3, 1, 30))
    f = hl.reference.friction_factor(re, roughness, transition=transition)
    assert_allclose(either.solve_roughness(re, f, transition=transition), roughness, rtol=1e-12)
    assert either.solve_roughness(1e5, 0.01798977308427384) == pytest.approx(0, abs=1e-17)


def test_no_roughness_acts_below_the_smooth_curve_or_in_laminar_flow(either):
    with pytest.warns(hl.DomainWarning, match="2 of 2"):
        assert np.isnan(either.solve_roughness([1e5, 1000], [0.017, 0.064])).all()


def test_no_diameter_runs_against_the_head(either):
    with pytest.warns(hl.DomainWarning, match="3 of 3"):
        assert np.isnan(either.solve_diameter([1, 0, 1], [-1, 1, 0], length=1, kinematic_viscosity=1e-6)).all()


def test_design_functions_work_inside_trials():
    def model(head, temperature):
        viscosity = hl.water_viscosity(temperature) / hl.water_density(temperature)
        return hl.solve_flow(head, diameter=0.002, length=2.0, kinematic_viscosity=viscosity)

    flow = hl.propagate(model, {"head": hl.Normal(0.1, u=0.001), "temperature": 293.15}, trials=50_000)
    assert flow.value == pytest.approx(np.pi * 9.80665 * 0.002**4 * 0.1 / (128 * 1.00340e-6 * 2), rel=1e-5)
    assert flow.u == pytest.approx(0.01 * flow.value, rel=0.01)


def wide_range_of_pipes(count):
    generator = np.random.default_rng(5)
    re, diameter = 10 ** generator.uniform(3.4, 12, count), 10 ** generator.uniform(-4, 2, count)
    pipe = {
        "length": 10 ** generator.uniform(-3, 6, count) * (np.arange(count) % 7 > 0),
        "roughness": diameter * 10 ** generator.uniform(-9, -0.1, count) * (np.arange(count) % 5 > 0),
        "k": 10 ** generator.uniform(-3, 5, count) * (np.arange(count) % 7 != 1),
        "kinematic_viscosity": 10 ** generator.uniform(-7, -3, count),
    }
    return re * pipe["kinematic_viscosity"] * np.pi / 4 * diameter, diameter, pipe


def test_turbulent_solutions_keep_every_digit():
    flow, diameter, pipe = wide_range_of_pipes(20_000)
    head = hl.reference.head_loss(flow, diameter=diameter, **pipe)
    assert_allclose(hl.solve_flow(head, diameter=diameter, **pipe), flow, rtol=3e-15)
    assert_allclose(hl.solve_diameter(flow, head, **pipe), diameter, rtol=3e-15)


def test_a_solution_has_the_same_bits_alone_as_among_others():
    flow, diameter, pipe = wide_range_of_pipes(300)
    head = hl.reference.head_loss(flow, diameter=diameter, **pipe) * np.resize([1, 1e-9, 1], 300)
    alone = [{name: values[i] for name, values in pipe.items()} for i in range(300)]
    flows = [hl.solve_flow(head[i], diameter=diameter[i], **one) for i, one in enumerate(alone)]
    assert hl.solve_flow(head, diameter=diameter, **pipe).tolist() == flows
    diameters = [hl.solve_diameter(flow[i], head[i], **one) for i, one in enumerate(alone)]
    assert hl.solve_diameter(flow, head, **pipe).tolist() == diameters


@pytest.mark.parametrize("name", ["diameter", "length", "roughness", "kinematic_viscosity", "k", "g"])
def test_a_negative_measure_has_no_solution(either, name):
    pipe = TUBE | {"roughness": 1e-6, "k": 0.01, "g": 9.81}
    pipe[name] = -pipe[name]
    with pytest.warns(hl.DomainWarning, match="2 of 2"):
        assert np.isnan(either.solve_flow([1.0, -1.0], **pipe)).all()
    if pipe.pop("diameter") > 0:
        with pytest.warns(hl.DomainWarning, match="4 of 4"):
            assert np.isnan(either.solve_diameter([1e-3, -1e-3], [[1.0], [-1.0]], **pipe)).all()
