"""Small GRIB messages, made from ecCodes' samples."""

import numpy as np
import pandas as pd
import pytest

eccodes = pytest.importorskip("eccodes")

#: Three rows from north to south and four columns across Greenwich, as the CDS cuts them.
BOX = {
    "Ni": 4,
    "Nj": 3,
    "latitudeOfFirstGridPointInDegrees": 52.0,
    "latitudeOfLastGridPointInDegrees": 50.0,
    "longitudeOfFirstGridPointInDegrees": -2.0,
    "longitudeOfLastGridPointInDegrees": 1.0,
    "iDirectionIncrementInDegrees": 1.0,
    "jDirectionIncrementInDegrees": 1.0,
}
MAP = np.arange(12.0).reshape(3, 4)


def message(name, values, run="2020-06-01", sample="regular_ll_sfc_grib1", grid=BOX, **keys):
    """The bytes of one field. Keys are set in the order given, and NaN makes a bitmap."""
    handle, run = eccodes.codes_grib_new_from_samples(sample), pd.Timestamp(run)
    count = grid["Ni"] * grid["Nj"] if grid else eccodes.codes_get(handle, "numberOfDataPoints")
    dated = {"dataDate": int(f"{run:%Y%m%d}"), "dataTime": int(f"{run:%H%M}")}
    for key, value in (grid | dated | {"shortName": name, "bitsPerValue": 24} | keys).items():
        eccodes.codes_set(handle, key, value)
    values = np.broadcast_to(np.ravel(values).astype(float), count)
    if np.isnan(values).any():
        eccodes.codes_set(handle, "missingValue", 1e20)
        eccodes.codes_set(handle, "bitmapPresent", 1)
    eccodes.codes_set_values(handle, np.nan_to_num(values, nan=1e20))
    raw = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return raw


def ncep(name, values, run="2020-06-01", **keys):
    """A field in edition 2."""
    return message(name, values, run, "regular_ll_sfc_grib2", **{"centre": "kwbc"} | keys)


def summed(name, values, run, first, last, origin="ea"):
    """A sum in one of ECMWF's reanalyses."""
    mars = {"marsClass": origin, "marsType": "fc", "marsStream": "oper"}
    return message(name, values, run, **mars, stepType="accum", stepRange=f"{first}-{last}")


def era5_day():
    """Analyses of 280 K + the hour + MAP, and forecasts of 300 W/m² + the hour."""
    raw = b""
    for time in pd.date_range("2020-06-01", periods=24, freq="1h"):
        run = (time - pd.Timedelta("7h")).floor("12h") + pd.Timedelta("6h")
        step = (time - run) // pd.Timedelta("1h")
        raw += summed("strd", 3600 * (300 + time.hour), run, step - 1, step)
        raw += message("2t", 280 + time.hour + MAP, time)
    return raw


def written(path, *messages):
    path.write_bytes(b"".join(messages))
    return path
