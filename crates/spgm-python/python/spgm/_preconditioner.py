"""A preconditioner, in each of the forms that users give it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import issparse
from scipy.sparse.linalg import LinearOperator

from ._arguments import Array, vector


@dataclass(frozen=True)
class Operator:
    """A function, a `LinearOperator` or a matrix."""

    given: Any
    dimension: int

    def __call__(self, argument: Array) -> Array:
        returned = self.given(argument) if callable(self.given) else self.given @ argument
        product = vector(returned, "the preconditioner's product", any_shape=True)
        if product.size != self.dimension:
            raise ValueError(
                f"the preconditioner returned {product.size} entries, but x0 has {self.dimension}"
            )
        return product

    def for_native(self) -> tuple[Array, Callable[[], Array]]:
        """A fresh array to write a vector to, and a function that returns the product with it."""
        argument = np.empty(self.dimension)
        return argument, lambda: self(argument.copy())


def diagonal_or_operator(precondition: Any, dimension: int) -> tuple[Array | None, Operator | None]:
    if precondition is None:
        return None, None
    if not callable(precondition) and not issparse(precondition):
        precondition = np.asarray(precondition)
        if precondition.ndim < 2:
            return vector(precondition, "precondition"), None
    has_shape = isinstance(precondition, LinearOperator) or not callable(precondition)
    if has_shape and precondition.shape != (dimension, dimension):
        raise ValueError(f"precondition has the shape {precondition.shape}, but x0 has {dimension} entries")
    return None, Operator(precondition, dimension)
