"""The methods as ask/tell objects."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Array, BoundsLike, number, optional_count, optional_vector, sides, vector
from ._certificate import Certificate
from ._native import Run


class Solver:
    """Names a point, and is told the value and gradient there. It can be pickled at any time."""

    _IS_GUARDED: ClassVar[bool]

    def __init__(
        self, run: Run, strong_convexity: ArrayLike | None, floor: float | None, single_precision: bool
    ) -> None:
        if single_precision:
            run.set_single_precision()
        if strong_convexity is not None or floor is not None:
            run.set_facts(optional_vector(strong_convexity, "strong_convexity"), floor)
        self._run, self._dimension, self._is_asked = run, run.dimension(), False

    def set_stopping(
        self, *, budget: int | None = None, gradient_norm: float = 0.0, gap: float = 0.0
    ) -> None:
        """Replaces the stopping rules, of which there are none at first. Ask again after this.

        `budget` counts evaluations, and its last is the final step; a larger one revives a run that
        had spent it. `gradient_norm` is Euclidean, and `gap` is a proved gap. Zero turns either off.
        """
        self._run.set_stopping(optional_count(budget, "budget"), gradient_norm, gap)
        self._is_asked = False

    def ask(self) -> Array | None:
        """A fresh array with the point to evaluate, or `None` once the run has ended."""
        point = np.empty(self._dimension)
        self._is_asked = self._run.ask(point)
        return point if self._is_asked else None

    def tell(self, value: float, gradient: ArrayLike) -> bool:
        """Reports on the point last asked for, and returns whether it is the best so far."""
        is_best = self._run.tell(number(value, "the value"), vector(gradient, "the gradient"))
        self._is_asked = False
        return is_best

    def finish(self) -> None:
        """Makes the next evaluation the final step. Ask again after this."""
        self._run.finish()
        self._is_asked = False

    def interrupt(self) -> None:
        """Ends the run now, with a certificate that uses every evaluation."""
        self._run.interrupt()
        self._is_asked = False

    def tighten(self) -> None:
        """Makes the certificate use every evaluation so far, unless a point is outstanding."""
        self._run.tighten()

    @property
    def x(self) -> Array:
        """The best point so far."""
        point = np.empty(self._dimension)
        self._run.write_point(point)
        return point

    @property
    def fun(self) -> float:
        """The value there, with any L1 term; NaN before the first evaluation."""
        return self._run.value()

    @property
    def jac(self) -> Array:
        """The gradient there, without any L1 term."""
        gradient = np.empty(self._dimension)
        self._run.write_gradient(gradient)
        return gradient

    @property
    def largest_slope(self) -> float:
        """The largest entry in size of the projected gradient, or least subgradient, there."""
        return self._run.largest_slope()

    @property
    def nfev(self) -> int:
        """The number of evaluations, the start included."""
        return self._run.evaluations()

    @property
    def status(self) -> str:
        """`"running"`, or a stable name for why the run has ended."""
        return self._run.status()[0]

    @property
    def message(self) -> str:
        """The status in words."""
        return self._run.status()[1]

    @property
    def converged(self) -> bool:
        """Whether a tolerance was met or a minimiser found."""
        return self._run.status()[2]

    @property
    def certificate(self) -> Certificate | None:
        """The bound on the gap at `x`; `None` before the first evaluation and once withdrawn."""
        parts = self._run.certificate()
        return None if parts is None else Certificate(*parts)

    @property
    def withdrawal(self) -> str | None:
        """Which assumption the evaluations have contradicted, if any."""
        return self._run.withdrawal()

    @property
    def tau(self) -> float | None:
        """The paper's tau for the latest evaluation, if there is a smoothness constant."""
        return self._run.tau()

    def __getstate__(self) -> tuple[bytes, bool]:
        return self._run.snapshot(), self._is_asked

    def __setstate__(self, state: tuple[bytes, bool]) -> None:
        snapshot, was_asked = state
        self._run = Run.restore(snapshot, self._IS_GUARDED)
        self._dimension, self._is_asked = self._run.dimension(), False
        # A snapshot forgets that its point was asked for, and `tell` may well come next.
        if was_asked:
            self.ask()


class GuardedSpgm(Solver):
    """The method of `minimize`, whose arguments it shares. With no `memory` it chooses its own.

    Set `single_precision` if the function computes in float32, or the certificate may be false.
    """

    _IS_GUARDED = True

    def __init__(
        self,
        x0: ArrayLike,
        *,
        memory: int | None = None,
        bounds: BoundsLike | None = None,
        l1: ArrayLike | None = None,
        smoothness: float | None = None,
        strong_convexity: ArrayLike | None = None,
        floor: float | None = None,
        single_precision: bool = False,
    ) -> None:
        start, memory = vector(x0, "x0"), optional_count(memory, "the memory")
        run = Run.guarded(start, memory, smoothness, sides(bounds, start.size), optional_vector(l1, "l1"))
        super().__init__(run, strong_convexity, floor, single_precision)


class Spgm(Solver):
    """The Subgame Perfect Gradient Method of Grimmer, Shu and Wang.

    `smoothness` is a Lipschitz constant of the gradient. `memory=None` keeps every evaluation.
    """

    _IS_GUARDED = False

    def __init__(
        self,
        x0: ArrayLike,
        smoothness: float,
        *,
        memory: int | None = 10,
        strong_convexity: ArrayLike | None = None,
        floor: float | None = None,
        single_precision: bool = False,
    ) -> None:
        run = Run.paper(vector(x0, "x0"), smoothness, optional_count(memory, "the memory"))
        super().__init__(run, strong_convexity, floor, single_precision)

    def forecast(self, final_step: int) -> float | None:
        """The tau that is now certain if step `final_step` is the last; the start is step 0.

        `None` if that step has passed or the certificate is withdrawn.
        """
        return None if final_step < 0 else self._run.forecast(final_step)
