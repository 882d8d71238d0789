"""Times `spgm fit` against LIBLINEAR, and with L1 against skglm, as whole processes.

    sudo apt-get install liblinear-tools
    pip install skglm
    cargo build --release -p spgm-cli
    python crates/spgm-cli/benches/against_liblinear.py DIRECTORY

Every LIBSVM file with two classes in DIRECTORY gives two problems: logistic regression with C = 1
and no intercept, under an L2 and an L1 penalty. The objective is the mean loss plus the penalty, and
every program must come within 1e-6 of its minimum. This script computes all values and lower bounds
itself, from the coefficients that each program writes.

A program is timed at two settings:

reached  The loosest tolerance whose result turns out to be within the gap. It is found by trying them
         in turn, which needs the minimum, so no user could choose it.
proved   For spgm, `--gap 1e-6`. For a peer, which proves nothing, the loosest tolerance whose result has
         a duality gap of 1e-6. Neither the search nor the duality gap is timed.

LIBLINEAR gets the fastest of its solvers for each problem and setting. Each time is the least of several
runs, taken in turns. skglm compiles itself in each process, so its whole process is timed on one set
only; on all sets it is timed in this process, from reading the file, once it is compiled.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.special import entr, expit
from sklearn.datasets import load_svmlight_file

Array = NDArray[np.float64]

GAP = 1e-6
TOLERANCES = [10 ** (-k / 2) for k in range(2, 25)]
LIBLINEAR_SOLVERS = {"L2": ["0", "7"], "L1": ["6"]}
# The search among the tolerances ends after this much processor time.
SEARCH_SECONDS = 12.0
# A run is repeated until it has taken this long, or this often.
TIMING_SECONDS, MAX_ROUNDS = 0.7, 10
# Marks a time at which a program had not got there.
SHORT = "+"
LARGEST = 5


class Problem:
    def __init__(self, path: Path, penalty: str) -> None:
        self.path, self.penalty = path, penalty
        self.rows, labels = load_svmlight_file(str(path), zero_based=False)
        self.classes = np.unique(labels)
        self.signs = np.where(labels == labels.max(), 1.0, -1.0)
        self.weight = 1 / len(labels)

    def value(self, x: Array) -> float:
        size = x @ x / 2 if self.penalty == "L2" else abs(x).sum()
        return float(np.logaddexp(0, -self.signs * (self.rows @ x)).mean() + self.weight * size)

    def lower_bound(self, x: Array) -> float:
        """The dual objective at the dual point that belongs to x."""
        dual = expit(-self.signs * (self.rows @ x))
        pull = self.rows.T @ (self.signs * dual)
        if self.penalty == "L1":
            dual = dual / max(1.0, abs(pull).max())
        conjugate = self.weight * (pull @ pull) / 2 if self.penalty == "L2" else 0.0
        return float((entr(dual) + entr(1 - dual)).mean() - conjugate)


@dataclass
class Run:
    """A program at one setting."""

    execute: Callable[[], object]
    coefficients: Callable[[], Array]

    def seconds(self) -> float:
        began = time.perf_counter()
        self.execute()
        return time.perf_counter() - began


def process(command: list[str], output: Path = Path(os.devnull)) -> Callable[[], object]:
    def execute() -> None:
        with output.open("w") as stdout:
            subprocess.run(command, stdout=stdout, stderr=subprocess.DEVNULL, check=True)

    return execute


def processor_seconds() -> float:
    """Those of this process and its children, which other work on the machine changes little."""
    return sum(os.times()[:4])


def spgm(program: str, problem: Problem, stop: list[str], model: Path) -> Run:
    terms = ["--ridge", "0", "--l1", repr(problem.weight)] if problem.penalty == "L1" else []
    # --output would also wait for the disk, which LIBLINEAR does not.
    command = [program, "fit", str(problem.path), *terms, *stop, "--json"]
    return Run(process(command, model), lambda: np.array(json.loads(model.read_text())["x"]))


def liblinear(problem: Problem, solver: str, tolerance: float, model: Path) -> Run:
    def coefficients() -> Array:
        head, body = model.read_text().split("\nw\n")
        first_label = float(head.split("label ")[1].split()[0])
        return np.array(body.split(), dtype=float) * (1 if first_label == problem.classes[1] else -1)

    options = ["-q", "-s", solver, "-e", repr(tolerance)]
    return Run(process(["liblinear-train", *options, str(problem.path), str(model)]), coefficients)


def fit_skglm(path: Path, tolerance: float) -> Array:
    from skglm import SparseLogisticRegression

    rows, labels = load_svmlight_file(str(path), zero_based=False)
    rows = rows.tocsc()
    rows.indices, rows.indptr = rows.indices.astype(np.int32), rows.indptr.astype(np.int32)
    estimator = SparseLogisticRegression(1 / len(labels), tol=tolerance, max_iter=200, fit_intercept=False)
    return np.ravel(estimator.fit(rows, np.where(labels == labels.max(), 1.0, -1.0)).coef_)


def skglm(problem: Problem, tolerance: float) -> Run:
    results: list[Array] = []
    return Run(lambda: results.append(fit_skglm(problem.path, tolerance)), results.pop)


def loosest(runs: Iterable[Run], tests: dict[str, Callable[[Array], bool]]) -> dict[str, Run]:
    """The first of the runs that passes each test. For a test that none passes, the last run stands
    under the test's name with SHORT added."""
    found: dict[str, Run] = {}
    began = processor_seconds()
    for run in runs:
        run.execute()
        x = run.coefficients()
        found = {name: run for name, passes in tests.items() if passes(x)} | found
        if len(found) == len(tests) or processor_seconds() - began > SEARCH_SECONDS:
            break
    return found | {name + SHORT: run for name in tests if name not in found}


def least_times(runs: list[tuple[str, Run]]) -> dict[str, float]:
    """The least time under each name. A run that takes seconds is not repeated."""
    names = {name for name, _ in runs}
    runs = [(name, run) for name, run in runs if name == name.removesuffix(SHORT) or name[:-1] not in names]
    times: dict[str, float] = {}
    spent = [0.0] * len(runs)
    for _ in range(MAX_ROUNDS):
        for k, (name, run) in enumerate(runs):
            if spent[k] < TIMING_SECONDS:
                seconds = run.seconds()
                spent[k] += seconds
                times[name] = min(seconds, times.get(name, math.inf))
    return times


def measure(program: str, problem: Problem, model: Path) -> dict[str, float]:
    tight = spgm(program, problem, ["--tol", "1e-11"], model)
    tight.execute()
    x = tight.coefficients()
    minimum = problem.lower_bound(x)
    if problem.value(x) - minimum > GAP / 10:
        sys.exit(f"{problem.path.name} {problem.penalty}: the minimum is not known well enough")
    tests: dict[str, Callable[[Array], bool]] = {
        "reached": lambda x: problem.value(x) - minimum <= GAP,
        "proved": lambda x: problem.value(x) - problem.lower_bound(x) <= GAP,
    }

    proved = spgm(program, problem, ["--gap", repr(GAP)], model)
    proved.execute()
    claim = json.loads(model.read_text())["gap_bound"]
    if not problem.value(proved.coefficients()) - problem.value(x) <= claim <= GAP:
        sys.exit(f"{problem.path.name} {problem.penalty}: spgm's gap of {claim} is false or too large")
    own = (spgm(program, problem, ["--tol", repr(tolerance)], model) for tolerance in TOLERANCES)
    runs = [("spgm proved", proved), ("spgm reached", proved)]
    runs += [(f"spgm {name}", run) for name, run in loosest(own, {"reached": tests["reached"]}).items()]
    for solver in LIBLINEAR_SOLVERS[problem.penalty]:
        found = loosest((liblinear(problem, solver, tolerance, model) for tolerance in TOLERANCES), tests)
        runs += [(f"LIBLINEAR {name}", run) for name, run in found.items()]
    if problem.penalty == "L1":
        found = loosest((skglm(problem, tolerance) for tolerance in TOLERANCES[4::2]), tests)
        runs += [(f"skglm {name}", run) for name, run in found.items()]
    return least_times(runs)


def two_class_sets(directory: Path) -> Iterator[Path]:
    """From the largest file to the smallest."""
    for path in sorted(directory.iterdir(), key=lambda path: -path.stat().st_size):
        try:
            if len(Problem(path, "L2").classes) == 2:
                yield path
        except (ValueError, OSError):
            continue


def report(peer: str, penalty: str, results: dict[str, dict[str, float]]) -> None:
    pairs = [("proved", "proved"), ("reached", "reached"), ("proved", "reached")]
    names = [f"{who} {setting}" for who in ["spgm", peer] for setting in ["proved", "reached"]]
    print(f"\n{penalty} against {peer}: milliseconds, then spgm's time over {peer}'s\n")
    print("| set | " + " | ".join(names + [f"{ours} / {theirs}" for ours, theirs in pairs]) + " |")
    print("|---" * 8 + "|")
    ratios = []
    for name, times in results.items():
        shown = {
            key.removesuffix(SHORT): f"{1000 * times[key]:.1f}" + SHORT * (SHORT in key) for key in times
        }
        least = {key.removesuffix(SHORT): times[key] for key in times}
        ratios.append([least[f"spgm {ours}"] / least[f"{peer} {theirs}"] for ours, theirs in pairs])
        cells = [shown[key] for key in names] + [f"{ratio:.2f}" for ratio in ratios[-1]]
        print(f"| {name} | {' | '.join(cells)} |")
    for title, part in [(f"the {LARGEST} largest", ratios[:LARGEST]), ("all", ratios)]:
        means = " | ".join(f"{mean:.2f}" for mean in np.exp(np.mean(np.log(part), axis=0)))
        print(f"| geometric mean of {title} | | | | | {means} |")
    print()
    for (ours, theirs), column in zip(pairs, np.transpose(ratios), strict=True):
        lost = [name for name, ratio in zip(results, column, strict=True) if ratio > 1]
        print(f"{ours} / {theirs}: spgm is slower on {', '.join(lost) or 'none'}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("directory", type=Path, help="it holds the LIBSVM files")
    parser.add_argument("--spgm", default="target/release/spgm", help="the program")
    parser.add_argument("--skglm-only", action="store_true", help="fit this one file with skglm, and end")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    if arguments.skglm_only:
        fit_skglm(arguments.directory, 1e-6)
        return
    sets = list(two_class_sets(arguments.directory))
    if len(sets) < LARGEST:
        sys.exit(f"{arguments.directory} has {len(sets)} sets with two classes, and {LARGEST} are needed")
    fit_skglm(sets[-1], 1e-6)
    with tempfile.TemporaryDirectory() as scratch:
        model = Path(scratch) / "model"
        for penalty in ["L2", "L1"]:
            results = {path.name: measure(arguments.spgm, Problem(path, penalty), model) for path in sets}
            for peer in ["LIBLINEAR", "skglm"] if penalty == "L1" else ["LIBLINEAR"]:
                report(peer, penalty, results)
    began = time.perf_counter()
    process([sys.executable, __file__, str(sets[-1]), "--skglm-only"])()
    print(f"\nskglm as a whole process on {sets[-1].name}: {time.perf_counter() - began:.1f} s")
    print(f"{SHORT}: no tolerance tried got there. The ratios use this time, which favours the peer.")


if __name__ == "__main__":
    main()
