"""What the release with snapshots of version 3 stored opens whole, and goes on to the minimum."""

import pickle
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from released import START, function, numbers, readings
from released_v3 import ALL_SOLVERS, FOLDER, RESULTS, STATES

import spgm

SOLVERS = [f"{name}-{state}" for name in ALL_SOLVERS for state in STATES] + ["proving"]


def load(name: str) -> Any:
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", SOLVERS)
def test_a_solver_holds_what_it_held_and_ends_at_the_minimum(name: str) -> None:
    solver, expected, asked = load(name)
    found = readings(solver)
    tau = expected.pop("tau")
    assert found.pop("tau") == (tau and pytest.approx(tau, rel=1e-9))
    assert_equal(found, expected)
    if asked is not None:
        # The value that is told must belong to the point that the solver takes it for.
        assert_allclose(load(name)[0].ask(), asked, rtol=1e-13)
        solver.tell(*function(asked))
    if name != "proving":
        solver.set_stopping(budget=400)
    while (x := solver.ask()) is not None:
        solver.tell(*function(x))
    gap = solver.fun - (np.sqrt(2.0) - 1.0 + 1e-4 if name.startswith("bounded") else 0.0)
    assert solver.nfev > expected["nfev"] and -1e-15 <= gap <= solver.certificate.gap_bound(6.0)
    assert gap < (1e-4 if name.startswith("paper") else 1e-9)
    assert name != "proving" or (solver.converged and gap <= solver.certificate.gap <= 1e-9)


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_holds_what_it_held_and_starts_another_run(name: str) -> None:
    result, plain, proved, inverse = load(f"result-{name}")
    assert_equal({key: result[key] for key in plain}, plain)
    assert numbers(result.certificate) == proved
    assert_allclose(result.hess_inv.todense(), inverse, rtol=1e-9, atol=1e-9)
    assert result.model is result["model"] and isinstance(result.model, spgm.Model)
    assert spgm.minimize(function, START, jac=True, warm_start=result, gap=1e-9).fun <= 1e-9


@pytest.mark.parametrize("name", [name for name in RESULTS if name != "measured"])
def test_a_model_is_the_same_matrix_and_starts_another_run(name: str) -> None:
    model, matrix = load(f"model-{name}")
    assert_allclose(model.todense(), matrix, rtol=1e-9, atol=1e-9)
    assert spgm.minimize(function, START, jac=True, warm_start=model, gap=1e-9).fun <= 1e-9
