"""The guarded method in the place of `torch.optim.LBFGS`."""

import math
import zlib
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np
import torch
from scipy.optimize import Bounds

from ._arguments import Array, Box, optional_count, tolerance
from ._certificate import Certificate
from ._solvers import GuardedSpgm

__all__ = ["SPGM"]

MODEL_BYTES = 64 * 2**20
LEAST_STEPS = 20
"""By default the curvature model gets `MODEL_BYTES`, or room for this many steps if that is more."""

MOST_STEPS = 2000
"""The longest memory that a run can fix."""

FIRST_TRIALS = 25
"""A run that has just begun may exceed `max_eval` to find its first better point, up to this many calls."""

SHARED = (
    "max_iter",
    "max_eval",
    "tolerance_grad",
    "tolerance_change",
    "history_size",
    "max_bytes",
    "maximize",
)
HALF = (torch.bfloat16, torch.float16)
SINGLE, DOUBLE = (torch.float32, torch.complex64), (torch.float64, torch.complex128)

Setting: TypeAlias = float | torch.Tensor | None


class SPGM(torch.optim.Optimizer):  # type: ignore[misc]
    """A replacement for `torch.optim.LBFGS`, with the same arguments and the same `step(closure)`.

    The run carries on from one `step` to the next, and after each the parameters are the best point.
    If the loss or the parameters have been changed in between, a new run starts with the old curvature.

    lr, line_search_fn
        Accepted and unused: the method always chooses its own step lengths.
    max_iter, max_eval
        The most improvements, and the most calls of the closure, in one `step`.
    tolerance_grad, tolerance_change
        End a `step` when no entry of the gradient is larger, or when the loss changes by less.
        Zero or less turns one off.
    history_size
        The number of steps to remember, of which at most 2,000 are kept. By default it is the longest
        memory that fits in `max_bytes`.
    max_bytes
        By default 64 MiB, or room for 20 steps if that is more.
    bounds
        `(lower, upper)`. Each is `None`, a number, or a tensor that broadcasts to every parameter.
    l1
        Adds `sum(l1 * abs(p))`, which the closure leaves out. A number or such a tensor.

    Parameter groups may differ in `bounds` and `l1`, which treat a complex number as two real ones.
    """

    def __init__(
        self,
        params: Iterable[Any],
        lr: float | torch.Tensor = 1,
        max_iter: int = 20,
        max_eval: int | None = None,
        tolerance_grad: float = 1e-7,
        tolerance_change: float = 1e-9,
        history_size: int | None = None,
        line_search_fn: str | None = None,
        *,
        maximize: bool = False,
        max_bytes: int | None = None,
        bounds: tuple[Setting, Setting] | None = None,
        l1: Setting = None,
    ) -> None:
        if line_search_fn not in (None, "strong_wolfe"):
            raise ValueError(f'line_search_fn must be None or "strong_wolfe", not {line_search_fn!r}')
        tolerance(float(lr), "lr")
        tolerance(abs(tolerance_grad), "tolerance_grad")
        tolerance(abs(tolerance_change), "tolerance_change")
        defaults = {
            "lr": lr,
            "max_iter": max_iter,
            "max_eval": max_iter * 5 // 4 if max_eval is None else max_eval,
            "tolerance_grad": float(tolerance_grad),
            "tolerance_change": float(tolerance_change),
            "history_size": optional_count(history_size, "history_size"),
            "line_search_fn": line_search_fn,
            "maximize": maximize,
            "max_bytes": optional_count(max_bytes, "max_bytes"),
            "bounds": bounds,
            "l1": l1,
        }
        super().__init__(params, defaults)
        self._options()

    @property
    def solver(self) -> GuardedSpgm | None:
        """The current run, for its `fun`, `status` and `certificate`; `None` before the first step."""
        solver: GuardedSpgm | None = self._shared_state().get("solver")
        return solver

    def step(self, closure: Callable[[], Any]) -> Any:
        """Goes on minimising, and returns what the first call of `closure` returned."""
        options, state = self._options(), self._shared_state()
        earlier = {p: p.grad for group in self.param_groups for p in group["params"] if not p.requires_grad}
        with torch.enable_grad():
            returned = closure()
        variables = _Variables(self.param_groups, {p for p in earlier if _is_frozen(p, earlier[p])})
        state.setdefault("n_iter", 0)
        if not variables.tensors:
            return returned
        loss = _Loss(closure, variables, options["maximize"], state)
        loss.take(returned)
        try:
            self._descend(loss, variables, options, state)
        finally:
            if state.get("variables") == variables.fingerprint() and loss.has_moved:
                variables.write(state["solver"].x)
        return returned

    def state_dict(self) -> dict[str, Any]:
        """As for any optimiser. The run is a tensor of bytes under `"run"`, so `weights_only` can load it."""
        stored: dict[str, Any] = super().state_dict()
        if self.solver is not None:
            run = stored["run"] = torch.frombuffer(
                bytearray(self.solver.__getstate__()[0]), dtype=torch.uint8
            )
            # It is in the state as well, because some libraries keep only that and the groups.
            stored["state"] = {
                index: dict(
                    ("run", run) if name == "solver" else (name, value) for name, value in state.items()
                )
                for index, state in stored["state"].items()
            }
        return stored

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        """Resumes a run bit for bit. From a state of `torch.optim.LBFGS` it takes the options alone."""
        states = {index: dict(state) for index, state in state_dict["state"].items()}
        runs = [state.pop("run") for state in states.values() if "run" in state]
        solver = None
        if (run := state_dict.get("run", runs[0] if runs else None)) is not None:
            kind = _HalfRun if any(state.get("is_half") for state in states.values()) else GuardedSpgm
            solver = kind.__new__(kind)
            solver.__setstate__((run.to("cpu", torch.uint8).numpy().tobytes(), False))
        super().load_state_dict({**state_dict, "state": states if solver else {}})
        for group in self.param_groups:
            group.update(self.defaults | group)
        if solver is not None:
            self._shared_state()["solver"] = solver

    def _shared_state(self) -> dict[str, Any]:
        """Kept under the first parameter, as LBFGS keeps its own."""
        first = next((p for group in self.param_groups for p in group["params"]), None)
        return {} if first is None else self.state[first]

    def _options(self) -> dict[str, Any]:
        options: dict[str, Any] = self.param_groups[0]
        for name in SHARED:
            if any(group[name] != options[name] for group in self.param_groups):
                raise ValueError(f"parameter groups may differ only in bounds and l1, not in {name}")
        return options

    def _descend(
        self, loss: "_Loss", variables: "_Variables", options: dict[str, Any], state: dict[str, Any]
    ) -> None:
        settings = variables.fingerprint(options)
        solver = self.solver if state.get("variables") == variables.fingerprint() else None
        is_unchanged = solver is not None and state["settings"] == settings and loss.is_as_at_best(solver)
        if solver is not None and is_unchanged and solver.status in ("gradient-tolerance", "minimizer"):
            return
        is_new = solver is None or not is_unchanged or solver.status != "running"
        if solver is None or is_new:
            solver = _begin(loss, variables, options, solver)
            state.update(solver=solver, variables=variables.fingerprint(), settings=settings)
            state["is_half"] = loss.is_half
        iterations, begun_at = 0, solver.fun
        while iterations < options["max_iter"]:
            limit = max(options["max_eval"], FIRST_TRIALS if is_new and iterations == 0 else 2)
            if loss.calls >= limit:
                break
            if (x := solver.ask()) is not None:
                start = None if math.isfinite(solver.fun) else solver.x
                is_best = loss.tell(solver, x)
                if start is not None and is_best:
                    # The run has left a start whose loss was not finite, for a point just inside the bounds.
                    # If that was a passing fault of the closure, the start may be the better one.
                    loss.move_to(start)
                    if math.isfinite(loss.value):
                        state["solver"] = solver = _begin(loss, variables, options, solver)
                        begun_at, is_best = solver.fun, False
                iterations += is_best
                state["n_iter"] += is_best
            elif solver.status in ("stalled", "not-smooth") and solver.fun < begun_at:
                # Kinks, such as those of ReLU, end a run though a new one may get further.
                loss.move_to(solver.x)
                state["solver"] = solver = _begin(loss, variables, options, solver)
                begun_at = solver.fun
            else:
                break


class _HalfRun(GuardedSpgm):
    """A run in half precision, whose rounding is far more than any proof allows for."""

    @property
    def certificate(self) -> Certificate | None:
        return None


def _is_frozen(p: torch.Tensor, earlier: torch.Tensor | None) -> bool:
    """Whether the closure has left a tensor without `requires_grad` with no gradient set by hand.

    `zero_grad` may keep the gradient of a parameter that was frozen in training, and fill it with zeros.
    """
    if p.grad is None:
        return True
    is_kept = isinstance(p, torch.nn.Parameter) and p.grad is earlier
    return is_kept and not _flatten([p.grad.to_dense()]).any()


class _Variables:
    """The parameters that are not frozen, as one vector of float64 on the host."""

    def __init__(self, groups: list[dict[str, Any]], frozen: set[torch.Tensor]) -> None:
        everything = [(p, group) for group in groups for p in group["params"]]
        self._layout = [
            (p not in frozen and (p.requires_grad or "by hand"), p.numel(), str(p.dtype))
            for p, _ in everything
        ]
        self._members = [(p, group) for p, group in everything if p not in frozen and p.numel() > 0]
        self.tensors = [p for p, _ in self._members]
        for p in self.tensors:
            if p.dtype not in HALF + SINGLE + DOUBLE:
                raise TypeError(f"SPGM needs parameters in half, single or double precision, not {p.dtype}")
        self.is_half = any(p.dtype in HALF for p in self.tensors)
        self.is_single = any(p.dtype not in DOUBLE for p in self.tensors)
        self.l1 = self._spread(lambda group: group["l1"], 0.0)
        lower = self._spread(lambda group: (group["bounds"] or (None, None))[0], -math.inf)
        upper = self._spread(lambda group: (group["bounds"] or (None, None))[1], math.inf)
        self.box: Box = lower, upper

    def fingerprint(self, options: dict[str, Any] | None = None) -> int:
        """A checksum of which variables there are, or with `options` of all that a run is made from."""
        if options is None:
            return zlib.crc32(repr(self._layout).encode())
        checksum = zlib.crc32(repr([options[name] for name in SHARED[2:]]).encode())
        for array in (self.l1, *self.box):
            checksum = zlib.crc32(array.tobytes(), checksum)
        return checksum

    def read(self) -> Array:
        return _flatten(self.tensors)

    def gradient(self) -> Array:
        """A parameter that the loss does not use has zeros."""
        return _flatten(torch.zeros_like(p) if p.grad is None else p.grad.to_dense() for p in self.tensors)

    def write(self, x: Array) -> None:
        for p, part in zip(self.tensors, self._split(self.rounded(x)), strict=True):
            entries = torch.complex(part[0::2], part[1::2]) if p.is_complex() else part
            p.detach().copy_(entries.view(p.shape))

    def rounded(self, x: Array) -> Array:
        """The nearest point that the parameters can hold, within the bounds if they hold any."""
        if not self.is_half:
            return x
        parts, sides = [], (self._split(np.broadcast_to(side, x.shape).copy()) for side in self.box)
        for p, part, lower, upper in zip(self.tensors, self._split(x), *sides, strict=True):
            if p.dtype in HALF:
                part = part.to(p.dtype)
                # In a float's bits, the next number away from zero is one higher.
                inwards = (part.double() < lower).short() - (part.double() > upper).short()
                part = (part.view(torch.int16) + inwards * (1 - 2 * part.float().signbit().short())).view(
                    p.dtype
                )
            parts.append(part)
        return _flatten(parts)

    def _split(self, x: Array) -> Iterable[torch.Tensor]:
        parts: Iterable[torch.Tensor] = torch.from_numpy(x).split(
            [p.numel() * (1 + p.is_complex()) for p in self.tensors]
        )
        return parts

    def _spread(self, setting: Callable[[dict[str, Any]], Setting], default: float) -> Array:
        """A setting of the groups for each variable, or `default` alone if no group has it."""
        given = [setting(group) for _, group in self._members]
        if all(value is None for value in given):
            return np.array([default])
        parts = []
        for p, value in zip(self.tensors, given, strict=True):
            part = torch.as_tensor(default if value is None else value, dtype=torch.float64).expand(p.shape)
            parts.append(part.repeat_interleave(2) if p.is_complex() else part)
        return _flatten(parts)


class _Loss:
    """The closure during one `step`, with its value and gradient at the parameters as they now are."""

    def __init__(
        self, closure: Callable[[], Any], variables: _Variables, maximize: bool, state: dict[str, Any]
    ) -> None:
        self._closure, self._variables, self._state = closure, variables, state
        self._sign = -1.0 if maximize else 1.0
        self.point = variables.read()
        self.calls, self.has_moved = 0, False
        self.is_single, self.is_half = variables.is_single, variables.is_half

    def call(self) -> None:
        with torch.enable_grad():
            returned = self._closure()
        self.take(returned)

    def take(self, returned: Any) -> None:
        if returned is None:
            raise TypeError("the closure must return the loss")
        is_tensor = isinstance(returned, torch.Tensor)
        self.is_single |= is_tensor and returned.dtype != torch.float64
        self.is_half |= is_tensor and returned.dtype in HALF
        self.value = self._sign * float(returned.detach() if is_tensor else returned)
        self._gradient = self._sign * self._variables.gradient()
        self.calls += 1
        self._state["func_evals"] = self._state.get("func_evals", 0) + 1

    def move_to(self, x: Array) -> None:
        if not np.array_equal(x, self.point):
            self.point, self.has_moved = x, True
            self._variables.write(x)
            self.call()

    def tell(self, solver: GuardedSpgm, x: Array) -> bool:
        """Evaluates `x` for `solver`, and returns whether it is the best point."""
        self.move_to(x)
        is_best = solver.tell(self.value, self._gradient)
        if is_best:
            self._state["loss"] = self.value
        return is_best

    def is_as_at_best(self, solver: GuardedSpgm) -> bool:
        return (
            self.value == self._state.get("loss")
            and np.array_equal(self.point, self._variables.rounded(solver.x))
            and np.array_equal(self._gradient, solver.jac)
        )


def _begin(
    loss: _Loss, variables: _Variables, options: dict[str, Any], earlier: GuardedSpgm | None
) -> GuardedSpgm:
    """A run from the parameters as they are, with the curvature of `earlier`."""
    memory, room = options["history_size"], options["max_bytes"]
    if memory is None and room is None:
        room = max(MODEL_BYTES, 2 * LEAST_STEPS * loss.point.nbytes)
    if memory is not None and memory > MOST_STEPS:
        # Such a size means "keep all", so the room is taken only as it is needed.
        memory, room = None, 2 * MOST_STEPS * loss.point.nbytes
    solver = (_HalfRun if loss.is_half else GuardedSpgm)(
        loss.point,
        memory=memory,
        max_bytes=room if memory is None else None,
        bounds=Bounds(*variables.box),
        l1=variables.l1,
        single_precision=loss.is_single,
        warm_start=earlier,
    )
    # A step has few calls to spend, and the next one goes on anyway, so an ending is not confirmed.
    gtol, change = (max(options[name], 0.0) for name in ("tolerance_grad", "tolerance_change"))
    solver.set_stopping(gtol=gtol, value_change=change, confirm=False)
    if (start := solver.ask()) is not None:
        loss.tell(solver, start)
    return solver


def _real(tensor: torch.Tensor) -> torch.Tensor:
    """`tensor` as real numbers that NumPy can read."""
    tensor = tensor.resolve_conj().resolve_neg()
    if tensor.dtype in HALF:
        return tensor.float()
    return torch.view_as_real(tensor) if tensor.is_complex() else tensor


def _flatten(tensors: Iterable[torch.Tensor]) -> Array:
    parts = [_real(tensor.detach()).cpu().numpy().ravel() for tensor in tensors]
    return np.concatenate(parts, dtype=np.float64)
