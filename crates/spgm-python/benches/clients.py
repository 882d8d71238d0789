"""Runs the tests of SciPy, scikit-learn and statsmodels with `spgm.minimize` in L-BFGS-B's place.

The tests come from the installed packages. Only those that call the method are counted, and one that
fails with L-BFGS-B itself is not held against it. Needs pytest, and hypothesis for SciPy's tests.
"""

import argparse
import importlib.util
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import pytest

import spgm

SELECTIONS: dict[str, list[tuple[str, list[str]]]] = {
    "scipy": [
        ("", ["optimize/tests/test_lbfgsb_hessinv.py", "optimize/tests/test__basinhopping.py"]),
        ("l-bfgs-b or l_bfgs_b or lbfgs or EqualBounds or equal_bounds", ["optimize/tests/test_optimize.py"]),
        ("not slow", ["optimize/tests/test__dual_annealing.py"]),
    ],
    "sklearn": [
        ("", ["linear_model/tests/test_huber.py", "gaussian_process/tests/test_gpc.py"]),
        ("", ["gaussian_process/tests/test_gpr.py"]),
        ("lbfgs", ["linear_model/tests/test_logistic.py", "linear_model/_glm/tests/test_glm.py"]),
        ("lbfgs or positive", ["linear_model/tests/test_ridge.py", "neural_network/tests/test_mlp.py"]),
    ],
    "statsmodels": [
        ("not simul", ["tsa/holtwinters/tests/test_holtwinters.py", "base/tests/test_optimize.py"]),
        ("lbfgs", ["discrete/tests/test_discrete.py"]),
        ("", ["tsa/statespace/tests/test_structural.py", "tsa/arima/estimators/tests/test_statespace.py"]),
    ],
}
"""For each package, pytest's `-k` expressions with their files."""

REPORT = "SPGM_CLIENTS_REPORT"
"""The environment variable that tells pytest, which loads this file as a plugin, where to write."""

calls = 0


def counted(*arguments: Any, **options: Any) -> Any:
    global calls
    calls += 1
    return spgm.minimize(*arguments, **options)


@pytest.fixture(autouse=True, scope="session")
def replaced() -> Iterator[None]:
    with spgm.patch_scipy(), mock.patch("spgm._patch.minimize", counted):
        yield


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Any:
    """Notes each phase of a test, and whether the method was called in it."""
    global calls
    report = yield
    reason = str(getattr(getattr(report.longrepr, "reprcrash", None), "message", ""))
    name = f"{item.path}::{item.nodeid.partition('::')[2]}"
    with open(os.environ[REPORT], "a", encoding="utf-8") as file:
        print(json.dumps([name, calls > 0, report.failed, " ".join(reason.split())[:150]]), file=file)
    calls = 0
    return report


def run_pytest(scratch: Path, home: Path, *arguments: str) -> int:
    environment = os.environ | {
        REPORT: str(scratch / "report"),
        "PYTHONPATH": os.pathsep.join([str(Path(__file__).parent), os.environ.get("PYTHONPATH", "")]),
    }
    command = [sys.executable, "-m", "pytest", "-q", "--tb=line", "-p", "no:cacheprovider"]
    command += ["-o", "addopts=", f"--rootdir={home}", f"--confcutdir={home}", *arguments]
    finished = subprocess.run(command, cwd=scratch, env=environment, capture_output=True, text=True)
    if finished.returncode not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        sys.exit(f"pytest could not run the tests:\n{finished.stdout[-2000:]}{finished.stderr[-2000:]}")
    return finished.returncode


def check(package: str, scratch: Path) -> None:
    specification = importlib.util.find_spec(package)
    if specification is None or specification.origin is None:
        sys.exit(f"{package} is not installed")
    home = Path(specification.origin).parent
    for expression, files in SELECTIONS[package]:
        run_pytest(scratch, home, "-p", "clients", "-k", expression, *(str(home / file) for file in files))
    phases = [json.loads(line) for line in (scratch / "report").read_text(encoding="utf-8").splitlines()]
    # A test may fail on what a fixture computed for another, without a call of its own.
    failures = {name: reason for name, _, has_failed, reason in phases if has_failed}
    reached = {name for name, has_called, _, _ in phases if has_called} | set(failures)
    if failures and run_pytest(scratch, home, *failures) != pytest.ExitCode.OK:
        for name in [name for name in failures if run_pytest(scratch, home, name) != pytest.ExitCode.OK]:
            reached.remove(name)
            del failures[name]
    print(f"{package}: {len(reached) - len(failures)} of {len(reached)} pass", flush=True)
    for name, reason in failures.items():
        print(f"  {name.removeprefix(str(home) + os.sep)}\n      {reason}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--packages", nargs="+", choices=list(SELECTIONS), default=list(SELECTIONS))
    for package in parser.parse_args().packages:
        with tempfile.TemporaryDirectory() as scratch:
            check(package, Path(scratch))


if __name__ == "__main__":
    main()
