"""With default options a run ends no worse than L-BFGS-B's, and reports the truth about it."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
import scipy.optimize
from numpy.typing import NDArray
from scipy.special import expit

import spgm

Array = NDArray[np.float64]
Function = Callable[[Array], tuple[Any, Array]]

with_and_without_jac = pytest.mark.parametrize("jac", [True, False])


def ours(function: Function, x0: Any, jac: bool = True, **options: Any) -> Any:
    return spgm.minimize(function if jac else lambda x: function(x)[0], x0, jac=jac, **options)


def theirs(function: Function, x0: Any, **arguments: Any) -> Any:
    return scipy.optimize.minimize(function, x0, jac=True, method="L-BFGS-B", **arguments)


def logistic_regression(rows: Array, labels: Array, ridge: Any) -> Function:
    def function(x: Array) -> tuple[float, Array]:
        """Any variables beyond the columns have no effect."""
        weights, gradient = x[: rows.shape[1]], np.zeros(x.size)
        scores = rows @ weights
        gradient[: weights.size] = (expit(scores) - labels) @ rows / labels.size + ridge * weights
        return np.mean(np.logaddexp(0, scores) - labels * scores) + 0.5 * np.sum(ridge * weights**2), gradient

    return function


def raw_columns(seed: int) -> tuple[Array, Array]:
    rng = np.random.default_rng(seed)
    standard = rng.normal(size=(200, 12))
    labels = rng.random(200) < expit(0.5 + standard @ rng.normal(0, 0.5, 12))
    return (standard + 1) * np.geomspace(0.01, 1000, 12), labels.astype(float)


@with_and_without_jac
@pytest.mark.parametrize("constant", [0.0, 50.0, 5e4])
def test_a_constant_does_not_throw_the_first_step_onto_a_plateau(constant: float, jac: bool) -> None:
    def function(x: Array) -> tuple[float, Array]:
        share, excess = expit(x[0]), (x[1] - 400) / 10
        gradient = np.array([20 * (share - 0.7) * share * (1 - share), excess / 5])
        return constant + 10 * (share - 0.7) ** 2 + excess**2, gradient

    result = ours(function, [-2, 400], jac)
    assert result.success and result.fun - constant < 1e-3


@with_and_without_jac
def test_the_near_basin_is_not_jumped(jac: bool) -> None:
    def function(x: Array) -> tuple[float, Array]:
        dip = 0.3 * np.exp(-((x - np.pi) ** 2))
        return (np.cos(x) - dip + 0.02 * x)[0], 0.02 - np.sin(x) + 2 * (x - np.pi) * dip

    assert ours(function, [1], jac, bounds=[(0, 10)]).x[0] == pytest.approx(3.129, abs=1e-3)


def test_variables_with_no_effect_cost_no_evaluations() -> None:
    function = logistic_regression(*raw_columns(0), 1e-3)
    narrow, wide = (ours(function, np.zeros(size), maxcor=10) for size in (12, 100_000))
    assert wide.fun == pytest.approx(narrow.fun, rel=1e-6) and wide.nfev <= 1.1 * narrow.nfev + 2


def test_starting_on_a_bound_that_is_not_active_costs_little() -> None:
    def chain(x: Array) -> tuple[float, Array]:
        steps = np.diff(x, prepend=1.0, append=0.0)
        return float(steps @ steps) / 8, -np.diff(steps) / 4

    start, bounds = np.zeros(1500), [(0, None)] * 1500
    result, peer = ours(chain, start, bounds=bounds), theirs(chain, start, bounds=bounds)
    assert result.success and result.fun <= peer.fun * (1 + 1e-3) and result.nfev <= 1.1 * peer.nfev


@with_and_without_jac
@pytest.mark.parametrize(
    ("function", "minimizer"),
    [
        (lambda x: ((x[0] - 1e11) ** 2, 2 * (x - 1e11)), 1e11),
        (lambda x: (1e6 + (x[0] / 1e5 - 1) ** 2, 2e-5 * (x / 1e5 - 1)), 1e5),
    ],
)
def test_a_step_that_is_still_too_short_is_no_success(
    function: Function, minimizer: float, jac: bool
) -> None:
    result = ours(function, [0], jac)
    assert result.success and result.x[0] == pytest.approx(minimizer, rel=0.05)


@with_and_without_jac
def test_least_squares_with_huge_targets(jac: bool) -> None:
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(40, 4))
    targets = 1e11 * (rows @ np.arange(1, 5) + rng.normal(0, 0.1, 40))
    minimum = np.linalg.lstsq(rows, targets, rcond=None)[1][0]
    result = ours(
        lambda x: (np.sum((rows @ x - targets) ** 2), 2 * (rows @ x - targets) @ rows), np.zeros(4), jac
    )
    assert result.success and result.fun == pytest.approx(minimum, rel=1e-6)


def test_a_stiff_penalty_does_not_hide_what_is_left() -> None:
    weights = np.arange(1, 11) / 55

    def function(x: Array) -> tuple[float, Array]:
        if x.min() <= 0:
            return np.inf, x
        return 2e6 * (x.sum() - 100) ** 2 - weights @ np.log(x), 4e6 * (x.sum() - 100) - weights / x

    result = ours(function, [20] * 10, bounds=[(0, None)])
    assert result.success and result.fun == pytest.approx(-weights @ np.log(100 * weights), abs=1e-4)


def test_a_huge_ridge_does_not_hide_the_intercept() -> None:
    rows, labels = raw_columns(1)
    function = logistic_regression(np.column_stack([rows, np.ones(200)]), labels, np.append([1e60] * 12, 0))
    result, share = ours(function, np.zeros(13)), labels.mean()
    entropy = -share * np.log(share) - (1 - share) * np.log(1 - share)
    assert result.success and result.fun == pytest.approx(entropy, rel=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_a_circuit_is_fitted_promptly_without_a_gradient(seed: int) -> None:
    omega, truth, rng = np.logspace(1, 5, 30), np.array([50, 300, 2e-6]), np.random.default_rng(seed)

    def impedance(x: Array) -> Any:
        return x[0] + x[1] / (1 + 1j * omega * x[1] * x[2])

    data = impedance(truth) * (1 + 0.003 * rng.normal(size=30))
    fit = scipy.optimize.least_squares(lambda u: (impedance(u * truth) - data).view(float), np.ones(3))
    result = spgm.minimize(
        lambda x: np.sum(np.abs(impedance(x) - data) ** 2), [30, 200, 1e-6], bounds=[(0, None)]
    )
    assert result.success and result.fun == pytest.approx(2 * fit.cost, rel=1e-5) and result.nfev < 400


def gaussian_process(seed: int, computed: Any, returned: type) -> Function:
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 10, 40)
    arrays = rng.normal(np.sin(places), 0.2), np.subtract.outer(places, places) ** 2, np.eye(40)
    seen, squares, identity = (array.astype(computed) for array in arrays)

    def function(x: Array) -> tuple[Any, Array]:
        length, signal, noise = np.exp(x.astype(computed))
        kernel = signal * np.exp(-0.5 * squares / length**2)
        sign, log_determinant = np.linalg.slogdet(kernel + noise * identity)
        inverse = np.linalg.inv(kernel + noise * identity)
        slopes = 0.5 * (inverse - np.outer(inverse @ seen, inverse @ seen))
        gradient = [
            np.sum(slopes * part) for part in (kernel * squares / length**2, kernel, noise * identity)
        ]
        return returned(0.5 * (seen @ inverse @ seen + log_determinant) if sign > 0 else np.inf), np.array(
            gradient, returned
        )

    return function


@pytest.mark.parametrize("returned", [np.float64, np.float32])
def test_the_noise_of_float32_ends_a_run_as_a_success(returned: type) -> None:
    calls, failures, bounds = np.zeros(2), np.zeros(2), [(-6, 6)] * 3
    for seed in range(20):
        function, exact = (
            gaussian_process(seed, np.float32, returned),
            gaussian_process(seed, np.float64, np.float64),
        )
        results = ours(function, np.zeros(3), bounds=bounds), theirs(function, np.zeros(3), bounds=bounds)
        assert exact(results[0].x)[0] <= theirs(exact, results[0].x, bounds=bounds).fun + 1e-3
        calls += [result.nfev for result in results]
        failures += [not result.success for result in results]
    assert failures[0] <= failures[1] and calls[0] <= calls[1]


def test_zero_tolerances_end_soon_after_the_best_point() -> None:
    calls = np.zeros(2)
    for seed in range(10):
        rows, labels = raw_columns(seed)
        function = logistic_regression(rows / rows.std(axis=0), labels, 1e-2)
        result, peer = ours(function, np.zeros(12), tol=0), theirs(function, np.zeros(12), tol=0)
        assert result.success and result.fun <= peer.fun + 1e-14
        calls += result.nfev, peer.nfev
    assert calls[0] <= 1.25 * calls[1]
