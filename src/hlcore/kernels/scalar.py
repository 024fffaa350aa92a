"""The scalar functions that users can call from their own jitted code."""

from hlcore.constants import ATMOSPHERE, LAMINAR_LIMIT, STANDARD_GRAVITY
from hlcore.kernels.machinery.jit import user_callable
from hlcore.kernels.physics import air, explicit, losses, pipes, regimes, water


@user_callable
def colebrook(re: float, rel_roughness: float = 0.0) -> float:
    """Darcy friction factor from Colebrook's equation, at one point.

    This is `hlcore.colebrook` for use in jitted code.

    Parameters
    ----------
    re : float
        Reynolds number, above 0.
    rel_roughness : float, default 0
        Relative roughness: the roughness over the inside diameter, from 0 to 1.

    Returns
    -------
    float
        Darcy's f. It is NaN outside the ranges above.

    Examples
    --------
    >>> import hlcore as hl
    >>> import numba
    >>> @numba.njit
    ... def wall_shear(velocity, re):
    ...     return hl.kernels.colebrook(re, 1e-4) / 8 * 998.0 * velocity**2
    >>> round(wall_shear(2.0, 1e5), 2)
    9.24
    """
    return regimes.friction_at(re, rel_roughness, 0.0, 0.0)


@user_callable
def friction_factor(re: float, rel_roughness: float = 0.0, lower: float = LAMINAR_LIMIT, upper: float = 0.0) -> float:
    """Darcy friction factor at one point, in laminar or turbulent flow.

    This is `hlcore.friction_factor` for use in jitted code. Its turbulent law is Colebrook's, and ``upper=4000`` gives
    that function's "smooth" transition.

    Parameters
    ----------
    re : float
        Reynolds number, above 0.
    rel_roughness : float, default 0
        Relative roughness: the roughness over the inside diameter, from 0 to 1.
    lower : float, default 2300
        Reynolds number below which the flow is laminar.
    upper : float, default 0
        If it is above `lower`, the laminar and turbulent laws are blended smoothly between the two. Otherwise f jumps
        at `lower`.

    Returns
    -------
    float
        Darcy's f. It is NaN outside the ranges above.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.kernels.friction_factor(3000, 1e-4, 2300, 4000), 4)
    0.0296
    """
    return regimes.friction_at(re, rel_roughness, lower, max(lower, upper))


@user_callable
def head_loss(
    flow: float,
    diameter: float,
    length: float,
    roughness: float,
    nu: float,
    k: float = 0.0,
    g: float = STANDARD_GRAVITY,
    lower: float = LAMINAR_LIMIT,
    upper: float = 0.0,
) -> float:
    """Head that a flow loses in one full pipe and its fittings.

    This is `hlcore.head_loss` for use in jitted code. Its turbulent law is Colebrook's.

    Parameters
    ----------
    flow : float
        Volume flow in m³/s, of either sign.
    diameter : float
        Inside diameter in m, above 0.
    length : float
        Length of the pipe in m, 0 or more.
    roughness : float
        Absolute roughness in m, from 0 to the diameter.
    nu : float
        Kinematic viscosity in m²/s, above 0.
    k : float, default 0
        Sum of the fittings' loss coefficients K.
    g : float, default 9.80665
        Acceleration of gravity in m/s², above 0.
    lower : float, default 2300
        Reynolds number below which the flow is laminar.
    upper : float, default 0
        If it is above `lower`, the laminar and turbulent laws are blended smoothly between the two. Otherwise f jumps
        at `lower`.

    Returns
    -------
    float
        Head loss in m of the flowing fluid. It has the sign of the flow, and is 0 at rest. It is NaN outside the ranges
        above.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.kernels.head_loss(0.01, 0.1, 100, 45e-6, 1e-6, 2.5), 3)
    1.819
    """
    re = pipes.floored_reynolds(flow, diameter, nu)
    f = regimes.friction_at(re, roughness / diameter, lower, max(lower, upper))
    return pipes.head_at(f, re, flow, diameter, length, nu, k, g)


@user_callable
def head_loss_and_slope(
    flow: float,
    diameter: float,
    length: float,
    roughness: float,
    nu: float,
    k: float = 0.0,
    g: float = STANDARD_GRAVITY,
    lower: float = LAMINAR_LIMIT,
    upper: float = 0.0,
) -> tuple[float, float]:
    """Head loss in one full pipe, and its exact derivative in the flow.

    These are what Newton's method needs. Give ``upper=4000`` there, since the method can fail to settle on a head that
    jumps at the laminar limit.

    Parameters
    ----------
    flow : float
        Volume flow in m³/s, of either sign.
    diameter : float
        Inside diameter in m, above 0.
    length : float
        Length of the pipe in m, 0 or more.
    roughness : float
        Absolute roughness in m, from 0 to the diameter.
    nu : float
        Kinematic viscosity in m²/s, above 0.
    k : float, default 0
        Sum of the fittings' loss coefficients K.
    g : float, default 9.80665
        Acceleration of gravity in m/s², above 0.
    lower : float, default 2300
        Reynolds number below which the flow is laminar.
    upper : float, default 0
        If it is above `lower`, the laminar and turbulent laws are blended smoothly between the two. Otherwise f jumps
        at `lower`.

    Returns
    -------
    tuple of float
        The value of `head_loss` in m, and its slope in s/m². At rest the slope is that of laminar flow. Both are NaN
        outside the ranges above.

    Examples
    --------
    >>> import hlcore as hl
    >>> head, slope = hl.kernels.head_loss_and_slope(0.01, 0.1, 100, 45e-6, 1e-6, k=2.5, upper=4000)
    >>> round(head, 3), round(slope, 1)
    (1.819, 344.0)
    """
    re = pipes.floored_reynolds(flow, diameter, nu)
    f, growth = regimes.friction_and_growth(re, roughness / diameter, lower, max(lower, upper))
    pipe = flow, diameter, length, nu, k, g
    return pipes.head_at(f, re, *pipe), pipes.head_slope(growth, re, *pipe)


@user_callable
def solve_flow(
    head_loss: float,
    diameter: float,
    length: float,
    roughness: float,
    nu: float,
    k: float = 0.0,
    g: float = STANDARD_GRAVITY,
) -> float:
    """Flow that loses a given head in one full pipe and its fittings.

    This is `hlcore.solve_flow` for use in jitted code. The flow is laminar below Re 2300, and follows Colebrook's law
    from there. A head inside the jump between the two gives the flow at Re 2300.

    Parameters
    ----------
    head_loss : float
        Head loss in m of the flowing fluid, of either sign.
    diameter : float
        Inside diameter in m, above 0.
    length : float
        Length of the pipe in m, 0 or more.
    roughness : float
        Absolute roughness in m, from 0 to the diameter.
    nu : float
        Kinematic viscosity in m²/s, above 0.
    k : float, default 0
        Sum of the fittings' loss coefficients K, 0 or more. It and the length cannot both be 0.
    g : float, default 9.80665
        Acceleration of gravity in m/s², above 0.

    Returns
    -------
    float
        Volume flow in m³/s, with the sign of the head loss. It is NaN outside the ranges above.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.kernels.solve_flow(1.819, 0.1, 100, 45e-6, 1e-6, 2.5), 5)
    0.01
    """
    return pipes.flow_at(head_loss, diameter, length, roughness, nu, k, g)


@user_callable
def reynolds(velocity: float, diameter: float, viscosity: float) -> float:
    """Reynolds number of one flow in a pipe.

    This is `hlcore.reynolds` for use in jitted code.

    Parameters
    ----------
    velocity : float
        Mean velocity in m/s, of either sign.
    diameter : float
        Inside diameter in m, above 0.
    viscosity : float
        Kinematic viscosity in m²/s, above 0.

    Returns
    -------
    float
        Re. It is NaN outside the ranges above.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.kernels.reynolds(2.0, 0.05, 1e-6))
    100000
    """
    return losses.reynolds(velocity, diameter, viscosity)


@user_callable
def loss_coefficient(head_loss: float, velocity: float, g: float = STANDARD_GRAVITY) -> float:
    """Loss coefficient of a fitting, from one head loss.

    This is `hlcore.loss_coefficient` for use in jitted code.

    Parameters
    ----------
    head_loss : float
        Head loss in m of the flowing fluid.
    velocity : float
        The mean velocity that K refers to, in m/s. It must not be 0.
    g : float, default 9.80665
        Acceleration of gravity in m/s², above 0.

    Returns
    -------
    float
        K, which is 2 g h / v². It is NaN outside the ranges above.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.kernels.loss_coefficient(0.148, 0.34), 1)
    25.1
    """
    return losses.loss_coefficient(head_loss, velocity, g)


@user_callable
def two_k(re: float, diameter: float, k1: float, k_inf: float) -> float:
    """Loss coefficient of one fitting by Hooper's two-K method.

    This is `hlcore.two_k` for use in jitted code.

    Parameters
    ----------
    re : float
        Reynolds number, above 0.
    diameter : float
        Inside diameter in m, above 0.
    k1 : float
        The constant of the laminar term.
    k_inf : float
        K of a very large fitting at a very high Re.

    Returns
    -------
    float
        K. It is NaN outside the ranges above.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.kernels.two_k(1e4, 0.0508, 800, 0.4), 3)
    0.68
    """
    return losses.two_k(re, diameter, k1, k_inf)


@user_callable
def three_k(re: float, diameter: float, k1: float, k_i: float, k_d: float) -> float:
    """Loss coefficient of one fitting by Darby's three-K method.

    This is `hlcore.three_k` for use in jitted code.

    Parameters
    ----------
    re : float
        Reynolds number, above 0.
    diameter : float
        Nominal size in m, above 0: 0.0508 for a 2 in pipe.
    k1 : float
        The constant of the laminar term.
    k_i : float
        K of a very large fitting at a very high Re.
    k_d : float
        The constant of the term in the size, in inches to the power 0.3.

    Returns
    -------
    float
        K. It is NaN outside the ranges above.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.kernels.three_k(1e4, 0.0508, 800, 0.14, 4), 3)
    0.675
    """
    return losses.three_k(re, diameter, k1, k_i, k_d)


@user_callable
def water_density(temperature: float) -> float:
    """Density of liquid water at one atmosphere and one temperature.

    This is `hlcore.water_density` for use in jitted code.

    Parameters
    ----------
    temperature : float
        Temperature in K, from 273.15 to 373.15.

    Returns
    -------
    float
        Density in kg/m³. It is NaN outside the range above.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.kernels.water_density(293.15), 2)
    998.21
    """
    return water.density(temperature)


@user_callable
def water_viscosity(temperature: float) -> float:
    """Dynamic viscosity of liquid water at one atmosphere and one temperature.

    This is `hlcore.water_viscosity` for use in jitted code.

    Parameters
    ----------
    temperature : float
        Temperature in K, from 273.15 to 373.15.

    Returns
    -------
    float
        Dynamic viscosity in Pa s. It is NaN outside the range above.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.kernels.water_viscosity(293.15), 7)
    0.0010016
    """
    return water.viscosity(temperature)


@user_callable
def air_density(kelvin: float, pressure: float = ATMOSPHERE) -> float:
    """Density of dry air, in one state.

    This is `hlcore.air_density` for use in jitted code.

    Parameters
    ----------
    kelvin : float
        Temperature in K, from 200 to 600.
    pressure : float, default 101325
        Absolute pressure in Pa, from 5e3 to 1e6.

    Returns
    -------
    float
        Density in kg/m³. It is NaN outside the ranges above.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.kernels.air_density(293.15, 5e5), 2)
    5.95
    """
    return air.density(kelvin, pressure)


@user_callable
def air_viscosity(kelvin: float, pressure: float = ATMOSPHERE) -> float:
    """Dynamic viscosity of dry air, in one state.

    This is `hlcore.air_viscosity` for use in jitted code.

    Parameters
    ----------
    kelvin : float
        Temperature in K, from 200 to 600.
    pressure : float, default 101325
        Absolute pressure in Pa, from 5e3 to 1e6.

    Returns
    -------
    float
        Dynamic viscosity in Pa s. It is NaN outside the ranges above.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.kernels.air_viscosity(293.15), 7)
    1.82e-05
    """
    return air.viscosity(kelvin, pressure)


haaland = user_callable(explicit.haaland)
swamee_jain = user_callable(explicit.swamee_jain)
churchill = user_callable(explicit.churchill)
serghides = user_callable(explicit.serghides)
moody = user_callable(explicit.moody)
blasius = user_callable(explicit.blasius)
