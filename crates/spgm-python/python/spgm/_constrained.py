"""`minimize` with constraints, and the same in the place of SciPy's SLSQP."""

import functools
import logging
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, OptimizeWarning

from . import _rows
from ._arguments import Array, number, tolerance
from ._descent import Stop
from ._objective import Function
from ._progress import LOG, _report, _takes_result
from ._sqp import FTOL, Sqp

SLSQP_MODES = {"infeasible": 4, "interrupted": 9}
"""SLSQP's `status` for the endings that it has a number for. Any other failure is its 8."""


@dataclass
class Calls:
    """The objective, whose gradient is computed only where the solver needs it."""

    fun: Function
    jac: Function | bool
    args: tuple[Any, ...]
    nfev: int = 0
    njev: int = 0

    def __call__(self, x: Array) -> tuple[Any, Any]:
        returned = self.fun(x.copy(), *self.args)
        self.nfev += 1
        if callable(self.jac):
            return returned, functools.partial(self._gradient, self.jac, x)
        if not self.jac:
            return returned, None
        try:
            value, gradient = returned
        except (TypeError, ValueError) as error:
            raise ValueError("with jac=True the function must return a value and a gradient") from error
        self.njev += 1
        return value, lambda: gradient

    def _gradient(self, jac: Function, x: Array) -> Any:
        self.njev += 1
        return jac(x, *self.args)


def refuse_unused(**options: Any) -> None:
    """These concern the model of a run without constraints."""
    if given := [name for name, value in options.items() if value is not None]:
        raise ValueError(f"a run with constraints takes no {given[0]}: leave it out")


def minimize_with_constraints(
    fun: Function,
    x0: ArrayLike,
    args: Any,
    constraints: Any,
    *,
    jac: Function | bool | str | None,
    ftol: float | None,
    eps: ArrayLike | None,
    maxiter: float | None,
    maxfun: float | None,
    callback: Callable[..., Any] | None,
    disp: int | None,
    iprint: int | None,
    **stated: Any,
) -> OptimizeResult:
    """`stated` has the bounds, the L1 weights, the facts and the gap."""
    if not (callable(jac) or jac in (None, False, True, *_rows.SCHEMES)):
        raise ValueError(f'jac must be a function, True, None, "2-point", "3-point" or "cs", not {jac!r}')
    derivative = jac if callable(jac) else not isinstance(jac, str) and bool(jac)
    calls = Calls(fun, derivative, args if isinstance(args, tuple) else (args,))
    # SLSQP's tolerance is absolute, so a loose one says nothing of the relative accuracy wanted.
    ftol = min(tolerance(FTOL if ftol is None else ftol, "ftol"), FTOL)
    step = None if eps is None else float(np.max(np.abs(eps)))
    build = functools.partial(
        Sqp, x0, _rows.listed(constraints), jac=bool(derivative), ftol=ftol, eps=step, **stated
    )
    limits = (
        tolerance(math.inf if maxiter is None else maxiter, "maxiter"),
        math.inf if maxfun is None else maxfun,
    )
    # As in SLSQP, `iprint` says how much `disp` prints.
    level = 0 if not disp else 1 if iprint is None else int(iprint)

    solver = _begin(build, calls)
    stop = _iterate(solver, calls, limits, callback, level)
    solver._run.interrupt()
    result = solver.result()
    result.update(nfev=calls.nfev, njev=calls.njev if derivative else result.nit + 1)
    result["status"], result["message"] = stop.value if stop else (0 if result.success else 2, result.message)
    result["success"] = result.status == 0
    if level >= 1 or LOG.isEnabledFor(logging.INFO):
        line = (
            f"iteration {result.nit}, {calls.nfev} calls, f = {result.fun:.9e}, violation {result.maxcv:.2e}"
        )
        _report(logging.INFO, f"{line}: {result.message}", level >= 1)
    return result


def _begin(build: Callable[..., Sqp], calls: Calls) -> Sqp:
    """A solver that has been told of the start, whose value shows the function's precision."""
    solver = build()
    if (x := solver.ask()) is not None:
        value, gradient = calls(x)
        dtype = np.asarray(value).dtype if not isinstance(value, tuple) else np.dtype(float)
        if dtype.kind == "f" and dtype.itemsize < 8:
            return build(single_precision=True)
        solver.tell(value, gradient)
    return solver


def _iterate(
    solver: Sqp, calls: Calls, limits: tuple[float, float], callback: Callable[..., Any] | None, level: int
) -> Stop | None:
    wants_result = callback is not None and _takes_result(callback)
    while (x := solver.ask()) is not None:
        before = solver.nit
        if before >= limits[0] or calls.nfev >= limits[1]:
            return Stop.MAXITER if before >= limits[0] else Stop.MAXFUN
        value, gradient = calls(x)
        solver.tell(number(value, "the function's value"), gradient)
        if solver.nit > before and (callback is not None or level >= 2 or LOG.isEnabledFor(logging.DEBUG)):
            now = solver._iterate()
            _report(logging.DEBUG, f"iteration {now.nit}, {calls.nfev} calls, f = {now.fun:.9e}", level >= 2)
            try:
                if callback is not None:
                    callback(intermediate_result=now) if wants_result else callback(now.x)
            except StopIteration:
                return Stop.CALLBACK
    return None


def slsqp(
    func: Function,
    x0: ArrayLike,
    args: Any = (),
    jac: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    maxiter: float | None = None,
    ftol: float | None = None,
    iprint: int = 1,
    disp: bool = False,
    eps: ArrayLike | None = None,
    callback: Any = None,
    **others: Any,
) -> OptimizeResult:
    """Takes what SciPy hands to its SLSQP, and gives a result in SLSQP's terms."""
    if unknown := sorted(others.keys() - {"finite_diff_rel_step", "workers"}):
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, stacklevel=3)
    # SciPy has already turned the user's callback into one that takes a result, except before version 1.17.
    is_wrapped = hasattr(callback, "stop_iteration")
    result = minimize_with_constraints(
        func,
        np.ravel(x0),
        args,
        given := _rows.listed(constraints),
        jac=jac,
        bounds=bounds if bounds is not None and len(bounds) else None,
        ftol=ftol,
        # `fmin_slsqp` passes its default step, which is absolute and so suits only variables near 1.
        eps=None if eps is None or np.all(eps == np.sqrt(np.finfo(float).eps)) else eps,
        maxiter=maxiter,
        maxfun=None,
        callback=(lambda intermediate_result: callback(intermediate_result)) if is_wrapped else callback,
        disp=disp,
        iprint=iprint,
    )
    if result.status == 99 and is_wrapped:
        callback.stop_iteration = True
    elif result.status != 0:
        result["status"] = SLSQP_MODES.get(result.ending, 8)
    # SLSQP lists the equalities' multipliers first.
    order = sorted(range(len(given)), key=lambda k: given[k]["type"].lower() != "eq")
    result["multipliers"] = np.concatenate([np.empty(0), *(result.multipliers[k] for k in order)])
    return result
