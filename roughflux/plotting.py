"""The style that all of roughflux's pictures share, and a safe way to save them."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from cycler import cycler
from matplotlib.figure import Figure

from roughflux.errors import InputError
from roughflux.files import atomic_write

#: Okabe and Ito's colours, which stay distinct to colour-blind readers.
COLOURS = ("#0072B2", "#009E73", "#E69F00", "#D55E00", "#CC79A7", "#56B4E9", "#F0E442", "#555555")
FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")

STYLE: dict[str, Any] = {
    # Names come from users' files, where a dollar sign is only a dollar sign.
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(linestyle=["-", "--", ":"]) * cycler(color=COLOURS),
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "savefig.dpi": 110,
}


@contextmanager
def figure(path: str | os.PathLike[str], width: float, height: float) -> Iterator[Figure]:
    """Yield a figure of that size (inches), and save it whole to `path` if the block succeeds.

    It needs no display, and leaves the user's matplotlib settings as they were. The labels of a
    logarithmic axis are mathtext, which is off here: give such an axis a plain formatter.
    """
    path = Path(path)
    if path.suffix[1:].lower() not in FORMATS:
        raise InputError(f"Cannot write a picture to {path}. End its name in .png, .pdf or .svg.")
    with matplotlib.style.context(["default", STYLE]), atomic_write(path) as temporary:
        drawing = Figure(figsize=(width, height), layout="constrained")
        yield drawing
        with warnings.catch_warnings():
            # A letter that the font lacks is drawn as a box, which says as much.
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
            drawing.savefig(temporary)
