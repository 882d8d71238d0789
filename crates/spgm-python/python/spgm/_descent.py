"""The loop of `minimize`: it feeds a solver until that ends, or one of SciPy's limits does."""

import enum
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ._arguments import Array
from ._objective import Objective
from ._progress import Progress
from ._solvers import ByDifferences, Solver

S = TypeVar("S", bound=Solver)


class Stop(enum.Enum):
    """SciPy's `status`, and the message."""

    MAXITER = 1, "the limit on iterations, maxiter, is reached"
    MAXFUN = 1, "the limit on evaluations, maxfun, is reached"
    CALLBACK = 99, "`callback` raised `StopIteration`."


@dataclass
class Descent(Generic[S]):
    build: Callable[[bool], S]
    """Makes a solver, given whether the function is in float32."""
    objective: Objective
    progress: Progress
    maxiter: float
    maxfun: float

    def run(self) -> tuple[S, Stop | None]:
        """The solver at its end, and the limit that ended it, if one did."""
        solver = self._begin()
        return solver, self._by_values(solver) if isinstance(solver, ByDifferences) else self._iterate(solver)

    def _begin(self) -> S:
        """A solver that has been told of the start, whose evaluation shows the function's precision."""
        solver = self.build(False)
        first, is_by_values = _start_of(solver), isinstance(solver, ByDifferences)

        def evaluate(x: Array) -> tuple[float, Array]:
            return (self.objective.values([x])[0], x) if is_by_values else self.objective(x)

        value, gradient = evaluate(first.copy())
        if self.objective.is_single:
            solver = self.build(True)
            rounded = _start_of(solver)
            if not np.array_equal(rounded, first):
                value, gradient = evaluate(rounded)
        if isinstance(solver, ByDifferences):
            solver.ask_points()
            solver.tell_values([value])
        else:
            solver.tell(value, gradient)
        return solver

    def _limit(self, is_measuring: bool) -> Stop | None:
        """A measurement is no iteration."""
        if self.progress.iterations >= self.maxiter and not is_measuring:
            return Stop.MAXITER
        return Stop.MAXFUN if self.objective.nfev >= self.maxfun else None

    def _iterate(self, solver: Solver) -> Stop | None:
        # The solver's own verdict comes before a limit.
        while (x := solver.ask()) is not None:
            if stop := self._limit(is_measuring := solver.is_measuring):
                return stop
            if is_measuring:
                solver.tell(*self.objective.measured(x))
            elif solver.tell(*self.objective(x)) and not self.progress.advance(solver):
                return Stop.CALLBACK
        return None

    def _by_values(self, solver: ByDifferences) -> Stop | None:
        while (points := solver.ask_points()) is not None:
            # The first gradient is always completed, so that there is a best point.
            if solver.nfev > 0 and (stop := self._limit(solver.is_measuring)):
                return stop
            earlier = solver.fun
            solver.tell_values(self.objective.values(points, solver.is_measuring))
            self.objective.njev = solver.njev
            is_iteration = solver.fun < earlier and self.progress.iterations < self.maxiter
            if is_iteration and not self.progress.advance(solver):
                return Stop.CALLBACK
        return None


def _start_of(solver: Solver) -> Array:
    start = solver.ask()
    if start is None:
        raise ValueError(f"the run cannot start: {solver.message}")
    return start
