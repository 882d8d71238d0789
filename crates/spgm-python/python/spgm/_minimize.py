"""The guarded method behind the interface of `scipy.optimize.minimize`."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning

from ._arguments import Array, BoundsLike, sides, vector
from ._objective import Differences, Function, Objective, step_sizes
from ._progress import Progress, Stop, adapt
from ._solvers import GuardedSpgm

# The defaults of L-BFGS-B.
GTOL = 1e-5
FTOL = 2.220446049250313e-09
LIMIT = 15000

IGNORED_OPTIONS = frozenset({"disp", "iprint", "maxls", "workers"})
"""Options of L-BFGS-B that have no counterpart."""


def minimize(
    fun: Function,
    x0: ArrayLike,
    args: Any = (),
    *,
    jac: Function | bool | str | None = None,
    bounds: BoundsLike | None = None,
    l1: ArrayLike | None = None,
    strong_convexity: ArrayLike | None = None,
    floor: float | None = None,
    smoothness: float | None = None,
    gap: float | None = None,
    tol: float | None = None,
    gtol: float | None = None,
    ftol: float | None = None,
    maxiter: float | None = LIMIT,
    maxfun: float | None = LIMIT,
    maxcor: int | None = None,
    eps: ArrayLike | None = None,
    finite_diff_rel_step: ArrayLike | None = None,
    callback: Callable[..., Any] | None = None,
    constraints: Any = (),
    hess: Any = None,
    hessp: Any = None,
    **others: Any,
) -> OptimizeResult:
    """Minimises `fun(x, *args) + sum(l1 * abs(x))` within `bounds`, from `x0`.

    It takes the arguments and options of SciPy's L-BFGS-B, and can be the `method` of
    `scipy.optimize.minimize`. The further ones are:

    l1
        Weights of an L1 term that `fun` leaves out: one number, or one for each variable.
    strong_convexity
        `mu`, likewise, such that `fun(x) - sum(mu * x**2) / 2` is convex.
    floor
        A number that `fun` is never below.
    smoothness
        A Lipschitz constant of the gradient. None is needed.
    gap
        Stop once `fun` is proved to be within this of the minimum. That needs `strong_convexity`,
        finite `bounds`, or `l1` with a `floor`. It turns the defaults of `gtol` and `ftol` off.

    The result has the best point `x`, with `fun`, `jac`, `nit`, `nfev`, `njev`, `status`,
    `success` and `message` as in SciPy. Its `certificate` is a `Certificate`, or `None` if there
    is no `jac` or if the function was seen not to be convex; `withdrawal` then names the cause.

    Raises `ValueError` or `TypeError` for bad arguments, and whatever `fun`, `jac` or `callback` raises.
    """
    _check_unused(constraints, hess, hessp, others)
    start = vector(x0, "x0")
    box = sides(bounds, start.size)
    is_estimated = _is_estimated(jac)
    if is_estimated and gap is not None:
        raise ValueError("finite differences prove nothing: to stop on a gap, give jac")
    if gap is not None and not 0.0 < gap < math.inf:
        raise ValueError(f"gap must be positive and finite, not {gap}")

    derivative: Function | Differences | None = jac if callable(jac) else None
    if is_estimated:
        lower, upper = box or (np.array([-np.inf]), np.array([np.inf]))
        relative = step_sizes(finite_diff_rel_step, "finite_diff_rel_step", start.size)
        derivative = Differences(lower, upper, step_sizes(eps, "eps", start.size), relative)
    objective = Objective(fun, derivative, args if isinstance(args, tuple) else (args,), box)
    progress = Progress(
        gtol=_first(gtol, tol, GTOL if gap is None else 0.0),
        ftol=_first(ftol, tol, FTOL if gap is None else 0.0),
        maxiter=_first(maxiter, math.inf),
        callback=adapt(callback),
        is_estimated=is_estimated,
    )

    def build(single_precision: bool) -> GuardedSpgm:
        solver = GuardedSpgm(
            start,
            memory=maxcor,
            bounds=box and Bounds(*box),
            l1=l1,
            smoothness=smoothness,
            strong_convexity=strong_convexity,
            floor=floor,
            single_precision=single_precision,
        )
        # The Euclidean norm is the stricter test. The solver needs it to break ties between values.
        solver.set_stopping(gradient_norm=progress.gtol, gap=gap or 0.0)
        return solver

    solver = _begin(build, objective)
    stop = _iterate(solver, objective, progress, _first(maxfun, math.inf))
    status, message = stop.value if stop else _verdict(solver, gap)
    solver.interrupt()
    return OptimizeResult(
        x=objective.inside(solver.x),
        fun=solver.fun,
        jac=solver.jac,
        nit=max(progress.iterations, 0),
        nfev=objective.nfev,
        njev=objective.njev,
        status=status,
        success=status == 0,
        message=message,
        certificate=None if is_estimated else solver.certificate,
        withdrawal=None if is_estimated else solver.withdrawal,
    )


def _begin(build: Callable[[bool], GuardedSpgm], objective: Objective) -> GuardedSpgm:
    """A solver that has been told of the start, whose evaluation shows the function's precision."""
    solver = build(False)
    first = _start_of(solver)
    value, gradient = objective(first.copy())
    if objective.is_single:
        solver = build(True)
        rounded = _start_of(solver)
        if not np.array_equal(rounded, first):
            value, gradient = objective(rounded)
    solver.tell(value, gradient)
    return solver


def _start_of(solver: GuardedSpgm) -> Array:
    start = solver.ask()
    if start is None:
        raise ValueError(f"the run cannot start: {solver.message}")
    return start


def _iterate(solver: GuardedSpgm, objective: Objective, progress: Progress, maxfun: float) -> Stop | None:
    """Runs until one of SciPy's rules says so, or else the solver's own."""
    stop = None if solver.status == "non-finite" else progress.accept(solver)
    best = solver.fun
    while stop in (None, Stop.MAXITER):
        # The solver's own verdict comes before a limit.
        if (x := solver.ask()) is None:
            return None
        if stop is not None or objective.nfev >= maxfun:
            return stop or Stop.MAXFUN
        value, gradient = objective(x)
        if solver.tell(value, gradient):
            best, stop = value, progress.accept(solver)
        else:
            stop = progress.reject(value, best)
    return stop


def _verdict(solver: GuardedSpgm, gap: float | None) -> tuple[int, str]:
    """SciPy's status for a run that ended by itself. A value that cannot fall meets any `ftol`."""
    if solver.status not in ("minimizer", "rounding-floor"):
        return (0 if solver.converged else 2), solver.message
    proved = solver.certificate.gap if solver.certificate else None
    if gap is None or (proved is not None and proved <= gap):
        return 0, solver.message
    return 2, f"the gap is not proved: {solver.withdrawal or solver.message}"


def _is_estimated(jac: Function | bool | str | None) -> bool:
    if callable(jac) or (isinstance(jac, bool | np.bool_) and jac):
        return False
    if jac in (None, False, "2-point", "3-point", "cs"):
        return True
    raise ValueError(f"jac must be a function, True or None, not {jac!r}")


def _check_unused(constraints: Any, hess: Any, hessp: Any, options: dict[str, Any]) -> None:
    if constraints is not None and not (isinstance(constraints, list | tuple) and len(constraints) == 0):
        raise ValueError("spgm cannot handle constraints, only bounds")
    if hess is not None or hessp is not None:
        warnings.warn("spgm does not use Hessian information (hess, hessp)", RuntimeWarning, stacklevel=3)
    if "options" in options:
        raise TypeError("spgm.minimize takes its options as keywords: write `**options`")
    if unknown := sorted(options.keys() - IGNORED_OPTIONS):
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, stacklevel=3)


def _first(*choices: float | None) -> float:
    return next(choice for choice in choices if choice is not None)
