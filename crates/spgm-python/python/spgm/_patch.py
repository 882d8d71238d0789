"""Puts `minimize` in the place of SciPy's methods, for libraries that name those themselves."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, _lbfgsb_py, _minimize, _slsqp_py

from ._constrained import slsqp
from ._minimize import minimize


def _run(fun: Any, x0: Any, args: Any, **options: Any) -> OptimizeResult:
    """`minimize` with arguments as SciPy hands them to any of its own methods."""
    if (wrapped := options.get("callback")) is not None:
        # SciPy has already turned the user's callback into one that takes a result.
        options["callback"] = lambda intermediate_result: wrapped(intermediate_result)
    result = minimize(fun, np.ravel(x0), args, **options)
    if wrapped is not None and result.status == 99:
        wrapped.stop_iteration = True
    return result


def _lbfgsb(fun: Any, x0: Any, args: Any = (), jac: Any = None, bounds: Any = None, **options: Any) -> Any:
    # `fmin_l_bfgs_b` marks the options that it was not given with an object of its own.
    unset = getattr(_lbfgsb_py, "_NoValue", None)
    # L-BFGS-B reads only one of the two steps, which depends on whether `jac` names a scheme.
    unread = "eps" if isinstance(jac, str) else "finite_diff_rel_step"
    given = {name: value for name, value in options.items() if value is not unset and name != unread}
    return _run(fun, x0, args, jac=jac, bounds=bounds, **given)


REPLACEMENTS: list[tuple[ModuleType, str, Callable[..., Any]]] = [
    (_minimize, "_minimize_lbfgsb", _lbfgsb),
    (_lbfgsb_py, "_minimize_lbfgsb", _lbfgsb),
    (_minimize, "_minimize_slsqp", slsqp),
    (_slsqp_py, "_minimize_slsqp", slsqp),
]
"""Where SciPy's public functions look a method up at each call, and what stands in for it.

The public functions themselves are left alone, since a library may have imported them long before.
"""

_lock = threading.Lock()
_open_blocks = 0
_originals: list[tuple[ModuleType, str, Callable[..., Any]]] = []


@contextlib.contextmanager
def patch_scipy() -> Iterator[None]:
    """Within this block, `spgm.minimize` runs wherever SciPy would have run L-BFGS-B or SLSQP.

    That is `scipy.optimize.minimize` with one of those, named or chosen by default, `fmin_l_bfgs_b`,
    `fmin_slsqp`, and whatever calls them. It holds for every thread of this process. Blocks may nest or
    overlap, and SciPy is as it was once the last has ended, by an exception or not.
    """
    global _open_blocks
    with _lock:
        if _open_blocks == 0:
            _originals[:] = [(module, name, getattr(module, name)) for module, name, _ in REPLACEMENTS]
            _install(REPLACEMENTS)
        _open_blocks += 1
    try:
        yield
    finally:
        with _lock:
            _open_blocks -= 1
            if _open_blocks == 0:
                _install(_originals)


def _install(methods: list[tuple[ModuleType, str, Callable[..., Any]]]) -> None:
    for module, name, method in methods:
        setattr(module, name, method)
