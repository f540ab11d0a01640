"""Stability families: φ and ψ for momentum and heat on both sides of neutral."""

from dataclasses import dataclass, replace
from math import inf
from typing import Protocol

import numpy as np

from roughflux.errors import InputError, unknown
from roughflux.physics import Real
from roughflux.physics import stability_functions as published

__all__ = ["FAMILIES", "Branch", "Stability", "family", "kansas"]


DYER = published.KansasUnstable()


class Branch(Protocol):
    """One side of neutral: any object or module with these four functions of ζ."""

    def phi_m(self, zeta: Real, /) -> Real: ...
    def psi_m(self, zeta: Real, /) -> Real: ...
    def phi_h(self, zeta: Real, /) -> Real: ...
    def psi_h(self, zeta: Real, /) -> Real: ...


@dataclass(frozen=True, kw_only=True)
class Stability:
    """A family of stability functions. Columns with ζ far outside `fitted` are flagged.

    ψ(ζ) = ∫₀^ζ (φ(0) − φ(x))/x dx, so ψh includes the neutral Prandtl number φh(0).
    """

    stable: Branch
    unstable: Branch = DYER
    fitted: tuple[float, float] = (-inf, inf)
    reference: str = ""

    def __post_init__(self) -> None:
        """The solver takes its slopes from φ and its values from ψ, so the two must agree."""
        for side, branch, zeta in (("stable", self.stable, 0.7), ("unstable", self.unstable, -0.7)):
            for kind in "mh":
                phi, psi = getattr(branch, f"phi_{kind}"), getattr(branch, f"psi_{kind}")
                growth = (psi(zeta * 1.0001) - psi(zeta * 0.9999)) / 2e-4
                if not abs(psi(0.0)) + abs(growth - (phi(0.0) - phi(zeta))) < 1e-3 * (
                    1 + abs(growth)
                ):
                    raise InputError(
                        f"The {side} psi_{kind} does not go with phi_{kind}. "
                        "It must be the integral of (phi(0) - phi(x))/x from 0 to zeta."
                    )
        if abs(self.stable.phi_h(0.0) - self.unstable.phi_h(0.0)) > 1e-9:
            raise InputError(
                "phi_h(0) differs between the two sides. Give both the same Prandtl number, "
                "as in unstable=kansas(prandtl=...).unstable."
            )

    def __hash__(self) -> int:
        return hash((type(self.stable), self.fitted, self.reference))  # a branch need not have one

    @property
    def prandtl(self) -> float:
        """The neutral Prandtl number, φh(0)."""
        return float(self.stable.phi_h(0.0))

    def phi_m(self, zeta: Real) -> Real:
        """Dimensionless wind shear, (κz/u*) dU/dz, at ζ = z/L."""
        return self._either_side("phi_m", zeta)

    def psi_m(self, zeta: Real) -> Real:
        """The correction to the logarithmic wind profile at ζ = z/L."""
        return self._either_side("psi_m", zeta)

    def phi_h(self, zeta: Real) -> Real:
        """Dimensionless temperature gradient, (κz/θ*) dθ/dz, at ζ = z/L."""
        return self._either_side("phi_h", zeta)

    def psi_h(self, zeta: Real) -> Real:
        """The correction to the logarithmic profiles of temperature and humidity at ζ = z/L."""
        return self._either_side("psi_h", zeta)

    def _either_side(self, name: str, zeta: Real) -> Real:
        unstable = getattr(self.unstable, name)(np.minimum(zeta, 0.0))
        stable = getattr(self.stable, name)(np.maximum(zeta, 0.0))
        chosen = np.where(np.less(zeta, 0.0), unstable, stable)
        return chosen[()] if isinstance(chosen, np.ndarray) else chosen

    def capped(self, phi_h_cap: float) -> "Stability":
        """This family with φh held at `phi_h_cap` from the ζ at which it first gets there."""
        if not phi_h_cap > self.prandtl:
            raise InputError(
                f"phi_h_cap is {phi_h_cap}; it must exceed the neutral value, {self.prandtl}."
            )
        zeta = np.append(0.0, np.geomspace(1e-6, 1e7, 1000))
        if not (self.stable.phi_h(zeta) >= phi_h_cap).any():
            return self
        for _ in range(7):  # each pass narrows the crossing a thousandfold
            first = max(int(np.argmax(self.stable.phi_h(zeta) >= phi_h_cap)), 1)
            zeta = np.linspace(zeta[first - 1], zeta[first], 1000)
        return replace(self, stable=_Capped(self.stable, float(zeta[-1])))


@dataclass(frozen=True)
class _Capped:
    """A stable branch whose φh is constant beyond ζ = `onset`."""

    branch: Branch
    onset: float

    def phi_m(self, zeta: Real) -> Real:
        return self.branch.phi_m(zeta)

    def psi_m(self, zeta: Real) -> Real:
        return self.branch.psi_m(zeta)

    def phi_h(self, zeta: Real) -> Real:
        return self.branch.phi_h(np.minimum(zeta, self.onset))

    def psi_h(self, zeta: Real) -> Real:
        excess = self.branch.phi_h(self.onset) - self.branch.phi_h(0.0)
        beyond = excess * np.log(np.maximum(zeta / self.onset, 1.0))
        return self.branch.psi_h(np.minimum(zeta, self.onset)) - beyond


def kansas(
    *,
    gamma_m: float = 16.0,
    gamma_h: float = 16.0,
    beta_m: float = 5.0,
    beta_h: float = 5.0,
    prandtl: float = 1.0,
    reference: str = "Kansas type",
) -> Stability:
    """A family of the Kansas type; the defaults are Dyer's (1974). Range: −2 < ζ < 1.

    Unstable: φm = (1 − γm ζ)^−¼, φh = Pr0 (1 − γh ζ)^−½. Stable: φm = 1 + βm ζ, φh = Pr0 + βh ζ.
    """
    if not (min(gamma_m, gamma_h, beta_m, beta_h) >= 0 and prandtl > 0):
        raise InputError("Kansas coefficients cannot be negative, and prandtl must be positive.")
    return Stability(
        unstable=published.KansasUnstable(gamma_m, gamma_h, prandtl),
        stable=published.KansasStable(beta_m, beta_h, prandtl),
        fitted=(-2, 1),
        reference=reference,
    )


#: Families that were published for stable air alone take Dyer's functions when unstable.
FAMILIES = {
    "businger_dyer": kansas(reference="Dyer 1974"),
    "businger_1971": kansas(
        gamma_m=15, gamma_h=9, beta_m=4.7, beta_h=4.7, prandtl=0.74,
        reference="Businger et al. 1971, fitted with κ = 0.35",
    ),
    "hogstrom": kansas(
        gamma_m=19.3, gamma_h=11.6, beta_m=6, beta_h=7.8, prandtl=0.95, reference="Högström 1988"
    ),
    "holtslag_de_bruin": Stability(
        stable=published.HoltslagDeBruin(), fitted=(-2, 10), reference="Holtslag and de Bruin 1988"
    ),
    "beljaars_holtslag": Stability(
        stable=published.BeljaarsHoltslag(), fitted=(-2, 10), reference="Beljaars and Holtslag 1991"
    ),
    "cheng_brutsaert": Stability(
        stable=published.ChengBrutsaert(), fitted=(-2, 5), reference="Cheng and Brutsaert 2005"
    ),
    "grachev": Stability(
        stable=published.Grachev(), fitted=(-2, 100), reference="Grachev et al. 2007"
    ),
    "gryanik": Stability(
        stable=published.Gryanik(), unstable=published.KansasUnstable(prandtl=0.98),
        fitted=(-2, 100), reference="Gryanik et al. 2020",
    ),
    "brutsaert": Stability(
        stable=published.ChengBrutsaert(), unstable=published.BrutsaertUnstable(),
        fitted=(-inf, 5), reference="Brutsaert 1999; Cheng and Brutsaert 2005 when stable",
    ),
    "coare": Stability(
        stable=published.CoareStable(), unstable=published.CoareUnstable(),
        fitted=(-inf, 10), reference="Fairall et al. 2003; Edson et al. 2013",
    ),
    "coare3.0": Stability(
        stable=published.BeljaarsHoltslag(), unstable=published.CoareUnstable(),
        fitted=(-inf, 10), reference="Fairall et al. 2003",
    ),
    "andreas": Stability(
        stable=published.FrozenGrachev(), fitted=(-2, 15),
        reference="Grachev et al. 2007, with ψ constant beyond z/L = 15",
    ),
    "wrf": Stability(
        stable=published.ChengBrutsaert(), unstable=published.WrfUnstable(),
        fitted=(-inf, 5), reference="Jiménez et al. 2012",
    ),
}  # fmt: skip


def family(name: str) -> Stability:
    """The stability family of this name."""
    if name not in FAMILIES:
        raise unknown("stability family", name, FAMILIES)
    return FAMILIES[name]
