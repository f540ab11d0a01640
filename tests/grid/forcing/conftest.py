import pytest

from roughflux.grid.forcing.opening import open_forcing
from tests.grid.products import save


@pytest.fixture
def opened(tmp_path):
    """Save each Dataset, under its attribute "saved_as" or else its number, and open them all."""

    def write_and_open(*datasets, **options):
        names = (dataset.attrs.get("saved_as", f"{i}.nc") for i, dataset in enumerate(datasets))
        paths = [save(one, tmp_path / name) for one, name in zip(datasets, names, strict=True)]
        return open_forcing(paths, **options)

    return write_and_open
