"""`hess_inv` in the result of `spgm.minimize`."""

import pickle
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator
from scipy.special import expit

import spgm

Array = NDArray[np.float64]

RNG = np.random.default_rng(0)
ROWS = np.column_stack(
    [np.ones(300), RNG.uniform(18, 80, 300), RNG.lognormal(11, 0.5, 300), RNG.random(300) / 1e3]
)
LABELS = RNG.random(300) < expit(ROWS @ [1.0, -0.03, -1e-5, 2e3])


def likelihood(x: Array, rows: Array = ROWS) -> tuple[float, Array]:
    scores = rows @ x
    return float(np.sum(np.logaddexp(0, scores) - LABELS * scores)), (expit(scores) - LABELS) @ rows


def covariance(x: Array, rows: Array) -> Any:
    chance = expit(ROWS @ x)
    return np.linalg.inv(rows.T * (chance * (1 - chance)) @ rows)


@pytest.mark.parametrize("jac", [True, None])
def test_standard_errors_of_an_unscaled_logistic_regression(jac: bool | None) -> None:
    calls = 0

    def counted(x: Array) -> Any:
        nonlocal calls
        calls += 1
        return likelihood(x) if jac else likelihood(x)[0]

    result = spgm.minimize(counted, np.zeros(4), jac=jac, hess_inv="differences")
    exact = covariance(result.x, ROWS)
    for inverse in (result.hess_inv, pickle.loads(pickle.dumps(result)).hess_inv):
        assert isinstance(inverse, LinearOperator)
        assert_allclose(inverse.standard_errors, np.sqrt(np.diag(exact)), rtol=1e-3)
        assert_allclose(inverse.todense(), exact, rtol=1e-2)
        assert_allclose(inverse @ np.ones(4), inverse.todense().sum(axis=1))
        assert inverse.variables == ["free"] * 4 and not inverse.is_singular and not inverse.is_indefinite
    assert result.nfev == calls


def test_held_variables_are_reported() -> None:
    bounds = [(None, None), (0, None), (None, None), (None, None)]
    result = spgm.minimize(
        likelihood, np.zeros(4), jac=True, bounds=bounds, l1=[0, 0, 0, 1], hess_inv="differences"
    )
    inverse = result.hess_inv
    assert inverse.variables == ["free", "on-bound", "free", "at-kink"]
    assert_array_equal(inverse.todense()[1::2], 0.0)
    assert_allclose(inverse.todense()[::2, ::2], covariance(result.x, ROWS[:, ::2]), rtol=1e-3)
    assert np.isnan(inverse.standard_errors).tolist() == [False, True, False, True]


def test_a_singular_hessian_is_reported() -> None:
    rows = ROWS[:, [0, 1, 1]]
    inverse = spgm.minimize(likelihood, np.zeros(3), (rows,), jac=True, hess_inv="differences").hess_inv
    assert inverse.is_singular and "singular" in inverse.message
    assert inverse.variables == ["free", "undetermined", "undetermined"]


def test_a_hessian_that_cannot_be_measured_does_not_lose_the_result() -> None:
    def isolated(x: Array) -> tuple[float, Array]:
        return (0.0 if x[0] == 1.0 else np.inf), np.zeros(1)

    with pytest.warns(RuntimeWarning, match="finite"):
        result = spgm.minimize(isolated, [1.0], jac=True, hess_inv="differences")
    assert result.x[0] == 1.0 and result.hess_inv is None


@pytest.mark.parametrize("jac", [None, "3-point", "cs"])
@pytest.mark.parametrize("narrow", [(0.1, 0.1), (0.1, 0.1 + 1e-12), (0.1, 1.0)])
def test_the_measurement_stays_within_the_bounds(jac: str | None, narrow: tuple[float, float]) -> None:
    def guarded(x: Array) -> Any:
        assert narrow[0] <= x[1].real <= narrow[1]
        return 2 * (x[0] - x[1]) ** 2 + x[1]

    result = spgm.minimize(
        guarded, [1.0, 0.1], jac=jac, bounds=[(None, None), narrow], hess_inv="differences"
    )
    assert result.hess_inv.variables == ["free", "on-bound"]
    assert_allclose(result.hess_inv.standard_errors, [0.5, np.nan], rtol=1e-3)


@pytest.mark.parametrize("jac", [None, "3-point"])
@pytest.mark.parametrize("span", [30, 4])
def test_standard_errors_on_calendar_years_without_a_gradient(span: int, jac: str | None) -> None:
    rng = np.random.default_rng(1)
    rows = np.column_stack([np.ones(500), rng.integers(2020 - span, 2020, 500)])
    labels = rng.random(500) < expit(2 * (rows[:, 1] - 2020) / span + 1)

    def loss(x: Array) -> Any:
        return np.sum(np.logaddexp(0, rows @ x) - labels * (rows @ x))

    result = spgm.minimize(loss, np.zeros(2), jac=jac, hess_inv="differences")
    chance = expit(rows @ result.x)
    exact = np.linalg.inv(rows.T * (chance * (1 - chance)) @ rows)
    slope = (chance - labels) @ rows
    assert result.success and slope @ exact @ slope < 1e-4
    assert_allclose(result.hess_inv.standard_errors, np.sqrt(np.diag(exact)), rtol=1e-3)
