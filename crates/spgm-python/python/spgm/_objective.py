"""The user's function and gradient, in each of the forms that SciPy takes."""

import contextlib
import math
import multiprocessing
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arguments import Array, Box, number, vector
from ._settings import Steps

Function = Callable[..., Any]
Map = Callable[[Function, Iterable[Any]], Iterable[Any]]


@dataclass(frozen=True)
class WithArguments:
    """A function of `x` alone that, unlike a closure, can be sent to another process."""

    function: Function
    args: tuple[Any, ...]

    def __call__(self, x: NDArray[Any]) -> Any:
        return self.function(x, *self.args)


OUTSIDE_DOMAIN = (ArithmeticError, ValueError)
"""What a function raises where it has no value: `math` does, and so does a Cholesky factorisation."""


class Forgiving(WithArguments):
    """The same for a point that only measures curvature, and may lie far from all steps."""

    def __call__(self, x: NDArray[Any]) -> Any:
        try:
            with np.errstate(all="ignore"):
                return super().__call__(x)
        except OUTSIDE_DOMAIN:
            return math.nan


@contextlib.contextmanager
def mapping(workers: int | Map | None) -> Iterator[Map]:
    """SciPy's `workers` as a map. A pool of processes lasts as long as the context."""
    if callable(workers):
        yield workers
    elif workers is None or (count := operator.index(workers)) == 1:
        yield map
    elif count == -1 or count > 1:
        with multiprocessing.Pool(None if count == -1 else count) as pool:
            yield pool.map
    else:
        raise ValueError(f"workers must be a map, a number of processes, or -1 for all, not {workers}")


class Objective:
    """Counts the calls, and gives each an array of its own."""

    def __init__(
        self,
        fun: Function,
        jac: Function | Steps | None,
        args: tuple[Any, ...],
        box: Box | None,
        workers: Map,
    ) -> None:
        """With no `jac`, `fun` returns the gradient too. With steps, a gradient comes from complex ones."""
        self._fun, self._jac, self._args, self._box, self._workers = fun, jac, args, box, workers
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
        if isinstance(self._jac, Steps):
            gradient = self._by_complex_steps(x, self._jac)
        elif self._jac is not None:
            gradient = self._jac(x, *self._args)
        self.njev += 1
        if self.njev == 1:
            self._note_precision(gradient)
        gradient = vector(gradient, "the gradient", any_shape=True)
        if gradient.size != x.size:
            raise ValueError(f"the gradient has {gradient.size} entries, but x0 has {x.size}")
        return value, gradient

    def measured(self, x: Array) -> tuple[float, Array]:
        """The same at a point that only measures curvature: NaN if the function raises there."""
        calls = self.nfev
        try:
            with np.errstate(all="ignore"):
                return self(x)
        except OUTSIDE_DOMAIN:
            self.nfev = calls + 1
            return math.nan, np.full(x.size, np.nan)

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

    def values(self, points: Sequence[Array], is_measuring: bool = False) -> list[float]:
        """The values alone. The workers get all batches of more than one point."""
        function = (Forgiving if is_measuring else WithArguments)(self._fun, self._args)
        returned = self._map(function, (self.inside(x) for x in points), len(points))
        return [self._take_value(value) for value in returned]

    def _map(self, function: Function, points: Iterable[NDArray[Any]], count: int) -> Iterable[Any]:
        # `map` would take a `StopIteration` from the function for the end of the points.
        is_serial = self._workers is map or count <= 1
        return [function(x) for x in points] if is_serial else self._workers(function, points)

    def _by_complex_steps(self, x: Array, given: Steps) -> Array:
        """Nothing cancels in a complex step, so the default one is short enough to be exact."""
        size = np.abs(x)
        steps = np.where(given.relative * size > 0, given.relative * size, given.absolute)
        steps = np.where(steps > 0, steps, 1e-16 * np.where(size > 1e-100, np.minimum(size, 1.0), 1.0))
        lower, upper = self._box or (-np.inf, np.inf)
        free = np.flatnonzero(np.broadcast_to(lower < upper, x.size))
        points = (x + 1j * steps * (np.arange(x.size) == i) for i in free)
        function = WithArguments(self._fun, self._args)
        values = [np.asarray(value) for value in self._map(function, points, free.size)]
        self.nfev += len(values)
        if not all(np.iscomplexobj(value) and value.size == 1 for value in values):
            raise ValueError('with jac="cs" the function must return one complex number for a complex x')
        gradient = np.zeros(x.size)
        gradient[free] = [value.item().imag for value in values]
        return gradient / steps
