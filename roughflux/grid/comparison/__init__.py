"""A result scored against observed or modelled fluxes."""
