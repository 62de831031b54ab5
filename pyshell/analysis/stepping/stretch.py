"""The path between two of its points, guessed from their places and directions."""

import numpy as np
from numpy.polynomial import polynomial

from pyshell.analysis.stepping.newton import Converged

_SMOOTH_TURN = 0.5  # radians from end to end


class Stretch:
    """Hermite's cubic, in the share of the way along the chord."""

    def __init__(self, low: Converged, high: Converged, metric: np.ndarray) -> None:
        self._start, self.chord = low.state, high.state - low.state
        along = metric**2 * self.chord
        self.leaving, self._arriving = (
            end.velocity * (along @ self.chord / (along @ end.velocity)) for end in (low, high)
        )
        bends = (self.leaving - self.chord, self.chord - self._arriving)
        self._turn = sum(np.linalg.norm(metric * bend) for bend in bends) / np.sqrt(along @ self.chord)

    @property
    def is_smooth(self) -> bool:
        """Otherwise the ends may lie on two branches."""
        return bool(self._turn < _SMOOTH_TURN)

    def at(self, share: float) -> np.ndarray:
        return self._start + polynomial.polyval(share, self._coefficients(slice(None)))

    def beside_limit(self, margin: float) -> float:
        """A share on the longer side of the load's peak, at least `margin` from it. Without a peak, half."""
        if self.leaving[-1] * self._arriving[-1] >= 0:
            return 0.5
        roots = polynomial.polyroots(polynomial.polyder(self._coefficients(-1))).real
        peak = roots[np.abs(roots - 0.5).argmin()]
        margin = max(margin, self._turn**2 * peak * (1 - peak))  # the cubic's error is of that order
        return float(np.clip(0.5, peak - margin, peak + margin))

    def _coefficients(self, entries: slice | int) -> np.ndarray:
        chord, leaving, arriving = self.chord[entries], self.leaving[entries], self._arriving[entries]
        return np.array(
            [0 * chord, leaving, 3 * chord - 2 * leaving - arriving, leaving + arriving - 2 * chord]
        )
