"""What became of each column."""

from enum import IntFlag
from typing import Any

import numpy as np


class Status(IntFlag):
    """Bits of the `status` result. Test them with `fluxes.status & Status.LIMITED`."""

    MISSING = 1
    """An input is NaN, masked or a fill value. The results are NaN."""
    INVALID = 2
    """An input is implausible, or a sensor is inside the roughness. The results are NaN."""
    UNCONVERGED = 4
    """The iteration ran out of steps. With the default method this should never be seen."""
    LIMITED = 8
    """The equations have no root within their bounds, and the column was held at a bound."""
    ROUGHNESS_SUBLAYER = 16
    """Advisory: a sensor at a height above the ground is below twice that of the canopy."""
    ABOVE_SURFACE_LAYER = 32
    """Advisory: a sensor is above a tenth of the boundary layer's height."""
    OUT_OF_RANGE = 64
    """Advisory: a scheme is used outside the range that it was fitted to, and it matters."""
    CALM = 128
    """Advisory: the mean wind is below 0.5 m/s."""
    MAY_BE_FROZEN = 256
    """Advisory: open water is no warmer than the `freezing_point` given for it."""

    @classmethod
    def _missing_(cls, value: Any) -> Any:
        """One column's status may be any whole number: NumPy's, 0-d, or a float from a file."""
        number = np.ma.asarray(value)
        single = number.ndim == 0 and number.dtype.kind in "iuf" and not np.ma.is_masked(number)
        if single and not isinstance(value, int) and float(number).is_integer():
            return cls(int(number))
        return super()._missing_(value)
