"""`spgm.minimize`, mostly as the `method` of SciPy's and beside L-BFGS-B."""

import pickle
import signal
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal
from numpy.typing import NDArray
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning, rosen, rosen_der

import spgm

Array = NDArray[np.float64]

START = np.array([-1.2, 1.0, -0.5, 0.8])
CURVATURES = np.geomspace(0.01, 1.0, 12)
CENTER = np.linspace(-2.1, 2.3, 12)
ZERO = np.zeros(12)

both_methods = pytest.mark.parametrize("method", ["L-BFGS-B", spgm.minimize], ids=["scipy", "spgm"])


def bowl(x: Array) -> tuple[float, Array]:
    gradient = CURVATURES * (x - CENTER)
    return 0.5 * float(gradient @ (x - CENTER)), gradient


def solve(fun: Callable[..., Any], x0: Any, **arguments: Any) -> Any:
    return scipy.optimize.minimize(fun, x0, **{"method": spgm.minimize, **arguments})


@both_methods
@pytest.mark.parametrize("jac", [rosen_der, None, "2-point", "3-point"])
def test_rosenbrock_with_each_kind_of_gradient(method: Any, jac: Any) -> None:
    result = solve(rosen, [-1.2, 1], jac=jac, method=method)
    assert isinstance(result, OptimizeResult)
    assert (result.success, result.status) == (True, 0)
    assert_allclose(result.x, 1.0, atol=1e-4)
    assert result.fun == rosen(result.x)
    assert_allclose(result.jac, rosen_der(result.x), atol=1e-4)
    assert 0 < result.nit < result.njev <= result.nfev


def test_the_bias_of_differences_does_not_prolong_the_run() -> None:
    for start in 2.0 * np.random.default_rng(0).normal(size=(12, 2)):
        result = solve(rosen, start)
        assert result.success and result.fun < 1e-7 and result.nfev < 400


@both_methods
@pytest.mark.parametrize("args", [(3.0,), 3.0])
def test_args_reach_both_functions(method: Any, args: Any) -> None:
    result = solve(lambda x, c: (x - c) ** 2, 0, args=args, jac=lambda x, c: 2 * (x - c), method=method)
    assert_allclose(result.x, [3.0], atol=1e-5)


@both_methods
@pytest.mark.parametrize("jac", [True, None])
@pytest.mark.parametrize(
    ("bounds", "lower", "upper"),
    [
        ([(None, 0.5)] * 12, -np.inf, 0.5),
        ([(0, None)], 0.0, np.inf),
        (np.tile([-1.0, 1.0], (12, 1)), -1.0, 1.0),
        (Bounds(0.25, 1), 0.25, 1.0),
        (Bounds([0.1] * 6 + [-9] * 6, [0.1] * 6 + [1] * 6), [0.1] * 6 + [-9] * 6, [0.1] * 6 + [1] * 6),
    ],
)
def test_no_call_leaves_the_bounds(method: Any, jac: Any, bounds: Any, lower: Any, upper: Any) -> None:
    def guarded(x: Array) -> Any:
        assert_array_equal(x, np.clip(x, lower, upper))
        return bowl(x) if jac else bowl(x)[0]

    result = solve(guarded, ZERO, jac=jac, bounds=bounds, method=method)
    expected = np.clip(CENTER, lower, upper)
    assert result.success
    assert_allclose(result.x, expected, atol=5e-3)
    assert_array_equal(result.x[expected != CENTER], expected[expected != CENTER])


@both_methods
def test_bounds_may_fix_every_variable(method: Any) -> None:
    result = solve(rosen, START, bounds=[(2, 2)] * 4, method=method)
    assert result.success
    assert_array_equal(result.x, 2.0)


def test_differences_fit_in_a_box_narrower_than_their_step() -> None:
    def line(x: Array) -> float:
        assert 0.0 <= x[0] <= 1e-9
        return -float(x[0])

    assert spgm.minimize(line, [0.0], bounds=[(0.0, 1e-9)]).x[0] == 1e-9


@pytest.mark.parametrize(
    ("option", "step"), [({}, 1e-8), ({"eps": 1e-4}, 1e-4), ({"finite_diff_rel_step": 1e-4}, 5e-4)]
)
def test_the_step_of_the_differences(option: dict[str, Any], step: float) -> None:
    points: list[float] = []

    def square(x: Array) -> float:
        points.append(x[0])
        return float(x @ x)

    result = solve(square, [5.0], options=option)
    assert points[1] - points[0] == pytest.approx(step, rel=1e-6)
    assert (result.nfev, result.certificate) == (len(points), None)


@both_methods
def test_both_callback_signatures(method: Any) -> None:
    points: list[Array] = []
    values: list[float] = []

    def modern(intermediate_result: OptimizeResult) -> None:
        assert intermediate_result.fun == rosen(intermediate_result.x)
        values.append(intermediate_result.fun)

    result = solve(rosen, START, jac=rosen_der, callback=points.append, method=method)
    solve(rosen, START, jac=rosen_der, callback=modern, method=method)
    assert len(points) == result.nit
    assert values == [rosen(x) for x in points] == sorted(values, reverse=True)
    assert_array_equal(points[-1], result.x)


@both_methods
def test_a_callback_can_stop_the_run(method: Any) -> None:
    def stop(_: Array) -> None:
        raise StopIteration

    result = solve(rosen, START, jac=rosen_der, callback=stop, method=method)
    assert (result.success, result.status, result.nit) == (False, 99, 1)
    assert result.fun < rosen(START)


@both_methods
def test_limits(method: Any) -> None:
    result = solve(rosen, START, jac=rosen_der, options={"maxiter": 5}, method=method)
    assert (result.success, result.status, result.nit) == (False, 1, 5)
    result = solve(rosen, START, jac=rosen_der, options={"maxfun": 9}, method=method)
    assert (result.success, result.status) == (False, 1)
    assert 9 <= result.nfev <= (12 if method == "L-BFGS-B" else 9)


@both_methods
def test_tolerances(method: Any) -> None:
    def quartic(x: Array) -> tuple[float, Array]:
        """So flat that no step lands on the minimiser, and each tolerance is met in its turn."""
        value, gradient = bowl(x)
        return value**2, 2.0 * value * gradient

    def run(**arguments: Any) -> Any:
        return solve(quartic, ZERO, jac=True, method=method, **arguments)

    loose, tight = (run(options={"gtol": gtol, "ftol": 0}) for gtol in (1e-2, 1e-9))
    assert np.abs(tight.jac).max() <= 1e-9 < np.abs(loose.jac).max() <= 1e-2
    loose, tight = (run(options={"gtol": 0, "ftol": ftol}) for ftol in (1e-3, 1e-13))
    assert loose.success and tight.success and tight.fun < 1e-11 < loose.fun
    assert run(tol=1e-2).nfev < run().nfev < run(tol=1e-13).nfev
    assert (
        run(tol=1e-2, options={"gtol": 1e-9, "ftol": 0}).nfev == run(options={"gtol": 1e-9, "ftol": 0}).nfev
    )
    assert run(options={"maxcor": 1}).fun != run(options={"maxcor": 20}).fun


def test_the_proved_gap_holds() -> None:
    expected = np.clip(np.sign(CENTER) * np.maximum(np.abs(CENTER) - 0.1 / CURVATURES, 0.0), -1.0, 2.0)
    minimum = bowl(expected)[0] + 0.1 * np.abs(expected).sum()
    result = spgm.minimize(
        bowl, ZERO + 1, jac=True, bounds=[(-1, 2)], l1=0.1, strong_convexity=0.01, gap=1e-9
    )
    assert result.success
    assert -1e-14 <= result.fun - minimum <= result.certificate.gap <= 1e-9
    assert_array_equal(result.x == 0.0, expected == 0.0)
    assert pickle.loads(pickle.dumps(result)).certificate == result.certificate


def test_a_gap_below_rounding_is_no_success() -> None:
    def raised(x: Array) -> tuple[float, Array]:
        return 1.0 + bowl(x)[0], bowl(x)[1] + 1e-17

    result = solve(raised, ZERO, jac=True, options={"strong_convexity": CURVATURES / 2, "gap": 1e-300})
    assert not result.success
    assert result.fun == pytest.approx(1.0, abs=1e-12)


def test_without_facts_the_certificate_needs_a_radius() -> None:
    result = spgm.minimize(bowl, ZERO, jac=True)
    assert result.certificate.gap is None
    assert result.fun <= result.certificate.gap_bound(float(np.linalg.norm(CENTER))) < 1e-3
    assert result.certificate.gap_bound(-1.0) == np.inf


def test_a_function_that_is_not_convex_has_no_certificate() -> None:
    result = spgm.minimize(lambda x: (np.cos(x[0]), -np.sin(x)), [0.1], jac=True)
    assert result.success and result.certificate is None and "not convex" in result.withdrawal


@pytest.mark.parametrize(
    "convert",
    [
        list,
        lambda g: np.repeat(g, 2)[::2],
        lambda g: g[::-1].copy()[::-1],
        lambda g: g[:, None],
        lambda g: g.astype(">f8"),
        lambda g: g.astype(object),
        lambda g: np.frombuffer(b"\0" + g.tobytes(), offset=1),
    ],
)
def test_the_form_of_the_gradient_changes_nothing(convert: Callable[[Array], Any]) -> None:
    result = spgm.minimize(lambda x: ([bowl(x)[0]], convert(bowl(x)[1])), ZERO, jac=True)
    assert_array_equal(result.x, spgm.minimize(bowl, ZERO, jac=True).x)


@pytest.mark.parametrize("bounds", [None, [(-2.7, 2.7)] * 11 + [(0.1, 0.1)]])
@pytest.mark.parametrize("jac", [True, None])
def test_float32(jac: bool | None, bounds: Any) -> None:
    def single(x: Array) -> Any:
        assert not bounds or x[-1] == 0.1
        value, gradient = bowl(x)
        return (np.float32(value), gradient.astype(np.float32)) if jac else np.float32(value)

    result = spgm.minimize(single, ZERO + 0.1, jac=jac, bounds=bounds, strong_convexity=0.01)
    gap = bowl(result.x)[0] - (0.5 * (CENTER[-1] - 0.1) ** 2 if bounds else 0.0)
    assert gap < 1e-3 and (not bounds or result.x[-1] == 0.1)
    assert not jac or (result.success and gap <= result.certificate.gap)


def test_every_call_gets_an_array_of_its_own() -> None:
    kept: list[Array] = []

    def spoiling(function: Callable[[Array], Any]) -> Callable[[Array], Any]:
        def call(x: Array) -> Any:
            result = function(x)
            kept.append(x)
            x[:] = np.nan
            return result

        return call

    start = START.copy()
    result = spgm.minimize(spoiling(rosen), start, jac=spoiling(rosen_der), callback=spoiling(len))
    assert_array_equal(result.x, spgm.minimize(rosen, START, jac=rosen_der).x)
    assert_array_equal(start, START)
    assert len({x.ctypes.data for x in kept}) == len(kept)


@pytest.mark.parametrize("error", [ZeroDivisionError("mine"), ValueError(), StopIteration(), SystemExit(3)])
@pytest.mark.parametrize("call", [1, 4])
def test_an_exception_arrives_unchanged(error: BaseException, call: int) -> None:
    calls = iter(range(1, 100))

    def failing(x: Array) -> tuple[float, Array]:
        if next(calls) == call:
            raise error
        return bowl(x)

    with pytest.raises(type(error)) as raised:
        spgm.minimize(failing, ZERO, jac=True)
    assert raised.value is error


def test_ctrl_c() -> None:
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solve(bowl, ZERO, jac=True, callback=lambda _: signal.raise_signal(signal.SIGINT))
    finally:
        signal.signal(signal.SIGINT, previous)


def test_values_outside_the_domain() -> None:
    def barrier(x: Array) -> float:
        return float(x[0] - 0.01 * np.log(x[0])) if x[0] > 0 else np.inf

    def slope(x: Array) -> Array:
        assert x[0] > 0
        return 1.0 - 0.01 / x

    assert_allclose(solve(barrier, [5.0], jac=slope).x, [0.01], rtol=1e-3)
    assert not solve(barrier, [-1.0], jac=slope).success
    assert not solve(lambda _: (1.0, [np.nan]), [1.0], jac=True).success


def test_failures_are_no_success() -> None:
    assert not solve(lambda x: (-x[0], [-1.0]), [0.0], jac=True).success
    assert not solve(lambda x: (bowl(x)[0], -bowl(x)[1]), ZERO, jac=True).success


def test_it_is_a_local_solver_for_basin_hopping() -> None:
    local = {"method": spgm.minimize, "jac": True}
    assert scipy.optimize.basinhopping(bowl, ZERO, niter=2, minimizer_kwargs=local, seed=0).fun < 1e-7


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x0": []}, "empty"),
        ({"x0": [np.nan] * 12}, "entry 0"),
        ({"x0": np.zeros((3, 4))}, "one dimension"),
        ({"x0": ZERO + 1j}, "real numbers"),
        ({"bounds": [(0, 1)] * 3}, "3 bounds"),
        ({"bounds": (0, 1)}, "pair"),
        ({"bounds": [(0, 1)] * 11 + [(1, 0)]}, "11"),
        ({"bounds": [(np.nan, 1)]}, "NaN"),
        ({"l1": -1.0}, "-1"),
        ({"l1": [1.0, 2.0]}, "12"),
        ({"constraints": {"type": "eq", "fun": sum}}, "constraints"),
        ({"constraints": [scipy.optimize.LinearConstraint(ZERO, 0, 1)]}, "constraints"),
        ({"gap": 1e-9}, "convex"),
        ({"gap": 0.0}, "positive"),
        ({"gap": 1e-9, "jac": None}, "give jac"),
        ({"gtol": -1.0}, "gtol"),
        ({"ftol": np.nan}, "ftol"),
        ({"maxcor": -1}, "memory"),
        ({"maxcor": 10**6}, "memory"),
        ({"options": {"maxiter": 1}}, "keywords"),
        ({"jac": "exact"}, "jac must be"),
        ({"jac": None}, "jac=True"),
        ({"jac": None, "eps": [1.0, 2.0]}, "eps"),
        ({"fun": lambda _: 1.0}, "a value and a gradient"),
        ({"fun": lambda x: (x, x)}, "one number"),
        ({"fun": lambda x: (None, x)}, "real numbers"),
        ({"fun": lambda x: (1.0, x[:3])}, "3 entries"),
        ({"fun": lambda x: (1.0, x.reshape(3, 4))}, "shape"),
    ],
)
def test_bad_input_is_named(arguments: dict[str, Any], message: str) -> None:
    with pytest.raises((ValueError, TypeError), match=message):
        spgm.minimize(**{"fun": bowl, "x0": ZERO, "jac": True, **arguments})


def test_unused_arguments() -> None:
    assert solve(bowl, ZERO, jac=True, options={"disp": False, "maxls": 50, "iprint": -1}).success
    with pytest.warns(OptimizeWarning, match="xtol"):
        solve(bowl, ZERO, jac=True, options={"xtol": 1.0})
    with pytest.warns(RuntimeWarning, match="Hessian"):
        solve(bowl, ZERO, jac=True, hess=np.diag)
