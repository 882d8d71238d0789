"""Preconditioners, warm starts, full memory, and the model that a run hands back."""

import pickle
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from scipy.special import expit
from surface import Surface, evaluations

import spgm

Array = NDArray[np.float64]

RNG = np.random.default_rng(0)
ROTATION = np.linalg.qr(RNG.normal(size=(20, 20)))[0]
HESSIAN = ROTATION * np.geomspace(1e-3, 1.0, 20) @ ROTATION.T
INVERSE = np.linalg.inv(HESSIAN)
START = np.linspace(1.0, 2.0, 20)


def bowl(x: Array) -> tuple[float, Array]:
    return 0.5 * float(x @ HESSIAN @ x), HESSIAN @ x


def solve(**options: Any) -> Any:
    return spgm.minimize(bowl, START, jac=True, **options)


def spoiling(vector: Array) -> Any:
    product = (INVERSE @ vector).reshape(4, 5).tolist()
    vector[:] = np.nan
    return product


@pytest.mark.parametrize(
    "precondition",
    [INVERSE, INVERSE.tolist(), scipy.sparse.csr_matrix(INVERSE), aslinearoperator(INVERSE), spoiling],
    ids=["array", "lists", "sparse", "operator", "function"],
)
def test_each_form_of_an_exact_preconditioner(precondition: Any) -> None:
    result = solve(precondition=precondition, confirm=False)
    assert result.success and result.fun < 1e-12 and result.nfev <= 6 < 20 < solve(confirm=False).nfev
    assert_allclose(result.hess_inv.todense(), INVERSE, atol=1e-6)


def test_a_diagonal() -> None:
    weights = np.geomspace(1e-6, 1.0, 20)
    result = spgm.minimize(
        lambda x: (weights @ x**2, 2 * weights * x), START, jac=True, precondition=1 / weights, confirm=False
    )
    assert result.fun < 1e-12 and result.nfev <= 6


def test_the_identity_gives_the_least_norm() -> None:
    rows, targets = RNG.normal(size=(30, 60)) * np.geomspace(1, 100, 60), RNG.normal(size=30)

    def squares(x: Array) -> tuple[float, Array]:
        return float(np.sum((rows @ x - targets) ** 2)), 2 * (rows @ x - targets) @ rows

    result = spgm.minimize(squares, np.zeros(60), jac=True, precondition=1, tol=0)
    assert_allclose(result.x, np.linalg.pinv(rows) @ targets, atol=1e-9)


def test_a_minimal_surface_with_the_laplacian() -> None:
    surface = Surface(128)
    start, target = surface.start, surface.target()
    ours = evaluations(surface.area, start, target, spgm.minimize, precondition=surface.inverse_laplacian)
    assert ours <= min(72, evaluations(surface.area_in_smooth_variables, start, target, "L-BFGS-B"))


@pytest.mark.parametrize(
    "option", [{"precondition": INVERSE}, {"precondition": 1}, {"maxcor": "full"}, "warm"]
)
def test_with_bounds_and_l1_the_proof_holds(option: Any) -> None:
    problem = {"bounds": [(0.5, None)] * 5 + [(None, None)] * 15, "l1": 0.01, "strong_convexity": 1e-3}
    plain = solve(**problem, gap=1e-12)
    result = solve(**problem, gap=1e-9, **{"warm_start": plain} if option == "warm" else option)
    assert result.success and -1e-12 <= result.fun - plain.fun <= result.gap <= 1e-9
    assert_array_equal(result.x == 0, plain.x == 0)


@pytest.mark.parametrize(("operator", "cause"), [(-INVERSE, "positive definite"), (INVERSE * np.nan, "NaN")])
def test_a_bad_operator_is_set_aside(operator: Array, cause: str) -> None:
    with pytest.warns(RuntimeWarning, match=cause):
        result = solve(precondition=operator)
    assert result.success and result.fun < 1e-6 and cause in result.preconditioner_fault
    assert np.linalg.eigvalsh(result.hess_inv.todense()).min() > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"precondition": np.eye(3)}, r"shape \(3, 3\)"),
        ({"precondition": aslinearoperator(np.eye(3))}, r"shape \(3, 3\)"),
        ({"precondition": lambda v: v[:3]}, "returned 3 entries"),
        ({"precondition": lambda v: None}, "real numbers"),
        ({"precondition": [1.0, 2.0]}, "2 entries"),
        ({"precondition": 0}, "index 0"),
        ({"precondition": "jacobi"}, "real numbers"),
        ({"warm_start": spgm.GuardedSpgm([1.0])}, "for 1 variables"),
        ({"warm_start": scipy.optimize.OptimizeResult(x=START)}, "result of spgm.minimize"),
        ({"maxcor": "all"}, '"full"'),
        ({"maxcor": "full", "x0": np.zeros(100_000)}, "8192"),
    ],
)
def test_bad_input_is_named(options: dict[str, Any], message: str) -> None:
    with pytest.raises((ValueError, TypeError), match=message) as raised:
        spgm.minimize(**{"fun": bowl, "x0": START, "jac": True, **options})
    assert "with_" not in str(raised.value)


def test_an_exception_from_the_preconditioner_arrives_unchanged() -> None:
    with pytest.raises(ZeroDivisionError):
        solve(precondition=lambda _: 1 / 0)


def test_warm_starts_along_a_path_of_ridge_weights() -> None:
    rng = np.random.default_rng(1)
    rows = (
        rng.normal(size=(400, 30))
        @ (np.linalg.qr(rng.normal(size=(30, 30)))[0] * np.geomspace(0.03, 3, 30)).T
    )
    labels = rng.random(400) < expit(rows @ rng.normal(size=30))

    def loss(x: Array, ridge: float) -> tuple[float, Array]:
        scores = rows @ x
        value = np.mean(np.logaddexp(0, scores) - labels * scores) + ridge * x @ x / 2
        return value, (expit(scores) - labels) @ rows / 400 + ridge * x

    calls, warm, cold = np.zeros(2), None, None
    for ridge in np.geomspace(1e-1, 1e-5, 20):
        options: dict[str, Any] = {"args": ridge, "jac": True, "gtol": 1e-8, "ftol": 0}
        cold = spgm.minimize(loss, cold.x if cold else np.zeros(30), **options)
        warm = spgm.minimize(loss, warm.x if warm else np.zeros(30), warm_start=warm, **options)
        assert warm.fun == pytest.approx(cold.fun, abs=1e-9)
        calls += warm.nfev, cold.nfev
    assert calls[0] <= 0.6 * calls[1]


def test_a_model_of_another_function_costs_little() -> None:
    foreign = spgm.minimize(scipy.optimize.rosen, -START, jac=scipy.optimize.rosen_der)
    result = solve(warm_start=foreign)
    assert result.success and result.nfev <= solve().nfev + 5


@pytest.mark.parametrize(
    "options", [{}, {"maxcor": 3}, {"maxcor": "full"}, {"precondition": INVERSE + 50 * np.eye(20)}]
)
def test_the_model_is_an_operator_that_can_be_stored(options: dict[str, Any]) -> None:
    result = solve(**options)
    stored, dense = pickle.loads(pickle.dumps(result)), result.hess_inv.todense()
    assert isinstance(result.hess_inv, LinearOperator) and result.hess_inv is result.model
    assert_allclose(dense, dense.T, atol=1e-9 * np.abs(dense).max())
    assert np.linalg.eigvalsh(dense).min() > 0
    for product in (result.hess_inv @ START, result.hess_inv(START), result.hess_inv.T @ START):
        assert_allclose(product, dense @ START, rtol=1e-7)
    assert_allclose(result.hess_inv @ np.eye(20, 3), dense[:, :3])
    assert_array_equal(stored.hess_inv.todense(), dense)
    assert_array_equal(solve(warm_start=stored.model, **options).x, solve(warm_start=result, **options).x)


def test_the_model_takes_the_last_change_of_gradient_to_the_last_step() -> None:
    points = [START]
    result = solve(maxiter=8, callback=points.append)
    step = points[-1] - points[-2]
    assert_allclose(result.hess_inv @ (HESSIAN @ step), step, rtol=1e-6)


def test_a_result_is_stored_even_if_its_preconditioner_cannot_be() -> None:
    def operator(vector: Array) -> Any:
        return INVERSE @ vector

    stored = pickle.loads(pickle.dumps(solve(precondition=operator)))
    assert solve(precondition=operator, warm_start=stored, confirm=False).nfev <= 4
    with pytest.raises(ValueError, match="without its preconditioner"):
        stored.hess_inv.todense()


@pytest.mark.parametrize(
    "make",
    [
        lambda: spgm.GuardedSpgm(START, precondition=INVERSE + 50 * np.eye(20)),
        lambda: spgm.GuardedSpgm(START, precondition=START, memory="full"),
        lambda: spgm.GuardedSpgm(START, warm_start=solve(maxiter=9), max_bytes=2000),
    ],
)
def test_solvers_with_curvature_resume_bit_for_bit(make: Callable[[], spgm.GuardedSpgm]) -> None:
    straight, resumed = make(), make()
    while straight.nfev < 20 and (x := straight.ask()) is not None:
        assert_array_equal(resumed.ask(), x)
        resumed = pickle.loads(pickle.dumps(resumed))
        assert resumed.tell(*bowl(x)) == straight.tell(*bowl(x))
    assert straight.nfev == 20


def test_full_memory_goes_far_beyond_lbfgsb_on_a_network() -> None:
    inputs = np.linspace(-1, 1, 60)

    def loss(weights: Array) -> tuple[Any, Array]:
        slopes, biases, outputs = weights.reshape(3, -1)
        hidden = np.tanh(np.outer(inputs, slopes) + biases)
        errors = hidden @ outputs - np.sin(6 * inputs)
        inner = np.outer(errors, outputs) * (1 - hidden**2)
        return errors @ errors / 120, np.concatenate(
            [inputs @ inner, inner.sum(axis=0), errors @ hidden]
        ) / 60

    start = np.random.default_rng(0).normal(size=45)
    full = spgm.minimize(loss, start, jac=True, tol=0, maxfun=1000, maxcor="full")
    peer = scipy.optimize.minimize(loss, start, jac=True, tol=0, method="L-BFGS-B", options={"maxfun": 1000})
    assert full.fun < 1e-3 * peer.fun
