"""Runs one case of `CASES` under ever wider limits on the address space, until it has the room.

It is a program of its own because a failure kills the process. It prints the room needed, in vectors.
"""

import bisect
import pickle
import resource
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import spgm
from spgm._arguments import Array

DIMENSION = 2**20 + 1
"""The least for which the core asks whether one vector fits."""
WEIGHTS, START = np.linspace(1.0, 9.0, DIMENSION), np.ones(DIMENSION)
BOX = [(-1.0, 2.0)]

Attempt = Callable[[], Any]


def function(x: Array) -> tuple[float, Array]:
    gradient = WEIGHTS[: x.size] * x
    return float(x @ gradient) / 2, gradient


def advanced(solver: Any, evaluations: int = 3) -> Any:
    for _ in range(evaluations):
        solver.tell(*function(solver.ask()))
    return solver


def limit(room: int | None) -> None:
    """Leaves this many bytes beyond those in use."""
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    hard = resource.getrlimit(resource.RLIMIT_AS)[1]
    resource.setrlimit(resource.RLIMIT_AS, (hard if room is None else used + room, hard))


def on(subject: Any, action: Callable[[Any], Any]) -> Attempt:
    return lambda: action(subject)


def guarded(**options: Any) -> Any:
    return advanced(spgm.GuardedSpgm(START, memory=2, **options))


def started(**options: Any) -> Attempt:
    return lambda: guarded(**options)


def finished() -> None:
    """The limit comes with the last iteration, and leaves no room for a copy of the model."""

    def callback(intermediate_result: Any) -> None:
        if intermediate_result.nit == 8:
            limit(0)
            raise StopIteration

    result = spgm.minimize(function, START, jac=True, callback=callback)
    limit(None)
    expected = spgm.minimize(function, START, jac=True, maxiter=8)
    assert np.array_equal(result.x, expected.x)
    for model in (result.model, pickle.loads(pickle.dumps(result)).model):
        assert np.array_equal(model @ START, expected.model @ START)


def long_memory() -> None:
    """The room for 2,000 steps fits once, and not twice."""
    limit(2_000_000_000)
    result = spgm.minimize(function, START[:100_000], jac=True, maxcor=2000, precondition=1, maxiter=3)
    again = spgm.minimize(function, result.x, jac=True, maxcor=2000, warm_start=result, maxiter=3)
    assert pickle.loads(pickle.dumps(again)).fun < result.fun


CASES: dict[str, Callable[[], Attempt]] = {
    "start": lambda: started(smoothness=9.0, strong_convexity=WEIGHTS, single_precision=True),
    "bounds": lambda: started(bounds=BOX, l1=WEIGHTS / 100, single_precision=True),
    "diagonal": lambda: started(precondition=WEIGHTS**-0.5),
    "operator": lambda: started(precondition=lambda v: v / WEIGHTS**0.5),
    "warm start": lambda: started(warm_start=guarded().model),
    "copy of the model": lambda: on(guarded(), lambda solver: solver.model @ START),
    "pickle": lambda: on(guarded(bounds=BOX), pickle.dumps),
    "unpickle": lambda: on(pickle.dumps(guarded(bounds=BOX)), pickle.loads),
    "pickle a model": lambda: on(guarded().model, pickle.dumps),
    "unpickle a model": lambda: on(pickle.dumps(guarded().model), pickle.loads),
    "pickle the paper's": lambda: on(advanced(spgm.Spgm(START, 9.0, memory=None)), pickle.dumps),
    "unpickle the paper's": lambda: on(
        pickle.dumps(advanced(spgm.Spgm(START, 9.0, memory=None))), pickle.loads
    ),
}
OTHERS = {"finished": finished, "long memory": long_memory}


def fits(attempt: Attempt, vectors: int) -> bool:
    limit(vectors * START.nbytes + 2**22)
    try:
        attempt()
    except MemoryError:
        return False
    finally:
        limit(None)
    return True


def least_room(name: str) -> int:
    attempt, rooms = CASES[name](), range(128)
    if name.startswith("unpickle"):
        # Each refusal takes a whole decoding, so this tries only what leads to the first success.
        return bisect.bisect_left(rooms, True, key=lambda vectors: fits(attempt, vectors))
    return next(vectors for vectors in rooms if fits(attempt, vectors))


if __name__ == "__main__":
    name = sys.argv[1]
    print(least_room(name) if name in CASES else OTHERS[name]())
