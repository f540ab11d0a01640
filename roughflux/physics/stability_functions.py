"""The published φ and ψ, each for one side of neutral. `stability` pairs them into families.

All are dimensionless functions of ζ = z/L, with ψ(ζ) = ∫₀^ζ (φ(0) − φ(x))/x dx.
The neutral Prandtl number φh(0) is included in ψh.
"""

from dataclasses import dataclass
from math import atan, pi, sqrt

import numpy as np

from roughflux.physics import Real

ROOT3 = sqrt(3)


@dataclass(frozen=True)
class KansasUnstable:
    """φm = (1 − γm ζ)^−¼ and φh = Pr0 (1 − γh ζ)^−½, integrated by Paulson (1970)."""

    gamma_m: float = 16.0
    gamma_h: float = 16.0
    prandtl: float = 1.0

    def phi_m(self, zeta: Real) -> Real:
        return (1 - self.gamma_m * zeta) ** -0.25

    def psi_m(self, zeta: Real) -> Real:
        x = (1 - self.gamma_m * zeta) ** 0.25
        return 2 * np.log((1 + x) / 2) + np.log((1 + x**2) / 2) - 2 * np.arctan(x) + pi / 2

    def phi_h(self, zeta: Real) -> Real:
        return self.prandtl * (1 - self.gamma_h * zeta) ** -0.5

    def psi_h(self, zeta: Real) -> Real:
        y = (1 - self.gamma_h * zeta) ** 0.5
        return 2 * self.prandtl * np.log((1 + y) / 2)


@dataclass(frozen=True)
class KansasStable:
    """The log-linear law: φm = 1 + βm ζ and φh = Pr0 + βh ζ."""

    beta_m: float = 5.0
    beta_h: float = 5.0
    prandtl: float = 1.0

    def phi_m(self, zeta: Real) -> Real:
        return 1 + self.beta_m * zeta

    def psi_m(self, zeta: Real) -> Real:
        return -self.beta_m * zeta

    def phi_h(self, zeta: Real) -> Real:
        return self.prandtl + self.beta_h * zeta

    def psi_h(self, zeta: Real) -> Real:
        return -self.beta_h * zeta


@dataclass(frozen=True)
class BrutsaertUnstable:
    """Brutsaert (1992, 1999). Beyond −ζ = b⁻³, φm stays at 1."""

    a = 0.33
    b = 0.41

    def phi_m(self, zeta: Real) -> Real:
        y = np.minimum(-zeta, self.b**-3)
        return (self.a + self.b * y ** (4 / 3)) / (self.a + y)

    def psi_m(self, zeta: Real) -> Real:
        y = np.minimum(-zeta, self.b**-3)
        x = np.cbrt(y) / self.a ** (1 / 3)
        c = self.b * self.a ** (1 / 3)
        return (
            np.log(1 + y / self.a)
            - 3 * c * x
            + c / 2 * np.log((1 + x) ** 2 / (1 - x + x**2))
            + ROOT3 * c * (np.arctan((2 * x - 1) / ROOT3) + pi / 6)
        )

    def phi_h(self, zeta: Real) -> Real:
        y = (-zeta) ** 0.78
        return (0.33 + 0.057 * y) / (0.33 + y)

    def psi_h(self, zeta: Real) -> Real:
        return 0.943 / 0.78 * np.log(1 + (-zeta) ** 0.78 / 0.33)


@dataclass(frozen=True)
class CoareUnstable:
    """Kansas near neutral, blended into free convection (Grachev 2000; Fairall 2003)."""

    kansas = KansasUnstable(gamma_m=15.0, gamma_h=15.0)
    #: a in φ = (1 − aζ)^−⅓, for momentum and for heat.
    convective = (10.15, 34.15)

    def _root(self, x: Real) -> tuple[Real, Real]:
        """y, from x = 1 − aζ; and the φ of free convection."""
        y = np.cbrt(x)
        return y, 1 / y

    def _blend(self, zeta: Real, a: float, phi_kansas: Real, psi_kansas: Real) -> tuple[Real, Real]:
        y, phi_free = self._root(1 - a * zeta)
        psi_free = (
            1.5 * np.log((1 + y + y**2) / 3) - ROOT3 * np.arctan((1 + 2 * y) / ROOT3) + pi / ROOT3
        )
        f = zeta**2 / (1 + zeta**2)
        # The papers blend ψ, so φ gains a term from the slope of f.
        phi = (1 - f) * phi_kansas + f * phi_free - 2 * f * (1 - f) * (psi_free - psi_kansas)
        return phi, (1 - f) * psi_kansas + f * psi_free

    def _momentum(self, zeta: Real) -> tuple[Real, Real]:
        a = self.convective[0]
        return self._blend(zeta, a, self.kansas.phi_m(zeta), self.kansas.psi_m(zeta))

    def _heat(self, zeta: Real) -> tuple[Real, Real]:
        a = self.convective[1]
        return self._blend(zeta, a, self.kansas.phi_h(zeta), self.kansas.psi_h(zeta))

    def phi_m(self, zeta: Real) -> Real:
        return self._momentum(zeta)[0]

    def psi_m(self, zeta: Real) -> Real:
        return self._momentum(zeta)[1]

    def phi_h(self, zeta: Real) -> Real:
        return self._heat(zeta)[0]

    def psi_h(self, zeta: Real) -> Real:
        return self._heat(zeta)[1]


@dataclass(frozen=True)
class WrfUnstable(CoareUnstable):
    """That blend with WRF's constants, among them 0.33 for a third (Jiménez et al. 2012)."""

    kansas = KansasUnstable()
    convective = (10.0, 34.0)

    def _root(self, x: Real) -> tuple[Real, Real]:
        y = x**0.33
        return y, 1 - 0.99 * (x - 1) * y**2 / (x * (1 + y + y**2))


def _phi_tail(zeta: Real) -> Real:
    return zeta * (6 - 0.35 * zeta) * np.exp(-0.35 * zeta)


def _psi_tail(zeta: Real) -> Real:
    return (zeta - 5 / 0.35) * np.exp(-0.35 * zeta) + 5 / 0.35


@dataclass(frozen=True)
class HoltslagDeBruin:
    """Holtslag and de Bruin (1988), stable; heat follows momentum."""

    def phi_m(self, zeta: Real) -> Real:
        return 1 + 0.7 * zeta + 0.75 * _phi_tail(zeta)

    def psi_m(self, zeta: Real) -> Real:
        return -0.7 * zeta - 0.75 * _psi_tail(zeta)

    phi_h, psi_h = phi_m, psi_m


@dataclass(frozen=True)
class BeljaarsHoltslag:
    """Beljaars and Holtslag (1991), stable."""

    def phi_m(self, zeta: Real) -> Real:
        return 1 + zeta + 2 / 3 * _phi_tail(zeta)

    def psi_m(self, zeta: Real) -> Real:
        return -zeta - 2 / 3 * _psi_tail(zeta)

    def phi_h(self, zeta: Real) -> Real:
        return 1 + zeta * (1 + 2 / 3 * zeta) ** 0.5 + 2 / 3 * _phi_tail(zeta)

    def psi_h(self, zeta: Real) -> Real:
        return 1 - (1 + 2 / 3 * zeta) ** 1.5 - 2 / 3 * _psi_tail(zeta)


@dataclass(frozen=True)
class CoareStable(BeljaarsHoltslag):
    """COARE 3.5 and 3.6, stable: Holtslag-de Bruin for momentum, Beljaars-Holtslag for heat."""

    def phi_m(self, zeta: Real) -> Real:
        return HoltslagDeBruin().phi_m(zeta)

    def psi_m(self, zeta: Real) -> Real:
        return HoltslagDeBruin().psi_m(zeta)


@dataclass(frozen=True)
class ChengBrutsaert:
    """Cheng and Brutsaert (2005), stable."""

    @staticmethod
    def _phi(zeta: Real, a: float, b: float) -> Real:
        w = (1 + zeta**b) ** (1 / b)
        return 1 + a * (zeta + w * (zeta**b / (1 + zeta**b))) / (zeta + w)

    @staticmethod
    def _psi(zeta: Real, a: float, b: float) -> Real:
        return -a * np.log(zeta + (1 + zeta**b) ** (1 / b))

    def phi_m(self, zeta: Real) -> Real:
        return self._phi(zeta, 6.1, 2.5)

    def psi_m(self, zeta: Real) -> Real:
        return self._psi(zeta, 6.1, 2.5)

    def phi_h(self, zeta: Real) -> Real:
        return self._phi(zeta, 5.3, 1.1)

    def psi_h(self, zeta: Real) -> Real:
        return self._psi(zeta, 5.3, 1.1)


@dataclass(frozen=True)
class Grachev:
    """Grachev et al. (2007), stable, from SHEBA."""

    def phi_m(self, zeta: Real) -> Real:
        return 1 + 6.5 * zeta * np.cbrt(1 + zeta) / (1.3 + zeta)

    def psi_m(self, zeta: Real) -> Real:
        x, b = np.cbrt(1 + zeta), 0.3 ** (1 / 3)
        angle = np.arctan((2 * x - b) / (ROOT3 * b)) - atan((2 - b) / (ROOT3 * b))
        return -19.5 * (x - 1) + 3.25 * b * (
            2 * np.log((x + b) / (1 + b))
            - np.log((x**2 - x * b + b**2) / (1 - b + b**2))
            + 2 * ROOT3 * angle
        )

    def phi_h(self, zeta: Real) -> Real:
        return 1 + 5 * zeta * (1 + zeta) / (1 + 3 * zeta + zeta**2)

    def psi_h(self, zeta: Real) -> Real:
        r = sqrt(5)
        ratio = (2 * zeta + 3 - r) * (3 + r) / ((2 * zeta + 3 + r) * (3 - r))
        return -2.5 * np.log(1 + 3 * zeta + zeta**2) + r / 2 * np.log(ratio)


@dataclass(frozen=True)
class FrozenGrachev(Grachev):
    """Grachev's, with ψ constant beyond ζ = `onset`, as in AeroBulk's Andreas algorithm."""

    onset = 15.0

    def phi_m(self, zeta: Real) -> Real:
        return np.where(zeta < self.onset, super().phi_m(zeta), 1.0)

    def psi_m(self, zeta: Real) -> Real:
        return super().psi_m(np.minimum(zeta, self.onset))

    def phi_h(self, zeta: Real) -> Real:
        return np.where(zeta < self.onset, super().phi_h(zeta), 1.0)

    def psi_h(self, zeta: Real) -> Real:
        return super().psi_h(np.minimum(zeta, self.onset))


@dataclass(frozen=True)
class Gryanik:
    """Gryanik et al. (2020), stable, with a neutral Prandtl number of 0.98."""

    def phi_m(self, zeta: Real) -> Real:
        return 1 + 5 * zeta / np.cbrt(1 + 0.3 * zeta) ** 2

    def psi_m(self, zeta: Real) -> Real:
        return -50 * (np.cbrt(1 + 0.3 * zeta) - 1)

    def phi_h(self, zeta: Real) -> Real:
        return 0.98 * (1 + 5 * zeta / (1 + 0.4 * zeta))

    def psi_h(self, zeta: Real) -> Real:
        return -12.25 * np.log(1 + 0.4 * zeta)
