"""The proximal bundle method, for convex functions that need not be smooth."""

import math
from typing import Any, Literal, cast

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ._arguments import BoundsLike, check_flat_directions, optional_count, optional_vector, sides, vector
from ._descent import Descent
from ._native import Bundle, Run
from ._objective import Objective
from ._progress import Progress
from ._settings import Options, Rules
from ._solvers import Solver


class ProximalBundle(Solver):
    """The method of `minimize(..., smooth=False)`, whose arguments it shares. Tell it any subgradient.

    `memory` is the number of cuts that it keeps, by default `4 * n + 10` for `n` variables. Of the
    stopping rules it takes `budget` and `gap`. Without a gap it stops when no step promises more than
    the larger of `10 * ftol` and `gtol / 100`, as a share of the value and of the gain so far.
    """

    def __init__(
        self,
        x0: ArrayLike,
        *,
        memory: int | Literal["full"] | None = None,
        bounds: BoundsLike | None = None,
        l1: ArrayLike | None = None,
        strong_convexity: ArrayLike | None = None,
        floor: float | None = None,
        flat_directions: int = 0,
        single_precision: bool = False,
    ) -> None:
        start = vector(x0, "x0")
        check_flat_directions(flat_directions, start.size)
        options = Options(
            memory=None if memory == "full" else optional_count(memory, "the memory"),
            has_full_memory=memory == "full",
            bounds=sides(bounds, start.size),
            l1=optional_vector(l1, "l1"),
            strong_convexity=optional_vector(strong_convexity, "strong_convexity"),
            floor=floor,
            flat_directions=flat_directions,
            single_precision=bool(single_precision),
        )
        self._adopt(cast(Run, Bundle.start(start, options)))

    def _restored(self, snapshot: bytes) -> Run:
        return cast(Run, Bundle.restore(snapshot))

    def finish(self) -> None:
        """Ends the run now, since this method has no final step."""
        self.interrupt()

    def tighten(self) -> None:
        """Does nothing, since the certificate is always up to date."""

    @property
    def largest_slope(self) -> float:
        """NaN, since one subgradient says nothing about how near the minimum is."""
        return math.nan

    @property
    def is_measuring(self) -> bool:
        """This method measures no curvature."""
        return False

    @property
    def remaining(self) -> None:
        """Nor does it estimate what is left to gain."""

    @property
    def tau(self) -> None:
        """This method has none."""


def refuse_smooth_options(has_jac: bool, **unused: Any) -> None:
    """Refuses what only the smooth method can use."""
    if not has_jac:
        raise ValueError("smooth=False needs jac: finite differences across a kink are no subgradient")
    if given := [name for name, value in unused.items() if value is not None]:
        raise ValueError(f"smooth=False takes no {', '.join(given)}")


def minimize_by_bundle(
    start: ArrayLike,
    options: dict[str, Any],
    rules: Rules,
    progress: Progress,
    objective: Objective,
    *limits: float,
) -> OptimizeResult:
    """`options` are those of `ProximalBundle`, and `limits` are `maxiter` and `maxfun`."""

    def build(single_precision: bool) -> ProximalBundle:
        solver = ProximalBundle(start, single_precision=single_precision, **options)
        solver.set_stopping(**rules._asdict())
        return solver

    solver, stop = Descent(build, objective, progress, *limits).run()
    status, message = stop.value if stop else (0 if solver.success else 2, solver.message)
    progress.end(solver, message)
    result = progress.result(solver)
    result.update(status=status, success=status == 0, message=message, withdrawal=solver.withdrawal)
    return result
