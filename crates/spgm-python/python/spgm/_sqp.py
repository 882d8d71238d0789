"""The solver for constraints, as an ask/tell object."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from . import _rows
from ._arguments import (
    Array,
    BoundsLike,
    number,
    optional_count,
    optional_vector,
    start_and_box,
    tolerance,
    vector,
)
from ._native import ConstrainedRun
from ._settings import Options, Rules

FTOL = 2.220446049250313e-09
NOTHING = np.empty(0)


class Sqp:
    """Minimises with `constraints`, which it evaluates itself. You evaluate the objective:

        while (x := solver.ask()) is not None:
            solver.tell(f(x), g(x))

    The arguments are those of `minimize`. With `jac=False` the gradient is left to finite differences, and
    `tell` takes the value alone. `budget` limits the values of the objective. It can be pickled if the
    constraints can, and then resumes bit for bit.
    """

    def __init__(
        self,
        x0: ArrayLike,
        constraints: Any,
        *,
        jac: bool = True,
        bounds: BoundsLike | None = None,
        l1: ArrayLike | None = None,
        strong_convexity: ArrayLike | None = None,
        floor: float | None = None,
        gap: float | None = None,
        ftol: float = FTOL,
        eps: float | None = None,
        budget: int | None = None,
        single_precision: bool = False,
    ) -> None:
        start, box = start_and_box(x0, bounds)
        if gap is not None and not 0.0 < gap < math.inf:
            raise ValueError(f"gap must be positive and finite, not {gap}")
        options = Options(
            rules=Rules(
                budget=optional_count(budget, "budget"), gap=gap or 0.0, ftol=tolerance(ftol, "ftol")
            ),
            bounds=box,
            l1=optional_vector(l1, "l1"),
            strong_convexity=optional_vector(strong_convexity, "strong_convexity"),
            floor=floor,
            single_precision=single_precision,
        )
        # Bad bounds or a bad start are refused before any function is called.
        ConstrainedRun(start, options, [], True, None)
        self._blocks = _rows.read(constraints, np.clip(start, *box) if box else start)
        self._has_gradient, self._dimension = jac, start.size
        self._run = ConstrainedRun(start, options, self._blocks, jac, eps)
        self._gradient: Any = None

    def ask(self) -> Array | None:
        """The point at which to evaluate the objective, or `None` once the run has ended."""
        self._catch_up()
        x = np.empty(self._dimension)
        return None if self._run.ask(x) is None else x

    def tell(self, value: float, gradient: ArrayLike | Callable[[], ArrayLike] | None = None) -> None:
        """Reports on the point last asked for. A gradient may be a function, to be called if needed."""
        if self._has_gradient and gradient is None:
            raise ValueError(
                "this run needs the gradient too: to leave it to finite differences, pass jac=False"
            )
        self._catch_up()
        x = np.empty(self._dimension)
        if (need := self._run.ask(x)) is None:
            raise RuntimeError("the run has ended: stop when `ask` returns None")
        if gradient is not None and not callable(gradient):
            gradient = self._checked(gradient)
        self._run.tell_values(number(value, "the function's value"), self._values(x, need))
        self._gradient = gradient
        self._catch_up()

    @property
    def nit(self) -> int:
        """The number of steps taken."""
        return self._run.iterations

    def result(self) -> OptimizeResult:
        """The best point so far, with the fields that `minimize` gives."""
        x, gradient = np.empty(self._dimension), np.empty(self._dimension)
        ends = np.cumsum([0] + [block.lower.size for block in self._blocks])
        multipliers = np.empty(ends[-1])
        fields = self._run.outcome(x, gradient, multipliers)
        if fields["conflict"] is not None:
            owners = np.searchsorted(ends, np.array(fields["conflict"], dtype=int), side="right") - 1
            fields["conflict"] = [
                (int(k), int(row - ends[k])) for k, row in zip(owners, fields["conflict"], strict=True)
            ]
        each = [multipliers[ends[k] : ends[k + 1]] for k in range(len(self._blocks))]
        return OptimizeResult(x=x, jac=gradient, multipliers=each, **fields)

    def _iterate(self) -> OptimizeResult:
        x = np.empty(self._dimension)
        return OptimizeResult(fun=self._run.iterate(x), x=x, nit=self.nit)

    def _catch_up(self) -> None:
        """Answers all that does not need another value of the objective."""
        x = np.empty(self._dimension)
        while (need := self._run.ask(x)) == "derivatives" or (need == "difference" and self._has_gradient):
            if need == "difference":
                self._run.tell_values(math.nan, self._values(x, need))
                continue
            if callable(self._gradient):
                self._gradient = self._checked(self._gradient())
            jacobians = [block.derivatives(x) for block in self._blocks if block.has_jacobian]
            self._run.tell_derivatives(self._gradient if self._has_gradient else NOTHING, jacobians)
        self._gradient = None

    def _checked(self, gradient: Any) -> Array:
        checked = vector(gradient, "the gradient", any_shape=True)
        if checked.size != self._dimension:
            raise ValueError(f"the gradient has {checked.size} entries, but x0 has {self._dimension}")
        return checked.copy()

    def _values(self, x: Array, need: str) -> Array:
        """The nonlinear rows. A finite difference does not read those that have a Jacobian."""
        values = [
            block.lower if need == "difference" and block.has_jacobian else block.values(x).copy()
            for block in self._blocks
            if block.function is not None
        ]
        return np.concatenate(values) if values else NOTHING

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_run": self._run.to_snapshot()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _run=ConstrainedRun.from_snapshot(state["_run"]))
