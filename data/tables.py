"""Writes reference.tsv and composite.tsv: each problem's optimum, and SciPy's count of evaluations.

Needs NumPy, SciPy and scikit-learn, and the sets that `cargo xtask data` fetches.
"""

import argparse
import contextlib
import csv
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.optimize import Bounds, minimize

from objectives import HOME, Array, Objective, load

RELATIVE_GAP = 1e-9
LIMIT = 2000
"""The count of a run that has not got there by then."""
STATIONARY = 1e-12
"""An optimum is refused unless its least subgradient is this small, relative to the start's gradient."""

Row = dict[str, str | float]


@dataclass(frozen=True)
class Problem:
    """`objective + l1 * |x|_1` between two bounds, from zero. It has bounds or L1, never both."""

    objective: Objective
    lower: float = -np.inf
    upper: float = np.inf
    l1: float = 0.0

    def value(self, x: Array) -> float:
        return self.objective(x)[0] + self.l1 * float(np.abs(x).sum())

    def least_subgradient(self, x: Array) -> Array:
        gradient = self.objective(x)[1]
        shrunk = gradient - np.clip(gradient, -self.l1, self.l1)
        slope = np.where(x == 0.0, shrunk, gradient + self.l1 * np.sign(x))
        return np.where(x == np.where(slope > 0.0, self.lower, self.upper), 0.0, slope)


class Reached(Exception):
    """Ends a run of SciPy's from inside the function."""


def run_scipy(problem: Problem, scale: Array, target: float) -> tuple[int, Array]:
    """L-BFGS-B with memory 10 on `x / scale`: its evaluations to `target`, and its last point.

    It takes L1 as a linear term on the positive and negative parts of `x`.
    """
    size, count, last = len(scale), 0, np.zeros_like(scale)

    def function(z: Array) -> tuple[float, Array]:
        nonlocal count, last
        count, last = count + 1, scale * (z[:size] - z[size:] if problem.l1 else z)
        value, gradient = problem.objective(last)
        if value + problem.l1 * np.abs(last).sum() <= target or count >= LIMIT:
            raise Reached
        if not problem.l1:
            return value, scale * gradient
        slopes = np.concatenate([scale * (problem.l1 + gradient), scale * (problem.l1 - gradient)])
        return value + problem.l1 * float(scale @ (z[:size] + z[size:])), slopes

    bounds = Bounds(0.0, np.inf) if problem.l1 else Bounds(problem.lower / scale, problem.upper / scale)
    start, options = np.zeros(2 * size if problem.l1 else size), {"maxcor": 10, "ftol": 0.0, "gtol": 0.0}
    with contextlib.suppress(Reached):
        minimize(function, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        count = LIMIT
    return count, last


def minimizer(problem: Problem) -> Array:
    """L-BFGS-B on scaled variables finds the face, and Newton's method the optimum on it."""
    zero = np.zeros(problem.objective.dimension)
    curvature = np.diag(problem.objective.hessian(zero))
    # Powers of two, so that a variable on a bound is exactly on it.
    scale = 2.0 ** np.round(-0.5 * np.log2(np.where(curvature > 0.0, curvature, 1.0)))
    tolerance = STATIONARY * np.linalg.norm(problem.objective(zero)[1])
    x = np.clip(run_scipy(problem, scale, -np.inf)[1], problem.lower, problem.upper)
    for _ in range(50):
        slope = problem.least_subgradient(x)
        if np.linalg.norm(slope) <= tolerance:
            return x
        free = (slope != 0.0) | ((problem.lower < x) & (x < problem.upper) & (x != 0.0))
        hessian = (problem.objective.hessian(x) * np.outer(scale, scale))[np.ix_(free, free)]
        moved = x.copy()
        moved[free] -= scale[free] * np.linalg.lstsq(hessian, (scale * slope)[free], rcond=1e-13)[0]
        x = np.clip(np.where(problem.l1 * moved * x < 0.0, 0.0, moved), problem.lower, problem.upper)
    raise RuntimeError("Newton's method found no optimum")


def measure(problem: Problem, x: Array) -> tuple[Row, int]:
    """The columns that both tables have, and SciPy's count."""
    start_value, gradient = problem.objective(np.zeros_like(x))
    minimum = problem.value(x)
    count, _ = run_scipy(problem, np.ones_like(x), minimum + RELATIVE_GAP * (start_value - minimum))
    return {"f_start": start_value, "slope_start": float(np.linalg.norm(gradient)), "f_star": minimum}, count


def variants(objective: Objective, free_minimizer: Array) -> Iterator[tuple[str, Problem]]:
    """A box that cuts off about half of the coefficients, their signs, and L1 in place of the ridge."""
    width = float(f"{np.median(np.abs(free_minimizer[np.abs(free_minimizer) > 1e-9])):.0e}")
    weight = float(f"{0.1 * np.median(np.abs(objective(np.zeros_like(free_minimizer))[1])):.0e}")
    yield "box", Problem(objective, -width, width)
    yield "non-negative", Problem(objective, lower=0.0)
    yield "l1", Problem(replace(objective, ridge=0.0), l1=weight)


def problems() -> list[tuple[str, str]]:
    """Every set with its loss; a regression set also with least squares."""
    with (HOME / "manifest.tsv").open(encoding="utf-8") as manifest:
        sets = [(row["name"], row["loss"]) for row in csv.DictReader(manifest, delimiter="\t")]
    squares = [(file, "least-squares") for file, loss in sets if loss == "huber-l1"]
    return sorted([*sets, *squares, ("wdbc", "logistic")])


def write(path: Path, rows: list[Row]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), delimiter="\t", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=HOME, help="the directory of the sets")
    parser.add_argument("--out", type=Path, default=HOME, help="where the tables go")
    arguments = parser.parse_args()
    missing = {file for file, _ in problems() if file != "wdbc" and not (arguments.data / file).exists()}
    if missing:
        parser.error(f"{arguments.data} lacks {', '.join(sorted(missing))}: run `cargo xtask data`")

    plain: list[Row] = []
    composite: list[Row] = []
    for file, loss in problems():
        objective = load(arguments.data, file, loss)
        x = minimizer(Problem(objective))
        columns, count = measure(Problem(objective), x)
        plain.append({"file": file, "loss": loss, **columns, "scipy_lbfgs": count})
        for kind, problem in variants(objective, x) if loss != "huber-l1" else ():
            optimum = minimizer(problem)
            # Where the start is optimal there is no gap to close.
            if optimum.any():
                columns, count = measure(problem, optimum)
                name: Row = {"kind": kind, "file": file, "loss": loss, "ridge": 0 if problem.l1 else "-"}
                terms: Row = {"lower": problem.lower, "upper": problem.upper, "l1": problem.l1}
                composite.append({**name, **terms, **columns, "scipy_lbfgsb": count})
    write(arguments.out / "reference.tsv", plain)
    write(arguments.out / "composite.tsv", composite)


if __name__ == "__main__":
    main()
