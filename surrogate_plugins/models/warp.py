"""Monotone output warps, which make skewed outputs look like smooth, even ones."""

from dataclasses import dataclass

import numpy as np

from surrogate_plugins.arrays import Floats


@dataclass(frozen=True)
class Warp:
    """Box-Cox above each output's least value, and a straight line below it.

    With u = (y - least) / (offset * spread), the warped value is ((1 + u)^power - 1) / power, in
    units of `size`. `least` and `spread` come from the data, so the units of y do not matter.
    """

    least: Floats
    spread: Floats
    power: Floats
    offset: Floats
    size: Floats

    @classmethod
    def for_data(cls, Y: Floats, power: Floats, offset: Floats) -> "Warp":
        ordered = np.sort(Y, axis=0)
        least, most = ordered[0], ordered[-1]
        spread = ordered[(len(Y) + 2) // 4] - least
        # Ties, and values that differ by rounding only, say nothing about the scale.
        spread = np.where(spread > 0, np.maximum(spread, 1e-12 * (most - least)), most - least)
        spread = np.where(spread > 0, spread, np.abs(least) + (least == 0))
        size = cls(least, spread, power, offset, np.ones(power.shape))(most)
        return cls(least, spread, power, offset, np.where(size > 0, size, 1.0))

    def __call__(self, Y: Floats) -> Floats:
        u = (Y - self.least) / (self.offset * self.spread)
        log, power = np.log1p(np.maximum(u, 0)), self._safe_power
        return (np.expm1(power * log) / power + np.minimum(u, 0)) / self.size

    def log_slope(self, Y: Floats) -> Floats:
        """Return log dw/dy at the data, up to a constant per output."""
        u = (Y - self.least) / (self.offset * self.spread)
        return (self.power - 1) * np.log1p(u) - np.log(self.offset * self.size)

    def step_at_least(self, step: float) -> Floats:
        """Return what a small step up from the least value becomes."""
        return step / (self.offset * self.spread * self.size)

    def inverse(self, W: Floats) -> Floats:
        w, power = W * self.size, self._safe_power
        log = np.log1p(np.maximum(power * np.maximum(w, 0), -1 + 1e-9)) / power
        u = np.expm1(np.minimum(log, 200)) + np.minimum(w, 0)
        Y: Floats = self.least + u * self.offset * self.spread
        return Y

    @property
    def _safe_power(self) -> Floats:
        return np.where(self.power == 0, 1e-12, self.power)
