"""Heat conducted through a stack of layers with an insulated base, by backward Euler.

Capacities are in J/m²/K, from the top down. Conductances, in W/m²/K, join each layer to the next.
"""

from collections.abc import Sequence

from roughflux.physics import Real


class Stack:
    """The layers, eliminated from the base upward for one step.

    The flux into the top layer is `admittance` × (its new temperature − `neutral`).
    """

    def __init__(
        self,
        temperatures: Sequence[Real],
        capacities: Sequence[Real],
        conductances: Sequence[Real],
        time_step: Real,
    ) -> None:
        # Layer k takes the flux a[k] (change of its temperature) + b[k] from above. Working in
        # changes keeps them exact in float32.
        self._old = temperatures
        self._a, self._b = [capacities[-1] / time_step], [0.0]
        self._links: list[tuple[Real, Real]] = []
        for k in reversed(range(len(conductances))):
            passed = conductances[k] / (conductances[k] + self._a[0])
            link = self._a[0] * passed
            flux = link * (temperatures[k] - temperatures[k + 1]) + self._b[0] * passed
            self._links.insert(0, (link, flux))
            self._a.insert(0, capacities[k] / time_step + link)
            self._b.insert(0, flux)
        self.admittance = self._a[0]
        self.neutral = temperatures[0] - self._b[0] / self._a[0]

    def after(self, flux: Real) -> list[Real]:
        """The temperatures once `flux` (W/m²) has entered the top for the step."""
        new = []
        for k, old in enumerate(self._old):
            change = (flux - self._b[k]) / self._a[k]
            new.append(old + change)
            if k < len(self._links):
                flux = self._links[k][0] * change + self._links[k][1]
        return new
