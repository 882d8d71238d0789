"""Gradients from values alone."""

import enum
import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arguments import Array, Box

Values = Callable[[Iterable[NDArray[Any]]], list[Any]]
"""Evaluates the function at each of several points."""

Indices = NDArray[np.intp]
Estimate = Callable[[Indices], tuple[Array, Array]]
"""Gives the slopes in some variables, and the changes of the value that they come from."""

DOUBLE = float(np.finfo(np.float64).eps)
SINGLE = float(np.finfo(np.float32).eps)

RESOLVED = 1e4
"""At the start, a difference should be at least this many rounding errors of the value."""
RESOLVED_IN_SINGLE = 30.0
GROWTH = 100.0
"""The step of a coarser difference is lengthened by at most this factor at a time."""
LONGEST = 0.02
"""No step is lengthened beyond this share of its variable's magnitude, or of one."""
LONGEST_FOR_ALL = 2e4
"""The same if no variable at all has a visible effect."""
LENGTHENINGS = (1, 2, 4, 8)
"""The gradients, counted from the first, at which steps may be lengthened."""
REACHES = 10.0
"""A variable's size is at most this many times the distance over which its first slope changes the
function by its whole value."""
LEAST_SHARE = 1e-4
"""That limit leaves at least this share of the size."""


class Scheme(enum.Enum):
    """The values are SciPy's names."""

    FORWARD = "2-point"
    CENTRAL = "3-point"
    COMPLEX = "cs"


class Differences:
    """Finite differences that never leave the bounds.

    Unless the user sets the steps, a forward step is in proportion to its variable's size: the larger
    of its magnitude now and at the start, where a start of zero or above one counts as one. A variable
    that acts over a far shorter distance, such as a date or a map coordinate, gets a shorter step.
    A central step follows the curvature that the last one measured.
    """

    def __init__(
        self, scheme: Scheme, box: Box, absolute: Array | None, relative: Array | None, dimension: int
    ) -> None:
        self.scheme = scheme
        self._box, self._absolute, self._relative = box, absolute, relative
        self._has_own_steps = absolute is None and relative is None
        self._movable = np.flatnonzero(np.broadcast_to(box[0] < box[1], dimension))
        self._epsilon, self._count = DOUBLE, 0
        self._unproven = self._movable
        """The variables whose steps have not yet been seen to give a difference."""
        self._start, self._typical = np.zeros(dimension), np.ones(dimension)
        self._first_slopes = np.zeros(dimension)
        self._first_value = self._lowest_value = self._level = 0.0
        self._lengthened = np.zeros(dimension)
        """The least forward step of each variable whose usual one is lost in rounding."""
        self._central_steps: Array | None = None
        self._latest: tuple[Array, Array] | None = None
        self._curvatures = np.zeros(dimension)
        """The largest entries of the Hessian's diagonal that changes of the gradient have shown."""

    @property
    def is_complex(self) -> bool:
        return self.scheme is Scheme.COMPLEX

    def has_long_steps(self, x: Array) -> bool:
        """Whether some step has been lengthened beyond that of a central difference."""
        return bool(np.any(self._lengthened > self._epsilon ** (1 / 3) * self._sizes(x)))

    def forward_bias(self, x: Array) -> Array:
        """What curvature adds to each forward difference."""
        return 0.5 * self._steps(x) * self._curvatures

    def assume_single_precision(self) -> None:
        self._epsilon = SINGLE

    def become_central(self) -> None:
        if self.scheme is Scheme.FORWARD:
            self.scheme = Scheme.CENTRAL

    def gradient(self, values: Values, x: Array, value: float) -> Array:
        """A variable that equal bounds fix gets zero."""
        self._count += 1
        if self._count == 1:
            self._start, self._typical = x.copy(), np.where(x == 0.0, 1.0, np.minimum(np.abs(x), 1.0))
            self._first_value = self._lowest_value = value
        self._lowest_value = min(self._lowest_value, value)
        self._level = max(abs(self._first_value), abs(self._lowest_value), abs(value))
        gradient, changes, which = np.zeros(x.size), np.zeros(x.size), self._movable
        if self.is_complex:
            gradient[which] = self._complex(values, x, which)
            return gradient
        estimate = partial(
            self._forward if self.scheme is Scheme.FORWARD else self._central, values, x, value
        )
        gradient[which], changes[which] = estimate(which)
        if self._absolute is not None and self._relative is None:
            return gradient
        if self._count == 1 and self._epsilon == DOUBLE and _are_single(value, value + changes):
            self._try_single_precision(estimate, value, gradient, changes)
        # A long step is given up once its variable has come to matter more.
        self._lengthened[np.abs(changes) > GROWTH * self._resolution(value)] /= 10
        if self._count in LENGTHENINGS:
            self._lengthen(estimate, x, value, gradient, changes)
        if self._count == 1:
            self._first_slopes = np.abs(gradient)
        self._note_curvature(x, value, gradient)
        return gradient

    def _note_curvature(self, x: Array, value: float, gradient: Array) -> None:
        """For a convex function, `yᵢ²/sᵀy` is at most the Hessian's entry."""
        if self._latest is not None:
            with np.errstate(all="ignore"):
                change = gradient - self._latest[1]
                bend = change @ (x - self._latest[0])
                if math.sqrt(self._epsilon) * abs(value) < bend < math.inf:
                    self._curvatures = np.fmax(self._curvatures, change * (change / bend))
        self._latest = x.copy(), gradient.copy()

    def _try_single_precision(
        self, estimate: Estimate, value: float, gradient: Array, changes: Array
    ) -> None:
        """Only the longer steps of float32 can tell its rounding from a value that is a round number."""
        self._epsilon, self._central_steps = SINGLE, None
        slopes, longer_changes = estimate(self._movable)
        if _are_single(value, value + longer_changes):
            gradient[self._movable], changes[self._movable] = slopes, longer_changes
        else:
            self._epsilon, self._central_steps = DOUBLE, None

    def _sizes(self, x: Array) -> Array:
        size = np.maximum(np.abs(x), self._typical)
        with np.errstate(all="ignore"):
            reach = REACHES * self._level / self._first_slopes
        # In float32 a shorter step would be lost when the function rounds its argument.
        least = (LEAST_SHARE if self._epsilon == DOUBLE else math.sqrt(LEAST_SHARE)) * size
        sizes: Array = np.fmin(size, np.maximum(reach, np.maximum(np.abs(x - self._start), least)))
        return sizes

    def _steps(self, x: Array) -> Array:
        """The step for each variable, before the bounds are considered."""
        magnitude = np.abs(x)
        usual = math.sqrt(self._epsilon) * self._sizes(x)
        if self._relative is not None:
            # A share of a variable that is all but zero would be lost in rounding.
            is_zero = magnitude <= math.sqrt(DOUBLE) * self._typical
            step = np.maximum(np.where(is_zero, usual, np.abs(self._relative) * magnitude), self._lengthened)
        elif self._absolute is not None:
            step = np.broadcast_to(np.abs(self._absolute), x.shape)
        elif self.scheme is Scheme.CENTRAL:
            widening = self._epsilon ** (-1 / 6)
            wanted = widening * usual if self._central_steps is None else self._central_steps
            longest = self._epsilon ** (1 / 3) * np.maximum(magnitude, 1.0)
            return np.maximum(np.clip(wanted, usual, longest), self._lengthened)
        else:
            return np.maximum(usual, self._lengthened)
        return np.where(x + step == x, usual, step)

    def _resolution(self, value: float) -> float:
        return (RESOLVED if self._epsilon == DOUBLE else RESOLVED_IN_SINGLE) * self._epsilon * abs(value)

    def _lengthen(self, estimate: Estimate, x: Array, value: float, gradient: Array, changes: Array) -> None:
        """Takes again, with longer steps, the differences of unproven steps that were lost in rounding.

        That happens if the function has a large constant term, or a variable starts far below its
        natural size.
        """
        which, resolution = self._unproven, self._resolution(value)
        while True:
            is_all_coarse = 0.0 < np.abs(changes).max() < resolution
            longest = (LONGEST_FOR_ALL if is_all_coarse else LONGEST) * np.maximum(np.abs(x), 1.0)
            which = which[(np.abs(changes[which]) < resolution) & (self._lengthened < longest)[which]]
            if which.size == 0:
                break
            growth = 2 / np.maximum(np.abs(changes[which]) / resolution, 2 / GROWTH)
            steps = np.minimum(growth * self._steps(x)[which], longest[which])
            earlier, self._lengthened[which] = self._lengthened[which], steps
            slopes, longer_changes = estimate(which)
            is_finite = np.isfinite(slopes)
            self._lengthened[which[~is_finite]] = earlier[~is_finite]
            which = which[is_finite]
            gradient[which], changes[which] = slopes[is_finite], longer_changes[is_finite]
        # A variable with no effect here has shown nothing. If it is small, its size is still in doubt.
        idle = self._unproven[changes[self._unproven] == 0.0]
        self._lengthened[idle] = 0.0
        self._unproven = idle[self._typical[idle] < 1.0]

    def _forward(self, values: Values, x: Array, value: float, which: Indices) -> tuple[Array, Array]:
        step, (lower, upper) = self._steps(x), self._box
        goes_up = (x + step <= upper) | (upper - x >= x - lower)
        moved = np.clip(np.where(goes_up, x + step, x - step), lower, upper)
        changes = np.array(values(_neighbours(x, moved, which))) - value
        if not np.isfinite(changes).all():
            # The domain ends within the step, so the other side is tried.
            other = np.clip(x - (moved - x), lower, upper)
            is_outside = ~np.isfinite(changes) & (other != x)[which]
            moved[which[is_outside]] = other[which[is_outside]]
            changes[is_outside] = np.array(values(_neighbours(x, moved, which[is_outside]))) - value
        with np.errstate(all="ignore"):
            return changes / (moved - x)[which], changes

    def _central(self, values: Values, x: Array, value: float, which: Indices) -> tuple[Array, Array]:
        """The slopes of parabolas through three points, which are all on one side near a bound."""
        step, (lower, upper) = self._steps(x), self._box
        room = np.where(upper - x >= x - lower, upper - x, lower - x)
        one_sided = np.sign(room) * np.minimum(step, np.abs(room) / 2)
        fits = (x - step >= lower) & (x + step <= upper)
        near = np.clip(x + np.where(fits, step, one_sided), lower, upper)
        far = np.clip(x + np.where(fits, -step, 2 * one_sided), lower, upper)
        points = (point for moved in (near, far) for point in _neighbours(x, moved, which))
        rise, other_rise = np.reshape(values(points), (2, which.size)) - value
        with np.errstate(all="ignore"):
            a, b = (near - x)[which], (far - x)[which]
            half_curvature = (rise / a - other_rise / b) / (a - b)
            slopes = rise / a - half_curvature * a
            # Where the domain ends, or the box holds no third point, two points must do.
            for fallback in (rise / a, other_rise / b):
                slopes = np.where(np.isfinite(slopes), slopes, fallback)
            # The next step aims at a second-order term with half of the value's digits.
            wanted = np.sqrt(math.sqrt(self._epsilon) * abs(value) / np.abs(half_curvature))
        if self._central_steps is None:
            self._central_steps = step.copy()
        self._central_steps[which] = np.where(np.isnan(wanted), step[which], wanted)
        return slopes, rise

    def _complex(self, values: Values, x: Array, which: Indices) -> Array:
        """Nothing cancels in a complex step, so the default one is short enough to be exact."""
        step = self._steps(x) * (1e-8 if self._has_own_steps else 1.0)
        rises: Array = np.imag(values(_neighbours(x.astype(complex), x + 1j * step, which)))
        return rises / step[which]


def _neighbours(x: NDArray[Any], moved: NDArray[Any], which: Indices) -> Iterable[NDArray[Any]]:
    for i in which:
        neighbour = x.copy()
        neighbour[i] = moved[i]
        yield neighbour


def _are_single(value: float, others: Array) -> bool:
    """Whether all are numbers of float32, and `value` has too many digits for that to be chance."""
    numbers = np.append(others, value)
    with np.errstate(over="ignore"):
        fit = np.array_equal(numbers.astype(np.float32), numbers)
    return fit and math.frexp(value)[0] * 2**14 % 1.0 != 0.0
