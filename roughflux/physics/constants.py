"""Constants that do not depend on the planet."""

KARMAN = 0.4
STEFAN_BOLTZMANN = 5.670374419e-8  # W/m²/K⁴
ZERO_CELSIUS = 273.15  # K
PRANDTL = 0.71  # molecular, of air
SCHMIDT = 0.60  # molecular, of water vapour in air

#: Added where a fractional power would have an infinite slope at zero.
TINY = 1e-30
#: A sensor must stand above its roughness length by this share of it.
CLEARANCE = 0.01
