"""Prints the reference minima of fit.rs and kinks.rs, and the standard errors of inference.rs.

It needs numpy, scipy, scikit-learn and statsmodels.
Each minimum is the command's objective, computed here, at the coefficients that scikit-learn finds.
"""

from collections.abc import Callable

import numpy as np
import sklearn
import statsmodels.api as sm
from numpy.typing import NDArray
from scipy.special import logsumexp, xlogy
from sklearn.linear_model import Lasso, LogisticRegression, PoissonRegressor, QuantileRegressor, Ridge
from sklearn.svm import SVC, LinearSVC

Array = NDArray[np.float64]


def generated() -> tuple[Array, Array]:
    """The rows and the targets of `generated` in tests/common/mod.rs."""
    state = 1

    def draw() -> int:
        nonlocal state
        state = (state * 1_103_515_245 + 12_345) % (1 << 31)
        return (state >> 8) % 2001 - 1000

    rows, targets = [], []
    for _ in range(120):
        row = [draw() + 200 * column for column in range(6)]
        rows.append(row)
        targets.append(3000 + 2 * row[0] - row[1] + row[4] + draw())
    return np.array(rows) / 1000, np.array(targets, dtype=float)


A, TARGET = generated()
WEIGHTS = np.arange(120) % 7 / 2
REAL, SIGN = TARGET / 1000, np.where(TARGET > 3500, 1.0, -1.0)
THREE, COUNT = np.clip(TARGET // 1500, 1, 3), np.maximum(TARGET // 1000 - 1, 0)
LOSSES: dict[str, tuple[Array, Callable[[Array], Array]]] = {
    "least-squares": (REAL, lambda p: (p[:, 0] - REAL) ** 2),
    "logistic": (SIGN, lambda p: np.logaddexp(0, -SIGN * p[:, 0])),
    "squared-hinge": (SIGN, lambda p: np.maximum(0, 1 - SIGN * p[:, 0]) ** 2),
    "multinomial": (THREE, lambda p: logsumexp(p, axis=1) - p[np.arange(120), THREE.astype(int) - 1]),
    "poisson": (COUNT, lambda p: np.exp(p[:, 0]) - COUNT - COUNT * p[:, 0] + xlogy(COUNT, COUNT)),
}


def main() -> None:
    print("scikit-learn", sklearn.__version__)
    tight = {"tol": 1e-14, "max_iter": 1_000_000}
    for name, weights in [("plain", np.ones(120)), ("weighted", WEIGHTS)]:
        m = weights.sum()
        newton = {"solver": "newton-cholesky", **tight}
        for loss, ridge, l1, estimator in [
            ("squared-hinge", 1 / m, 0, LinearSVC(fit_intercept=False, dual=False, **tight)),
            (
                "squared-hinge",
                0,
                0.02,
                LinearSVC("l1", C=50 / m, fit_intercept=False, random_state=0, **tight),
            ),
            # LinearSVC penalises its intercept, which this scale makes negligible.
            ("squared-hinge", 1 / m, 0, LinearSVC(intercept_scaling=1e5, dual=False, **tight)),
            ("poisson", 0.1, 0, PoissonRegressor(alpha=0.1, **newton)),
            ("poisson", 0, 0, PoissonRegressor(alpha=0, **newton)),
            ("logistic", 1 / m, 0, LogisticRegression(**newton)),
            ("multinomial", 1 / m, 0, LogisticRegression(**newton)),
            ("least-squares", 0.1, 0, Ridge(alpha=0.05 * m)),
            ("least-squares", 0, 0.1, Lasso(alpha=0.05, **tight)),
        ]:
            labels, row_losses = LOSSES[loss]
            estimator.fit(A, labels, sample_weight=weights)
            x = np.atleast_2d(estimator.coef_)
            fit = weights @ row_losses(A @ x.T + estimator.intercept_) / m
            value = fit + ridge * (x**2).sum() / 2 + l1 * abs(x).sum()
            print(name, loss, f"ridge {ridge:.4g} l1 {l1}", type(estimator).__name__, repr(float(value)))


def kinks() -> None:
    """The minima of the losses that are not smooth, without and with the weights."""
    for weights in [np.ones(120), WEIGHTS]:
        m = weights.sum()
        # With each row also mirrored into the other class, the intercept is 0.
        for rows, signs, shares in [
            (np.r_[A, -A], np.r_[SIGN, -SIGN], np.r_[weights, weights] / 2),
            (A, SIGN, weights),
        ]:
            kept = shares > 0
            machine = SVC(kernel="linear", tol=1e-12).fit(rows[kept], signs[kept], shares[kept])
            losses = np.maximum(0, 1 - signs * machine.decision_function(rows))
            print(machine, repr(float((shares @ losses + (machine.coef_**2).sum() / 2) / m)))
        for level, l1 in [(0.5, 0.0), (0.9, 0.0), (0.25, 0.05)]:
            line = QuantileRegressor(quantile=level, alpha=l1).fit(A, REAL, sample_weight=weights)
            errors = REAL - line.predict(A)
            losses = np.maximum(level * errors, (level - 1) * errors)
            print(line, repr(float(weights @ losses / m + l1 * abs(line.coef_).sum())))


def standard_errors() -> None:
    """Those of the first and the last coefficient and of the intercept."""
    print("statsmodels", sm.__version__)
    for loss, labels, family in [
        ("least-squares", REAL, sm.families.Gaussian()),
        ("logistic", (SIGN + 1) / 2, sm.families.Binomial()),
        ("poisson", COUNT, sm.families.Poisson()),
    ]:
        for weights in [np.ones(120), np.arange(120) % 4]:
            model = sm.GLM(labels, np.c_[A, np.ones(120)], family, freq_weights=weights)
            print(loss, model.fit(tol=1e-14).bse[[0, 5, 6]].tolist())


if __name__ == "__main__":
    main()
    kinks()
    standard_errors()
