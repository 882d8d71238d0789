"""What users give and functions return, as arrays of float64."""

import operator
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import Bounds

Array = NDArray[np.float64]
BoundsLike: TypeAlias = Bounds | Iterable[Iterable[float | None]]


def vector(values: ArrayLike, name: str) -> Array:
    """`values` as an aligned, contiguous list of real numbers, which is not copied if it is one."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiubO" or (array.dtype.kind == "O" and None in array.ravel().tolist()):
        raise TypeError(f"{name} must be real numbers, not {values!r:.60}")
    if array.ndim > 1 and array.size != max(array.shape):
        raise ValueError(f"{name} must have one dimension, not the shape {array.shape}")
    array = array.astype(np.float64, copy=False).ravel()
    return array if array.flags.aligned else array.copy()


def optional_vector(values: ArrayLike | None, name: str) -> Array | None:
    return None if values is None else vector(values, name)


def number(value: Any, name: str) -> float:
    """`value` as a float. It may be an array of one entry."""
    if isinstance(value, float):
        return value
    if isinstance(value, tuple) and len(value) == 2:
        raise ValueError(f"{name} must be one number, not a pair: for a value and a gradient, pass jac=True")
    array = vector(value, name)
    if array.size != 1:
        raise ValueError(f"{name} must be one number, not {array.size}")
    return float(array[0])


def optional_count(value: int | None, name: str) -> int | None:
    if value is not None and not 1 <= operator.index(value) < 2**63:
        raise ValueError(f"{name} must be from 1 to 2**63 - 1, not {value}")
    return value


def sides(bounds: BoundsLike | None, dimension: int) -> tuple[Array, Array] | None:
    """The lower and upper bounds, each with one entry for all variables or one for each."""
    if bounds is None:
        return None
    if isinstance(bounds, Bounds):
        lower, upper = vector(bounds.lb, "the bounds"), vector(bounds.ub, "the bounds")
    else:
        try:
            pairs = [(low, high) for low, high in bounds]
        except (TypeError, ValueError) as error:
            raise ValueError("bounds must be a Bounds, or a (lower, upper) pair per variable") from error
        lower = np.array([-np.inf if low is None else number(low, "a bound") for low, _ in pairs])
        upper = np.array([np.inf if high is None else number(high, "a bound") for _, high in pairs])
    if lower.size not in (1, dimension):
        raise ValueError(f"there are {lower.size} bounds, but x0 has {dimension} entries")
    return lower, upper
