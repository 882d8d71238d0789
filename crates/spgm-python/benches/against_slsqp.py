"""Constrained problems with default options, beside SciPy's SLSQP.

    python against_slsqp.py [--seeds 5] [--kinds tuned|unseen|all] [--differences] [--dicts] [--gap 1e-6]
    python against_slsqp.py --hock-schittkowski DIRECTORY

`DIRECTORY` is `problem_libs/s2mpj/src` of the package optiprofiler. An answer is solved if it violates no
row by more than 1e-6 of its size, and its value is within 1e-5 of the best known. That is the least
feasible value that SLSQP reaches at a tight tolerance, on the rescaled problem, from this answer and, if
the problem is convex, from the other. SLSQP's answer is also not solved if spgm goes lower from it. Calls
are those of the objective and of its gradient, in the geometric mean.
"""

import argparse
import importlib
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from constrained_kinds import TUNED, UNSEEN, Function, Problem
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize

import spgm


def by_complex_steps(function: Function) -> Function:
    return lambda x: np.array([np.imag(function(x + 1e-100j * unit)) for unit in np.eye(x.size)]).T * 1e100


@dataclass
class Case:
    name: str
    problem: Problem
    gradient: Function
    jacobians: list[Function]
    unit: float = 0.0
    """The least size of the value and of a row."""

    def rows(self) -> list[tuple[Function, Function, Any, Any]]:
        linear: list[tuple[Function, Function, Any, Any]] = [
            (matrix.__matmul__, lambda _, matrix=matrix: matrix, lower, upper)  # type: ignore[misc]
            for matrix, lower, upper in self.problem.linear
        ]
        pairs = zip(self.problem.nonlinear, self.jacobians, strict=True)
        return linear + [(function, jacobian, lower, upper) for (function, lower, upper), jacobian in pairs]

    def sizes(self, x: Any) -> Any:
        return np.maximum(np.abs(x), max(1e-3 * np.abs(x).mean(), self.unit, 1e-300))

    def is_feasible(self, x: Any) -> bool:
        for function, jacobian, lower, upper in self.rows():
            values, size = function(x), np.abs(np.atleast_2d(jacobian(x))) @ self.sizes(x)
            if not np.all(np.maximum(lower - values, values - upper) <= 1e-6 * np.maximum(size, self.unit)):
                return False
        return True

    def polished(self, x: Any) -> float:
        """The least feasible value that a tight SLSQP finds from `x`."""
        value, sizes = self.problem.fun(x), self.sizes(x)
        scale = max(abs(value), self.unit, 1e-300)

        def scaled(function: Function, jacobian: Function, lower: Any, upper: Any) -> NonlinearConstraint:
            norms = np.maximum(np.abs(np.atleast_2d(jacobian(x))) @ sizes, 1e-9)
            return NonlinearConstraint(
                lambda u: function(u * sizes) / norms,
                lower / norms,
                upper / norms,
                jac=lambda u: np.atleast_2d(jacobian(u * sizes)) * sizes / norms[:, None],
            )

        result = minimize(
            lambda u: self.problem.fun(u * sizes) / scale,
            x / sizes,
            jac=lambda u: self.gradient(u * sizes) * sizes / scale,
            bounds=Bounds(*(np.asarray(side) / sizes for side in self.problem.bounds)),
            constraints=[scaled(*row) for row in self.rows()],
            method="SLSQP",
            options={"ftol": 1e-12, "maxiter": 60},
        )
        found = [point for point in (x, result.x * sizes) if self.is_feasible(point)]
        return min((float(self.problem.fun(point)) for point in found), default=np.inf)

    def solve(self, method: Any, options: argparse.Namespace, **more: Any) -> tuple[Any, int]:
        calls = 0

        def counted(function: Function) -> Callable[[Any], Any]:
            def call(x: Any) -> Any:
                nonlocal calls
                calls += 1
                return function(x)

            return call

        first = 0 if options.dicts else len(self.problem.linear)
        constraints = [LinearConstraint(*row) for row in self.problem.linear[:first]] + [
            NonlinearConstraint(function, lower, upper, jac="2-point" if options.differences else jacobian)
            for function, jacobian, lower, upper in self.rows()[first:]
        ]
        jac = None if options.differences else counted(self.gradient)
        fun, x0, bounds = counted(self.problem.fun), self.problem.x0, Bounds(*self.problem.bounds)
        return minimize(
            fun, x0, jac=jac, bounds=bounds, constraints=constraints, method=method, options=more
        ), calls


def everyday(options: argparse.Namespace) -> Iterator[list[Case]]:
    for name, kind in {"tuned": TUNED, "unseen": UNSEEN, "all": TUNED | UNSEEN}[options.kinds].items():
        problems = [kind(np.random.default_rng(seed)) for seed in range(options.seeds)]
        yield [
            Case(name, each, by_complex_steps(each.fun), [by_complex_steps(row[0]) for row in each.nonlinear])
            for each in problems
        ]


def hock_schittkowski(directory: Path) -> Iterator[list[Case]]:
    sys.path[:0] = [str(directory), str(directory / "python_problems")]
    names = [
        path.stem for path in directory.glob("python_problems/HS*.py") if re.fullmatch(r"HS\d+", path.stem)
    ]
    for name in sorted(names, key=lambda name: int(name[2:])):
        source = getattr(importlib.import_module(name), name)()
        if getattr(source, "m", 0) > 0 and len(getattr(source, "objgrps", ())) + hasattr(source, "H") > 0:
            yield [_from_s2mpj(name, source)]


def _from_s2mpj(name: str, source: Any) -> Case:
    def remembered(function: Function) -> Function:
        known: dict[bytes, Any] = {}
        return lambda x: (
            known[key] if (key := x.tobytes()) in known else known.setdefault(key, function(x[:, None]))
        )

    objective, rows = remembered(source.fgx), remembered(source.cJx)
    lower, upper = (
        np.where(np.abs(side) < 1e19, side, side * np.inf).ravel() for side in (source.xlower, source.xupper)
    )
    nonlinear = (lambda x: rows(x)[0].ravel().copy(), source.clower.ravel(), source.cupper.ravel())
    problem = Problem(
        lambda x: np.asarray(objective(x)[0]).item(),
        source.x0.ravel(),
        (lower, upper),
        [],
        [nonlinear],
        False,
    )
    return Case(
        name, problem, lambda x: objective(x)[1].ravel().copy(), [lambda x: rows(x)[1].toarray()], 1.0
    )


def compare(case: Case, options: argparse.Namespace) -> list[float]:
    """For spgm and then SLSQP: solved, false success, success while infeasible, and calls."""
    runs = [case.solve(method, options) for method in (spgm.minimize, "SLSQP")]
    known = [case.polished(result.x) if np.isfinite(result.fun) else np.inf for result, _ in runs]
    if known[0] < known[1] < np.inf and not case.problem.is_convex:
        # SLSQP may be unable to leave its own answer.
        again, _ = replace(case, problem=replace(case.problem, x0=runs[1][0].x)).solve(spgm.minimize, options)
        known[1] = min(known[1], again.fun) if case.is_feasible(again.x) else known[1]
    figures: list[float] = []
    for (result, calls), own in zip(runs, known, strict=True):
        best, is_feasible = min(known) if case.problem.is_convex else own, case.is_feasible(result.x)
        is_solved = is_feasible and result.fun <= best + 1e-5 * max(abs(best), case.unit)
        figures += [is_solved, result.success and not is_solved, result.success and not is_feasible, calls]
    if not (figures[0] and runs[0][0].success) or known[1] < known[0] - 1e-5 * max(abs(known[0]), case.unit):
        print(f"    {case.name}: {runs[0][0].fun:.8g} beside {min(known):.8g}: {runs[0][0].message}")
    return figures


def line(name: str, figures: Any) -> str:
    both = (figures[:, 0] > 0) & (figures[:, 4] > 0)
    ratio = np.exp(np.mean(np.log(figures[both, 3] / figures[both, 7]))) if both.any() else np.nan
    ours, theirs = (
        "{:4.0f} solved,{:3.0f} false,{:2.0f} infeasible".format(*figures.sum(0)[k:]) for k in (0, 4)
    )
    return f"{name:26}{len(figures):4}  spgm{ours}  SLSQP{theirs}  calls {ratio:.2f}"


def prove(groups: Iterator[list[Case]], options: argparse.Namespace) -> None:
    proved = []
    for case in (case for group in groups for case in group if case.problem.is_convex):
        plain, calls = case.solve(spgm.minimize, options)
        result, more = case.solve(spgm.minimize, options, gap=options.gap * abs(plain.fun))
        proved.append((result.success, more / calls))
        if not result.success:
            print(f"    {case.name}: {result.fun:.9g}, at least {result.lower_bound}: {result.message}")
    share, calls = np.mean(proved, axis=0)
    print(f"all: {share * len(proved):.0f} of {len(proved)} proved, in {calls:.2f} times the calls")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--kinds", choices=["tuned", "unseen", "all"], default="all")
    parser.add_argument("--differences", action="store_true", help="give no derivatives")
    parser.add_argument("--dicts", action="store_true", help="give linear rows as functions")
    parser.add_argument("--gap", type=float, help="prove the convex kinds to this share of their value")
    parser.add_argument("--hock-schittkowski", type=Path)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    groups = hock_schittkowski(options.hock_schittkowski) if options.hock_schittkowski else everyday(options)
    if options.gap:
        return prove(groups, options)
    every = []
    for group in groups:
        every.append(np.array([compare(case, options) for case in group]))
        print(line(group[0].name, every[-1]), flush=True)
    return print(line("all", np.vstack(every)))


if __name__ == "__main__":
    main()
