"""Roughness lengths for heat and vapour (m). kB⁻¹ is ln(z0m/z0h).

Velocities are in m/s, lengths in m and viscosity in m²/s. With `vapour`, a formula gives z0q.
"""

import numpy as np

from roughflux.physics import Real
from roughflux.physics.constants import KARMAN, PRANDTL, SCHMIDT, TINY
from roughflux.physics.registry import scheme
from roughflux.physics.roughness import ROUGH_LIMIT, SMOOTH_LIMIT, roughness_reynolds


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
    return (0.62 if vapour else 0.40) * viscosity / friction_velocity


@scheme("z0h")
def coare(friction_velocity: Real, z0m: Real, viscosity: Real) -> Real:
    """The sea, in COARE 3.5 and 3.6 (Fairall et al. 2003; Edson et al. 2013).

    Range: 10 m wind up to 25 m/s.
    """
    reynolds = roughness_reynolds(friction_velocity, z0m, viscosity)
    return np.minimum(1.6e-4, 5.8e-5 * reynolds**-0.72)


@scheme("z0h")
def large_yeager(stable: Real, vapour: bool = False) -> Real:
    """The sea, in the NCAR algorithm (Large and Yeager 2004): CHN and CEN go as √CDN.

    Range: open sea. For heat the length jumps at neutral, as the algorithm's does.
    """
    factor = 34.6e-3 if vapour else np.where(stable, 18e-3, 32.7e-3)
    return 10 * np.exp(-KARMAN / factor)
