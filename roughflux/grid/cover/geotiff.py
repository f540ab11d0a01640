"""Open a GeoTIFF as a lazy Dataset on latitude and longitude, with a variable for each band."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from roughflux.errors import InputError, missing_extra
from roughflux.grid.files.formats import damaged
from roughflux.grid.files.lazy import Indices, LazyArray, as_slice
from roughflux.grid.files.windows import span

_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def is_tiff(path: Path) -> bool:
    if not path.is_file():
        return False
    with open(path, "rb") as file:
        return file.read(4) in _MARKS


def open_geotiff(path: Path) -> xr.Dataset:
    """The bands, as band_1 and so on. A projected map is resampled to its nearest pixels."""
    with _raster(path) as (file, raster):
        step = raster.transform  # It leads to the corners of pixels.
        coords = {
            "lat": step.f + step.e * (np.arange(raster.height) + 0.5),
            "lon": step.c + step.a * (np.arange(raster.width) + 0.5),
        }
        bands = {}
        for number in file.indexes:
            band = _Band(path, number, raster.shape).variable(("lat", "lon"), file.tags(number))
            if raster is file:
                chunk = file.block_shapes[number - 1]
                band.encoding["preferred_chunks"] = dict(zip(coords, chunk, strict=True))
            bands[f"band_{number}"] = band
    dataset = xr.Dataset(bands, coords)
    dataset.encoding = {"files": [str(path)], "only_band": "band_1" if len(bands) == 1 else None}
    return dataset


class _Band(LazyArray):
    def __init__(self, path: Path, number: int, shape: tuple[int, int]) -> None:
        self.path, self.number, self.shape, self.dtype = path, number, shape, np.dtype("float32")

    def read(self, indices: Indices) -> np.ndarray:
        rows, columns = indices
        window = tuple((part.start, part.stop) for part in map(span, indices))
        with _raster(self.path) as (_, raster):
            values = raster.read(self.number, window=window, masked=True)
        values = values.astype(self.dtype).filled(np.nan)
        return values[as_slice(rows - rows.min())][:, as_slice(columns - columns.min())]


@contextmanager
def _raster(path: Path) -> Iterator[tuple[Any, Any]]:
    """The open file, and a view of it whose rows and columns follow latitude and longitude."""
    if not find_spec("rasterio"):
        raise missing_extra("geotiff", f"Reading the GeoTIFF {path}")
    import rasterio
    from rasterio.vrt import WarpedVRT

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            file = rasterio.open(path, driver="GTiff")
        with file:
            if not (file.crs and (file.crs.is_geographic or file.crs.is_projected)):
                raise InputError(
                    f"{path} does not say where on Earth it lies. Give it its coordinate system, "
                    "as with `gdal_edit -a_srs EPSG:4326`."
                )
            if file.crs.is_geographic and file.transform.b == file.transform.d == 0:
                yield file, file
            else:
                # Without a mask of some kind, the corners beyond the map would pass for class 0.
                with WarpedVRT(file, crs="EPSG:4326", dtype="float32", nodata=np.nan) as view:
                    yield file, view
    except rasterio.errors.RasterioError as error:
        raise damaged(path, f"it is truncated or corrupt ({error.__cause__ or error})") from None
