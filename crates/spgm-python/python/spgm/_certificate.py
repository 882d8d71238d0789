"""The proven bound on the gap."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Certificate:
    """A proof that `f(x) - f* <= bound * |x0 - x*|^2 + slack` at the best point `x`.

    It assumes that the function is convex, that the stated facts are true, and that values and
    gradients are correct to rounding.
    """

    bound: float
    slack: float
    gap: float | None
    """A bound on `f(x) - f*` that needs no radius, or `None` if too little is known."""

    def gap_bound(self, radius: float) -> float:
        """The lesser of `gap` and `bound * radius**2 + slack`, for a minimiser within `radius` of x0."""
        within = self.bound * radius * radius + self.slack if 0.0 <= radius < math.inf else math.inf
        return within if self.gap is None else min(within, self.gap)
