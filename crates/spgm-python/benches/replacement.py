"""Puts `spgm.minimize` in L-BFGS-B's place, for libraries that ask SciPy for that method by name.

It replaces a private function of SciPy, so it is for benchmarks and tests only.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import scipy.optimize
from scipy.optimize import _lbfgsb_py, _minimize

import spgm

LBFGSB: Callable[..., Any] = _lbfgsb_py._minimize_lbfgsb


def ours(fun: Any, x0: Any, args: Any = (), jac: Any = None, bounds: Any = None, **options: Any) -> Any:
    """`spgm.minimize` with the signature of SciPy's private function."""
    # `fmin_l_bfgs_b` marks the options that it was not given with an object of its own.
    options = {
        name: value for name, value in options.items() if value is not getattr(_lbfgsb_py, "_NoValue", None)
    }
    if (wrapped := options.get("callback")) is not None:
        # SciPy has already turned the user's callback into one that takes a result.
        options["callback"] = lambda intermediate_result: wrapped(intermediate_result)
    result: scipy.optimize.OptimizeResult = spgm.minimize(fun, x0, args, jac=jac, bounds=bounds, **options)
    if wrapped is not None and result.status == 99:
        wrapped.stop_iteration = True
    return result


@contextlib.contextmanager
def in_place_of_lbfgsb(method: Callable[..., Any] = ours) -> Iterator[None]:
    with (
        mock.patch.object(_minimize, "_minimize_lbfgsb", method),
        mock.patch.object(_lbfgsb_py, "_minimize_lbfgsb", method),
    ):
        yield
