"""The methods as ask/tell objects."""

import threading
from collections.abc import Sequence
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import (
    Array,
    BoundsLike,
    check_flat_directions,
    number,
    optional_count,
    optional_vector,
    sides,
    vector,
)
from ._certificate import Certificate, NotEnclosed, Remaining
from ._model import Model, native_model
from ._native import Batch, Run
from ._native import Model as NativeModel
from ._preconditioner import Operator, diagonal_or_operator
from ._settings import Options, Rules, Steps


class Solver:
    """Names a point, and is told the value and gradient there.

    It can be pickled at any time. Other threads may read it, pickle it and interrupt it while it runs.
    """

    _IS_GUARDED: ClassVar[bool]
    _operator: Operator | None = None
    _OWN_ATTRIBUTES = ("_run", "_dimension", "_is_asked", "_lock")

    def _adopt(self, run: Run) -> None:
        self._run, self._dimension, self._is_asked = run, run.dimension(), False
        # A long step lets other threads run, and they must wait for it before they touch the run.
        self._lock = threading.RLock()

    def _restored(self, snapshot: bytes) -> Run:
        return Run.restore(snapshot, self._IS_GUARDED)

    def set_stopping(
        self,
        *,
        budget: int | None = None,
        gradient_norm: float = 0.0,
        gap: float = 0.0,
        gtol: float = 0.0,
        ftol: float = 0.0,
        value_change: float = 0.0,
        confirm: bool = True,
    ) -> None:
        """Replaces the stopping rules, of which there are none at first. Ask again after this.

        `budget` counts evaluations, and its last is the final step; a larger one revives a run that
        had spent it. `gradient_norm` is Euclidean, `gap` is a proved gap, `gtol` and `ftol` are those
        of `minimize`, and `value_change` is absolute. Zero turns a tolerance off. Without `confirm`, an
        ending by `gtol`, `ftol` or rounding is not checked by measuring what is left to gain.
        """
        with self._lock:
            budget = optional_count(budget, "budget")
            self._run.set_stopping(Rules(budget, gradient_norm, gap, gtol, ftol, value_change, bool(confirm)))
            self._is_asked = False

    def ask(self) -> Array | None:
        """A fresh array with the point to evaluate, or `None` once the run has ended."""
        point = np.empty(self._dimension)
        with self._lock:
            self._is_asked = self._run.ask(point, self._operator.for_native() if self._operator else None)
            return point if self._is_asked else None

    def tell(self, value: float, gradient: ArrayLike) -> bool:
        """Reports on the point last asked for, and returns whether it is the best so far.

        If the run was interrupted while that point was being evaluated, the report is dropped.
        """
        value, gradient = number(value, "the value"), vector(gradient, "the gradient")
        with self._lock:
            is_dropped = self._is_asked and self._run.status()[0] == "interrupted"
            is_best = not is_dropped and self._run.tell(value, gradient)
            self._is_asked = False
            return is_best

    def finish(self) -> None:
        """Makes the next evaluation the final step. Ask again after this."""
        with self._lock:
            self._run.finish()
            self._is_asked = False

    def interrupt(self) -> None:
        """Ends the run now, with a certificate that uses every evaluation."""
        with self._lock:
            self._run.interrupt()

    def tighten(self) -> None:
        """Makes the certificate use every evaluation so far, unless a point is outstanding."""
        with self._lock:
            self._run.tighten()

    @property
    def x(self) -> Array:
        """The best point so far."""
        point = np.empty(self._dimension)
        with self._lock:
            self._run.write_point(point)
        return point

    @property
    def fun(self) -> float:
        """The value there, with any L1 term; NaN before the first evaluation."""
        with self._lock:
            return self._run.value()

    @property
    def jac(self) -> Array:
        """The gradient there, without any L1 term."""
        gradient = np.empty(self._dimension)
        with self._lock:
            self._run.write_gradient(gradient)
        return gradient

    @property
    def largest_slope(self) -> float:
        """The largest entry in size of the projected gradient, or least subgradient, there."""
        with self._lock:
            return self._run.largest_slope()

    @property
    def nfev(self) -> int:
        """The number of evaluations, the start included."""
        with self._lock:
            return self._run.evaluations()

    @property
    def status(self) -> str:
        """`"running"`, or a stable name for why the run has ended."""
        with self._lock:
            return self._run.status()[0]

    @property
    def message(self) -> str:
        """The status in words."""
        with self._lock:
            return self._run.message()

    @property
    def converged(self) -> bool:
        """Whether a tolerance was met or a minimiser found."""
        with self._lock:
            return self._run.status()[1]

    @property
    def is_measuring(self) -> bool:
        """Whether the point asked for measures curvature and is no step. If it has no value, tell NaN."""
        with self._lock:
            return self._run.is_measuring()

    @property
    def remaining(self) -> Remaining | None:
        """What is left to gain at `x`, if that was measured."""
        with self._lock:
            parts = self._run.remaining()
        return None if parts is None else Remaining(*parts)

    @property
    def success(self) -> bool:
        """Whether it has converged, or is at the rounding floor with no gap or gradient norm to meet."""
        with self._lock:
            return self._run.is_success()

    @property
    def certificate(self) -> Certificate | None:
        """The bound on the gap at `x`; `None` before the first evaluation and once withdrawn."""
        with self._lock:
            parts = self._run.certificate()
        return None if parts is None else Certificate._of_run(*parts)

    @property
    def withdrawal(self) -> str | None:
        """Which assumption the evaluations have contradicted, if any."""
        with self._lock:
            return self._run.withdrawal()

    @property
    def tau(self) -> float | None:
        """The paper's tau for the latest evaluation, if there is a smoothness constant."""
        with self._lock:
            return self._run.tau()

    def __getstate__(self) -> tuple[bytes, bool, dict[str, Any]]:
        """The run, whether a point is outstanding, and any other attributes, a subclass's slots included."""
        with self._lock:
            default: Any = super().__getstate__()
            attributes = {**default[0], **default[1]} if isinstance(default, tuple) else default
            others = {name: value for name, value in attributes.items() if name not in self._OWN_ATTRIBUTES}
            return self._run.snapshot(), self._is_asked, others

    def __setstate__(self, state: tuple[bytes, bool] | tuple[bytes, bool, dict[str, Any]]) -> None:
        self._adopt(self._restored(state[0]))
        for name, value in state[2].items() if len(state) == 3 else ():
            object.__setattr__(self, name, value)
        # A snapshot forgets that its point was asked for, and `tell` may well come next.
        if state[1]:
            Solver.ask(self)
            self._is_asked = True


class GuardedSpgm(Solver):
    """The method of `minimize`, whose arguments it shares.

    `memory` is a number of steps or `"full"`. With `max_bytes` instead, it is the longest that fits
    in so many bytes. With neither, the method chooses its own.

    Set `single_precision` if the function computes in float32, or the certificate may be false.
    """

    _IS_GUARDED = True

    def __init__(
        self,
        x0: ArrayLike,
        *,
        memory: int | Literal["full"] | None = None,
        max_bytes: int | None = None,
        precondition: Any = None,
        warm_start: Any = None,
        bounds: BoundsLike | None = None,
        l1: ArrayLike | None = None,
        smoothness: float | None = None,
        strong_convexity: ArrayLike | None = None,
        floor: float | None = None,
        flat_directions: int = 0,
        single_precision: bool = False,
    ) -> None:
        start, is_full = vector(x0, "x0"), isinstance(memory, str)
        if is_full and memory != "full":
            raise ValueError(f'the memory must be a number or "full", not {memory!r}')
        if memory is not None and max_bytes is not None:
            raise ValueError("give the memory or max_bytes, not both")
        check_flat_directions(flat_directions, start.size)
        steps = None if isinstance(memory, str) else optional_count(memory, "the memory")
        diagonal, self._operator = diagonal_or_operator(precondition, start.size)
        options = Options(
            memory=steps,
            has_full_memory=is_full,
            max_bytes=optional_count(max_bytes, "max_bytes"),
            diagonal=diagonal,
            warm_start=None if warm_start is None else native_model(warm_start, start.size),
            smoothness=smoothness,
            bounds=sides(bounds, start.size),
            l1=optional_vector(l1, "l1"),
            strong_convexity=optional_vector(strong_convexity, "strong_convexity"),
            floor=floor,
            flat_directions=flat_directions,
            single_precision=bool(single_precision),
        )
        self._adopt(self._native_run(start, options))

    def _native_run(self, start: Array, options: Options) -> Run:
        return Run.guarded(start, options)

    @property
    def model(self) -> Model:
        """A copy of the curvature learnt so far."""
        with self._lock:
            return self._wrap(self._run.model())

    def _final_model(self) -> Model:
        """The model of a run that will take no more steps. Without room for a copy, it stays in the run."""
        try:
            return self.model
        except MemoryError:
            return self._wrap(NativeModel.inside(self._run))

    def _wrap(self, native: NativeModel) -> Model:
        is_sound = self._run.preconditioner_fault() is None
        return Model(native, self._dimension, self._operator if is_sound else None)

    @property
    def not_enclosed(self) -> NotEnclosed | None:
        """The cause, if the status is `"not-enclosed"`."""
        with self._lock:
            if (parts := self._run.not_enclosed()) is None:
                return None
            cause, has_direction = parts
            direction = np.empty(self._dimension) if has_direction else None
            if direction is not None:
                self._run.write_direction(direction)
        return NotEnclosed(cause, direction)

    @property
    def preconditioner_fault(self) -> str | None:
        """Why the preconditioner has been set aside, if it has."""
        with self._lock:
            return self._run.preconditioner_fault()


class Points(Sequence[Array]):
    """The points of one batch of finite differences. Each is a fresh array, formed when it is read."""

    def __init__(self, batch: Batch, dimension: int) -> None:
        self._batch, self._dimension = batch, dimension

    def __len__(self) -> int:
        return len(self._batch)

    def __getitem__(self, index: Any) -> Any:
        point = np.empty(self._dimension)
        self._batch.write_point(range(len(self))[index], point)
        return point


class ByDifferences(GuardedSpgm):
    """The run of `minimize` without a gradient. It asks for batches of points, and is told their values."""

    def __init__(self, x0: ArrayLike, rules: Rules, steps: Steps, **options: Any) -> None:
        self._rules, self._steps = rules, steps
        super().__init__(x0, **options)

    def _native_run(self, start: Array, options: Options) -> Run:
        return Run.by_differences(start, options._replace(rules=self._rules), self._steps)

    def ask_points(self) -> Points | None:
        batch = self._run.ask_batch(self._operator.for_native() if self._operator else None)
        return None if batch is None else Points(batch, self._dimension)

    def tell_values(self, values: list[float]) -> None:
        self._run.tell_batch(values)

    @property
    def njev(self) -> int:
        return self._run.gradients()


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
        options = Options(
            memory=optional_count(memory, "the memory"),
            has_full_memory=memory is None,
            smoothness=smoothness,
            strong_convexity=optional_vector(strong_convexity, "strong_convexity"),
            floor=floor,
            single_precision=bool(single_precision),
        )
        self._adopt(Run.paper(vector(x0, "x0"), options))

    def forecast(self, final_step: int) -> float | None:
        """The tau that is now certain if step `final_step` is the last; the start is step 0.

        `None` if that step has passed or the certificate is withdrawn.
        """
        with self._lock:
            return None if final_step < 0 else self._run.forecast(final_step)
