"""The forms in which an analysis can be taken away: report, JSON, figure and tile."""

import os
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from roughflux.errors import InputError
from roughflux.surface.surface import Surface
from roughflux.tables.toml import toml_key, toml_value
from roughflux.tower import reports
from roughflux.tower.findings import Findings, MastFindings, TowerFindings
from roughflux.tower.uncertainty import Estimate


class _Result(Findings):
    def parameters(self) -> dict[str, Any]:
        """What was found, as arguments of `Surface`, `Surface.preset` or `Tile`."""
        raise NotImplementedError

    def as_dict(self) -> dict[str, Any]:
        """Everything but the rows, as JSON holds it. An estimate x gives x, x_se, x_low, x_high."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        values.pop("rows", None)
        return _plain(values)

    def tile(self, name: str, surface: str | None = None) -> str:
        """A `[tiles.NAME]` block for a config. The preset `surface` supplies what was not found."""
        if not self.z0m.value > 0:
            raise InputError(f"{self.source}: there is no z0m for a tile. {self.warnings[0]}")
        parameters = self.parameters()
        if not isinstance(parameters["stability"], str | dict):
            raise InputError(
                "A config cannot hold a stability family of your own. Use parameters()."
            )
        if surface is not None:
            Surface.preset(surface, **parameters)  # fail now, not when the config is run
        lines = [f"[tiles.{toml_key(name)}]"]
        if surface is not None:
            lines.append(f"surface = {toml_value(surface)}")
        lines.append('fraction = "rest"')
        lines += [f"{key} = {toml_value(_rounded(value))}" for key, value in parameters.items()]
        lines += [f"# Warning: {warning}" for warning in self.warnings]
        if surface is None and "surface_resistance" not in parameters:
            lines.append("# Without a surface or a surface_resistance, this tile is wet.")
        lines.append(
            '# For heights above the ground, set heights_above = "ground" under [forcing].'
        )
        return "\n".join(lines) + "\n"


class TowerResult(_Result, TowerFindings):
    """The result of `analyse_tower`. `rows` holds each period's values; `str` gives the report."""

    def parameters(self) -> dict[str, Any]:
        """What was found, as arguments of `Surface`, `Surface.preset` or `Tile`."""
        found: dict[str, Any] = {"z0m": self.z0m.value, "displacement": self.displacement}
        if self.canopy_height is not None:
            found["canopy_height"] = self.canopy_height
        fitted = {name: estimate.value for name, estimate in self.coefficients.items()}
        shape = {name: fitted.pop(name) for name in ("gamma_h", "beta_h") if name in fitted}
        if self.kb_law is not None:
            found["z0h"] = found["z0q"] = {"scheme": self.kb_law, **fitted}
        found["stability"] = {"family": "kansas", **shape} if shape else self.stability
        if self.emissivity is not None:
            found["emissivity"] = self.emissivity
        if not np.isnan(self.surface_resistance.value):
            found["surface_resistance"] = self.surface_resistance.value
        return found

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw z0m by stability, sector and month, and kB⁻¹, to a PNG, PDF or SVG file."""
        from roughflux.tower.figures import draw_tower

        draw_tower(self, path)

    def __repr__(self) -> str:
        return reports.tower_report(self)


class MastResult(_Result, MastFindings):
    """The result of `analyse_mast`. `cd` is that of the top level; `str` gives the report."""

    def parameters(self) -> dict[str, Any]:
        """What was found, as arguments of `Surface`, `Surface.preset` or `Tile`."""
        return {
            "z0m": self.z0m.value,
            "displacement": self.displacement.value,
            "stability": self.stability,
        }

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw the mean profile and its fit to a PNG, PDF or SVG file."""
        from roughflux.tower.figures import draw_mast

        draw_mast(self, path)

    def __repr__(self) -> str:
        return reports.mast_report(self)


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return _plain(value.reset_index().to_dict("records"))
    if isinstance(value, Mapping):
        flat: dict[str, Any] = {}
        for key, item in value.items():
            name = key if isinstance(key, str) else f"{key:g}"
            if isinstance(item, Estimate):
                suffixes = ("", "_se", "_low", "_high")
                flat |= {name + end: _plain(x) for end, x in zip(suffixes, item, strict=True)}
            else:
                flat[name] = _plain(item)
        return flat
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        # Ten digits hide the last bits, which depend on how the file spelled its numbers.
        return float(f"{value:.10g}") if np.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else "user-defined"


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    return float(f"{value:.5g}") if isinstance(value, float) else value
