"""The guarded method behind the interface of `scipy.optimize.minimize`."""

import math
import warnings
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning
from scipy.sparse.linalg import LinearOperator

from ._arguments import BoundsLike, optional_vector, start_and_box, step_sizes, tolerance
from ._bundle import minimize_by_bundle, refuse_smooth_options
from ._constrained import minimize_with_constraints, refuse_unused
from ._descent import Descent
from ._hessian import measure
from ._native import Measurement
from ._objective import Function, Map, Objective, mapping
from ._progress import Progress
from ._result import Result
from ._rows import listed
from ._settings import Rules, Steps
from ._solvers import ByDifferences, GuardedSpgm

# The defaults of L-BFGS-B.
GTOL = 1e-5
FTOL = 2.220446049250313e-09
LIMIT = 15000

MESSAGES = {
    "gradient-tolerance": "the projected gradient is within gtol",
    "value-tolerance": "the relative reduction of the value is within ftol",
}
"""The statuses that have other words in SciPy's terms."""

IGNORED_OPTIONS = frozenset({"maxls"})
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
    flat_directions: int = 0,
    smoothness: float | None = None,
    gap: float | None = None,
    smooth: bool = True,
    precondition: Any = None,
    warm_start: Any = None,
    hess_inv: Literal["model", "differences"] = "model",
    tol: float | None = None,
    gtol: float | None = None,
    ftol: float | None = None,
    confirm: bool = True,
    maxiter: float | None = LIMIT,
    maxfun: float | None = LIMIT,
    maxcor: int | Literal["full"] | None = None,
    eps: ArrayLike | None = None,
    finite_diff_rel_step: ArrayLike | None = None,
    workers: int | Map | None = None,
    callback: Callable[..., Any] | None = None,
    disp: int | None = None,
    iprint: int | None = None,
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
    flat_directions
        The number of directions along which `fun` is exactly constant, as a softmax's loss is along one.
    confirm
        Whether an ending is checked by measuring what a Newton step would still gain. The result has
        that as `remaining`.
    smoothness
        A Lipschitz constant of the gradient. None is needed.
    gap
        Stop once `fun` is proved to be within this of the minimum. Nothing but convexity is needed
        for up to 2,000 free variables. It turns the defaults of `gtol` and `ftol` off, and `success`
        then means that the gap is proved.
    smooth
        `False` takes a proximal bundle method, for a convex function with kinks and up to a few
        hundred variables. `jac` may give any subgradient, and `maxcor` is the number of cuts kept.
        The result has no `hess_inv`, `model` or `not_enclosed`.
    precondition
        About the inverse Hessian, like `M` of SciPy's `cg`: a function, a `LinearOperator`, a matrix,
        a 1-D array for a diagonal, or 1 for the identity of L-BFGS-B.
    warm_start
        An earlier result, or its `model`, whose curvature the run begins with.
    maxcor
        May also be `"full"`, for a function that costs far more than the solver.
    constraints
        As for SLSQP or trust-constr. The result then has `maxcv`, `multipliers` (an array for each
        constraint), `lower_bound` (if a `gap` is asked for) and `conflict` (the constraints and rows
        that could not be met) in place of `hess_inv`, `model` and the certificate.
    hess_inv
        `"differences"` has the inverse Hessian measured at `x`, well enough for standard errors.

    The result has the best point `x`, with `fun`, `jac`, `hess_inv`, `nit`, `nfev`, `njev`, `status`,
    `success` and `message` as in SciPy. Its `certificate` is a `Certificate`, or `None` if there
    is no `jac` or if the function was seen not to be convex; `withdrawal` then names the cause.
    `gap` is the certificate's, `not_enclosed` says why a gap could not be proved, and `model` is the
    curvature that the run has learnt.

    Raises `ValueError` or `TypeError` for bad arguments, and whatever `fun`, `jac` or `callback` raises.
    """
    _check_unused(hess, hessp, others)
    if not smooth:
        refuse_smooth_options(
            _differences(jac, None, None, 1) is None,
            constraints=listed(constraints) or None,
            smoothness=smoothness,
            precondition=precondition,
            warm_start=warm_start,
            hess_inv=None if hess_inv == "model" else hess_inv,
        )
    if given := listed(constraints):
        refuse_unused(
            precondition=precondition, warm_start=warm_start, hess_inv=None if hess_inv == "model" else True
        )
        refuse_unused(flat_directions=flat_directions or None)
        stated = {
            "bounds": bounds,
            "l1": l1,
            "strong_convexity": strong_convexity,
            "floor": floor,
            "gap": gap,
        }
        return minimize_with_constraints(
            fun, x0, args, given, jac=jac, ftol=tol if ftol is None else ftol, eps=eps, maxiter=maxiter,
            maxfun=maxfun, callback=callback, disp=disp, iprint=iprint, **stated,
        )  # fmt: skip
    start, box = start_and_box(x0, bounds)
    differences = _differences(jac, eps, finite_diff_rel_step, start.size)
    _check_gap(gap, differences)
    _check_hess_inv(hess_inv, start.size)
    gtol = tolerance(_first(gtol, tol, GTOL if gap is None else 0.0), "gtol")
    ftol = tolerance(_first(ftol, tol, FTOL if gap is None else 0.0), "ftol")
    maxiter = tolerance(_first(maxiter, math.inf), "maxiter")

    def build(single_precision: bool) -> GuardedSpgm:
        options: dict[str, Any] = {
            "memory": maxcor,
            "precondition": precondition,
            "warm_start": warm_start,
            "bounds": box and Bounds(*box),
            "l1": l1,
            "smoothness": smoothness,
            "strong_convexity": strong_convexity,
            "floor": floor,
            "flat_directions": flat_directions,
            "single_precision": single_precision,
        }
        if differences and jac != "cs":
            return ByDifferences(
                start, Rules(gtol=gtol, ftol=ftol, confirm=bool(confirm)), differences, **options
            )
        solver = GuardedSpgm(start, **options)
        solver.set_stopping(gtol=gtol, ftol=ftol, gap=gap or 0.0, confirm=confirm)
        return solver

    with mapping(workers if differences else None) as map_points:
        derivative = jac if callable(jac) else differences
        objective = Objective(fun, derivative, args if isinstance(args, tuple) else (args,), box, map_points)
        progress = Progress(objective, callback, disp, iprint, has_proof=differences is None)
        if not smooth:
            stated = {
                "bounds": box and Bounds(*box),
                "l1": l1,
                "strong_convexity": strong_convexity,
                "floor": floor,
            }
            rules, limits = Rules(gap=gap or 0.0, gtol=gtol, ftol=ftol), (maxiter, _first(maxfun, math.inf))
            return minimize_by_bundle(
                start,
                {"memory": maxcor, "flat_directions": flat_directions, **stated},
                rules,
                progress,
                objective,
                *limits,
            )
        descent = Descent(build, objective, progress, maxiter, _first(maxfun, math.inf))
        solver, stop = descent.run()
        status, message = stop.value if stop else _verdict(solver, gap)
        solver.interrupt()
        inverse: LinearOperator | None = None
        if hess_inv == "differences":
            inverse = measure(solver, objective, box, optional_vector(l1, "l1"))
    if solver.preconditioner_fault is not None:
        warnings.warn(solver.preconditioner_fault, RuntimeWarning, stacklevel=2)
    progress.end(solver, message)
    remaining = solver.remaining
    # The copy of the model comes last, since it takes only room that the rest has left.
    fields, not_enclosed, model = progress.result(solver), solver.not_enclosed, solver._final_model()
    return Result.of(
        model,
        **fields,
        status=status,
        success=status == 0,
        message=message,
        withdrawal=None if differences else solver.withdrawal,
        not_enclosed=not_enclosed,
        remaining=remaining,
        hess_inv=model if hess_inv == "model" else inverse,
        preconditioner_fault=solver.preconditioner_fault,
    )


def _verdict(solver: GuardedSpgm, gap: float | None) -> tuple[int, str]:
    """SciPy's status for a run that ended by itself. A value that cannot fall meets any `ftol`."""
    message = MESSAGES.get(solver.status, solver.message)
    proved = solver.certificate.gap if gap is not None and solver.certificate else None
    if gap is None or not (solver.converged or solver.status == "rounding-floor"):
        return (0 if solver.success else 2), message
    if proved is not None and proved <= gap:
        return 0, message
    if solver.status in MESSAGES:
        return 2, f"the gap is not proved: the run ended because {message}; leave out tol, gtol and ftol"
    return 2, f"the gap is not proved: {solver.withdrawal or message}"


def _differences(
    jac: Function | bool | str | None, eps: ArrayLike | None, relative_step: ArrayLike | None, dimension: int
) -> Steps | None:
    """How the gradient is to be estimated, or `None` if the user gives it."""
    if callable(jac) or (isinstance(jac, bool | np.bool_) and jac):
        return None
    if jac not in (None, False, "2-point", "3-point", "cs"):
        raise ValueError(f'jac must be a function, True, None, "2-point", "3-point" or "cs", not {jac!r}')
    if not jac and eps is not None:
        relative_step = None  # As in L-BFGS-B.
    absolute = step_sizes(eps, "eps", dimension)
    return Steps(jac == "3-point", absolute, step_sizes(relative_step, "finite_diff_rel_step", dimension))


def _check_gap(gap: float | None, differences: Steps | None) -> None:
    if differences is not None and gap is not None:
        raise ValueError("finite differences prove nothing: to stop on a gap, give jac")
    if gap is not None and not 0.0 < gap < math.inf:
        raise ValueError(f"gap must be positive and finite, not {gap}")


def _check_hess_inv(hess_inv: str, dimension: int) -> None:
    """Refuses before the run what would otherwise fail after it, and lose its result."""
    if not isinstance(hess_inv, str) or hess_inv not in ("model", "differences"):
        raise ValueError(f'hess_inv must be "model" or "differences", not {hess_inv!r:.60}')
    if hess_inv == "differences" and dimension > Measurement.MAX_VARIABLES:
        raise ValueError(
            f'hess_inv="differences" takes at most {Measurement.MAX_VARIABLES} variables, not {dimension}'
        )


def _check_unused(hess: Any, hessp: Any, options: dict[str, Any]) -> None:
    if hess is not None or hessp is not None:
        warnings.warn("spgm does not use Hessian information (hess, hessp)", RuntimeWarning, stacklevel=3)
    if "options" in options:
        raise TypeError("spgm.minimize takes its options as keywords: write `**options`")
    if unknown := sorted(options.keys() - IGNORED_OPTIONS):
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, stacklevel=3)


def _first(*choices: float | None) -> float:
    return next(choice for choice in choices if choice is not None)
