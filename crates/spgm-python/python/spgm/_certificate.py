"""The proven bound on the gap, or why there is none."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from ._arguments import Array
from ._native import gap_bound

Curves = Sequence[Sequence[float]]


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

    @classmethod
    def _of_run(cls, bound: float, slack: float, gap: float | None, parabolas: Curves, lines: Curves) -> Self:
        # The further bounds are no fields, so that `dataclasses.replace` cannot carry them to other numbers.
        certificate = cls(bound, slack, gap)
        vars(certificate)["_curves"] = parabolas, lines
        return certificate

    def gap_bound(self, radius: float) -> float:
        """A bound on `f(x) - f*` if a minimiser lies within `radius` of x0.

        It is the least of `gap`, of `bound * radius**2 + slack`, and of the other bounds that the
        run has proved. A radius that is negative or NaN gives infinity.
        """
        parabolas, lines = vars(self).get("_curves", ([(self.bound, self.slack)], []))
        return gap_bound(parabolas, lines, self.gap, radius)


class NotEnclosed(NamedTuple):
    """Why a gap could not be proved from convexity alone. It is a diagnosis, and is not itself proved."""

    cause: str
    """`"flat"` as with collinear columns, `"falling"` as with separable classes, or `"too-large"`."""
    direction: Array | None
    """Where no minimiser could be enclosed. Its entries are zero for the variables that take no part."""


class Remaining(NamedTuple):
    """What a Newton step would still gain, by the curvature measured at the end. It is not a proof."""

    gain: float
    is_complete: bool
    """Whether every direction was measured. If not, the gain is that along some of them."""
