"""The scalar functions that users can call from their own jitted code. Arguments are positional and SI."""

from numpy import float64 as real

from hlcore.constants import ATMOSPHERE, LAMINAR_LIMIT, STANDARD_GRAVITY
from hlcore.kernels.machinery.jit import user_callable
from hlcore.kernels.physics import air, explicit, losses, pipes, regimes, water


@user_callable
def colebrook(re: float, rel_roughness: float = 0.0) -> float:
    return regimes.friction_at(real(re), real(rel_roughness), 0.0, 0.0)


@user_callable
def friction_factor(re: float, rel_roughness: float = 0.0, lower: float = LAMINAR_LIMIT, upper: float = 0.0) -> float:
    """Laminar below `lower`, Colebrook above. An `upper` above `lower` blends the two up to there."""
    return regimes.friction_at(real(re), real(rel_roughness), real(lower), real(max(lower, upper)))


@user_callable
def head_loss(
    flow: float,
    diameter: float,
    length: float,
    roughness: float,
    nu: float,
    k: float = 0.0,
    g: float = STANDARD_GRAVITY,
) -> float:
    re = pipes.floored_reynolds(flow, diameter, nu)
    f = regimes.friction_at(re, roughness / diameter, LAMINAR_LIMIT, LAMINAR_LIMIT)
    return pipes.head_at(f, re, flow, diameter, length, nu, k, g)


@user_callable
def loss_coefficient(head_loss: float, velocity: float, g: float = STANDARD_GRAVITY) -> float:
    return losses.loss_coefficient(head_loss, velocity, g)


@user_callable
def air_density(kelvin: float, pressure: float = ATMOSPHERE) -> float:
    return air.density(real(kelvin), real(pressure))


@user_callable
def air_viscosity(kelvin: float, pressure: float = ATMOSPHERE) -> float:
    return air.viscosity(real(kelvin), real(pressure))


reynolds = user_callable(losses.reynolds)
two_k = user_callable(losses.two_k)
three_k = user_callable(losses.three_k)
water_density = user_callable(water.density)
water_viscosity = user_callable(water.viscosity)
haaland = user_callable(explicit.haaland)
swamee_jain = user_callable(explicit.swamee_jain)
churchill = user_callable(explicit.churchill)
serghides = user_callable(explicit.serghides)
moody = user_callable(explicit.moody)
blasius = user_callable(explicit.blasius)
