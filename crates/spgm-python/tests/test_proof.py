"""`gap=` with nothing stated but that the function is convex."""

import pickle
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose
from numpy.typing import NDArray
from scipy.special import expit

import spgm

Array = NDArray[np.float64]
Function = Callable[[Array], tuple[float, Array]]

RNG = np.random.default_rng(0)
ROWS, TARGETS = RNG.normal(size=(80, 10)) * np.geomspace(0.1, 10, 10), RNG.normal(size=80)


def squares(rows: Array) -> Function:
    return lambda x: (float(np.sum((rows @ x - TARGETS) ** 2)), 2 * (rows @ x - TARGETS) @ rows)


@pytest.mark.parametrize("bounds", [None, [(0, None)]])
def test_least_squares_is_proved(bounds: list[tuple[float, None]] | None) -> None:
    minimizer: Any = (
        scipy.optimize.nnls(ROWS, TARGETS)[0] if bounds else np.linalg.lstsq(ROWS, TARGETS, rcond=None)[0]
    )
    result = spgm.minimize(squares(ROWS), np.zeros(10), jac=True, bounds=bounds, gap=1e-8)
    assert result.success and result.not_enclosed is None
    assert -1e-13 <= result.fun - squares(ROWS)(minimizer)[0] <= result.gap <= 1e-8
    assert result.nfev <= 1.3 * spgm.minimize(squares(ROWS), np.zeros(10), jac=True, bounds=bounds).nfev + 40


@pytest.mark.parametrize("loose", [{"tol": 1e-2}, {"options": {"gtol": 1e-2}}, {"options": {"ftol": 1e-2}}])
def test_a_looser_tolerance_does_not_pass_for_the_gap(loose: dict[str, Any]) -> None:
    arguments = loose | {"options": {"gap": 1e-12, **loose.get("options", {})}}
    result = scipy.optimize.minimize(squares(ROWS), np.zeros(10), jac=True, method=spgm.minimize, **arguments)
    assert (result.success, result.status, result.gap) == (False, 2, None) and "not proved" in result.message


def test_a_tolerance_that_is_met_with_the_gap_proved_is_a_success() -> None:
    result = spgm.minimize(squares(ROWS), np.zeros(10), jac=True, floor=0.0, gap=1e3, tol=1e9)
    assert result.success and result.gap <= 1e3


def test_collinear_columns_are_named() -> None:
    result = spgm.minimize(squares(ROWS[:, [0, 3, 5, 3]]), np.zeros(4), jac=True, gap=1e-8)
    assert (result.success, result.status, result.gap) == (False, 2, None)
    cause, direction = pickle.loads(pickle.dumps(result)).not_enclosed
    assert cause == "flat" and "collinear" in result.message and "[1, 3]" in result.message
    assert_allclose(direction / direction[1], [0, 1, 0, -1], atol=1e-3)


def test_separable_classes_get_no_proof() -> None:
    margins = ROWS[:, :3] * np.sign(ROWS[:, :1])

    def loss(x: Array) -> tuple[float, Array]:
        return float(np.logaddexp(0, -margins @ x).mean()), -expit(-margins @ x) @ margins / 80

    result = spgm.minimize(loss, np.zeros(3), jac=True, gap=1e-8)
    assert not result.success and result.gap is None and result.not_enclosed.cause in ("falling", "flat")


def test_a_solver_can_be_pickled_while_it_proves() -> None:
    solver, function = spgm.GuardedSpgm(np.zeros(10)), squares(ROWS)
    solver.set_stopping(gap=1e-8)
    while (x := solver.ask()) is not None:
        solver = pickle.loads(pickle.dumps(solver))
        solver.tell(*function(x))
    straight = spgm.minimize(function, np.zeros(10), jac=True, gap=1e-8)
    assert (solver.status, solver.nfev, solver.certificate) == (
        "gap-tolerance",
        straight.nfev,
        straight.certificate,
    )
