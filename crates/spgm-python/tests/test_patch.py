"""`spgm.patch_scipy`, and the libraries that it is for."""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import OptimizeResult, fmin_l_bfgs_b, minimize, rosen, rosen_der, shgo

import spgm

START = [-1.2, 1.0]
RNG = np.random.default_rng(0)
ROWS = RNG.normal(size=(200, 3))
LABELS = ROWS @ [1.0, -1.0, 0.5] + RNG.logistic(size=200) > 0


@pytest.fixture
def runs(caplog: pytest.LogCaptureFixture) -> Callable[[], int]:
    """Counts the runs of `spgm.minimize`, each of which logs its ending."""
    caplog.set_level(logging.INFO, "spgm")
    return lambda: sum(record.name == "spgm" for record in caplog.records)


def is_patched() -> bool:
    return "certificate" in minimize(rosen, START, method="L-BFGS-B", options={"maxiter": 1})


def test_only_lbfgsb_is_replaced(runs: Callable[[], int]) -> None:
    with spgm.patch_scipy():
        named = minimize(rosen, START, jac=rosen_der, method="l-bfgs-b", options={"maxls": 9})
        chosen = minimize(rosen, START, bounds=[(-2, 0.5), (None, None)])
        fixed = minimize(rosen, START, bounds=[(0.5, 0.5), (None, None)])
        minimize(rosen, START, method="BFGS")
    assert runs() == 3 and named.success and chosen.success and fixed.success
    assert_allclose([named.x, chosen.x, fixed.x], [[1.0, 1.0], [0.5, 0.25], [0.5, 0.25]], atol=1e-4)


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (rosen, {"fprime": rosen_der}),
        (rosen, {"approx_grad": True}),
        (lambda x: (rosen(x), rosen_der(x)), {}),
    ],
)
def test_fmin_l_bfgs_b(function: Any, options: dict[str, Any], runs: Callable[[], int]) -> None:
    points: list[Any] = []
    with spgm.patch_scipy():
        x, value, report = fmin_l_bfgs_b(
            function, np.array([START]), callback=lambda x: points.append(x), **options
        )
    assert (runs(), report["warnflag"], report["nit"]) == (1, 0, len(points)) and value < 1e-9
    assert_allclose([x, points[-1]], 1.0, atol=1e-4)


def test_a_callback_gets_a_result_and_can_stop_the_run() -> None:
    def callback(intermediate_result: OptimizeResult) -> None:
        if intermediate_result.nit == 3:
            raise StopIteration

    with spgm.patch_scipy():
        result = minimize(rosen, START, method="L-BFGS-B", callback=callback)
    assert (result.status, result.nit) == (99, 3)


@pytest.mark.parametrize(("jac", "step"), [(None, 2**-26), ("2-point", 1e-2), ("3-point", 1e-2)])
def test_the_relative_step_is_read_when_lbfgsb_reads_it(jac: str | None, step: float) -> None:
    points: list[float] = []

    def square(x: Any) -> Any:
        points.append(x[0])
        return x @ x

    with spgm.patch_scipy():
        minimize(square, [1.0], jac=jac, method="L-BFGS-B", options={"finite_diff_rel_step": 1e-2})
    assert points[1] - points[0] == pytest.approx(step)


def test_scipy_is_restored_when_the_last_block_ends() -> None:
    with pytest.raises(ZeroDivisionError), spgm.patch_scipy():
        minimize(lambda x: 1 / 0, START, method="L-BFGS-B")
    assert not is_patched()
    # The blocks of two threads may end in either order.
    first, second = spgm.patch_scipy(), spgm.patch_scipy()
    first.__enter__()
    with second:
        first.__exit__(None, None, None)
        assert is_patched()
    assert not is_patched()
    assert "CONVERGENCE" in fmin_l_bfgs_b(rosen, np.array(START), rosen_der)[2]["task"]


def test_shgo(runs: Callable[[], int]) -> None:
    with spgm.patch_scipy():
        result = shgo(rosen, [(-2, 3)] * 2, minimizer_kwargs={"method": "L-BFGS-B"})
    assert runs() > 0 and result.fun < 1e-8


def test_scikit_learn(runs: Callable[[], int]) -> None:
    regression = pytest.importorskip("sklearn.linear_model").LogisticRegression
    with spgm.patch_scipy():
        fitted = regression(tol=1e-8).fit(ROWS, LABELS)
    assert runs() == 1
    assert_allclose(
        fitted.coef_, regression(solver="newton-cholesky", tol=1e-10).fit(ROWS, LABELS).coef_, rtol=1e-5
    )


def test_statsmodels(runs: Callable[[], int]) -> None:
    model = pytest.importorskip("statsmodels.discrete.discrete_model").Logit(LABELS, ROWS)
    with spgm.patch_scipy():
        fitted = model.fit(method="lbfgs", disp=False)
    assert runs() == 1 and fitted.mle_retvals["converged"]
    assert_allclose(fitted.params, model.fit(disp=False).params, rtol=1e-3)


def test_lmfit_keeps_its_own_model(runs: Callable[[], int]) -> None:
    model = pytest.importorskip("lmfit.models").ExponentialModel()
    times = np.linspace(0.0, 5.0, 40)
    values = 3 * np.exp(-times / 2) + np.random.default_rng(1).normal(0.0, 0.01, 40)
    with spgm.patch_scipy():
        fitted = model.fit(values, x=times, amplitude=1.0, decay=1.0, method="lbfgsb")
    assert runs() == 1 and fitted.success and fitted.model is model and "decay" in fitted.fit_report()
    expected = model.fit(values, x=times, amplitude=1.0, decay=1.0)
    assert fitted.best_values == pytest.approx(expected.best_values, rel=1e-4)
