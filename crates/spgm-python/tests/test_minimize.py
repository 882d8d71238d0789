"""`spgm.minimize`, mostly as the `method` of SciPy's and beside L-BFGS-B."""

import copy
import dataclasses
import logging
import pickle
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import scipy.io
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
@pytest.mark.parametrize("jac", [rosen_der, None])
def test_rosenbrock_with_each_kind_of_gradient(method: Any, jac: Any) -> None:
    result = solve(rosen, [-1.2, 1], jac=jac, method=method)
    assert isinstance(result, OptimizeResult)
    assert (result.success, result.status) == (True, 0)
    assert_allclose(result.x, 1.0, atol=1e-4)
    assert result.fun == rosen(result.x)
    assert_allclose(result.jac, rosen_der(result.x), atol=1e-4)
    assert 0 < result.nit < result.njev <= result.nfev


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
    assert result.gap == result.certificate.gap == result.certificate.gap_bound(np.inf)


def test_a_gap_below_rounding_is_no_success() -> None:
    def raised(x: Array) -> tuple[float, Array]:
        return 1.0 + bowl(x)[0], bowl(x)[1] + 1e-17

    result = solve(raised, ZERO, jac=True, options={"strong_convexity": CURVATURES / 2, "gap": 1e-300})
    assert result.status == 2 and "not proved" in result.message and result.gap > 1e-300
    assert result.fun == pytest.approx(1.0, abs=1e-12)


def test_without_facts_the_certificate_needs_a_radius() -> None:
    result = spgm.minimize(bowl, ZERO, jac=True)
    certificate, radius = result.certificate, float(np.linalg.norm(CENTER))
    assert certificate.gap is None
    assert result.fun <= certificate.gap_bound(radius) < 1e-3
    assert certificate.gap_bound(-1.0) == certificate.gap_bound(np.nan) == np.inf


def test_the_bound_within_a_radius_is_never_above_that_of_the_gradient() -> None:
    result = spgm.minimize(bowl, ZERO, jac=True)
    for certificate in (result.certificate, pickle.loads(pickle.dumps(result.certificate))):
        by_gradient = np.linalg.norm(result.jac) * 1e6 + result.jac @ result.x
        assert certificate.gap_bound(1e6) <= 1.001 * by_gradient < 0.01 * certificate.bound * 1e12
    assert dataclasses.replace(result.certificate, bound=2.0, slack=1.0).gap_bound(3.0) == 19.0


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
        lambda g: g.reshape(3, 4),
        lambda g: np.asfortranarray(g.reshape(2, 2, 3)),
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
@pytest.mark.parametrize("jac", [True, None])
def test_an_exception_arrives_unchanged(error: BaseException, call: int, jac: bool | None) -> None:
    calls = iter(range(1, 100))

    def failing(x: Array) -> Any:
        if next(calls) == call:
            raise error
        return bowl(x) if jac else bowl(x)[0]

    with pytest.raises(type(error)) as raised:
        spgm.minimize(failing, ZERO, jac=jac)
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
    wrong = solve(lambda x: (bowl(x)[0], -bowl(x)[1]), ZERO, jac=True)
    assert not wrong.success and "scipy.optimize.check_grad" in wrong.message


def test_it_is_a_local_solver_for_basin_hopping() -> None:
    local = {"method": spgm.minimize, "jac": True}
    assert scipy.optimize.basinhopping(bowl, ZERO, niter=2, minimizer_kwargs=local, seed=0).fun < 1e-7


REAL_TYPES = [
    spelled
    for native in map(np.dtype, "?bBhHiIlLqQefdg")
    for spelled in (native, native.newbyteorder("<"), native.newbyteorder(">"))
]


@pytest.mark.parametrize("is_aligned", [True, False])
def test_every_real_type_in_every_argument(is_aligned: bool) -> None:
    def outcome(dtype: np.dtype[Any]) -> list[Any]:
        def typed(*values: int) -> NDArray[Any]:
            stored = np.array(values, dtype).tobytes()
            return np.frombuffer(stored if is_aligned else b"\0" + stored, dtype, offset=int(not is_aligned))

        ones, zeros = typed(1, 1), typed(0, 0)
        box = Bounds()
        box.lb, box.ub = zeros, ones
        options: dict[str, Any] = {"bounds": box, "l1": typed(0, 1), "strong_convexity": zeros}
        result = spgm.minimize(lambda x: (x.sum(), ones), ones, jac=True, **options)
        solver = spgm.GuardedSpgm(ones, **options)
        solver.ask()
        solver.tell(typed(1)[0], typed(1, 0))
        return [result.x.tolist(), result.success, solver.fun, solver.jac.tolist()]

    for dtype in REAL_TYPES:
        assert outcome(dtype) == [[0.0, 0.0], True, 2.0, [1.0, 0.0]], dtype


def test_a_start_from_a_matlab_file(tmp_path: Path) -> None:
    scipy.io.savemat(tmp_path / "start.mat", {"x": ZERO})
    start = scipy.io.loadmat(tmp_path / "start.mat")["x"].ravel()
    assert_array_equal(spgm.minimize(bowl, start, jac=True).x, spgm.minimize(bowl, ZERO, jac=True).x)


@both_methods
@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"bounds": [(np.nan, 1.0)] * 12}, np.minimum(CENTER, 1.0)),
        ({"bounds": Bounds(0.0, np.nan)}, np.maximum(CENTER, 0.0)),
        ({"x0": [np.inf, -np.inf] * 6, "bounds": [(-1, 1)] * 12}, np.clip(CENTER, -1.0, 1.0)),
        ({"options": {"gtol": np.inf}}, ZERO),
        ({"tol": np.inf}, ZERO),
        ({"constraints": {}}, CENTER),
    ],
)
def test_what_lbfgsb_accepts(method: Any, arguments: dict[str, Any], expected: Array) -> None:
    result = solve(bowl, **{"x0": ZERO, "jac": True, "method": method, **arguments})
    assert result.success
    assert_allclose(result.x, expected, atol=5e-3)


def test_a_callback_gets_the_gradient_the_counts_and_the_gap() -> None:
    seen: list[OptimizeResult] = []

    def note(intermediate_result: OptimizeResult) -> None:
        seen.append(intermediate_result)

    result = spgm.minimize(bowl, ZERO, jac=True, strong_convexity=0.01, callback=note)
    assert [step.nit for step in seen] == list(range(1, result.nit + 1))
    for step in seen:
        assert_array_equal(step.jac, bowl(step.x)[1])
        assert step.nit < step.nfev == step.njev <= result.nfev and step.fun <= step.gap
    assert seen[-1].gap < 1e-6 * seen[0].gap
    assert_array_equal(result.x, spgm.minimize(bowl, ZERO, jac=True, strong_convexity=0.01).x)


@pytest.mark.parametrize(
    ("options", "lines"),
    [
        ({}, 0),
        ({"disp": False, "iprint": 1}, 0),
        ({"iprint": -1}, 0),
        ({"iprint": 0}, 1),
        ({"iprint": 3}, 3),
        ({"iprint": 101}, 7),
        ({"disp": True}, 7),
    ],
)
def test_printed_progress(options: dict[str, Any], lines: int, capsys: pytest.CaptureFixture[str]) -> None:
    result = solve(bowl, ZERO, jac=True, options={"maxiter": 6, "floor": 0.0, **options})
    printed = capsys.readouterr().out.splitlines()
    assert len(printed) == lines
    assert all("gap <= " in line for line in printed)
    assert not lines or (f"{result.fun:.9e}" in printed[-1] and printed[-1].endswith(result.message))


def test_logged_progress(caplog: pytest.LogCaptureFixture) -> None:
    with caplog.at_level(logging.DEBUG, logger="spgm"):
        result = solve(bowl, ZERO, jac=True)
    assert [record.levelname for record in caplog.records] == ["DEBUG"] * result.nit + ["INFO"]
    assert f"{result.nfev} calls" in caplog.messages[-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x0": []}, "empty"),
        ({"x0": [np.nan] * 12}, "entry 0"),
        ({"x0": np.zeros((3, 4))}, "one dimension"),
        ({"x0": ZERO + 1j}, "real numbers"),
        ({"bounds": [(0, 1)] * 3}, "3 bounds"),
        ({"bounds": (0, 1)}, "pair"),
        ({"bounds": [(0, 1)] * 11 + [(1, 0)]}, "bounds at index 11"),
        ({"x0": [np.inf] * 12, "bounds": [(0, None)]}, "entry 0"),
        ({"l1": -1.0}, "L1.* is -1"),
        ({"l1": [1.0, 2.0]}, "2 entries, but must have 12"),
        ({"gap": 1e-9, "x0": np.zeros(5000)}, "`strong_convexity`"),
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
        ({"jac": None, "workers": 0}, "workers"),
        ({"hess_inv": True}, "hess_inv"),
        ({"hess_inv": "differences", "x0": np.zeros(5000)}, "at most"),
    ],
)
def test_bad_input_is_named(arguments: dict[str, Any], message: str) -> None:
    with pytest.raises((ValueError, TypeError), match=message) as raised:
        spgm.minimize(**{"fun": bowl, "x0": ZERO, "jac": True, **arguments})
    assert "with_" not in str(raised.value)


def test_unused_arguments() -> None:
    assert solve(bowl, ZERO, jac=True, options={"disp": False, "maxls": 50, "iprint": -1}).success
    with pytest.warns(OptimizeWarning, match="xtol"):
        solve(bowl, ZERO, jac=True, options={"xtol": 1.0})
    with pytest.warns(RuntimeWarning, match="Hessian"):
        solve(bowl, ZERO, jac=True, hess=np.diag)


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are evaluated at the definition")
@pytest.mark.parametrize(("name", "kind"), [("intermediate_result", OptimizeResult), ("x", np.ndarray)])
def test_a_callback_may_be_annotated_with_a_name_that_is_not_imported(name: str, kind: type) -> None:
    names: dict[str, Any] = {"seen": []}
    exec(f"def callback({name}: OnlyForTheChecker) -> None: seen.append({name})", names)
    result = spgm.minimize(bowl, ZERO, jac=True, callback=names["callback"])
    assert [type(given) for given in names["seen"]] == [kind] * result.nit != []


def test_the_model_is_looked_up_like_a_key_but_not_listed() -> None:
    original = spgm.minimize(bowl, ZERO, jac=True)
    for result in (
        pickle.loads(pickle.dumps(original)),
        copy.deepcopy(original),
        copy.copy(original),
        original,
    ):
        assert result.model is result["model"] is result.get("model") is result.hess_inv
        assert "model" in result and "model" not in dict(result.items()) and "nit:" in repr(result)
        assert not hasattr(result, "other") and result.get("other", 3) == result.pop("other", 3) == 3
        assert spgm.minimize(bowl, ZERO, jac=True, warm_start=OptimizeResult(result)).nfev < result.nfev
        del result["model"]
        assert "model" not in result
