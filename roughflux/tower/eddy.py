"""z0m, kB⁻¹ and conductances from one level of eddy covariance."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from roughflux.errors import InputError
from roughflux.physics.constants import KARMAN
from roughflux.physics.roughness import roughness_regime, roughness_reynolds
from roughflux.physics.stability import Stability
from roughflux.surface.schemes import as_stability
from roughflux.surface.surface import Surface
from roughflux.tower import heat
from roughflux.tower.doubts import heat_warnings, offset_warnings, site_warnings
from roughflux.tower.filters import ZETA_RANGE, Sieve
from roughflux.tower.geometry import Geometry, site_geometry
from roughflux.tower.profiles import log_roughness, wind_ratio
from roughflux.tower.reading import Files, read_tower
from roughflux.tower.record import NEEDS, complete
from roughflux.tower.results import TowerResult
from roughflux.tower.uncertainty import UNKNOWN, Estimate, block_estimates, exponential, median

SECTORS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
ROW_COLUMNS = [
    "wind_speed", "friction_velocity", "sensible_heat_flux", "obukhov_length", "zeta", "z0m",
    "surface_temperature", "z0h", "kb_inv", "momentum_conductance", "heat_conductance",
    "roughness_reynolds", "used", "used_for_heat",
]  # fmt: skip


def analyse_tower(
    record: pd.DataFrame | Files,
    *,
    z_sensor: float | None = None,
    canopy_height: float | None = None,
    leaf_area_index: float | None = None,
    plan_area_index: float | None = None,
    displacement: float | None = None,
    stability: str | Stability | None = None,
    emissivity: float = 0.98,
    kb_law: str = "constant_kb",
    fit_phi_h: bool = False,
    at_heights: Sequence[float] = (),
    min_ustar: float = 0.1,
    min_heat_flux: float = 50.0,
    zeta_range: tuple[float, float] = ZETA_RANGE,
    keep_flagged: bool = False,
    keep_rain: bool = False,
) -> TowerResult:
    """Estimate a tile's parameters from files, or from a frame like that of `read_tower`.

    Heights are in m above the ground; those left out come from the files. d is `displacement`,
    else follows from `canopy_height` and an area index. `kb_law` names the scheme whose
    coefficient is fitted, along with the Kansas γh and βh if `fit_phi_h`. `stability` defaults to
    the solver's family or, with `fit_phi_h`, to "businger_dyer". The record's mean wind is carried
    to `at_heights`. The rest are filters: the least u* (m/s), the least |H| for kB⁻¹ (W/m²), the
    bounds on ζ, and whether to keep flagged and rainy rows.
    """
    if not isinstance(record, pd.DataFrame):
        record = read_tower(record)
    if isinstance(record.index, pd.DatetimeIndex):
        record = record.sort_index(kind="stable")
    source = ", ".join(record.attrs.get("files", ["the record"]))
    notes = list(record.attrs.get("notes", []))
    if means := record.attrs.get("means"):
        raise InputError(
            f"{', '.join(means)}: the rows are days or longer, and daily means cannot give z0m, "
            "since the profile is not linear in them. Give the half-hourly or hourly file."
        )
    stability = stability or ("businger_dyer" if fit_phi_h else Surface.stability)
    if fit_phi_h and stability != "businger_dyer":
        raise InputError("--fit-phi-h varies the businger_dyer family. Leave out --stability.")
    if not 0.5 <= emissivity <= 1:
        raise InputError(f"emissivity is {emissivity:g}; it must lie between 0.5 and 1.")
    family = as_stability(stability)
    rows = complete(record, source, notes)
    given = {
        "z_sensor": z_sensor,
        "canopy_height": canopy_height,
        "leaf_area_index": leaf_area_index,
        "plan_area_index": plan_area_index,
        "displacement": displacement,
    }
    site = site_geometry(given, record.attrs.get("site", {}))
    z = site.z_sensor - site.displacement

    rows["zeta"] = z / rows["obukhov_length"]
    sieve = _sieve(rows, source, min_ustar, keep_flagged, keep_rain)
    notes += _idle_filters(record, sieve, keep_flagged, keep_rain)
    sieve.drop_outside(rows["zeta"], zeta_range)
    sieve.require_rows()
    used = rows["used"] = sieve.kept
    ustar, inverse = rows["friction_velocity"].to_numpy(), (rows["zeta"] / z).to_numpy()
    momentum = KARMAN * rows["wind_speed"] / rows["friction_velocity"]
    log_z0m = log_roughness(momentum, z, inverse, family.phi_m, family.psi_m)
    rows["z0m"] = np.exp(log_z0m)
    log_z0m = np.where(used, log_z0m, np.nan)
    z0m = exponential(median(log_z0m))

    law = heat.HeatLaw(kb_law, family, z, ustar, rows["viscosity"].to_numpy(), inverse)
    used_emissivity = heat.add_surface_temperature(rows, emissivity, notes)
    found = _heat(rows, log_z0m, law, fit_phi_h, min_heat_flux, source, notes)
    viscosity = rows["viscosity"]
    rows["roughness_reynolds"] = roughness_reynolds(rows["friction_velocity"], z0m.value, viscosity)
    rows["momentum_conductance"] = rows["friction_velocity"] ** 2 / rows["wind_speed"]
    typical = rows.loc[used, ROW_COLUMNS].median()
    evaporating = used & (bool(keep_flagged) | ~rows["latent_heat_flux_flagged"].to_numpy())

    winds = {}
    for height in map(float, at_heights):
        if not site.displacement + z0m.value < height < np.inf:
            raise InputError(
                f"The logarithmic law gives no wind below d + z0m = "
                f"{site.displacement + z0m.value:.3g} m. Ask for a greater --at-height."
            )
        winds[height] = _carry_wind(rows, log_z0m, height, site, family)
    sector = (rows["wind_direction"] % 360 + 22.5) // 45 % 8
    month = rows.index.month - 1 if isinstance(rows.index, pd.DatetimeIndex) else np.nan * ustar
    by_month = _by_group(log_z0m, np.asarray(month), MONTHS, "month")
    offset, balancing = heat.radiometer_check(rows[used], z)
    resistance = heat.daytime_resistance(rows[evaporating], z)
    warnings = [
        *site_warnings(rows, site, z0m, by_month),
        *heat_warnings(rows, z, found["coefficients"], resistance),
        *offset_warnings(offset, balancing if used_emissivity else np.nan),
    ]
    return TowerResult(
        source=source,
        rows_read=len(rows),
        n=int(used.sum()),
        removed=sieve.removed,
        columns=record.attrs.get("columns", {}),
        z_sensor=site.z_sensor,
        canopy_height=site.canopy_height,
        displacement=site.displacement,
        displacement_method=site.method,
        stability=stability,
        z0m=z0m,
        z0m_by_sector=_by_group(log_z0m, np.asarray(sector), SECTORS, "sector"),
        z0m_by_month=by_month,
        emissivity=used_emissivity,
        temperature_offset=offset,
        balancing_emissivity=balancing,
        surface_resistance=resistance,
        friction_velocity=float(typical["friction_velocity"]),
        momentum_conductance=float(typical["momentum_conductance"]),
        heat_conductance=float(typical["heat_conductance"]),
        roughness_reynolds=float(typical["roughness_reynolds"]),
        regime=str(roughness_regime(typical["roughness_reynolds"])),
        wind_at=winds,
        rows=rows[ROW_COLUMNS + [f"wind_at_{height:g}m" for height in winds]],
        notes=notes,
        warnings=warnings,
        **found,
    )


def _sieve(
    rows: pd.DataFrame, source: str, min_ustar: float, keep_flagged: bool, keep_rain: bool
) -> Sieve:
    sieve = Sieve(np.ones(len(rows), bool), source)
    measured = ["wind_speed", "friction_velocity", "sensible_heat_flux"]
    if not rows["sensible_heat_flux"].count():
        measured[-1] = "obukhov_length"
    for name in measured:
        sieve.drop(rows[name].isna(), f"{name} missing")
    sieve.drop(rows["temperature"].isna(), "air_temperature missing")
    if not keep_flagged:
        flags = rows.reindex(columns=[f"{name}_flagged" for name in measured], fill_value=False)
        sieve.drop(flags.any(axis=1), "wind, u* or H flagged", "To use them: --keep-flagged.")
    if not keep_rain and rows["rain"].count():
        sieve.drop(rows["rain"] > 0, "rain", "To use them: --keep-rain.")
    sieve.drop((rows["wind_speed"] == 0) | (rows["friction_velocity"] == 0), "wind or u* zero")
    slow = rows["friction_velocity"] < min_ustar
    sieve.drop(slow, f"u* below {min_ustar:g} m/s", "Lower --min-ustar.")
    return sieve


def _idle_filters(
    record: pd.DataFrame, sieve: Sieve, keep_flagged: bool, keep_rain: bool
) -> list[str]:
    """Notes on the filters that lack what they need."""
    notes = []
    rain = record.reindex(columns=["rain"])["rain"]
    if not keep_rain and not rain.count():
        notes.append(
            "No column of rain was found, so rainy rows were kept. Name one: --column rain=NAME."
        )
    elif not keep_rain and (unknown := int(rain[sieve.kept].isna().sum())):
        notes.append(f"Rain is missing in {unknown} usable rows, which were taken as dry.")
    flags = [f"{name}_flagged" for choices in NEEDS.values() for names in choices for name in names]
    if not keep_flagged and record.columns.intersection(flags).empty:
        notes.append("No quality flags were found, so any gap-filled or poor rows were kept.")
    return notes


def _heat(
    rows: pd.DataFrame,
    log_z0m: heat.Array,
    law: heat.HeatLaw,
    fit_phi_h: bool,
    min_heat_flux: float,
    source: str,
    notes: list[str],
) -> dict[str, Any]:
    """The result's fields for heat. Adds each row's z0h, kB⁻¹ and conductance."""
    used, family = rows["used"].to_numpy(), law.stability
    measured = heat.measured_integral(rows, law.z)
    log_z0h = log_roughness(measured, law.z, law.inverse_length, family.phi_h, family.psi_h)
    sieve = Sieve(used, source)
    for name in ("surface_temperature", "air_temperature", "sensible_heat_flux"):
        sieve.drop(rows[name].isna(), f"{name} missing")
    # Rows whose flux runs against the gradient stay in, as z0h = z: to drop them would raise kB⁻¹.
    weak = (rows["sensible_heat_flux"].abs() < min_heat_flux) | np.isnan(log_z0h)
    sieve.drop(weak, f"|H| below {min_heat_flux:g} W/m²", "Lower --min-heat-flux.")
    kept = rows["used_for_heat"] = sieve.kept
    log_site = np.nanmedian(log_z0m)
    rows["z0h"], rows["kb_inv"] = np.exp(log_z0h), log_site - log_z0h

    z0h = kb_inv = UNKNOWN
    coefficients: dict[str, Estimate] = {}
    wants_fit = fit_phi_h or law.name != "constant_kb"
    if kept.any():
        z0h = exponential(median(log_z0h[kept]))
        (kb_inv,) = block_estimates(
            lambda half: np.nanmedian(log_z0m[half]) - np.median(log_z0h[half & kept]), kept
        )
        coefficients = {"kb_inv": kb_inv}
        if wants_fit:
            coefficients = law.fit(
                measured, rows["wind_speed"].to_numpy(), log_z0m, kept, fit_phi_h
            )
        for name, side in (("gamma_h", "unstable"), ("beta_h", "stable")):
            if fit_phi_h and name not in coefficients:
                notes.append(f"{name} was not fitted: too few rows are {side}.")
    else:
        why = sieve.account()
        if not rows["surface_temperature"].count():
            why = "It needs longwave_up or surface_temperature."
        if wants_fit:
            raise InputError(f"{source}: no law for kB⁻¹ can be fitted. {why}")
        notes.append(f"kB⁻¹ is unknown, and the conductance for heat takes it as 2. {why}")
    values = {name: estimate.value for name, estimate in coefficients.items()}
    with np.errstate(all="ignore"):
        integral = law.integral(np.exp(log_site), values, np.ones_like(used))
        rows["heat_conductance"] = KARMAN * law.friction_velocity / integral
    return {
        "z0h": z0h,
        "kb_inv": kb_inv,
        "n_heat": int(kept.sum()),
        "removed_heat": sieve.removed if rows["surface_temperature"].count() else {},
        "kb_law": law.name if coefficients else None,
        "coefficients": coefficients,
    }


def _carry_wind(
    rows: pd.DataFrame, log_z0m: heat.Array, height: float, site: Geometry, family: Stability
) -> Estimate:
    """The whole record's mean wind, moved along each row's profile. Adds that to the rows."""
    wind, used = rows["wind_speed"].to_numpy(), rows["used"].to_numpy()
    inverse = (1 / rows["obukhov_length"]).to_numpy()
    heights = (site.z_sensor - site.displacement, height - site.displacement)

    def carried(half: np.ndarray) -> heat.Array:
        return wind * wind_ratio(*heights, np.exp(np.nanmedian(log_z0m[half])), inverse, family)

    rows[f"wind_at_{height:g}m"] = carried(np.ones_like(used))
    return block_estimates(lambda half: np.nanmean(carried(half)[half]), used)[0]


def _by_group(
    log_z0m: heat.Array, group: np.ndarray, labels: Sequence[str], name: str
) -> pd.DataFrame:
    table = {}
    for number, label in enumerate(labels):
        values = log_z0m[(group == number) & ~np.isnan(log_z0m)]
        if values.size:
            table[label] = (values.size, *exponential(median(values)))
    columns = ["n", "z0m", "z0m_se", "z0m_low", "z0m_high"]
    return pd.DataFrame(list(table.values()), pd.Index(list(table), name=name), columns)
