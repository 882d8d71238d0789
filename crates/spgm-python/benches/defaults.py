"""Where `spgm.minimize` and L-BFGS-B end with default options, what they report, and then their calls.

It is the twin of `cargo xtask compare --suite defaults`, and judges by the same rules. The row for
statsmodels' ExponentialSmoothing needs that package.
"""

import argparse
import importlib.util
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from statistics import geometric_mean
from typing import Any
from unittest import mock

import numpy as np
import scipy.optimize
from models import KINDS, Array, Kind, sales
from scipy.optimize._lbfgsb_py import _minimize_lbfgsb

import spgm

SMOOTHING = "ExponentialSmoothing"
FINDINGS = ("worse", "better", "false success", "false failure")
POLISHING = {"ftol": 0.0, "gtol": 0.0, "maxcor": 20, "maxfun": 200}


@dataclass(frozen=True)
class Problem:
    value: Callable[[Array], float]
    with_gradient: Callable[[Array], tuple[float, Array]] | None
    start: Array
    bounds: Array | None


@dataclass(frozen=True)
class Ending:
    value: float
    polished: float
    """The least value that is known to be within reach."""
    calls: int
    is_success: bool
    message: str


@dataclass(frozen=True)
class Run:
    kind: str
    instance: str
    has_jac: bool
    is_convex: bool
    material: float
    ours: Ending
    theirs: Ending

    def findings(self, ending: Ending) -> list[bool]:
        """In the order of `FINDINGS`."""
        is_minimum = ending.value - ending.polished <= self.material
        excess = ending.value - self.theirs.value
        verdicts = [ending.is_success and not is_minimum, is_minimum and not ending.is_success]
        return [not excess <= self.material, -excess > self.material, *verdicts]


def polish(problem: Problem, x: Array) -> float:
    """The least value that L-BFGS-B reaches from `x` with no stopping rule, first with each variable
    in units of its own size and then in the problem's. Small units keep it in the basin of `x`."""
    lowest, best = problem.value(x), x
    lower, upper = (-np.inf, np.inf) if problem.bounds is None else problem.bounds.T
    for is_relative in (True, False):
        origin = best
        units = 1e-3 * np.where(is_relative & (origin != 0), np.abs(origin), 1.0)

        def scaled(step: Array, origin: Array = origin, units: Array = units) -> Any:
            nonlocal lowest, best
            point = np.clip(origin + units * step, lower, upper)
            value, gradient = (
                problem.with_gradient(point) if problem.with_gradient else (problem.value(point), None)
            )
            if value < lowest:
                lowest, best = value, point
            return value if gradient is None else (value, gradient * units)

        box = scipy.optimize.Bounds((lower - origin) / units, (upper - origin) / units)
        jac, options = (
            (True, POLISHING) if problem.with_gradient else ("3-point", POLISHING | {"maxfun": 3000})
        )
        scipy.optimize.minimize(scaled, 0 * origin, jac=jac, bounds=box, method="L-BFGS-B", options=options)
    return lowest


def judge(kind: str, instance: str, problem: Problem, is_convex: bool, is_single: bool) -> Iterator[Run]:
    """Both solvers without `jac`, and with it if there is one."""
    first, known = problem.value(problem.start), dict[float, float]()
    for fun in filter(None, (problem.with_gradient, problem.value)):
        has_jac = fun is problem.with_gradient
        results = [
            scipy.optimize.minimize(fun, problem.start, jac=has_jac, bounds=problem.bounds, method=method)
            for method in (spgm.minimize, "L-BFGS-B")
        ]
        values = [float(np.nan_to_num(problem.value(result.x), nan=np.inf)) for result in results]
        lowest = min(first, *values)
        material = (10 if is_single else 1) * (
            1e-4 * min(abs(lowest), first - lowest) + 1e-6 * max(abs(lowest), 1)
        )
        for result, value in zip(results, values, strict=True):
            # Polishing is most of the work, and runs that end at one value share it.
            twin = next((other for other in known if abs(other - value) <= 0.01 * material), None)
            known[value] = polish(problem, result.x) if twin is None else known[twin]
        ours, theirs = (
            Ending(value, min(known.values()) if is_convex else known[value], r.nfev, r.success, r.message)
            for r, value in zip(results, values, strict=True)
        )
        yield Run(kind, instance, has_jac, is_convex, material, ours, theirs)


def runs_of(kind: Kind, seeds: int) -> Iterator[Run]:
    for seed in range(seeds):
        model = kind.instance(seed)
        for bounds in [np.array(model.bounds, float)] + ([] if kind.needs_bounds else [None]):
            problem = Problem(model.function, model.evaluate, np.array(model.start, float), bounds)
            instance = f"seed {seed}, {'no ' if bounds is None else ''}bounds"
            yield from judge(kind.name, instance, problem, kind.is_convex, kind.is_single)


def smoothing_runs(seeds: int) -> Iterator[Run]:
    """The problems that statsmodels hands to L-BFGS-B, for three models of each series."""
    from statsmodels.tsa.holtwinters import ExponentialSmoothing

    problems: list[Problem] = []

    def record(fun: Any, x0: Array, args: Any, jac: Any, bounds: Any, **options: Any) -> Any:
        problems.append(Problem(lambda x: float(fun(x, *args)), None, x0.copy(), np.array(bounds, float)))
        return _minimize_lbfgsb(fun, x0, args, jac, bounds, **options | {"maxiter": 1})

    for seed in range(seeds):
        series = sales(np.random.default_rng(seed), 0.15, 60)
        for trend, seasonal in [("add", None), ("add", "add"), ("add", "mul")]:
            with (
                mock.patch("scipy.optimize._minimize._minimize_lbfgsb", record),
                warnings.catch_warnings(action="ignore"),
            ):
                ExponentialSmoothing(series, trend=trend, seasonal=seasonal, seasonal_periods=4).fit()
            yield from judge(SMOOTHING, f"seed {seed}, season {seasonal}", problems.pop(), False, False)


def summary(name: str, runs: list[Run]) -> str:
    ours, theirs = (
        np.sum([run.findings(getattr(run, who)) for run in runs], axis=0) for who in ("ours", "theirs")
    )
    ratios = [run.ours.calls / run.theirs.calls for run in runs if not any(run.findings(run.ours)[:2])]
    calls = f"{geometric_mean(ratios):.2f}" if ratios else "-"
    verdicts = "".join(f"{f'{ours[i]} ({theirs[i]})':>15}" for i in (2, 3))
    return f"{name:36}{len(runs):6}{ours[0]:7}{ours[1]:7}{verdicts}{calls:>7}"


def report(title: str, runs: list[Run], lists_bad: bool) -> None:
    print(f"\n{title:36}{'runs':>6}{'worse':>7}{'better':>7}{FINDINGS[2]:>15}{FINDINGS[3]:>15}{'calls':>7}")
    for has_jac, label in ((True, "with jac"), (False, "without jac")):
        part = [run for run in runs if run.has_jac == has_jac]
        for name, group in groupby(part, lambda run: run.kind):
            print(summary(f"  {name}", list(group)))
        if part:
            print(summary(f"all {label}", part))
    if convex := [run for run in runs if run.is_convex]:
        print(summary("all convex", convex))
    print(summary("all", runs))
    for run in runs if lists_bad else ():
        found = [name for name, holds in zip(FINDINGS, run.findings(run.ours), strict=True) if holds]
        if set(found) - {"better"}:
            print(
                f"{run.kind}, {run.instance}, {'' if run.has_jac else 'no '}jac: {', '.join(found)}; "
                f"{run.ours.value:.7e} in {run.ours.calls} calls, polished {run.ours.polished:.7e}, "
                f"L-BFGS-B {run.theirs.value:.7e} in {run.theirs.calls}; {run.ours.message[:40]}"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="the instances of each kind")
    parser.add_argument(
        "--kind", nargs="+", choices=[*(kind.name for kind in KINDS), SMOOTHING], metavar="KIND"
    )
    parser.add_argument(
        "--unseen", action="store_true", help="also run the kinds that are held out from tuning"
    )
    parser.add_argument("--list-bad", action="store_true", help="list each run that ends worse or misreports")
    arguments = parser.parse_args()
    # Trial points overflow, as they do for users.
    warnings.simplefilter("ignore")
    print("Counts in brackets are L-BFGS-B's. Calls are relative to its own, where both end at one value.")
    for is_unseen in (False, True)[: 1 + arguments.unseen]:
        kinds = [
            kind
            for kind in KINDS
            if kind.is_unseen == is_unseen and kind.name in (arguments.kind or [kind.name])
        ]
        runs = [run for kind in kinds for run in runs_of(kind, arguments.seeds)]
        if not is_unseen and SMOOTHING in (arguments.kind or [SMOOTHING]):
            if importlib.util.find_spec("statsmodels") is None:
                print(f"{SMOOTHING} is left out: statsmodels is not installed.")
            else:
                runs += smoothing_runs(arguments.seeds)
        if runs:
            report("unseen kinds" if is_unseen else "kinds", runs, arguments.list_bad)


if __name__ == "__main__":
    main()
