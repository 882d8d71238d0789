"""Everything that the released package pickled opens whole, and goes on."""

import pickle
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from released import FIXTURES, RESULTS, SOLVERS, STATES, Solver, function, numbers, readings

import spgm


def load(name: str) -> Any:
    return pickle.loads((FIXTURES / f"{name}.pickle").read_bytes())


def run(solver: Solver) -> None:
    while (x := solver.ask()) is not None:
        solver.tell(*function(x))


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("name", SOLVERS)
def test_a_solver_holds_what_it_held(name: str, state: str) -> None:
    solver, expected, proved, _ = load(f"{name}-{state}")
    assert type(solver) is type(SOLVERS[name]())
    for key, value in readings(solver).items():
        if key == "tau" and value is not None:
            assert value == pytest.approx(expected[key], rel=1e-9)
        else:
            assert_equal(value, expected[key], key)
    found = numbers(solver.certificate)
    assert (found is None) == (proved is None) == (state == "new")
    if found is not None:
        # Allowances for rounding may grow, and `gap_bound` now uses more of the proof.
        assert found[:3] == tuple(number and pytest.approx(number, rel=1e-4) for number in proved[:3])
        assert found[3] <= proved[3] * (1 + 1e-4)


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("name", SOLVERS)
def test_a_solver_resumes(name: str, state: str) -> None:
    solver, expected, _, asked = load(f"{name}-{state}")
    if asked is not None:
        # The value that is told must belong to the point that the solver takes it for.
        assert_allclose(load(f"{name}-{state}")[0].ask(), asked, rtol=1e-13)
        solver.tell(*function(asked))
    run(solver)
    if state == "interrupted":
        assert (solver.status, solver.nfev) == ("interrupted", 7)
        return
    assert (solver.status, solver.nfev) == ("budget", 7 if state == "spent" else 12)
    solver.set_stopping(budget=400)
    run(solver)
    minimum = np.sqrt(2.0) - 1.0 + 1e-4 if name == "bounded" else 0.0
    assert -1e-15 <= solver.fun - minimum <= solver.certificate.gap_bound(6.0) < 1e-3
    assert not solver.fun >= expected["fun"]


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_holds_what_it_held(name: str) -> None:
    result, plain, proved = load(f"result-{name}")
    assert_equal({key: result[key] for key in plain}, plain)
    assert numbers(result.certificate) == proved
    assert (proved is None) == (name == "estimated")


def test_certificates_and_their_constructor() -> None:
    loose, tight = load("certificates")
    assert loose == spgm.Certificate(0.25, 0.5, None)
    assert tight == spgm.Certificate(bound=0.25, slack=0.5, gap=1.0)
    assert [loose.gap_bound(2.0), tight.gap_bound(2.0), tight.gap_bound(1.0)] == [1.5, 1.0, 0.75]
    assert [loose.gap_bound(np.inf), tight.gap_bound(np.inf)] == [np.inf, 1.0]
