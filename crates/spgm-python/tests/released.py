"""Wrote `fixtures/`, when run with the package as released in commit ba48842. Never run it again.

Each pickle holds an object, and what the released package read from it.
"""

import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spgm

Array = NDArray[np.float64]
Solver = spgm.GuardedSpgm | spgm.Spgm

FIXTURES = Path(__file__).parent / "fixtures"
WEIGHTS = np.geomspace(0.001, 1.0, 8)
START = np.linspace(1.0, 3.0, 8)
BOUNDS = [(-1.0, None)] * 7 + [(1.0, 2.0)]

SOLVERS: dict[str, Callable[[], Solver]] = {
    "guarded": lambda: spgm.GuardedSpgm(START),
    "bounded": lambda: spgm.GuardedSpgm(START, memory=3, bounds=BOUNDS, l1=1e-4, floor=0.0),
    "single": lambda: spgm.GuardedSpgm(START, smoothness=1.0, single_precision=True),
    "paper": lambda: spgm.Spgm(START, 1.0),
    "paper-full": lambda: spgm.Spgm(START, 1.0, memory=None, floor=0.0),
}
STATES = ("new", "told", "asked", "spent", "interrupted")
RESULTS: dict[str, dict[str, Any]] = {
    "plain": {"jac": True},
    "proved": {"jac": True, "bounds": [(-1, 4)], "gap": 1e-6},
    "estimated": {},
}


def function(x: Array) -> tuple[float, Array]:
    """Convex and 1-smooth, with the minimum 0 at the origin."""
    return float(WEIGHTS @ (x * x / (1.0 + np.hypot(x, 1.0)))), WEIGHTS * x / np.hypot(x, 1.0)


def readings(solver: Solver) -> dict[str, Any]:
    names = ("x", "fun", "jac", "largest_slope", "nfev", "status", "converged", "withdrawal", "tau")
    return {name: getattr(solver, name) for name in names}


def in_state(solver: Solver, state: str) -> tuple[Solver, Array | None]:
    """The solver, and the point that it waits to be told about."""
    solver.set_stopping(budget=7 if state == "spent" else 12)
    while state != "new" and solver.nfev < 7 and (x := solver.ask()) is not None:
        solver.tell(*function(x))
    if state == "interrupted":
        solver.interrupt()
    return solver, solver.ask() if state == "asked" else None


def numbers(certificate: spgm.Certificate | None) -> tuple[float, float, float | None, float] | None:
    if certificate is None:
        return None
    return (certificate.bound, certificate.slack, certificate.gap, certificate.gap_bound(7.0))


def main() -> None:
    for name, make in SOLVERS.items():
        for state in STATES:
            solver, asked = in_state(make(), state)
            stored = solver, readings(solver), numbers(solver.certificate), asked
            (FIXTURES / f"{name}-{state}.pickle").write_bytes(pickle.dumps(stored))
    for name, options in RESULTS.items():
        result = spgm.minimize(function if options else lambda x: function(x)[0], START, **options)
        plain = {key: value for key, value in result.items() if key != "certificate"}
        (FIXTURES / f"result-{name}.pickle").write_bytes(
            pickle.dumps((result, plain, numbers(result.certificate)))
        )
    certificates = [spgm.Certificate(0.25, 0.5, None), spgm.Certificate(0.25, 0.5, 1.0)]
    (FIXTURES / "certificates.pickle").write_bytes(pickle.dumps(certificates))


if __name__ == "__main__":
    main()
