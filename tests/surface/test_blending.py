"""A blending height together with state, and with a current."""

import pytest
from pytest import approx

import roughflux as rf

AIR = dict(air_temperature=288.0, dewpoint=281.0, surface_pressure=1e5, z_wind=10.0)
DAY = AIR | dict(wind_speed=4.0, shortwave_down=500.0, longwave_down=320.0, precipitation=0.0)


def test_the_state_starts_from_the_forcing_and_one_tile_keeps_its_fluxes():
    tiles = {"grass": rf.Tile("grassland")}
    plain, blended = (rf.Stepper(tiles, 1800.0, blending_height=z) for z in (None, 50.0))
    first, second = plain.start(**DAY), blended.start(**DAY)
    assert dict(first) == dict(second)
    for _ in range(4):
        expected, found = plain(first, **DAY), blended(second, **DAY)
        assert found.sensible_heat_flux == approx(expected.sensible_heat_flux, rel=0.03)
        assert found.latent_heat_flux == approx(expected.latent_heat_flux, rel=0.03)
    assert second["grass.soil_water"] == approx(first["grass.soil_water"], abs=0.02)


@pytest.mark.parametrize("own", [False, True], ids=["the forcing's", "the tile's"])
def test_only_the_wind_over_the_water_counts(own):
    def stress(u, v, **current):
        tile = rf.Tile(z0m=1e-3, **(current if own else {}))
        solver = rf.Solver({"sea": tile}, blending_height=60.0, outputs=["stress"])
        return solver(u=u, v=v, surface_temperature=287.0, **AIR, **({} if own else current)).stress

    assert stress(3.0, 0.5, current_u=1.0, current_v=-0.5) == approx(stress(2.0, 1.0))
