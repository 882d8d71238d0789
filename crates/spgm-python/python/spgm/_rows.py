"""Constraints in each of the forms that SciPy takes, as blocks of rows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import LinearOperator

from ._arguments import Array, vector
from ._objective import Function, WithArguments

SCHEMES = ("2-point", "3-point", "cs")


class Entries(NamedTuple):
    """Dense rows one after another, or with a pattern the starts and columns of compressed rows."""

    values: Array
    pattern: tuple[Array, Array] | None = None


@dataclass(frozen=True)
class Block:
    """The rows of one constraint. They are linear if it has entries."""

    name: str
    lower: Array
    upper: Array
    kept: int | None = None
    """The first of them that is to be kept feasible."""
    entries: Entries | None = None
    function: Function | None = None
    jacobian: Function | None = None

    @property
    def has_jacobian(self) -> bool:
        return self.jacobian is not None

    def values(self, x: Array) -> Array:
        assert self.function is not None
        values = vector(self.function(x.copy()), f"the values of {self.name}", any_shape=True)
        if values.size != self.lower.size:
            raise ValueError(f"{self.name} returned {values.size} values, but {self.lower.size} at the start")
        return values

    def derivatives(self, x: Array) -> Entries:
        assert self.jacobian is not None
        return _entries(self.jacobian(x.copy()), (self.lower.size, x.size), f"the Jacobian of {self.name}")


def listed(constraints: Any) -> list[Any]:
    """One constraint, several or `None`, as a list."""
    if constraints is None:
        return []
    is_several = isinstance(constraints, Iterable) and not isinstance(constraints, Mapping | str)
    return [] if constraints == {} else list(constraints) if is_several else [constraints]


def read(constraints: Any, x: Array) -> list[Block]:
    """A nonlinear constraint is evaluated at `x`, which shows how many rows it has."""
    return [
        _block(constraint, f"constraint {index}", x) for index, constraint in enumerate(listed(constraints))
    ]


def _block(constraint: Any, name: str, x: Array) -> Block:
    if isinstance(constraint, Bounds):
        constraint = LinearConstraint(
            sparse.identity(x.size), constraint.lb, constraint.ub, constraint.keep_feasible
        )
    if isinstance(constraint, LinearConstraint):
        rows = constraint.A.shape[0]
        entries = _entries(constraint.A, (rows, x.size), f"the matrix of {name}")
        return Block(name, *_sides(constraint, rows, name), entries=entries)
    if isinstance(constraint, Mapping):
        constraint = _from_dict(constraint, name)
    if not isinstance(constraint, NonlinearConstraint):
        raise TypeError(
            f"{name} must be a dict, a LinearConstraint or a NonlinearConstraint, not {constraint!r:.60}"
        )
    jacobian = constraint.jac
    if not (callable(jacobian) or jacobian is None or (isinstance(jacobian, str) and jacobian in SCHEMES)):
        raise ValueError(
            f"the jac of {name} must be a function, None or one of {SCHEMES}, not {jacobian!r:.60}"
        )
    rows = vector(constraint.fun(x.copy()), f"the values of {name}", any_shape=True).size
    sides = _sides(constraint, rows, name)
    return Block(name, *sides, function=constraint.fun, jacobian=jacobian if callable(jacobian) else None)


def _from_dict(constraint: Mapping[str, Any], name: str) -> NonlinearConstraint:
    kind, function, jacobian = constraint.get("type"), constraint.get("fun"), constraint.get("jac")
    if not isinstance(kind, str) or kind.lower() not in ("eq", "ineq"):
        raise ValueError(f'the type of {name} must be "eq" or "ineq", not {kind!r:.60}')
    if not callable(function):
        raise ValueError(f"{name} needs a function under the key 'fun'")
    args = tuple(constraint.get("args", ()))
    jacobian = WithArguments(jacobian, args) if callable(jacobian) else jacobian
    upper = 0.0 if kind.lower() == "eq" else np.inf
    return NonlinearConstraint(WithArguments(function, args), 0.0, upper, jac=jacobian or "2-point")


def _sides(constraint: Any, rows: int, name: str) -> tuple[Array, Array, int | None]:
    """The lower and upper sides, and the first row that is to be kept feasible."""

    def spread(given: Any, what: str) -> Array:
        values = vector(given, f"the {what} of {name}", any_shape=True)
        if values.size not in (1, rows):
            raise ValueError(f"{name} has {rows} rows, but its {what} has {values.size} entries")
        return np.broadcast_to(values, rows).copy()

    lower, upper = spread(constraint.lb, "lb"), spread(constraint.ub, "ub")
    if (wrong := np.flatnonzero(~((lower <= upper) & (lower < np.inf) & (upper > -np.inf)))).size:
        row = wrong[0]
        raise ValueError(
            f"the sides of row {row} of {name} are {lower[row]} and {upper[row]}: "
            "they must be in order, not NaN, and hold a finite number"
        )
    # As in SciPy, it has no effect on an equality.
    kept = np.flatnonzero((spread(constraint.keep_feasible, "keep_feasible") != 0) & (lower < upper))
    return lower, upper, int(kept[0]) if kept.size else None


def _entries(matrix: Any, shape: tuple[int, int], name: str) -> Entries:
    if not (sparse.issparse(matrix) or isinstance(matrix, LinearOperator)):
        matrix = np.asarray(matrix)
    # One row, or one column, may come as a plain list.
    is_list = min(shape) <= 1 and np.prod(matrix.shape) == shape[0] * shape[1]
    if matrix.shape != shape and not (is_list and not isinstance(matrix, LinearOperator)):
        raise ValueError(f"{name} must have the shape {shape}, not {matrix.shape}")
    if isinstance(matrix, LinearOperator):
        units = (np.arange(shape[0]) == row for row in range(shape[0]))
        matrix = sparse.vstack([sparse.csr_matrix(matrix.rmatvec(unit.astype(float))) for unit in units])
    if not sparse.issparse(matrix):
        return Entries(vector(matrix, name, any_shape=True))
    rows = sparse.csr_matrix(matrix.reshape(shape), copy=True)
    rows.sum_duplicates()
    return Entries(vector(rows.data, name), (vector(rows.indptr, name), vector(rows.indices, name)))
