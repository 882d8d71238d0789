"""What users give and functions return, as arrays of float64."""

import operator
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import Bounds

Array = NDArray[np.float64]
Box = tuple[Array, Array]
BoundsLike: TypeAlias = Bounds | Iterable[Iterable[float | None]]

FLOAT64 = np.dtype(np.float64)


def vector(values: ArrayLike, name: str, *, any_shape: bool = False) -> Array:
    """`values` as an aligned, contiguous list of real numbers, which is not copied if it is one."""
    array = np.asarray(values)
    # This is on the path of every evaluation.
    if array.dtype is FLOAT64 and array.ndim == 1 and array.flags.c_contiguous and array.flags.aligned:
        return array
    if array.dtype.kind not in "fiubO" or (array.dtype.kind == "O" and None in array.ravel().tolist()):
        raise TypeError(f"{name} must be real numbers, not {values!r:.60}")
    if array.ndim > 1 and not any_shape and array.size != max(array.shape):
        raise ValueError(f"{name} must have one dimension, not the shape {array.shape}")
    # A dtype that spells out the native byte order equals float64, but its buffer has another format.
    array = array.astype(np.float64, copy=False).ravel().view(np.float64)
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


def check_flat_directions(count: int, dimension: int) -> None:
    if not 0 <= operator.index(count) <= dimension:
        raise ValueError(f"flat_directions must be from 0 to {dimension}, not {count}")


def sides(bounds: BoundsLike | None, dimension: int) -> Box | None:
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


def start_and_box(x0: ArrayLike, bounds: BoundsLike | None) -> tuple[Array, Box | None]:
    """As L-BFGS-B reads them: NaN is no bound, and the bounds clip even an infinite start."""
    start = vector(x0, "x0")
    box = sides(bounds, start.size)
    if box is None:
        return start, None
    lower, upper = np.where(np.isnan(box[0]), -np.inf, box[0]), np.where(np.isnan(box[1]), np.inf, box[1])
    return np.where(np.isinf(start), np.clip(start, lower, upper), start), (lower, upper)


def step_sizes(steps: ArrayLike | None, name: str, dimension: int) -> Array:
    """Zero if none is given."""
    sizes = vector(0.0 if steps is None else steps, name)
    if sizes.size not in (1, dimension) or not np.isfinite(sizes).all():
        raise ValueError(f"{name} must be a finite number, or one for each variable")
    return np.abs(sizes)


def tolerance(value: float, name: str) -> float:
    if not value >= 0:
        raise ValueError(f"{name} must be at least 0, not {value}")
    return number(value, name)
