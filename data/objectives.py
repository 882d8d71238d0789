"""The losses of spgm-problems that the tables use, in NumPy."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.special import expit
from sklearn.datasets import load_svmlight_file

Array = NDArray[np.float64]

HOME = Path(__file__).resolve().parent


@dataclass(frozen=True)
class Objective:
    """`logistic`, `least-squares` or `huber-l1`, plus `ridge * |x|^2 / 2`."""

    loss: str
    matrix: Any
    """Dense or sparse, whichever is faster."""
    transpose: Any
    labels: Array
    ridge: float

    @property
    def dimension(self) -> int:
        return int(self.matrix.shape[1])

    def __call__(self, x: Array) -> tuple[float, Array]:
        """The value and the gradient."""
        rows, scores = len(self.labels), self.matrix @ x
        if self.loss == "logistic":
            margins = -self.labels * scores
            value, slopes = np.logaddexp(0.0, margins).sum(), -self.labels * expit(margins)
        else:
            residuals = scores - self.labels
            value, slopes = residuals @ residuals, 2.0 * residuals
        value = value / rows + 0.5 * self.ridge * (x @ x)
        gradient = self.transpose @ slopes / rows + self.ridge * x
        if self.loss == "huber-l1":
            inner = np.clip(x, -1.0, 1.0)
            value, gradient = value + 100.0 * inner @ (x - 0.5 * inner), gradient + 100.0 * inner
        return float(value), gradient

    def hessian(self, x: Array) -> Array:
        dense = self.matrix.toarray() if scipy.sparse.issparse(self.matrix) else self.matrix
        scores = dense @ x
        weights = expit(scores) * expit(-scores) if self.loss == "logistic" else np.full(len(scores), 2.0)
        diagonal = self.ridge + 100.0 * (self.loss == "huber-l1") * (np.abs(x) <= 1.0)
        return np.asarray((dense.T * weights) @ dense / len(scores) + np.diag(diagonal))


def load(directory: Path, file: str, loss: str, ridge: float | None = None) -> Objective:
    """A loss on a LIBSVM file. With no `ridge` it has its own: 1/rows if logistic, or else none."""
    matrix, labels = load_svmlight_file(str((HOME if file == "wdbc" else directory) / file), zero_based=False)
    if loss == "logistic":
        labels = np.where(labels == labels.max(), 1.0, -1.0)
    if ridge is None:
        ridge = 1.0 / len(labels) if loss == "logistic" else 0.0
    if matrix.nnz > 0.3 * matrix.shape[0] * matrix.shape[1]:
        matrix = matrix.toarray()
    return Objective(loss, matrix, matrix.T, labels, ridge)
