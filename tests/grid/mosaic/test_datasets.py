import numpy as np
import pytest
import xarray as xr

import roughflux as rf
from roughflux.kernel.program import program
from tests.runs import weather

ROUGH = rf.Surface(z0m=0.8, z0h=0.08, stability="businger_dyer", surface_resistance=120.0)
SMOOTH = rf.Surface(z0m=0.02, z0h=0.002, stability="businger_dyer", surface_resistance=60.0)
TILES = {"rough": rf.Tile(ROUGH, fraction="trees"), "smooth": rf.Tile(SMOOTH, fraction="rest")}
HEIGHTS = {"z_wind": 10.0, "z_temperature": 2.0}


@pytest.fixture
def forcing():
    return weather(steps=4, dtype="float64")


def alone(surface, forcing, **changes):
    inputs = {name: forcing[name].values for name in forcing if name != "trees"}
    return rf.solve(surface, **inputs | changes, **HEIGHTS, heights_above="roughness")


def test_fluxes_are_the_area_means_of_separate_solves(forcing):
    fluxes = rf.mosaic(forcing, TILES, **HEIGHTS, per_tile=True)
    rough, smooth, trees = alone(ROUGH, forcing), alone(SMOOTH, forcing), forcing.trees.values
    for name in ("sensible_heat_flux", "latent_heat_flux", "evaporation", "stress_u", "stress_v"):
        expected = trees * rough[name] + (1 - trees) * smooth[name]
        np.testing.assert_allclose(fluxes[name], expected, rtol=1e-9, atol=1e-12)
    own = fluxes.tile_friction_velocity.sel(tile="rough")
    np.testing.assert_allclose(own, np.where(trees > 0, rough.friction_velocity, np.nan))
    assert fluxes.tile_stress.dims == ("tile", "time", "lat", "lon")
    assert fluxes.stress.attrs["units"] == "Pa"
    xr.testing.assert_identical(fluxes.lat, forcing.lat)


def test_the_cell_takes_its_friction_velocity_from_the_mean_stress():
    air = {"wind_speed": 10.0, "specific_humidity": 0.0, "surface_pressure": 1e5}
    neutral = {"air_temperature": 290.0 - 10 * 9.81 / 1005, "surface_temperature": 290.0}
    dry = {"fraction": 0.5, "gustiness": 0.0, "surface_resistance": np.inf}
    tiles = {"a": rf.Tile(z0m=1.0, **dry), "b": rf.Tile(z0m=1e-4, **dry)}
    fluxes = rf.mosaic(xr.Dataset(air | neutral), tiles, z_wind=10.0, heights_above="ground")
    assert fluxes.cd.item() == pytest.approx(0.01569, rel=1e-3)
    assert fluxes.friction_velocity.item() == pytest.approx(1.253, rel=1e-3)


def test_dask_is_lazy_and_gives_the_same_bits(forcing):
    import dask

    def refuse(*_, **__):
        raise AssertionError("computed too soon")

    with dask.config.set(scheduler=refuse):
        lazy = rf.mosaic(forcing.chunk(time=1, lon=3), TILES, **HEIGHTS, per_tile=True)
    assert lazy.tile_stress.chunks == ((2,), (1, 1, 1, 1), (6,), (3, 3, 2))
    eager = rf.mosaic(forcing, TILES, **HEIGHTS, per_tile=True)
    xr.testing.assert_identical(lazy.compute(scheduler="threads", num_workers=4), eager)


def test_float32_stays_float32_and_one_output_may_be_asked_for():
    fluxes = rf.mosaic(weather(steps=2).chunk(), TILES, **HEIGHTS, outputs=["stress"])
    assert set(fluxes) == {"stress", "status"}
    assert fluxes.stress.dtype == fluxes.stress.values.dtype == np.float32
    assert set(rf.mosaic(weather(steps=2), TILES, **HEIGHTS, outputs=["status"])) == {"status"}


def test_a_map_is_matched_by_its_coordinates_and_its_units(forcing):
    cover = (100 * forcing.trees).isel(lat=slice(None, None, -1)).T.assign_attrs(units="%")
    tiles = TILES | {"rough": rf.Tile(ROUGH, fraction=cover.rename(lat="latitude"))}
    expected = rf.mosaic(forcing, TILES, **HEIGHTS)
    xr.testing.assert_allclose(rf.mosaic(forcing, tiles, **HEIGHTS), expected, rtol=1e-9)


def test_a_map_of_another_place_is_refused(forcing):
    cover = forcing.trees.assign_coords(lat=forcing.lat + 0.1)
    with pytest.raises(rf.InputError, match="rough"):
        rf.mosaic(forcing, TILES | {"rough": rf.Tile(ROUGH, fraction=cover)}, **HEIGHTS)


def test_a_tile_has_its_own_temperature_in_any_units_with_a_fallback(forcing):
    sst = (forcing.surface_temperature - 272.15).where(forcing.lon < 1)
    both = forcing.assign(sst=sst.assign_attrs(units="degC"))
    tile = rf.Tile(SMOOTH, fraction=1, surface_temperature=["sst", "surface_temperature"])
    warmer = forcing.surface_temperature.values + (forcing.lon.values < 1)
    expected = alone(SMOOTH, forcing, surface_temperature=warmer).sensible_heat_flux
    fluxes = rf.mosaic(both, {"sea": tile}, **HEIGHTS)
    np.testing.assert_allclose(fluxes.sensible_heat_flux, expected, rtol=1e-6, atol=1e-8)


def test_missing_values_matter_only_where_the_tile_has_area(forcing):
    tiles = TILES | {"rough": rf.Tile(ROUGH, fraction="trees", surface_temperature="sst")}
    sst = forcing.surface_temperature.where(forcing.lat > 50.6)
    fluxes = rf.mosaic(forcing.assign(sst=sst), tiles, **HEIGHTS)
    lost = (sst.isnull() & (forcing.trees > 0)).values
    assert 0 < lost.sum() < sst.isnull().sum()
    assert np.array_equal(fluxes.stress.isnull(), lost)
    assert np.array_equal(fluxes.status & rf.Status.MISSING > 0, lost)


def test_a_wind_speed_replaces_the_components_and_gives_the_stress_no_direction(forcing):
    fluxes = rf.mosaic(forcing, TILES, **HEIGHTS, wind_speed=np.hypot(forcing.u, forcing.v))
    assert "stress_u" not in fluxes
    np.testing.assert_allclose(fluxes.stress, rf.mosaic(forcing, TILES, **HEIGHTS).stress, 1e-8)


def test_wrong_units_raise_but_one_bad_chunk_is_only_flagged(forcing):
    celsius = forcing.air_temperature.copy(data=forcing.air_temperature - 273.15)
    with pytest.raises(rf.InputError, match="°C"):
        rf.mosaic(forcing.assign(air_temperature=celsius).chunk(time=1), TILES, **HEIGHTS).compute()
    forcing.air_temperature[0] = celsius[0]
    status = rf.mosaic(forcing.chunk(time=1), TILES, **HEIGHTS).status
    assert (status & rf.Status.INVALID > 0).all(["lat", "lon"]).values.tolist() == [1, 0, 0, 0]


def test_a_parameter_may_add_a_dimension(forcing):
    z0m = xr.DataArray([0.01, 0.1], {"member": ["low", "high"]})
    fluxes = rf.mosaic(forcing, {"a": rf.Tile(z0m=z0m, fraction=1)}, **HEIGHTS)
    expected = alone(rf.Surface(z0m=0.1), forcing).stress
    np.testing.assert_allclose(fluxes.stress.sel(member="high"), expected, rtol=1e-8)


@pytest.mark.parametrize("chunks", [None, {"lat": 2, "lon": 3}])
def test_fractions_that_miss_one_name_the_cell(forcing, chunks):
    forcing["grass"] = 1 - forcing.trees
    forcing.trees[3, 5], forcing.grass[3, 5] = 0.5, 0.4
    forcing = forcing.chunk(chunks) if chunks else forcing
    tiles = TILES | {"smooth": rf.Tile(SMOOTH, fraction="grass")}
    with pytest.raises(rf.InputError, match=r"sum to 0\.9.*lat 50\.75, lon 1\.25"):
        rf.mosaic(forcing, tiles, **HEIGHTS).compute()
    scaled = rf.mosaic(forcing, tiles, **HEIGHTS, normalize=True, per_tile=True).compute()
    np.testing.assert_allclose(scaled.tile_fraction[:, 0, 3, 5], [5 / 9, 4 / 9])


@pytest.mark.parametrize(
    ("tile", "message"),
    [
        (lambda: rf.Tile(ROUGH, fraction="tres"), "Did you mean 'trees'"),
        (lambda: rf.Tile(ROUGH, fraction=np.ones((6, 8))), "DataArray"),
        (lambda: ROUGH, r"not an rf\.Tile"),
    ],
)
def test_a_wrong_tile_is_explained(forcing, tile, message):
    with pytest.raises(rf.InputError, match=message):
        rf.mosaic(forcing, {"a": tile()}, **HEIGHTS)


@pytest.mark.parametrize(
    "cut", [{"lat": 2, "lon": 3}, {"lat": 2}, {"lon": 3}, {"time": 1}, {"time": slice(1, 3)}]
)
def test_a_whole_map_serves_forcing_that_is_cut(forcing, cut):
    forcing["trees"] = forcing.trees * forcing.time.copy(data=[1, 0.8, 0.6, 0.4])
    cover = forcing.trees.isel(lat=slice(None, None, -1)).rename(lat="latitude")
    cover["time"] = cover.time.astype("datetime64[s]")
    tiles = TILES | {"rough": rf.Tile(ROUGH, fraction=cover)}
    expected = rf.mosaic(forcing, TILES, **HEIGHTS).isel(cut)
    xr.testing.assert_equal(rf.mosaic(forcing.isel(cut), tiles, **HEIGHTS), expected)


def test_a_map_that_lacks_the_selected_point_is_refused(forcing):
    tiles = TILES | {"rough": rf.Tile(ROUGH, fraction=forcing.trees[:2])}
    with pytest.raises(rf.InputError, match="not on the forcing's grid"):
        rf.mosaic(forcing.isel(lat=4, lon=3), tiles, **HEIGHTS)


def test_an_empty_selection_is_explained(forcing):
    with pytest.raises(rf.InputError, match="no points along 'lat'"):
        rf.mosaic(forcing.sel(lat=slice(51, 50)), TILES, **HEIGHTS)


def test_a_dataset_in_place_of_files_is_explained(forcing):
    with pytest.raises(rf.InputError, match=r"straight to rf\.mosaic"):
        rf.open_forcing(forcing)


@pytest.mark.parametrize(("name", "units"), [("trees", "%"), ("specific_humidity", "g/kg")])
def test_units_that_outlived_a_conversion_draw_a_warning(forcing, name, units):
    forcing[name].attrs["units"] = units
    with pytest.warns(UserWarning, match=f"{name} .* converted already"):
        rf.mosaic(forcing, TILES, **HEIGHTS)


@pytest.mark.parametrize(("value", "doubted"), [(0.6, True), (60.0, False)])
def test_a_file_of_fractions_labelled_percent_is_reported(forcing, tmp_path, value, doubted):
    hurs = xr.full_like(forcing.u, value).assign_attrs(units="%")
    forcing.drop_vars("specific_humidity").assign(hurs=hurs).to_netcdf(tmp_path / "a.nc")
    opened = rf.open_forcing(tmp_path / "a.nc")
    np.testing.assert_allclose(opened.relative_humidity, value / 100)
    assert any("converted already" in note for note in opened.encoding["notes"]) == doubted


def test_one_grid_under_two_sets_of_names_is_refused():
    values = {"air_temperature": 290.0, "specific_humidity": 0.008, "surface_pressure": 1e5}
    forcing = xr.Dataset(
        values
        | {"wind_speed": (("y", "x"), np.full((2, 3), 5.0))}
        | {"surface_temperature": (("lat", "lon"), np.full((2, 3), 293.0))}
    )
    with pytest.raises(ValueError, match="one set of names"):
        rf.mosaic(forcing, {"grass": rf.Tile("grassland", fraction=1)}, z_wind=10.0)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("wind", [{"u": 3.0, "v": 1.0}, {"wind_speed": 3.0}])
def test_a_surface_is_traced_once(dtype, wind):
    air = {"air_temperature": 290.0, "specific_humidity": 0.008, "surface_pressure": 1e5}
    values = wind | air | {"surface_temperature": 292.0, "rain_rate": 0.0}
    forcing = xr.Dataset({name: ("x", np.full(3, v, dtype)) for name, v in values.items()})
    program.cache_clear()
    rf.mosaic(forcing, {"grass": rf.Tile("grassland", fraction=1.0)}, z_wind=10.0)
    assert program.cache_info().misses == 1
