"""WRF's surface layer and AeroBulk's COARE 3.0 and Andreas, in NumPy that roughflux does not share.

Each is iterated as its own code is, from the last pass's u*, and all heights are the same.
"""

import numpy as np

K, ROOT3 = 0.4, np.sqrt(3)


def paulson(zeta, heat, gamma=16):
    x = (1 - gamma * zeta) ** 0.25
    if heat:
        return 2 * np.log((1 + x * x) / 2)
    return np.log((1 + x) ** 2 * (1 + x * x) / 8) - 2 * np.arctan(x) + np.pi / 2


def blend(zeta, heat, gamma, a, power):
    y = (1 - a * zeta) ** power
    free = 1.5 * np.log((y * y + y + 1) / 3) - ROOT3 * np.arctan((2 * y + 1) / ROOT3)
    return (paulson(zeta, heat, gamma) + zeta**2 * (free + np.pi / ROOT3)) / (1 + zeta**2)


def wrf_psi(zeta, heat):
    (a, b), s = (5.3, 1.1) if heat else (6.1, 2.5), np.abs(zeta)
    stable = -a * np.log(s + (1 + s**b) ** (1 / b))
    return np.where(zeta > 0, stable, blend(-s, heat, 16, 34 if heat else 10, 0.33))


def wrf(option, z0m, wind, theta, r, skin, *, pressure, z, moisture_availability, grid_spacing):
    """`option` is the name of the scheme for z0h over land, and None at sea."""
    delta, exner = 461.6 / 287 - 1, (1e5 / pressure) ** (2 / 7)
    t = theta / exner - 9.81 * z / 1004.5 / (1 + delta * r)
    density, viscosity = pressure / (287 * t * (1 + delta * r)), 1.32e-5 + 9e-8 * (t - 273.15)
    e = (1 if option else 0.98) * 611.2 * np.exp(17.67 * (skin - 273.15) / (skin - 29.65))
    rs = 287 / 461.6 * e / (pressure - e)
    virtual = skin * exner * (1 + delta * rs)
    excess = theta * (1 + delta * r) - virtual
    unresolved = 0.32 * np.maximum(grid_spacing / 5000 - 1, 0) ** 0.33

    def integral(zeta, length, heat):
        shape = wrf_psi(zeta * (z + length) / z, heat) - wrf_psi(zeta * length / z, heat)
        return np.log((z + length) / length) - shape

    ustar, h, evaporation, zeta = 0.1, 0.0, 0.0, 0 * wind
    for _ in range(200):
        if option:
            lift = np.maximum(h / 1004.5 + delta * virtual * evaporation, 0) / density
            gust = (9.81 / skin * 1000 * lift) ** 0.33
        else:
            gust = np.sqrt(np.maximum(-excess, 0))
            z0m = np.minimum(0.0185 * ustar**2 / 9.81 + 1.65e-6 / ustar, 2.85e-3)
        speed = np.maximum(np.sqrt(wind**2 + gust**2 + unresolved**2), 0.1)
        richardson = np.clip(9.81 * z * excess / theta / speed**2, -250, 250)
        richardson = np.where(theta < skin * exner, np.minimum(richardson, 0), richardson)
        zeta = richardson * integral(zeta, z0m, False) ** 2 / integral(zeta, z0m, True)

        least = 0.1 * np.log((z + z0m) / z0m)
        ustar = 0.5 * ustar + 0.5 * K * speed / np.maximum(integral(zeta, z0m, False), least)
        ustar = np.maximum(ustar, 1e-3 if option else 0)
        reynolds = ustar * z0m / viscosity
        if option == "carlson_boland":
            ft = np.maximum(integral(zeta, z0m, True), least)
            fq = np.log(K * ustar * z / 2.4e-5 + z / 0.01)
            fq += wrf_psi(0.01 * zeta / z, True) - wrf_psi(zeta, True)
        elif option:
            c = 10 ** (-0.4 * z0m / 0.07) if option == "chen_zhang" else 0.1
            z0h = z0m * np.exp(-K * c * np.sqrt(reynolds))
            ft = fq = integral(zeta, z0h, True)
        else:
            ft = fq = integral(zeta, np.clip(5.5e-5 * reynolds**-0.6, 2e-9, 1e-4), True)
        h = density * 1004.5 * (1 + 0.8 * r) * K * ustar * (skin * exner - theta) / ft
        evaporation = density * moisture_availability * K * ustar * (rs - r) / fq
    fluxes = {"sensible_heat_flux": h, "latent_heat_flux": 2.5e6 * evaporation}
    return fluxes | {"zeta": zeta, "friction_velocity": ustar}


def coare_psi(zeta, heat):
    s = np.abs(zeta)
    c = 0.6667 * (s - 14.28) * np.exp(-0.35 * s) + 8.525
    stable = -c - ((1 + 2 * s / 3) ** 1.5 if heat else 1 + s)
    return np.where(zeta > 0, stable, blend(-s, heat, 15, 34.15 if heat else 10.15, 0.3333))


def andreas_psi(zeta, heat):
    """The stable side is the integral of Grachev's φ, by Gauss's rule."""
    nodes, weights = np.polynomial.legendre.leggauss(30)
    top = np.clip(zeta, 0, 15)
    x = top[:, None] * (nodes + 1) / 2
    slope = 5 * (1 + x) / (1 + 3 * x + x * x) if heat else 6.5 * np.cbrt(1 + x) / (1.3 + x)
    return np.where(zeta > 0, -top / 2 * (slope @ weights), paulson(-np.abs(zeta), heat))


LKB_LIMITS = [0.11, 0.825, 3, 10, 30, 100, 300]
LKB = np.array([
    [[0.177, 1.376, 1.026, 1.625, 4.661, 34.904, 1667.19, 5.88e5],
     [0, 0.929, -0.599, -1.018, -1.475, -2.067, -2.907, -3.935]],
    [[0.292, 1.808, 1.393, 1.956, 4.994, 30.709, 1448.68, 2.98e5],
     [0, 0.826, -0.528, -0.870, -1.297, -1.845, -2.682, -3.616]],
])  # fmt: skip


def aerobulk(name, wind, theta, q, skin):
    """The coefficients at 10 m and 101300 Pa, and where they have settled."""
    delta, t, x = 461.495 / 287.05 - 1, theta - 273.15, skin / 273.15
    viscosity = 1.326e-5 * (1 + 6.542e-3 * t + 8.301e-6 * t**2 - 4.84e-9 * t**3)
    e = 1.50475e-4 * (1 - 10 ** (8.2969 * (1 - x))) + 0.42873e-3 * 10 ** (4.76955 * (1 - 1 / x))
    e = 10 ** (e - 0.42873e-3 + 10.79574 * (1 - 1 / x) - 5.028 * np.log10(x) + 2.78614)
    qs = 0.98 * e / ((1 + delta) * 101300 - delta * e)
    air, sea = theta * (1 + delta * q), skin * (1 + delta * qs)
    speed = np.maximum(wind, 0.25)
    decoupled = 98 * (air - sea) / (0.5 * (air + sea - 0.098) * speed**2) >= 0.15

    ustar, z0m, zeta, neutral_wind = 0.035 * speed, 1e-4, 0 * wind, speed
    for _ in range(300):
        before = zeta
        if name == "andreas":
            u = neutral_wind - 8.271
            ustar = 0.239 + 0.0433 * (u + np.sqrt(0.12 * u * u + 0.181))
            ustar = np.where(decoupled, 0.01 * speed, ustar)
            psi_m, psi_h = andreas_psi(zeta, False), andreas_psi(zeta, True)
            neutral_wind = np.maximum(speed + ustar / K * psi_m, 0.1) / 2 + neutral_wind / 2
            z0m = np.minimum(10 * np.exp(-K * speed / ustar - psi_m), 2.5e-3)
            reynolds = ustar * z0m / viscosity
            a, b = LKB[:, :, np.searchsorted(LKB_LIMITS, reynolds)].swapaxes(0, 1)
            fh, fq = np.log(10 / np.clip(viscosity / ustar * a * reynolds**b, 1e-9, 0.05)) - psi_h
        else:
            held = np.clip(zeta, -50, 50)
            gust = 1.25 * ustar * np.cbrt(np.maximum(-60 * zeta / K, 0))
            speed = np.maximum(np.hypot(wind, gust), 0.2)
            alpha = np.interp(ustar / K * np.log(10 / z0m), [10, 18], [0.011, 0.018])
            z0m = alpha * ustar**2 / 9.8 + 0.11 * viscosity / ustar
            z0h = np.minimum(1.1e-4, 5.5e-5 * (ustar * z0m / viscosity) ** -0.6)
            ustar = K * speed / (np.log(10 / z0m) - coare_psi(held, False))
            fh = fq = np.log(10 / z0h) - coare_psi(held, True)
        buoyancy = (theta - skin) / fh / theta + delta * (q - qs) / fq / (1 + delta * q)
        zeta = 0.5 * zeta + 0.5 * 98 * K**2 * buoyancy / ustar**2
    least = 0.35e-3 if name == "andreas" else 1e-4
    ch, ce = (np.maximum(K * ustar / speed / f, least) for f in (fh, fq))
    cd = np.maximum((ustar / speed) ** 2, 1e-4)
    return {"cd": cd, "ch": ch, "ce": ce}, np.isclose(zeta, before, rtol=1e-8, atol=0)
