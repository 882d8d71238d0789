"""The measurement that confirms an ending, as `minimize` shows it."""

import math
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

import spgm

Array = NDArray[np.float64]

with_and_without_jac = pytest.mark.parametrize("jac", [True, False])


def solve(function: Any, x0: Any, jac: bool, **options: Any) -> Any:
    return spgm.minimize(function if jac else lambda x: function(x)[0], x0, jac=jac, **options)


def line(x: Array) -> tuple[float, Array]:
    rows = np.column_stack([np.ones(4), 45000.0 + np.arange(4)])
    residuals = rows @ x - [1, 2, 3, 5]
    return float(residuals @ residuals), 2 * residuals @ rows


def bowl(x: Array) -> tuple[float, Array]:
    return float(np.cosh(x - 1).sum()), np.sinh(x - 1)


@with_and_without_jac
def test_a_flat_valley_is_followed_and_what_is_left_is_reported(jac: bool) -> None:
    result = solve(line, [0, 0], jac)
    assert result.success and result.fun == pytest.approx(0.3, rel=1e-6)
    assert result.remaining.is_complete and result.remaining.gain < 1e-6


@with_and_without_jac
def test_the_confirmation_can_be_switched_off(jac: bool) -> None:
    confirmed, hasty = (solve(bowl, [0, 2, 3], jac, confirm=confirm) for confirm in (True, False))
    assert hasty.success and hasty.remaining is None and hasty.nfev < confirmed.nfev


@with_and_without_jac
def test_a_measurement_is_no_iteration(jac: bool) -> None:
    iterations = solve(bowl, [0, 2, 3], jac, confirm=False).nit
    seen: list[Array] = []
    result = solve(bowl, [0, 2, 3], jac, maxiter=iterations + 1, callback=seen.append)
    assert result.success and result.remaining is not None and result.nit == len(seen) == iterations


@with_and_without_jac
def test_a_function_that_raises_at_a_far_measuring_point_keeps_its_result(jac: bool) -> None:
    calls = refusals = 0

    def function(x: Array) -> tuple[float, Array]:
        """The second variable has almost no effect, so its measuring step is long."""
        nonlocal calls, refusals
        calls, refusals = calls + 1, refusals + (abs(x[1]) > 0.05)
        root = math.sqrt(0.05**2 - x[1] ** 2)
        return 1 + (x[0] - 1) ** 2 - 1e-12 * root, np.array([2 * (x[0] - 1), 1e-12 * x[1] / root])

    result = solve(function, [0, 0], jac)
    assert result.success and result.x[0] == pytest.approx(1, abs=1e-4)
    assert refusals > 0 and result.nfev == calls


def test_a_softmax_is_proved_once_its_flat_direction_is_stated() -> None:
    shares = np.array([0.5, 0.3, 0.15, 0.05])

    def loss(x: Array) -> tuple[float, Array]:
        return logsumexp(x) - shares @ x, softmax(x) - shares

    assert not spgm.minimize(loss, np.zeros(4), jac=True, gap=1e-9).success
    result = spgm.minimize(loss, np.zeros(4), jac=True, gap=1e-9, flat_directions=1)
    assert result.success and result.fun + shares @ np.log(shares) <= result.gap <= 1e-9
    with pytest.raises(ValueError, match="flat_directions"):
        spgm.minimize(loss, np.zeros(4), jac=True, flat_directions=-1)
