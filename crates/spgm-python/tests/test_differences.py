"""`spgm.minimize` with no gradient."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from numpy.typing import NDArray
from scipy.optimize import rosen, rosen_der

import spgm

Array = NDArray[np.float64]


def first_gradient(fun: Callable[[Array], Any], x0: Any, **options: Any) -> Any:
    return spgm.minimize(fun, x0, maxiter=0, **options).jac


def shifted_rosen(x: Array, shift: float) -> Any:
    return rosen(x - shift)


@pytest.mark.parametrize(
    ("jac", "error", "calls"), [(None, 1e-6, 4), ("2-point", 1e-6, 4), ("3-point", 1e-9, 7), ("cs", 1e-14, 4)]
)
@pytest.mark.parametrize("bounds", [None, [(-1.2, 0), (-2, 1.1), (0.3, 0.31)]])
def test_each_scheme_has_its_accuracy_and_its_cost(jac: Any, error: float, calls: int, bounds: Any) -> None:
    x = np.array([-1.2, 1.1, 0.3])

    def guarded(point: Array) -> Any:
        assert not bounds or all(
            low <= at <= high for at, (low, high) in zip(point.real, bounds, strict=True)
        )
        return rosen(point)

    result = spgm.minimize(guarded, x, jac=jac, bounds=bounds, maxiter=0)
    assert_allclose(result.jac, rosen_der(x), rtol=error)
    assert (result.nfev, result.njev, result.certificate) == (calls, 1, None)
    assert spgm.minimize(rosen, x, jac=jac).fun < 1e-8


def test_a_complex_step_needs_a_complex_value() -> None:
    with pytest.raises(ValueError, match="complex"):
        spgm.minimize(lambda x: np.abs(x[0]) ** 2, [1.0], jac="cs")


@pytest.mark.parametrize(
    ("start", "option", "step"),
    [
        (5.0, {}, 5 * 2.0**-26),
        (5e-7, {}, 5e-7 * 2.0**-26),
        (0.0, {}, 2.0**-26),
        (5.0, {"eps": 1e-4}, 1e-4),
        (5.0, {"finite_diff_rel_step": 1e-4}, 5e-4),
        (5e-7, {"finite_diff_rel_step": 1e-4, "jac": "2-point"}, 5e-11),
        (0.0, {"finite_diff_rel_step": 1e-4}, 2.0**-26),
        (5.0, {"finite_diff_rel_step": 1e-2, "eps": 1e-4}, 1e-4),
        (5.0, {"finite_diff_rel_step": 1e-2, "eps": 1e-4, "jac": "2-point"}, 5e-2),
    ],
)
def test_the_step(start: float, option: dict[str, Any], step: float) -> None:
    points: list[float] = []

    def square(x: Array) -> float:
        points.append(x[0])
        return float(x @ x)

    result = spgm.minimize(square, [start], **option)
    assert points[1] - points[0] == pytest.approx(step, rel=1e-6, abs=0)
    assert result.nfev == len(points)


@pytest.mark.parametrize("jac", [None, "2-point", "3-point"])
@pytest.mark.parametrize("share", [1e-8, 1e-6, 1e-4])
@pytest.mark.parametrize("start", [0.0, 3e-5])
def test_a_relative_step_fits_a_small_rate(jac: str | None, share: float, start: float) -> None:
    times = np.linspace(0.0, 3e5, 30)

    def misfit(x: Array) -> float:
        return float(np.sum((x[0] * np.exp(-x[1] * times) - 2 * np.exp(-1e-5 * times)) ** 2))

    result = spgm.minimize(misfit, [1.0, start], jac=jac, bounds=[(0, None)], finite_diff_rel_step=share)
    assert result.success
    assert_allclose(result.x, [2.0, 1e-5], rtol=1e-3)


def test_a_relative_step_that_is_lost_in_rounding_is_no_success_at_the_start() -> None:
    result = spgm.minimize(lambda x: (x[0] - 1.0) ** 2, [1e-14], finite_diff_rel_step=1e-6)
    assert result.x[0] == pytest.approx(1.0, abs=1e-5)


@pytest.mark.parametrize("jac", [None, "3-point"])
@pytest.mark.parametrize(
    ("fun", "start", "slope"),
    [
        (lambda x: (x[0] - 1e11) ** 2, 0.0, -2e11),
        (lambda x: 1e9 + np.sin(x[0]), 0.1, np.cos(0.1)),
        (lambda x: (x[0] - 1.0) ** 2, 1e-30, -2.0),
        (lambda x: np.exp(1e9 * x[0]), 1e-9, 1e9 * np.e),
        (lambda x: float(np.exp(np.float32(x[0]))), 0.7, np.exp(0.7)),
    ],
    ids=["far minimiser", "large constant", "tiny start", "tiny unit", "hidden float32"],
)
def test_no_slope_is_lost_in_rounding(fun: Any, start: float, slope: float, jac: str | None) -> None:
    assert_allclose(first_gradient(fun, [start], jac=jac), [slope], rtol=1e-2)


def test_a_variable_that_acts_over_a_short_distance_gets_a_short_step() -> None:
    seconds = 1.7e9 + np.linspace(-900, 900, 50)

    def pulse(x: Array) -> Any:
        return x[1] * np.exp(-(((seconds - x[0]) / 300) ** 2))

    data = pulse(np.array([1.7e9 + 100, 2.0]))
    result = spgm.minimize(lambda x: 1 + np.sum((pulse(x) - data) ** 2), [1.7e9, 1.0])
    assert result.success and result.x[0] - 1.7e9 == pytest.approx(100, abs=0.1)


def test_differences_become_central_when_forward_ones_stall() -> None:
    """A step this long biases the forward gradient, whose zero is half a step from the minimiser."""
    curvatures = np.geomspace(1, 1e4, 5)
    result = spgm.minimize(lambda x: curvatures @ (x - 1) ** 2, np.zeros(5), eps=1e-2)
    assert result.success and result.fun < 1e-8


@pytest.mark.parametrize("penalty", np.geomspace(1e2, 1e6, 13))
def test_the_bias_of_forward_differences_under_a_stiff_penalty_gives_no_false_success(penalty: float) -> None:
    weights = np.arange(1, 7) / 21
    result = spgm.minimize(
        lambda x: penalty * (x.sum() - 150) ** 2 - weights @ np.log(x),
        np.full(6, 20.0),
        bounds=[(1e-8, None)] * 6,
    )
    assert result.success and result.fun < -weights @ np.log(150 * weights) + 1e-5


@pytest.mark.parametrize(("start", "natural"), [(2e-9, 1e-9), (1e-20, 1.0)])
def test_a_small_variable_with_no_effect_at_the_start_finds_its_size(start: float, natural: float) -> None:
    def function(x: Array) -> Any:
        return 1 + (x[0] - 3) ** 2 + (x[0] * (x[1] / natural - 1)) ** 2

    result = spgm.minimize(function, [0.0, start])
    assert result.success and result.fun < 1 + 1e-7


def test_a_longer_step_that_leaves_the_domain_is_not_kept() -> None:
    result = spgm.minimize(lambda x: 1 + x[0] ** 2 if abs(x[1]) < 1e-3 else np.inf, [1.0, 0.0])
    assert result.success and result.fun < 1 + 1e-9


@pytest.mark.parametrize("jac", [None, "3-point", "cs"])
def test_bounds_may_fix_every_variable(jac: str | None) -> None:
    result = spgm.minimize(rosen, [0, 0], jac=jac, bounds=[(0.3, 0.3)])
    assert (result.success, result.nfev, result.x.tolist()) == (True, 1, [0.3, 0.3])


def test_a_variable_with_no_effect_at_the_start_keeps_a_short_step() -> None:
    result = spgm.minimize(lambda x: (x[0] - 1) ** 2 + (x[0] * (x[1] - 0.5)) ** 2 + 1, [0.0, 0.0])
    assert result.success
    assert_allclose(result.x, [1.0, 0.5], atol=1e-4)


@pytest.mark.parametrize("jac", [None, "3-point"])
def test_the_edge_of_the_domain_is_stepped_away_from(jac: str | None) -> None:
    assert_allclose(
        first_gradient(lambda x: x[0] ** 2 if x[0] <= 1 else np.inf, [1.0], jac=jac), [2], rtol=1e-4
    )


@pytest.mark.parametrize("jac", [None, "3-point"])
def test_differences_fit_in_a_box_narrower_than_their_step(jac: str | None) -> None:
    def line(x: Array) -> float:
        assert 0.0 <= x[0] <= 1e-9
        return -float(x[0])

    assert spgm.minimize(line, [0.0], jac=jac, bounds=[(0.0, 1e-9)]).x[0] == 1e-9


def test_the_bias_of_differences_does_not_prolong_the_run() -> None:
    for start in 2.0 * np.random.default_rng(0).normal(size=(12, 2)):
        result = spgm.minimize(rosen, start)
        assert result.success and result.fun < 1e-7 and result.nfev < 400


@pytest.mark.parametrize("jac", [None, "3-point", "cs"])
def test_workers_change_nothing(jac: str | None) -> None:
    batches: list[int] = []

    def counting_map(function: Callable[[Array], Any], points: Iterable[Array]) -> list[Any]:
        values = [function(point) for point in points]
        batches.append(len(values))
        return values

    alone, mapped, pooled = (
        spgm.minimize(shifted_rosen, [0.1, 0.2, 0.3], (0.5,), jac=jac, workers=workers, maxiter=8)
        for workers in (None, counting_map, 2)
    )
    for result in (mapped, pooled):
        assert_array_equal(result.x, alone.x)
        assert result.nfev == alone.nfev
    assert sum(batches) == alone.nfev - alone.njev and len(batches) == alone.njev


@pytest.mark.parametrize("jac", [None, "3-point"])
@pytest.mark.parametrize(
    ("places", "unit"),
    [
        (45000.0 + np.arange(4), 1.0),
        (20240601.0 + np.arange(4), 1.0),
        (1.7e9 + 3600.0 * np.arange(4), 1.0),
        (1e-9 * np.arange(1, 5), 0.1),
    ],
    ids=["days", "dates", "seconds", "nanometres"],
)
def test_a_line_is_fitted_in_raw_units(places: Array, unit: float, jac: str | None) -> None:
    seen = unit * np.array([1, 2, 3, 5])
    result = spgm.minimize(lambda x: np.sum((x[0] + x[1] * places - seen) ** 2), [0, 0], jac=jac)
    assert result.success and result.fun == pytest.approx(0.3 * unit**2, rel=1e-5)


@pytest.mark.parametrize("jac", [None, "3-point"])
def test_a_step_longer_than_the_variables_whole_range_is_no_success(jac: str | None) -> None:
    def function(x: Array) -> Any:
        u = (x[0] - 2e-6) / 1e-6
        with np.errstate(over="ignore"):
            return np.exp(u) - u

    result = spgm.minimize(function, [0.0], jac=jac)
    assert result.success and result.fun < 1 + 1e-6


@pytest.mark.parametrize("jac", [None, "3-point"])
@pytest.mark.parametrize("start", [[0.0, 0.0], [1.0, 1.0], [2.5, -0.3]])
def test_a_function_rounded_to_four_decimals_is_minimised_to_them(start: Any, jac: str | None) -> None:
    result = spgm.minimize(lambda x: round(1 + (x[0] - 3) ** 2 + (x[0] + 2 * x[1]) ** 2, 4), start, jac=jac)
    assert result.success and result.fun <= 1.0001
