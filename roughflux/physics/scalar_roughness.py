"""Roughness lengths for heat and vapour (m). kB⁻¹ is ln(z0m/z0h).

Velocities are in m/s, lengths in m and viscosity in m²/s. With `vapour`, a formula gives z0q.
"""

import math

import numpy as np

from roughflux.physics import Real
from roughflux.physics.constants import KARMAN, PRANDTL, SCHMIDT, TINY
from roughflux.physics.registry import scheme
from roughflux.physics.roughness import (
    CALM_FRICTION_VELOCITY,
    ROUGH_LIMIT,
    SMOOTH_LIMIT,
    roughness_reynolds,
)

#: m. The depth of the layer in which molecules help to carry vapour.
CARLSON_BOLAND_DEPTH = 0.01

# fmt: off
#: Liu, Katsaros and Businger's table, in which z0 u*/ν is a Re*^b.
_LKB = (
    # Re* from  heat: a   b      vapour: a   b
    (0.0,      (0.177,    0.0),    (0.292,    0.0)),
    (0.11,     (1.376,    0.929),  (1.808,    0.826)),
    (0.825,    (1.026,   -0.599),  (1.393,   -0.528)),
    (3.0,      (1.625,   -1.018),  (1.956,   -0.870)),
    (10.0,     (4.661,   -1.475),  (4.994,   -1.297)),
    (30.0,     (34.904,  -2.067),  (30.709,  -1.845)),
    (100.0,    (1667.19, -2.907),  (1448.68, -2.682)),
    (300.0,    (5.88e5,  -3.935),  (2.98e5,  -3.616)),
)
# fmt: on


@scheme("z0h")
def constant_kb(z0m: Real, kb_inv: Real = 2.0) -> Real:
    """A fixed kB⁻¹ (Garratt 1992).

    Range: about 0 for closed forest, 2 for low vegetation, more for bluff surfaces.
    """
    return z0m * np.exp(-kb_inv)


@scheme("z0h")
def zilitinkevich(friction_velocity: Real, z0m: Real, viscosity: Real, c: Real = 0.1) -> Real:
    """kB⁻¹ = κ C √Re* (Zilitinkevich 1995).

    Range: bare ground and short vegetation.
    """
    reynolds = roughness_reynolds(friction_velocity, z0m, viscosity)
    return z0m * np.exp(-KARMAN * c * np.sqrt(reynolds))


@scheme("z0h")
def chen_zhang(friction_velocity: Real, z0m: Real, viscosity: Real, kb_inv: Real = 0.0) -> Real:
    """Zilitinkevich's law with C = 10^(−0.4 h), for a canopy h = z0m/0.07 (Chen and Zhang 2009).

    That gives trees a kB⁻¹ near 0. `kb_inv` is added: 2 suits forests (Garratt and Francey 1978).
    Range: grass to forest.
    """
    length = zilitinkevich(friction_velocity, z0m, viscosity, c=10 ** (-0.4 * z0m / 0.07))
    return length * np.exp(-kb_inv)


@scheme("z0h")
def carlson_boland(friction_velocity: Real, z0m: Real, vapour: bool = False) -> Real:
    """z0h = z0m, and a molecular layer for vapour: WRF's default (Carlson and Boland 1978).

    Range: land, beneath a model that gives the temperature at z0m.
    """
    if not vapour:
        return z0m
    return 1 / (KARMAN * friction_velocity / 2.4e-5 + 1 / CARLSON_BOLAND_DEPTH)


@scheme("z0h", fitted=lambda roughness_reynolds: roughness_reynolds >= 2)
def brutsaert(friction_velocity: Real, z0m: Real, viscosity: Real, vapour: bool = False) -> Real:
    """kB⁻¹ = κ (7.3 Re*^¼ Pr^½ − 5), with Sc for vapour (Brutsaert 1975, 1982).

    Range: bluff-rough surfaces, Re* > 2.
    """
    reynolds = roughness_reynolds(friction_velocity, z0m, viscosity)
    molecular = SCHMIDT if vapour else PRANDTL
    return z0m * np.exp(-KARMAN * (7.3 * molecular**0.5 * reynolds**0.25 - 5))


@scheme("z0h")
def yang(friction_velocity: Real, temperature_scale: Real, viscosity: Real) -> Real:
    """z0h = (70ν/u*) exp(−7.2 u*^½ |θ*|^¼), with θ* in K (Yang et al. 2008).

    Range: bare soil and sparse, short vegetation.
    """
    damping = 7.2 * np.sqrt(friction_velocity) * (np.abs(temperature_scale) + TINY) ** 0.25
    return 70 * viscosity / friction_velocity * np.exp(-damping)


@scheme("z0h")
def kanda(friction_velocity: Real, z0m: Real, viscosity: Real, c: Real = 1.29) -> Real:
    """kB⁻¹ = C Re*^¼ − 2 (Kanda et al. 2007).

    Range: cities with little vegetation.
    """
    return z0m * np.exp(2 - c * roughness_reynolds(friction_velocity, z0m, viscosity) ** 0.25)


def thom_resistance(friction_velocity: Real, c: Real = 6.2, vapour: bool = False) -> Real:
    """Resistance (s/m) of the leaves' boundary layer in a crop (Thom 1972)."""
    return c * ((SCHMIDT / PRANDTL) ** 0.67 if vapour else 1.0) * friction_velocity**-0.667


@scheme("z0h")
def thom(friction_velocity: Real, z0m: Real, c: Real = 6.2, vapour: bool = False) -> Real:
    """kB⁻¹ = κ u* r_b, with r_b = C u*^−0.667 (Thom 1972).

    Range: crops and other closed, short canopies.
    """
    resistance = thom_resistance(friction_velocity, c, vapour)
    return z0m * np.exp(-KARMAN * friction_velocity * resistance)


@scheme("z0h", fitted=lambda roughness_reynolds: roughness_reynolds <= 1000)
def andreas(friction_velocity: Real, z0m: Real, viscosity: Real, vapour: bool = False) -> Real:
    """Surface renewal over snow and ice (Andreas 1987).

    Range: Re* up to 1000.
    """
    reynolds = roughness_reynolds(friction_velocity, z0m, viscosity)
    x = np.log(reynolds)
    if vapour:
        smooth, between, rough = 1.61, 0.351 - 0.628 * x, 0.396 - 0.512 * x - 0.180 * x**2
    else:
        smooth, between, rough = 1.25, 0.149 - 0.550 * x, 0.317 - 0.565 * x - 0.183 * x**2
    not_smooth = np.where(reynolds < ROUGH_LIMIT, between, rough)
    return z0m * np.exp(np.where(reynolds <= SMOOTH_LIMIT, smooth, not_smooth))


@scheme("z0h", fitted=lambda z0m: z0m >= 1e-3)
def smeets_van_den_broeke(friction_velocity: Real, z0m: Real, viscosity: Real) -> Real:
    """Hummocky glacier ice (Smeets and van den Broeke 2008).

    Range: z0m above 1 mm.
    """
    x = np.log(roughness_reynolds(friction_velocity, z0m, viscosity))
    return z0m * np.exp(1.5 - 0.2 * x - 0.11 * x**2)


@scheme("z0h")
def smooth(friction_velocity: Real, viscosity: Real, vapour: bool = False) -> Real:
    """z0h = 0.40 ν/u* and z0q = 0.62 ν/u* (Brutsaert 1982; Beljaars 1995).

    Range: smooth surfaces, and the sea in the ECMWF algorithm.
    """
    velocity = np.maximum(friction_velocity, CALM_FRICTION_VELOCITY)
    return (0.62 if vapour else 0.40) * viscosity / velocity


@scheme("z0h")
def coare(friction_velocity: Real, z0m: Real, viscosity: Real) -> Real:
    """The sea, in COARE 3.5 and 3.6 (Fairall et al. 2003; Edson et al. 2013).

    Range: 10 m wind up to 25 m/s.
    """
    reynolds = roughness_reynolds(friction_velocity, z0m, viscosity)
    return np.minimum(1.6e-4, 5.8e-5 * reynolds**-0.72)


@scheme("z0h")
def coare30(friction_velocity: Real, z0m: Real, viscosity: Real, maximum: Real = 1.1e-4) -> Real:
    """The sea, in COARE 3.0 and, with a `maximum` of 1e-4 m, in WRF (Fairall et al. 2003).

    Range: 10 m wind up to 25 m/s.
    """
    reynolds = roughness_reynolds(friction_velocity, z0m, viscosity)
    return np.minimum(maximum, 5.5e-5 * reynolds**-0.6)


@scheme("z0h", fitted=lambda roughness_reynolds: roughness_reynolds <= 1000)
def liu_katsaros_businger(
    friction_velocity: Real, z0m: Real, viscosity: Real, vapour: bool = False
) -> Real:
    """The sea, by surface renewal: a power of Re* in each of eight ranges (Liu et al. 1979).

    Range: Re* up to 1000.
    """
    reynolds = roughness_reynolds(friction_velocity, z0m, viscosity)
    log_a: Real = 0.0
    b: Real = 0.0
    for start, *laws in _LKB:
        factor, power = laws[vapour]
        log_a = np.where(reynolds > start, math.log(factor), log_a)
        b = np.where(reynolds > start, power, b)
    length = viscosity / friction_velocity * np.exp(log_a + b * np.log(reynolds))
    return np.clip(length, 1e-9, 0.05)


@scheme("z0h")
def large_yeager(stable: Real, vapour: bool = False) -> Real:
    """The sea, in the NCAR algorithm (Large and Yeager 2004): CHN and CEN go as √CDN.

    Range: open sea. For heat the length jumps at neutral, as the algorithm's does.
    """
    factor = 34.6e-3 if vapour else np.where(stable, 18e-3, 32.7e-3)
    return 10 * np.exp(-KARMAN / factor)
