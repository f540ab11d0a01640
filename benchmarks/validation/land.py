"""Runs with state at nine towers, beside PLUMBER's regressions (Best et al. 2015).

Whatever is trained or chosen for a site's score is so on the other eight.
"""

from itertools import product

import numpy as np
import xarray as xr
from scipy.cluster.vq import kmeans2, vq

import roughflux as rf
from benchmarks.validation.scores import rmse, table
from roughflux.grid.config.choices import choose
from roughflux.physics.thermodynamics import saturation_humidity
from roughflux.plotting import COLOURS, figure
from roughflux.surface.schemes import Scheme

FLUXES = {"Qh": "sensible_heat_flux", "Qle": "latent_heat_flux"}


class Site:
    def __init__(self, path):
        self.name, self.file = path.stem, xr.load_dataset(path).squeeze(drop=True)
        self.choices = choose(rf.open_forcing(path).load())
        ((self.preset, self.tile),) = self.choices.tiles.items()
        self.observed = np.array([self.file[name].values for name in FLUXES], float)
        file = self.file
        humidity = file.Qair / saturation_humidity(file.Tair.values, file.Psurf.values)
        self.weather = np.transpose([file.SWdown, file.Tair, humidity]).astype(float)

    def run(self, **changes):
        """What `roughflux run` gives with no config, or with the tile changed."""
        choices = self.choices
        options = {"heights_above": choices.heights_above, "outputs": list(FLUXES.values())}
        tiles = {"site": self.tile.replace(**changes)}
        result = rf.mosaic(choices.forcing, tiles, prognostic=True, **options, **choices.heights)
        return np.array([result[name].values.ravel() for name in FLUXES.values()], float)

    @property
    def closure(self):
        """The share of the available energy that the tower's H + LE accounts for."""
        available = (self.file.Rnet - self.file.get("Qg", 0.0)).values
        known = np.isfinite(available + self.observed.sum(axis=0))
        return self.observed[:, known].sum() / available[known].sum()


def errors(model, observed):
    return [
        rmse(m[np.isfinite(o)], o[np.isfinite(o)]) for m, o in zip(model, observed, strict=True)
    ]


def regression(site, others, targets, predictors, clusters):
    """A line in each cluster of the weather: 1lin has one of sunlight, 3km27 has 27 of three."""
    x = np.concatenate([other.weather[:, :predictors] for other in others])
    y = np.concatenate([targets[other.name] for other in others], axis=1)
    x, own = ((a - x.mean(0)) / x.std(0) for a in (x, site.weather[:, :predictors]))
    centres, labels = kmeans2(x, clusters, minit="++", seed=0)
    own_labels, predicted = vq(own, centres)[0], np.empty_like(site.observed)
    for cluster, (k, flux) in product(range(clusters), enumerate(y)):
        rows, here = (labels == cluster) & np.isfinite(flux), own_labels == cluster
        line = np.linalg.lstsq(np.c_[x[rows], np.ones(rows.sum())], flux[rows])[0]
        predicted[k, here] = own[here] @ line[:-1] + line[-1]
    return predicted


def predictions(sites, closed):
    """The observations and each line's fluxes. `closed` scales H and LE to close the budget."""
    targets = {site.name: site.observed / (site.closure if closed else 1) for site in sites}
    found = {}
    for site in sites:
        others = [other for other in sites if other is not site]
        found[site.name] = {
            "measured": targets[site.name],
            "roughflux": site.run(),
            "1lin": regression(site, others, targets, 1, 1),
            "3km27": regression(site, others, targets, 3, 27),
        }
    return found


def skill(sites, plain, closed):
    columns = {}
    for suffix, found in {"": plain, ", closed": closed}.items():
        scores = {
            line: [errors(found[s.name][line], found[s.name]["measured"]) for s in sites]
            for line in ("roughflux", "1lin", "3km27")
        }
        scores = {line: np.vstack([rows, np.median(rows, axis=0)]) for line, rows in scores.items()}
        best = np.min(list(scores.values()), axis=0)
        for line, rows in scores.items():
            cells = np.where(rows == best, np.char.mod("**%.0f**", rows), np.char.mod("%.0f", rows))
            columns[line + suffix] = [", ".join(pair) for pair in cells]
    heads = [
        {"site": s.name, "preset": f"`{s.preset}`", "closure": f"{s.closure:.2f}"} for s in sites
    ]
    heads.append({"site": "median", "preset": "", "closure": ""})
    return table(head | {n: c[k] for n, c in columns.items()} for k, head in enumerate(heads))


def _undone(site, kb, shrubs, skin, crops, shading, dry_air, roots):
    """The site's tile with some of the choices that followed a look at the scores undone."""
    surface, changes = site.tile.surface, {}
    trees = surface.z0h.name == "chen_zhang"
    leaves = dict(surface.surface_resistance.parameters)
    if (kb and trees) or (shrubs and not trees):
        changes["z0h"] = surface.z0h.name
    if skin:
        changes["skin_conductance"] = 10.0
    if crops and site.preset == "cropland":
        changes["albedo"] = 0.17
        leaves["leaf_area_index"] = type(leaves["leaf_area_index"])(3.0)
    leaves["most_leaves"] = 1e3 if shading else 8.0
    if dry_air and not trees:
        leaves["deficit_sensitivity"] = 0.0
    if roots and trees:
        changes["water_capacity"] = 250.0
    return changes | {"surface_resistance": Scheme(surface.surface_resistance.formula, leaves)}


def left_out(sites):
    """Each of seven choices is made or not, by the mean RMSE at the other sites."""
    options = list(product([False, True], repeat=7))
    scores = np.empty((len(sites), len(options), 2))
    for site, own in zip(sites, scores, strict=True):
        known = {}
        for k, undo in enumerate(options):
            changes = _undone(site, *undo)
            if repr(changes) not in known:
                known[repr(changes)] = errors(site.run(**changes), site.observed)
            own[k] = known[repr(changes)]
    picks = [np.delete(scores, k, 0).sum(axis=(0, 2)).argmin() for k in range(len(sites))]
    lines = {
        "as shipped": scores[:, 0],
        "chosen on the other eight sites": scores[range(len(sites)), picks],
        "none of them made": scores[:, -1],
    }
    return table(
        {
            "the seven choices": name,
            "median RMSE of H, LE": "{:.1f}, {:.1f}".format(*np.median(s, 0)),
        }
        for name, s in lines.items()
    )


def draw_days(sites, found, path):
    with figure(path, 11, 4.2) as drawing:
        grid = drawing.subplots(2, len(sites), sharex=True, sharey="row")
        for site, panels in zip(sites, grid.T, strict=True):
            hours, lines = site.file.time.dt.hour.values, found[site.name]
            for k, axes in enumerate(panels):
                known = np.isfinite(site.observed[k])
                count = np.maximum(np.bincount(hours[known], minlength=24), 1)
                days = {
                    n: np.bincount(hours[known], v[k, known], 24) / count for n, v in lines.items()
                }
                axes.plot(days["measured"], "k.", markersize=3, label="measured")
                for name, colour in zip(("roughflux", "3km27"), COLOURS, strict=False):
                    axes.plot(days[name], color=colour, label=name)
            panels[0].set(title=site.name, xticks=[0, 12])
        for axes, label in zip(grid[:, 0], ("H (W/m²)", "LE (W/m²)"), strict=True):
            axes.set_ylabel(label)
        drawing.supxlabel("local hour", fontsize=9)
        drawing.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)


def tables(data, images):
    sites = [Site(path) for path in sorted((data / "sites").glob("*.nc"))]
    plain, closed = predictions(sites, False), predictions(sites, True)
    draw_days(sites, plain, images / "validation_land.png")
    return {"land": skill(sites, plain, closed), "left-out": left_out(sites)}
