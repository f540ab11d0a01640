"""`canyon` and `urban` at the Urban-PLUMBER sites, on the rows whose forcing was measured."""

import numpy as np
import xarray as xr

import roughflux as rf
from benchmarks.validation.scores import rmse, table
from roughflux.grid.config.choices import choose

RESULTS = {
    "H": ("Qh", "sensible_heat_flux"),
    "LE": ("Qle", "latent_heat_flux"),
    "SW↑": ("SWup", "shortwave_up"),
    "LW↑": ("LWup", "longwave_up"),
}


def tables(data):
    lines = []
    for path in sorted((data / "cities").glob("*.nc")):
        site = xr.load_dataset(path)
        for preset in ("canyon", "urban"):
            made = choose(rf.open_forcing(path).load(), surface=preset, boundary="energy_balance")
            options = {"heights_above": made.heights_above, "boundary": made.boundary}
            outputs = [name for _, name in RESULTS.values()]
            result = rf.mosaic(
                made.forcing,
                made.tiles,
                prognostic=True,
                outputs=outputs,
                **options,
                **made.heights,
            )
            line = {"site": path.stem * (preset == "canyon"), "preset": f"`{preset}`"}
            for title, (theirs, ours) in RESULTS.items():
                rows = (site.forcing_measured.values == 1) & np.isfinite(site[theirs].values)
                error = result[ours].values[rows] - site[theirs].values[rows]
                line[title] = (
                    f"{error.mean():+.1f}, {np.abs(error).mean():.1f}, {rmse(error, 0):.1f}"
                )
            lines.append(line)
    return {"cities": table(lines)}
