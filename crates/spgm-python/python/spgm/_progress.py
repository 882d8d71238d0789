"""SciPy's iterations, callback and stopping rules, on top of a run."""

import enum
import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from scipy.optimize import OptimizeResult

from ._solvers import Solver

FLAT_ITERATIONS = 3
"""How many in a row must meet `ftol`. With no line search to finish, one small gain says little."""


class Stop(enum.Enum):
    """SciPy's `status`, and the message."""

    GTOL = 0, "the projected gradient is within gtol"
    FTOL = 0, "the relative reduction of the value is within ftol"
    MAXITER = 1, "the limit on iterations, maxiter, is reached"
    MAXFUN = 1, "the limit on evaluations, maxfun, is reached"
    CALLBACK = 99, "`callback` raised `StopIteration`."


@dataclass
class Progress:
    """An iteration is an evaluation after the first that gives a new best point."""

    gtol: float
    ftol: float
    maxiter: float
    callback: Callable[[Solver], object] | None
    is_estimated: bool
    iterations: int = -1
    _previous: float = math.nan
    _flat: int = 0

    def __post_init__(self) -> None:
        for name in ("gtol", "ftol", "maxiter"):
            if not getattr(self, name) >= 0:
                raise ValueError(f"{name} must be at least 0, not {getattr(self, name)}")

    def accept(self, solver: Solver) -> Stop | None:
        """Takes in a new best point, and says whether it ends the run."""
        self._flat = self._flat + 1 if self._is_flat(self._previous, solver.fun) else 0
        self._previous = solver.fun
        self.iterations += 1
        if self.callback is not None and self.iterations > 0:
            try:
                self.callback(solver)
            except StopIteration:
                return Stop.CALLBACK
        if self.gtol > 0 and solver.largest_slope <= self.gtol:
            return Stop.GTOL
        if self._flat >= FLAT_ITERATIONS:
            return Stop.FTOL
        return Stop.MAXITER if self.iterations >= self.maxiter else None

    def reject(self, value: float, best: float) -> Stop | None:
        """Takes in a point that is no better. Near a minimiser, an estimated gradient leads to no others."""
        if self.is_estimated and self._is_flat(best, value):
            self._flat += 1
        return Stop.FTOL if self._flat >= FLAT_ITERATIONS else None

    def _is_flat(self, before: float, after: float) -> bool:
        allowed = self.ftol * max(abs(before), abs(after), 1.0)
        return 0 < allowed < math.inf and abs(before - after) <= allowed


def adapt(callback: Callable[..., Any] | None) -> Callable[[Solver], object] | None:
    """Tells SciPy's two kinds of callback apart as SciPy does, by the name of the parameter."""
    if callback is None:
        return None
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # Some built-in functions have no signature.
        wants_result = False
    if wants_result:
        return lambda solver: callback(intermediate_result=OptimizeResult(x=solver.x, fun=solver.fun))
    return lambda solver: callback(solver.x)
