"""Wrote `fixtures/v3/`, when run with the package as released in commit 65dd698. Never run it again.

Each pickle holds an object, and what the released package read from it. The states of the PyTorch
optimiser were written by a second run, with PyTorch 1.13.
"""

import pickle
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from released import BOUNDS, FIXTURES, SOLVERS, START, WEIGHTS, Solver, function, in_state, numbers, readings

import spgm

FOLDER = FIXTURES / "v3"
STATES = ("told", "asked")
ALL_SOLVERS: dict[str, Callable[[], Solver]] = SOLVERS | {
    "full": lambda: spgm.GuardedSpgm(START, memory="full"),
    "diagonal": lambda: spgm.GuardedSpgm(START, precondition=WEIGHTS**-0.5),
    "matrix": lambda: spgm.GuardedSpgm(START, precondition=np.diag(WEIGHTS**-0.5)),
    "warm": lambda: spgm.GuardedSpgm(START, warm_start=spgm.minimize(function, -START, jac=True)),
}
RESULTS: dict[str, dict[str, Any]] = {
    "plain": {},
    "proved": {"gap": 1e-9},
    "bounded": {"bounds": BOUNDS, "l1": 1e-4},
    "full": {"maxcor": "full"},
    "matrix": {"precondition": np.diag(WEIGHTS**-0.5)},
    "measured": {"hess_inv": "differences"},
}
OPTIMISERS: dict[str, dict[str, Any]] = {
    "plain": {},
    "bounded": {"history_size": 3, "bounds": (0.5, None), "l1": 1e-4},
}


def fitting(x: Any, **options: Any) -> tuple[Any, Callable[[], Any]]:
    """An optimiser of the tensor `x`, and a closure for `function`."""
    from spgm.torch import SPGM

    optimiser = SPGM([x], **options)

    def closure() -> float:
        value, gradient = function(x.detach().numpy())
        x.grad = x.new_tensor(gradient)
        return value

    return optimiser, closure


def proving(evaluations: int) -> Solver:
    solver = spgm.GuardedSpgm(START)
    solver.set_stopping(gap=1e-9)
    while solver.nfev < evaluations and (x := solver.ask()) is not None:
        solver.tell(*function(x))
    return solver


def store(name: str, *stored: Any) -> None:
    (FOLDER / f"{name}.pickle").write_bytes(pickle.dumps(stored))


def write_pickles() -> None:
    for name, make in ALL_SOLVERS.items():
        for state in STATES:
            solver, asked = in_state(make(), state)
            store(f"{name}-{state}", solver, readings(solver), asked)
    # The proof takes about one evaluation for each variable, so this is in the middle of it.
    solver = proving(proving(1000).nfev - 5)
    store("proving", solver, readings(solver), None)
    for name, options in RESULTS.items():
        result = spgm.minimize(function, START, jac=True, **options)
        objects = ("certificate", "model", "hess_inv")
        plain = {key: value for key, value in result.items() if key not in objects}
        store(f"result-{name}", result, plain, numbers(result.certificate), result.hess_inv.todense())
        if name != "measured":
            store(f"model-{name}", result.model, result.model.todense())


def write_optimisers() -> None:
    import torch

    for name, options in OPTIMISERS.items():
        x = torch.tensor(START, requires_grad=True)
        optimiser, closure = fitting(x, max_iter=4, **options)
        optimiser.step(closure)
        torch.save([x.detach(), optimiser.state_dict(), optimiser.solver.nfev], FOLDER / f"torch-{name}.pt")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    write_optimisers() if sys.argv[1:] == ["torch"] else write_pickles()
