"""The flux towers: their measured rows, and the forcing that each can give."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import roughflux as rf
from roughflux.surface.presets import PRESETS
from roughflux.tower import analyse_tower, read_tower
from roughflux.tower.record import complete

PHOTONS_PER_JOULE = 2.3  # µmol of PPFD for each joule of shortwave
WEATHER = ["wind_speed", "air_temperature", "specific_humidity", "surface_pressure"]
RADIATION = ["shortwave_down", "longwave_down"]


@dataclass
class Site:
    name: str
    files: str
    preset: str
    heights: dict = field(default_factory=dict)

    def load(self, data):
        """Set `record` as read, and `rows` with NaN wherever a flux or the wind is gap-filled."""
        paths = sorted((data / "towers").glob(self.files))
        self.record = read_tower(paths)
        self.z_sensor = (self.record.attrs["site"] | self.heights)["z_sensor"]
        rows = self.rows = complete(self.record, self.name, [])
        for name in ("wind_speed", "friction_velocity", "sensible_heat_flux", "latent_heat_flux"):
            rows[name] = rows[name].mask(rows[f"{name}_flagged"])
        rows["friction_velocity"] = rows["friction_velocity"].where(lambda ustar: ustar > 0)
        self._add_radiation(paths)
        return self

    def _add_radiation(self, paths):
        """Add net radiation and, from it and PPFD, the incoming radiation that a site lacks."""
        rows, albedo = self.rows, PRESETS[self.preset]["albedo"]

        def column(name):
            return read_tower(paths, columns={"latent_heat_flux": name})["latent_heat_flux"]

        if rows["shortwave_down"].count():
            if rows["longwave_up"].count():
                net = rows[RADIATION].sum(axis=1, skipna=False) - rows["longwave_up"]
                rows["net_radiation"] = net - column("SWup").fillna(albedo * rows["shortwave_down"])
            else:
                rows["net_radiation"] = column("Rnet")
            return
        rows["net_radiation"] = column("Rn")
        absorbed = rows["net_radiation"] + rows["longwave_up"]
        if rows["longwave_down"].count():
            rows["shortwave_down"] = ((absorbed - rows["longwave_down"]) / (1 - albedo)).clip(0)
        else:
            rows["shortwave_down"] = column("PPFD") / PHOTONS_PER_JOULE
            rows["longwave_down"] = absorbed - (1 - albedo) * rows["shortwave_down"]

    @property
    def has_radiometer(self):
        return bool(self.rows["longwave_up"].count())

    def usable(self, flux, boundary):
        """The rows that have this flux and all the forcing, so that every line has the same."""
        needs = [flux, *WEATHER, *RADIATION] + (["longwave_up"] * (boundary == "temperature"))
        return self.rows[needs].notna().all(axis=1).to_numpy()

    def halves(self):
        """True in the first half of the record, split at the middle measurement of H."""
        count = np.cumsum(self.usable("sensible_heat_flux", "energy_balance"))
        return count <= count[-1] / 2

    def alternate_weeks(self):
        return np.asarray((self.rows.index - self.rows.index[0]).days // 7 % 2 == 0)

    def analyse(self, rows=slice(None), **options):
        return analyse_tower(self.record[rows], **self.heights, **options)

    def solve(self, boundary, **overrides):
        """The preset's fluxes, with the sensor's height counted from the ground."""
        names = WEATHER + RADIATION + ["longwave_up"] * (boundary == "temperature")
        fluxes = rf.solve(
            rf.Surface.preset(self.preset, **overrides),
            **{name: self.rows[name].to_numpy() for name in names},
            z_wind=self.z_sensor,
            boundary=boundary,
        )
        return pd.DataFrame(dict(fluxes), self.rows.index)


def sites(data):
    return [
        site.load(data)
        for site in (
            Site(
                "DE-Tha", "DE_Tha*", "evergreen_needleleaf", {"z_sensor": 42, "canopy_height": 26.5}
            ),
            Site("AT-Neu", "AT_Neu*", "grassland", {"z_sensor": 3, "canopy_height": 0.5}),
            Site("DK-Fou", "DK-Fou*", "cropland"),
            Site("AU-Preston", "AU-Preston*", "urban"),
        )
    ]
