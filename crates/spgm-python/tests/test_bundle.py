"""`smooth=False`, and the bundle method as an ask/tell object."""

import pickle
from typing import Any

import numpy as np
import pytest
import scipy.optimize
from numpy.typing import NDArray

import spgm

Array = NDArray[np.float64]

RNG = np.random.default_rng(0)
# A year, an income and an intercept.
FEATURES = np.column_stack([RNG.integers(1990, 2020, 80), RNG.lognormal(10, 1, 80), np.ones(80)])
TARGETS = FEATURES @ [0.5, 1e-4, -990.0] + RNG.standard_t(2, 80)
START = np.zeros(3)


def deviations(x: Array) -> tuple[float, Array]:
    residuals = FEATURES @ x - TARGETS
    return float(np.abs(residuals).sum()), FEATURES.T @ np.sign(residuals)


def minimum(bounds: list[tuple[float | None, float | None]]) -> float:
    """The value at the solution of the linear program."""
    rows = np.block([[FEATURES, -np.eye(80)], [-FEATURES, -np.eye(80)]])
    cost, sides = np.r_[START, np.ones(80)], np.r_[TARGETS, -TARGETS]
    solution = scipy.optimize.linprog(cost, rows, sides, bounds=bounds + [(0, None)] * 80)
    return deviations(solution.x[:3])[0]


@pytest.mark.parametrize("upper", [None, 0.4])
@pytest.mark.parametrize("gap", [None, 1e-6])
def test_least_absolute_deviations_in_raw_units(gap: float | None, upper: float | None) -> None:
    bounds: list[tuple[float | None, float | None]] = [(None, upper), (None, None), (None, None)]
    options = {"smooth": False, "gap": gap}
    result = scipy.optimize.minimize(
        deviations, START, jac=True, bounds=bounds, method=spgm.minimize, options=options
    )
    assert result.success
    assert result.nfev < 80
    assert result.fun - minimum(bounds) <= (result.gap if gap else 1e-7 * result.fun)
    assert gap is None or result.gap <= gap


def test_an_l1_term_gives_exact_zeros() -> None:
    result = spgm.minimize(deviations, START + 1, jac=True, smooth=False, l1=[0, 0, 1e3], gap=1e-6)
    assert result.success
    assert result.x[2] == 0
    assert result.fun - minimum([(None, None), (None, None), (0, 0)]) <= result.gap


def test_a_float32_function_is_granted_its_rounding() -> None:
    def single(x: Array) -> tuple[np.float32, NDArray[np.float32]]:
        residuals = x.astype(np.float32) - np.float32(0.1)
        return 1 + np.abs(residuals).sum(), np.sign(residuals)

    result = spgm.minimize(single, [3.0, -2.0], jac=True, smooth=False, gap=1e-3)
    assert result.success
    assert 1e-6 < result.gap <= 1e-3


def test_a_function_that_is_not_convex_is_named() -> None:
    result = spgm.minimize(scipy.optimize.rosen, [-1.2, 1.0], jac=scipy.optimize.rosen_der, smooth=False)
    assert (result.success, result.gap) == (False, None)
    assert "not convex" in result.message
    assert result.fun == scipy.optimize.rosen(result.x)


def test_limits_callbacks_and_printing(capsys: pytest.CaptureFixture[str]) -> None:
    seen: list[Array] = []
    result = spgm.minimize(deviations, START, jac=True, smooth=False, maxfun=9, callback=seen.append, disp=1)
    assert (result.status, result.nfev, result.nit) == (1, 9, len(seen))
    assert np.array_equal(seen[-1], result.x)
    assert "nan" not in capsys.readouterr().out


def test_a_run_that_is_pickled_at_every_step_ends_the_same() -> None:
    solver = spgm.ProximalBundle(START)
    solver.set_stopping(gap=1e-6)
    while (x := solver.ask()) is not None:
        solver = pickle.loads(pickle.dumps(solver))
        solver.tell(*deviations(x))
    whole = spgm.minimize(deviations, START, jac=True, smooth=False, gap=1e-6)
    assert (solver.status, solver.nfev, solver.fun) == ("gap-tolerance", whole.nfev, whole.fun)


@pytest.mark.parametrize(
    "options",
    [
        {"jac": None},
        {"precondition": 1},
        {"smoothness": 1.0},
        {"hess_inv": "differences"},
        {"constraints": {"type": "eq", "fun": np.sum}},
    ],
)
def test_what_needs_smoothness_is_refused(options: dict[str, Any]) -> None:
    with pytest.raises(ValueError, match="smooth=False"):
        spgm.minimize(deviations, START, smooth=False, **{"jac": True, **options})
