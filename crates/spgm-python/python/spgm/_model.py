"""The curvature that a run has learnt, as an operator."""

import pickle
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator

from . import _native
from ._arguments import Array, vector
from ._preconditioner import Operator


class Model(LinearOperator):  # type: ignore[misc]
    """A run's quasi-Newton estimate of the inverse Hessian. It can be pickled, and can start another run.

    Like L-BFGS-B's, it is right only along recent steps, and is not good enough for standard errors.
    """

    def __init__(self, native: _native.Model, dimension: int, operator: Operator | None) -> None:
        super().__init__(np.float64, (dimension, dimension))
        self._native, self._operator, self._lacks_operator = native, operator, False

    def todense(self) -> Array:
        """The matrix, as a fresh array."""
        return np.array([self._matvec(row) for row in np.eye(self.shape[0])]).T

    def _matvec(self, x: NDArray[Any]) -> Array:
        if self._lacks_operator:
            raise ValueError(
                "this model was pickled without its preconditioner: it serves only as a warm start"
            )
        product = vector(x, "the vector").copy()
        self._native.apply(product, self._operator.for_native() if self._operator else None)
        return product

    def _adjoint(self) -> Self:
        return self

    def __getstate__(self) -> tuple[bytes, int, Operator | None, bool]:
        operator, lacks_operator = self._operator, self._lacks_operator
        try:
            pickle.dumps(operator)
        except (pickle.PicklingError, AttributeError, TypeError):
            # A preconditioner is often a closure, which must not keep a result from being stored.
            operator, lacks_operator = None, True
        return self._native.snapshot(), self.shape[0], operator, lacks_operator

    def __setstate__(self, state: tuple[bytes, int, Operator | None, bool]) -> None:
        snapshot, dimension, operator, lacks_operator = state
        Model.__init__(self, _native.Model.restore(snapshot), dimension, operator)
        self._lacks_operator = lacks_operator


def native_model(warm_start: Any, dimension: int) -> _native.Model:
    """The model of a result or a solver, or a model itself."""
    model = warm_start if isinstance(warm_start, Model) else getattr(warm_start, "model", None)
    if model is None:
        # A result that was rebuilt from its listed keys.
        model = getattr(warm_start, "hess_inv", None)
    if not isinstance(model, Model):
        raise TypeError(f"warm_start must be a result of spgm.minimize, or its model, not {warm_start!r:.60}")
    if model.shape[0] != dimension:
        raise ValueError(f"warm_start is for {model.shape[0]} variables, but x0 has {dimension}")
    return model._native
