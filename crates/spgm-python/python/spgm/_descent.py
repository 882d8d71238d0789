"""The loop of `minimize`: it feeds a solver until that ends, or one of SciPy's limits does."""

import enum
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ._arguments import Array
from ._differences import Differences, Scheme
from ._objective import Objective
from ._progress import Progress
from ._solvers import GuardedSpgm

Build = Callable[[Array, bool, GuardedSpgm | None], GuardedSpgm]
"""Makes a solver from a start, whether the function is in float32, and any solver that it succeeds."""

HARMLESS = 1e-6
"""The share of the value that the bias of forward differences may cost."""


class Stop(enum.Enum):
    """SciPy's `status`, and the message."""

    MAXITER = 1, "the limit on iterations, maxiter, is reached"
    MAXFUN = 1, "the limit on evaluations, maxfun, is reached"
    CALLBACK = 99, "`callback` raised `StopIteration`."


@dataclass
class Descent:
    build: Build
    objective: Objective
    progress: Progress
    maxiter: float
    maxfun: float

    def run(self, start: Array) -> tuple[GuardedSpgm, Stop | None]:
        """The solver at its end, and the limit that ended it, if one did."""
        solver = self._begin(start, None)
        stop = self._iterate(solver)
        differences = self.objective.differences
        if stop is not None or differences is None or not math.isfinite(solver.fun):
            return solver, stop
        if differences.scheme is Scheme.FORWARD and (not solver.converged or _is_biased(solver, differences)):
            differences.become_central()
            solver = self._begin(solver.x, solver)
            stop = self._iterate(solver)
        return solver, stop

    def _begin(self, start: Array, earlier: GuardedSpgm | None) -> GuardedSpgm:
        """A solver that has been told of the start, whose evaluation shows the function's precision."""
        was_single = self.objective.is_single
        solver = self.build(start, was_single, earlier)
        first = _start_of(solver)
        value, gradient = self.objective(first.copy())
        if self.objective.is_single != was_single:
            solver = self.build(start, True, earlier)
            rounded = _start_of(solver)
            if not np.array_equal(rounded, first):
                value, gradient = self.objective(rounded)
        solver.tell(value, gradient)
        return solver

    def _iterate(self, solver: GuardedSpgm) -> Stop | None:
        # The solver's own verdict comes before a limit.
        while (x := solver.ask()) is not None:
            if self.progress.iterations >= self.maxiter:
                return Stop.MAXITER
            if self.objective.nfev >= self.maxfun:
                return Stop.MAXFUN
            if solver.tell(*self.objective(x)) and not self.progress.advance(solver):
                return Stop.CALLBACK
        return None


def _is_biased(solver: GuardedSpgm, differences: Differences) -> bool:
    """Whether forward differences may vanish well away from a minimiser."""
    bias = differences.forward_bias(solver.x)
    with np.errstate(all="ignore"):
        cost = 0.5 * bias @ solver.model.matvec(bias)
    return differences.has_long_steps(solver.x) or not cost <= HARMLESS * max(abs(solver.fun), 1.0)


def _start_of(solver: GuardedSpgm) -> Array:
    start = solver.ask()
    if start is None:
        raise ValueError(f"the run cannot start: {solver.message}")
    return start
