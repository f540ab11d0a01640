"""Scores, and the little that a picture of them shows, built up a part at a time."""

import numpy as np

from roughflux.grid.pictures.overview import Mean

#: The scatter shows a random sample of no more pairs than this.
MOST_POINTS = 20_000


class Score:
    """One flux of a result against the same flux of a reference."""

    def __init__(self, bins: int) -> None:
        self.n = 0
        self.courses = Mean(bins), Mean(bins)
        """The result's and the reference's mean by time, over the same pairs."""
        self.sample = np.empty((2, 0))
        self._means, self._products = np.zeros(2), np.zeros((2, 2))
        self._absolute = self._squared = 0.0
        self._lots, self._random = np.empty(0), np.random.default_rng(0)

    def add(self, result: np.ndarray, reference: np.ndarray, bins: np.ndarray) -> None:
        """Take in the pairs that have both values."""
        good = np.isfinite(result) & np.isfinite(reference)
        if not (count := int(good.sum())):
            return
        pairs = np.stack([result[good], reference[good]], dtype=float)
        for course, values in zip(self.courses, pairs, strict=True):
            course.add(np.broadcast_to(bins, good.shape)[good], values, 1.0)
        error = pairs[0] - pairs[1]
        self._absolute += np.abs(error).sum()
        self._squared += error @ error
        # Products about each part's own means lose no digits (Chan, Golub and LeVeque 1983).
        means = pairs.mean(axis=1)
        anomalies, shift = pairs - means[:, None], means - self._means
        weight = count / (self.n + count)
        self._products += anomalies @ anomalies.T + np.outer(shift, shift) * self.n * weight
        self._means += shift * weight
        self.n += count
        self._draw(pairs)

    def _draw(self, pairs: np.ndarray) -> None:
        lots = np.concatenate([self._lots, self._random.random(pairs.shape[1])])
        kept = np.argpartition(lots, min(MOST_POINTS, len(lots) - 1))[:MOST_POINTS]
        self._lots, self.sample = lots[kept], np.hstack([self.sample, pairs])[:, kept]

    def summary(self) -> dict[str, float | None]:
        """Bias (result − reference), RMSE, r, MAE and n. What is undefined is None."""
        if not self.n:
            return {"bias": None, "rmse": None, "r": None, "mae": None, "n": 0}
        spreads = np.sqrt(self._products.diagonal())
        varies = (spreads > 1e-9 * np.sqrt(self.n) * np.abs(self._means)).all()
        return {
            "bias": float(self._means[0] - self._means[1]),
            "rmse": float(np.sqrt(self._squared / self.n)),
            "r": float(np.clip(self._products[0, 1] / spreads.prod(), -1, 1)) if varies else None,
            "mae": float(self._absolute / self.n),
            "n": self.n,
        }
