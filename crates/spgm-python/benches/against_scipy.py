"""Times spgm beside L-BFGS-B, both through `scipy.optimize.minimize` and on the same NumPy functions.

Needs scikit-learn, and the sets that `cargo xtask data` fetches.
"""

import argparse
import contextlib
import csv
import math
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np
import scipy.optimize

import spgm

sys.path.insert(0, str(Path(__file__).resolve().parents[3] / "data"))
from objectives import HOME, Array, Objective, load

METHODS = ("L-BFGS-B", spgm.minimize)
RELATIVE_GAP = 1e-9
LIMIT = 2000
"""A solver that has not got there by this many evaluations is charged only these."""
WARM_UP = 13
"""Evaluations before a step is timed, so that the histories are full."""


class Done(Exception):
    """Ends a run from inside the function."""


def run(method: Any, function: Callable[[Array], tuple[float, Array]], dimension: int) -> None:
    with contextlib.suppress(Done):
        scipy.optimize.minimize(function, np.zeros(dimension), jac=True, method=method, tol=0.0)


def solve(objective: Objective, target: float, method: Any) -> tuple[float, str]:
    """The seconds to reach `target`, and the evaluations, with a `+` if it was not reached."""
    calls, is_reached = 0, False

    def function(x: Array) -> tuple[float, Array]:
        nonlocal calls, is_reached
        value, gradient = objective(x)
        calls, is_reached = calls + 1, value <= target
        if is_reached or calls >= LIMIT:
            raise Done
        return value, gradient

    began = time.perf_counter()
    run(method, function, objective.dimension)
    seconds = time.perf_counter() - began
    # Giving up early must never look like speed of ours.
    return (
        (seconds, str(calls)) if is_reached else (seconds if method == METHODS[0] else math.inf, f"{calls}+")
    )


def overhead(dimension: int, method: Any) -> tuple[float, str]:
    """Seconds per evaluation spent outside the function, on a diagonal quartic."""
    weights = 1e-4 ** (np.arange(dimension) * 0.618033988749895 % 1.0)
    calls, outside, returned = 0, 0.0, 0.0

    def function(x: Array) -> tuple[float, Array]:
        nonlocal calls, outside, returned
        calls += 1
        if calls > WARM_UP:
            outside += time.perf_counter() - returned
        if calls >= WARM_UP + 20:
            raise Done
        residual = x - 1.0
        gradient = weights * residual * residual * residual
        value = 0.25 * float(gradient @ residual)
        returned = time.perf_counter()
        return value, gradient

    run(method, function, dimension)
    return outside / (calls - WARM_UP), str(calls)


def report(name: str, measure: Callable[[Any], tuple[float, str]]) -> float:
    """Prints a row and returns its ratio. The solvers take turns, and each keeps its best time."""
    rounds: list[list[tuple[float, str]]] = []
    began = time.perf_counter()
    while len(rounds) < 3 or time.perf_counter() - began < 0.3:
        rounds.append([measure(method) for method in METHODS])
    (theirs, their_calls), (ours, our_calls) = (min(times) for times in zip(*rounds, strict=True))
    print(
        f"{name:32}{their_calls:>8}{our_calls:>8}{1e6 * theirs:12.1f}{1e6 * ours:12.1f}{ours / theirs:8.2f}"
    )
    return float(ours / theirs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=HOME, help="the directory of the sets")
    parser.add_argument("--dimensions", type=int, nargs="*", default=[10, 1_000_000])
    arguments = parser.parse_args()
    table = next(path for path in (arguments.data / "reference.tsv", HOME / "reference.tsv") if path.exists())
    with table.open(encoding="utf-8") as file:
        listed = list(csv.DictReader(file, delimiter="\t"))

    print(
        f"{'evaluations, then microseconds':32}{'SciPy':>8}{'spgm':>8}{'SciPy':>12}{'spgm':>12}{'ratio':>8}"
    )
    ratios = []
    for row in listed:
        if row["file"] == "wdbc" or (arguments.data / row["file"]).exists():
            minimum, objective = float(row["f_star"]), load(arguments.data, row["file"], row["loss"])
            target = minimum + RELATIVE_GAP * (float(row["f_start"]) - minimum)
            ratios.append(report(f"{row['file']} {row['loss']}", partial(solve, objective, target)))
    print(
        f"time / L-BFGS-B's: {geometric_mean(ratios):.3f} "
        f"(geometric mean of {len(ratios)} of the {len(listed)} problems; worst {max(ratios):.2f})\n"
    )
    for dimension in arguments.dimensions:
        report(f"overhead at d = {dimension}", partial(overhead, dimension))


if __name__ == "__main__":
    main()
