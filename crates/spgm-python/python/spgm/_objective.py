"""The user's function and gradient, in each of the forms that SciPy takes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arguments import Array, number, vector

Function = Callable[..., Any]

ABSOLUTE_STEP = 1e-8
"""The default of L-BFGS-B."""


@dataclass(frozen=True)
class Differences:
    """Forward differences that never leave the bounds."""

    lower: Array
    upper: Array
    absolute_step: Array | None
    relative_step: Array | None

    def neighbours(self, x: Array, is_single: bool) -> Array:
        """Where each variable is moved to. One that equal bounds fix stays."""
        size = np.maximum(1.0, np.abs(x))
        safe = math.sqrt(np.finfo(np.float32 if is_single else np.float64).eps) * size
        if self.relative_step is not None:
            step = self.relative_step * size
        elif self.absolute_step is not None:
            step = self.absolute_step
        else:
            step = safe if is_single else np.full_like(x, ABSOLUTE_STEP)
        step = np.where(x + step == x, safe, np.abs(step))
        goes_up = (x + step <= self.upper) | (self.upper - x >= x - self.lower)
        return np.clip(np.where(goes_up, x + step, x - step), self.lower, self.upper)


class Objective:
    """Counts the calls, and gives each an array of its own."""

    def __init__(
        self,
        fun: Function,
        jac: Function | Differences | None,
        args: tuple[Any, ...],
        box: tuple[Array, Array] | None,
    ) -> None:
        """With no `jac`, `fun` returns the gradient too."""
        self._fun, self._jac, self._args, self._box = fun, jac, args, box
        self.nfev = self.njev = 0
        self.is_single = False
        """Whether the first value or gradient had less than double precision."""

    def __call__(self, x: Array) -> tuple[float, Array]:
        """The value and the gradient at `x`, which is given away."""
        x = self.inside(x)
        if self._jac is None:
            pair = self._fun(x, *self._args)
            try:
                returned, gradient = pair
            except (TypeError, ValueError) as error:
                raise ValueError("with jac=True the function must return a value and a gradient") from error
            value = self._take_value(returned)
        else:
            value = self._take_value(self._fun(x.copy(), *self._args))
        if not math.isfinite(value):
            # Outside the domain the gradient means nothing, and asking for it may well fail.
            return value, np.full(x.size, np.nan)
        if isinstance(self._jac, Differences):
            gradient = self._estimate(x, value, self._jac)
        elif self._jac is not None:
            gradient = self._jac(x, *self._args)
        self.njev += 1
        if self.njev == 1:
            self._note_precision(gradient)
        return value, gradient

    def inside(self, x: Array) -> Array:
        """Undoes the rounding to float32 of a variable whose bounds hold no such number."""
        return np.clip(x, *self._box) if self.is_single and self._box else x

    def _take_value(self, returned: Any) -> float:
        value = number(returned, "the function's value")
        self.nfev += 1
        if self.nfev == 1:
            self._note_precision(returned)
        return value

    def _note_precision(self, returned: Any) -> None:
        dtype = np.asarray(returned).dtype
        self.is_single |= dtype.kind == "f" and dtype.itemsize < 8

    def _estimate(self, x: Array, value: float, differences: Differences) -> Array:
        gradient, neighbours = np.zeros(x.size), differences.neighbours(x, self.is_single)
        for i in np.flatnonzero(neighbours != x):
            moved = x.copy()
            moved[i] = neighbours[i]
            gradient[i] = (self._take_value(self._fun(moved, *self._args)) - value) / float(
                neighbours[i] - x[i]
            )
        return gradient


def step_sizes(steps: Any, name: str, dimension: int) -> Array | None:
    if steps is None:
        return None
    sizes = vector(steps, name)
    if sizes.size not in (1, dimension) or not np.isfinite(sizes).all():
        raise ValueError(f"{name} must be a finite number, or one for each variable")
    return sizes
