"""PLUMBER2's towers: ALMA's names on FLUXNET's clock. Source: Ukkola et al. 2022."""

from dataclasses import replace

from roughflux.grid.forcing.products import alma

PRODUCT = replace(
    alma.PRODUCT,
    name="PLUMBER2",
    marks={"title": "PLUMBER2", "file": r"_(FLUXNET2015|LaThuile|OzFlux)_(Met|Flux)\.nc"},
    time_stamp="start",
    local_time=True,
)
