"""The ask/tell objects."""

import copy
import pickle
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_equal
from released import SOLVERS, START, Solver, function, readings

import spgm

each_solver = pytest.mark.parametrize("make", SOLVERS.values(), ids=SOLVERS)


def run(solver: Solver) -> None:
    while (x := solver.ask()) is not None:
        solver.tell(*function(x))


@each_solver
@pytest.mark.parametrize("budget", [9, 300])
def test_pickling_at_every_turn_changes_nothing(make: Callable[[], Solver], budget: int) -> None:
    """The longer budget takes the guarded method to its own end, and its memory through its growth."""
    straight, resumed = make(), make()
    straight.set_stopping(budget=budget)
    resumed.set_stopping(budget=budget)
    while (expected := straight.ask()) is not None:
        resumed = pickle.loads(pickle.dumps(resumed))
        assert_array_equal(resumed.ask(), expected)
        resumed = pickle.loads(pickle.dumps(resumed))
        assert resumed.tell(*function(expected)) == straight.tell(*function(expected))
        assert resumed.certificate == straight.certificate
    assert resumed.ask() is None
    assert_equal(readings(pickle.loads(pickle.dumps(resumed))), readings(straight))
    assert straight.nfev == 9 if budget == 9 else straight.nfev > 12


class Labelled(spgm.GuardedSpgm):
    __slots__ = ("slot",)

    def __init__(self, label: str) -> None:
        super().__init__(START)
        self.label, self.slot = label, [label]


def test_a_subclass_keeps_its_attributes() -> None:
    solver = Labelled("mine")
    solver.ask()
    for twin in (pickle.loads(pickle.dumps(solver)), copy.deepcopy(solver), copy.copy(solver)):
        assert (type(twin), twin.label, twin.slot) == (Labelled, "mine", ["mine"])
        assert twin.tell(*function(START)) and solver.nfev == 0


def test_another_thread_reads_pickles_and_interrupts() -> None:
    weights = np.geomspace(1e-9, 1.0, 50_000)
    solver = spgm.GuardedSpgm(np.ones(weights.size), memory=5)

    def work() -> None:
        while (x := solver.ask()) is not None:
            solver.tell(0.5 * float(weights @ (x * x)), weights * x)

    with ThreadPoolExecutor(1) as pool:
        worker = pool.submit(work)
        try:
            while solver.nfev < 40 and not worker.done():
                twin = pickle.loads(pickle.dumps(solver))
                assert twin.nfev == 0 or solver.fun <= twin.fun == pytest.approx(0.5 * weights @ twin.x**2)
        finally:
            solver.interrupt()
        worker.result()
    assert solver.status == "interrupted"


def test_an_evaluation_that_an_interruption_overtakes_is_dropped() -> None:
    solver = spgm.GuardedSpgm(START)
    solver.ask()
    solver.interrupt()
    for interrupted in (pickle.loads(pickle.dumps(solver)), solver):
        assert not interrupted.tell(*function(START)) and interrupted.nfev == 0
        with pytest.raises(RuntimeError, match="ask"):
            interrupted.tell(*function(START))


@each_solver
def test_misuse_raises_and_changes_nothing(make: Callable[[], Solver]) -> None:
    solver = make()
    assert solver.certificate is None and np.isnan(solver.fun)
    with pytest.raises(RuntimeError, match="ask"):
        solver.tell(*function(START))
    x = solver.ask()
    assert x is not None
    before = pickle.dumps(solver)
    with pytest.raises(ValueError, match="2 entries"):
        solver.tell(1.0, [1.0, 2.0])
    with pytest.raises(ValueError, match="budget"):
        solver.set_stopping(budget=0)
    assert pickle.dumps(solver) == before
    assert solver.tell(*function(x))
    assert_array_equal(solver.jac, function(x)[1])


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
