"""The inverse Hessian at a result, measured by differences."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator

from ._arguments import Array, Box
from ._native import Measurement
from ._objective import Objective
from ._solvers import ByDifferences, GuardedSpgm, Points


class MeasuredInverseHessian(LinearOperator):  # type: ignore[misc]
    """The inverse of the Hessian, measured by differences of the gradient.

    At the minimiser of a negative log-likelihood it is the covariance of the estimates.

    standard_errors
        The roots of its diagonal, with NaN for each variable that is not free.
    variables
        For each variable `"free"`, `"on-bound"`, `"at-kink"` (zero under an L1 term) or
        `"undetermined"`. One that is held has a row and a column of zeros, and an undetermined one of NaN.
    is_singular, is_indefinite
        Whether the function is flat, or curves downwards, in some direction.
    relative_error
        An estimate of the error of the measurement.
    message
        All that in words.
    """

    def __init__(self, measurement: Measurement, dimension: int) -> None:
        super().__init__(np.float64, (dimension, dimension))
        self._matrix = np.empty(self.shape)
        measurement.write_entries(self._matrix)
        self.standard_errors = np.array(measurement.standard_errors())
        self.variables = measurement.variables()
        self.is_singular, self.is_indefinite, self.relative_error, self.message = measurement.verdict()

    def todense(self) -> Array:
        """The matrix, as a fresh array."""
        return self._matrix.copy()

    def _matmat(self, columns: NDArray[Any]) -> Any:
        return self._matrix @ columns

    def _adjoint(self) -> Self:
        return self


def measure(
    solver: GuardedSpgm, objective: Objective, box: Box | None, l1: Array | None
) -> MeasuredInverseHessian | None:
    """At the solver's best point; `None`, with a warning, if the function is not finite around it."""
    point = objective.inside(solver.x)
    if isinstance(solver, ByDifferences):
        measurement = Measurement.from_values(
            solver._run, lambda batch: objective.values(Points(batch, point.size), is_measuring=True)
        )
    else:
        measurement = Measurement.take(lambda: objective(point.copy()), point, box, l1, objective.is_single)
    return None if measurement is None else MeasuredInverseHessian(measurement, point.size)
