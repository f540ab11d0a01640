"""The short reports that the commands print."""

import numpy as np
import pandas as pd

from roughflux.tower.findings import MastFindings, TowerFindings
from roughflux.tower.uncertainty import Estimate


def tower_report(result: TowerFindings) -> str:
    """An eddy-covariance analysis as text."""
    lines = [result.source]
    lines += [_line(f"  {name}", column) for name, column in result.columns.items()]
    lines += _counts(f"{result.n} of {result.rows_read} rows give z0m", result.removed)
    if result.removed_heat:
        lines += _counts(f"{result.n_heat} of those give kB⁻¹", result.removed_heat)
    lines += [
        "",
        _line("sensor height (m)", f"{result.z_sensor:g}"),
        _line("d (m)", f"{result.displacement:.4g} ({result.displacement_method})"),
        _line("z0m (m)", result.z0m),
    ]
    if result.n_heat:
        lines += [_line("z0h (m)", result.z0h), _line("kB⁻¹", result.kb_inv)]
    if result.kb_law is not None and set(result.coefficients) != {"kb_inv"}:
        lines.append(f"fit of {result.kb_law}")
        lines += [_line(f"  {name}", value) for name, value in result.coefficients.items()]
    if not np.isnan(result.surface_resistance.value):
        lines.append(_line("daytime resistance (s/m)", result.surface_resistance))
    lines += [
        _line("median u* (m/s)", f"{result.friction_velocity:.3g}"),
        _line(
            "median conductance (m/s)",
            f"{result.momentum_conductance:.3g} for momentum, "
            f"{result.heat_conductance:.3g} for heat",
        ),
        _line("median Re*", f"{result.roughness_reynolds:.5g} ({result.regime})"),
        *_winds(result.wind_at),
        *_groups("z0m (m) by wind sector", result.z0m_by_sector),
        *_groups("z0m (m) by month", result.z0m_by_month),
    ]
    return "\n".join(lines + _remarks(result.notes, result.warnings))


def mast_report(result: MastFindings) -> str:
    """A profile analysis as text."""
    heights = result.profile.index
    lines = [
        result.source,
        *_counts(f"{result.n} of {result.rows_read} profiles were used", result.removed),
        "",
        "height (m)   mean wind (m/s)   fitted",
        *(f"{z:10g}   {u:15.3f}   {fit:6.3f}" for z, u, fit in result.profile.itertuples()),
        "",
        _line("stability correction", result.stability_correction),
        _line("z0m (m)", result.z0m),
        _line("d (m)", result.displacement),
        _line("mean u* (m/s)", f"{result.friction_velocity}, over the profiles used"),
        _line(f"CD at {heights[-1]:g} m", result.cd),
        *_winds(result.wind_at),
        _line(
            "geometric-mean height (m)",
            f"{result.geometric_mean_height:.4g}; the wind at the midpoint, "
            f"{(heights[0] + heights[-1]) / 2:g} m, is {result.midpoint_bias:.1%} higher",
        ),
    ]
    return "\n".join(lines + _remarks(result.notes, result.warnings))


def _line(label: str, value: object) -> str:
    return f"{label:<27} {value}"


def _counts(title: str, removed: dict[str, int]) -> list[str]:
    return ["", f"{title}. Removed, in turn:", *(f"{n:8}  {why}" for why, n in removed.items())]


def _winds(winds: dict[float, Estimate]) -> list[str]:
    return [
        _line(f"mean wind at {height:g} m (m/s)", f"{wind}, over the whole record")
        for height, wind in winds.items()
    ]


def _groups(title: str, table: pd.DataFrame) -> list[str]:
    if len(table) < 2:
        return []
    rows = (
        f"  {label:<4}{n:7} rows   {Estimate(*estimate)}"
        for label, n, *estimate in table.itertuples()
    )
    return ["", title, *rows]


def _remarks(notes: list[str], warnings: list[str]) -> list[str]:
    remarks = [f"Note: {note}" for note in notes] + [f"Warning: {text}" for text in warnings]
    return ["", *remarks] if remarks else []
