"""The ask/tell objects."""

import pickle
from collections.abc import Callable

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from numpy.typing import NDArray

import spgm

Array = NDArray[np.float64]
Solver = spgm.GuardedSpgm | spgm.Spgm

WEIGHTS = np.geomspace(0.001, 1.0, 8)
START = np.linspace(1.0, 3.0, 8)

each_solver = pytest.mark.parametrize(
    "make",
    [
        lambda: spgm.GuardedSpgm(START),
        lambda: spgm.GuardedSpgm(START, memory=3, bounds=[(-1, None)] * 7 + [(1, 2)], l1=1e-4, floor=0.0),
        lambda: spgm.GuardedSpgm(START, smoothness=1.0, single_precision=True),
        lambda: spgm.Spgm(START, 1.0),
        lambda: spgm.Spgm(START, 1.0, memory=None, floor=0.0),
    ],
)


def function(x: Array) -> tuple[float, Array]:
    """Convex and 1-smooth, with the minimum 0 at the origin."""
    return float(WEIGHTS @ (x * x / (1.0 + np.hypot(x, 1.0)))), WEIGHTS * x / np.hypot(x, 1.0)


def run(solver: Solver) -> None:
    while (x := solver.ask()) is not None:
        solver.tell(*function(x))


@each_solver
def test_pickling_at_every_turn_changes_nothing(make: Callable[[], Solver]) -> None:
    straight, resumed = make(), make()
    straight.set_stopping(budget=9)
    resumed.set_stopping(budget=9)
    run(straight)
    while (x := (resumed := pickle.loads(pickle.dumps(resumed))).ask()) is not None:
        resumed = pickle.loads(pickle.dumps(resumed))
        resumed.tell(*function(x))
    assert_array_equal(resumed.x, straight.x)
    assert straight.certificate is not None
    assert (resumed.certificate, resumed.nfev, resumed.status) == (straight.certificate, 9, "budget")


@each_solver
def test_misuse_raises_and_changes_nothing(make: Callable[[], Solver]) -> None:
    solver = make()
    assert solver.certificate is None and np.isnan(solver.fun)
    with pytest.raises(RuntimeError, match="ask"):
        solver.tell(*function(START))
    x = solver.ask()
    assert x is not None
    with pytest.raises(ValueError, match="2 entries"):
        solver.tell(1.0, [1.0, 2.0])
    assert solver.tell(*function(x))
    assert_array_equal(solver.jac, function(x)[1])
    with pytest.raises(ValueError, match="budget"):
        solver.set_stopping(budget=0)


@each_solver
def test_a_damaged_pickle_is_refused(make: Callable[[], Solver]) -> None:
    stored = bytearray(pickle.dumps(make()))
    stored[stored.index(b"SPGM") + 20] ^= 1
    with pytest.raises(ValueError, match="damaged"):
        pickle.loads(stored)


def test_the_forecast_rises_to_a_tau_that_bounds_the_gap() -> None:
    solver, forecasts = spgm.Spgm(START, 1.0, memory=None), []
    solver.set_stopping(budget=21)
    while (x := solver.ask()) is not None:
        forecasts.append(solver.forecast(20) or np.nan)
        solver.tell(*function(x))
    assert forecasts[0] > 20**2 / 2 and np.all(np.diff(forecasts) >= -1e-9 * forecasts[-1])
    assert solver.tau is not None and solver.tau >= (1 - 1e-9) * forecasts[-1] > forecasts[0]
    assert solver.fun <= START @ START / (2 * solver.tau)
    assert solver.forecast(3) is None


def test_a_constant_that_is_too_small_is_reported() -> None:
    solver = spgm.Spgm(START, 0.01)
    run(solver)
    assert (solver.status, solver.converged, solver.certificate) == ("smoothness-too-small", False, None)


def test_each_way_to_end() -> None:
    solvers = [spgm.GuardedSpgm(START) for _ in range(3)]
    for solver in solvers:
        solver.ask()
        solver.tell(*function(START))
        solver.tighten()
    solvers[0].finish()
    solvers[1].interrupt()
    solvers[2].set_stopping(gradient_norm=1e-6)
    for solver in solvers:
        run(solver)
    assert [solver.status for solver in solvers] == ["finished", "interrupted", "gradient-tolerance"]


def test_long_vectors() -> None:
    center = np.linspace(0.0, 1.0, 20_000)
    result = spgm.minimize(lambda x: (np.cosh(x - center).sum(), np.sinh(x - center)), 0 * center, jac=True)
    assert np.abs(result.x - center).max() < 1e-4
