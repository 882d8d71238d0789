"""SciPy's iterations: their count, the callback, and the lines of `disp` and of the log."""

import inspect
import logging
import math
import sys
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from ._objective import Objective
from ._solvers import Solver

LOG = logging.getLogger("spgm")


class Progress:
    """An iteration is an evaluation after the first that gives a new best point."""

    def __init__(
        self,
        objective: Objective,
        callback: Callable[..., Any] | None,
        disp: int | None,
        iprint: int | None,
        has_proof: bool,
    ) -> None:
        self.iterations = 0
        self._objective, self._callback, self._has_proof = objective, callback, has_proof
        self._wants_result = callback is not None and _takes_result(callback)
        # As in L-BFGS-B, `disp` overrides `iprint`.
        level = (-1 if iprint is None else int(iprint)) if disp is None else int(disp) or -1
        self._prints_ending = level >= 0
        self._period = 1 if level >= 99 else max(level, 0)

    def advance(self, solver: Solver) -> bool:
        """Counts and reports an iteration. Returns `False` if the callback ends the run."""
        self.iterations += 1
        is_printed = self._period > 0 and self.iterations % self._period == 0
        if is_printed or LOG.isEnabledFor(logging.DEBUG):
            _report(logging.DEBUG, self._describe(solver), is_printed)
        try:
            if self._callback is not None and self._wants_result:
                self._callback(intermediate_result=self.result(solver))
            elif self._callback is not None:
                self._callback(self._objective.inside(solver.x))
        except StopIteration:
            return False
        return True

    def end(self, solver: Solver, message: str) -> None:
        if self._prints_ending or LOG.isEnabledFor(logging.INFO):
            _report(logging.INFO, f"{self._describe(solver)}: {message}", self._prints_ending)

    def result(self, solver: Solver) -> OptimizeResult:
        """What both a callback and the caller get."""
        certificate = solver.certificate if self._has_proof else None
        return OptimizeResult(
            x=self._objective.inside(solver.x),
            fun=solver.fun,
            jac=solver.jac,
            nit=self.iterations,
            nfev=self._objective.nfev,
            njev=self._objective.njev,
            gap=certificate and certificate.gap,
            certificate=certificate,
        )

    def _describe(self, solver: Solver) -> str:
        certificate = solver.certificate if self._has_proof else None
        # The factor keeps the rounding of the digits from claiming more than was proved.
        gap = (
            ""
            if certificate is None or certificate.gap is None
            else f", gap <= {1.005 * certificate.gap:.2e}"
        )
        slope = "" if math.isnan(solver.largest_slope) else f", projected gradient {solver.largest_slope:.2e}"
        return f"iteration {self.iterations}, {self._objective.nfev} calls, f = {solver.fun:.9e}{slope}{gap}"


def _report(level: int, line: str, is_printed: bool) -> None:
    LOG.log(level, "%s", line)
    if is_printed:
        print(line, flush=True)


def _takes_result(callback: Callable[..., Any]) -> bool:
    """Tells SciPy's two kinds of callback apart as SciPy does, by the name of the parameter."""
    options: dict[str, Any] = {}
    if sys.version_info >= (3, 14):
        import annotationlib

        # By default the annotations would be evaluated, and they may name what only a type checker sees.
        options["annotation_format"] = annotationlib.Format.FORWARDREF
    try:
        return set(inspect.signature(callback, **options).parameters) == {"intermediate_result"}
    except ValueError:  # Some built-in functions have no signature.
        return False
