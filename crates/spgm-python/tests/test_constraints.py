"""`constraints=`, `Sqp`, and SLSQP under `patch_scipy`."""

import pickle
import re
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import scipy.optimize
from against_slsqp import by_complex_steps
from constrained_kinds import chemical_equilibrium
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import aslinearoperator

import spgm

VARIANCES = np.array([1e-8, 2e-8, 4e-8])
WEIGHTS = np.array([4, 2, 1]) / 7
LEAST = 4e-8 / 7
START = np.array([0.2, 0.3, 0.5])
ONES = np.ones((1, 3))
BUDGET = LinearConstraint(ONES, 1, 1)


def variance(w: Any) -> Any:
    return VARIANCES @ w**2


def slopes(w: Any) -> Any:
    return 2 * VARIANCES * w


def solve(constraints: Any, **options: Any) -> Any:
    return spgm.minimize(variance, START, **{"jac": slopes, "constraints": constraints, **options})


@pytest.mark.parametrize("jac", [slopes, None, "3-point"])
@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "eq", "fun": lambda w: w.sum() - 1},
        [
            {
                "type": "EQ",
                "fun": lambda w, total: w.sum() - total,
                "jac": lambda w, _: np.ones(3),
                "args": (1,),
            }
        ],
        ({"type": "ineq", "fun": lambda w: [w.sum() - 1, 5 - w[0]]},),
        BUDGET,
        LinearConstraint(sparse.coo_matrix(ONES), 1, np.inf),
        NonlinearConstraint(np.sum, 1, 2),
        NonlinearConstraint(np.sum, 1, 2, jac=lambda _: sparse.csc_matrix(ONES)),
        NonlinearConstraint(np.sum, 1, 2, jac=lambda _: aslinearoperator(ONES)),
        [
            NonlinearConstraint(np.sum, 1, 2),
            Bounds(0, 1),
            NonlinearConstraint(np.square, 0, 1, lambda w: np.diag(2 * w)),
        ],
    ],
)
def test_every_form_reaches_a_tiny_variance(constraints: Any, jac: Any) -> None:
    result = scipy.optimize.minimize(variance, START, jac=jac, constraints=constraints, method=spgm.minimize)
    assert result.success and result.status == 0 and result.maxcv < 1e-9 and result.lower_bound is None
    np.testing.assert_allclose(result.x, WEIGHTS, rtol=1e-5)
    assert result.multipliers[0][0] == pytest.approx(2 * LEAST, rel=1e-4)


def test_the_counts_are_the_calls() -> None:
    calls: list[str] = []

    def counted(name: str, function: Any) -> Any:
        def call(w: Any) -> Any:
            calls.append(name)
            return function(w)

        return call

    result = spgm.minimize(
        counted("f", variance),
        START,
        jac=counted("g", slopes),
        constraints={"type": "eq", "fun": lambda w: w @ w - 1},
    )
    assert result.success and (result.nfev, result.njev) == (calls.count("f"), calls.count("g"))


def test_a_gap_gives_a_lower_bound_or_a_reason() -> None:
    proved = solve(BUDGET, gap=1e-17)
    assert proved.success and LEAST - 1e-17 <= proved.lower_bound <= LEAST
    refused = solve({"type": "eq", "fun": lambda w: w.sum() - 1, "jac": lambda _: ONES}, gap=1e-17)
    assert not refused.success and refused.lower_bound is None and "nonlinear equality" in refused.message


def test_an_infeasible_problem_names_its_constraints() -> None:
    rows = LinearConstraint(np.eye(3), [2, 0, 0], np.inf)
    result = solve([{"type": "ineq", "fun": lambda w: 99 - w[0]}, BUDGET, rows])
    assert (result.success, result.status, result.proved_infeasible) == (False, 2, True)
    assert "feasible" in result.message and result.conflict == [(1, 0), (2, 0), (2, 1), (2, 2)]


@pytest.mark.parametrize(
    ("constraint", "words"),
    [
        ({"type": "less", "fun": sum}, "type of constraint 1"),
        ({"type": "eq"}, "constraint 1 needs a function"),
        (NonlinearConstraint(np.square, [0, 2, 0], 1), "row 1 of constraint 1"),
        (NonlinearConstraint(np.sum, np.nan, 1), "row 0 of constraint 1"),
        (NonlinearConstraint(np.square, [0, 0], 1), "constraint 1 has 3 rows"),
        (NonlinearConstraint(np.square, 0, 1, jac=lambda _: np.ones((2, 3))), "Jacobian of constraint 1"),
        (NonlinearConstraint(np.sum, 0, 1, keep_feasible=True), "keep_feasible"),
        (LinearConstraint(np.ones((1, 2)), 0, 1), "matrix of constraint 1"),
    ],
)
def test_a_mistake_names_its_constraint(constraint: Any, words: str) -> None:
    with pytest.raises(ValueError, match=words):
        solve([BUDGET, constraint])


def test_a_limited_model_frees_a_variable_that_has_been_near_a_logarithms_bound() -> None:
    problem = chemical_equilibrium(np.random.default_rng(0))
    n, (atoms, totals, _), gradient = problem.x0.size, problem.linear[0], by_complex_steps(problem.fun)

    def minimum(fixed: int) -> Any:
        return spgm.minimize(
            lambda x: problem.fun(x[:n]),
            np.pad(problem.x0, (0, fixed), constant_values=1),
            jac=lambda x: np.pad(gradient(x[:n]), (0, fixed)),
            bounds=[problem.bounds] * n + [(1, 1)] * fixed,
            constraints=LinearConstraint(np.pad(atoms, ((0, 0), (0, fixed))), totals, totals),
        ).fun

    assert minimum(501 - n) == pytest.approx(minimum(0), rel=1e-7)


def test_limits_and_callbacks() -> None:
    assert (solve(BUDGET, maxiter=1).nit, solve(BUDGET, maxfun=2).nfev, solve(BUDGET, maxiter=1).status) == (
        1,
        2,
        1,
    )
    points: list[Any] = []
    assert solve(BUDGET, callback=points.append).nit == len(points)

    def stop(intermediate_result: Any) -> None:
        assert intermediate_result.fun == variance(intermediate_result.x)
        raise StopIteration

    assert solve(BUDGET, callback=stop).status == 99


def test_float32_is_noticed() -> None:
    result = spgm.minimize(lambda w: np.float32(variance(w)), START, constraints=BUDGET)
    assert result.success and result.fun == pytest.approx(LEAST, rel=1e-5)


def test_a_pickled_run_resumes_bit_for_bit() -> None:
    constraints = [BUDGET, NonlinearConstraint(np.linalg.norm, 0, 0.6)]
    solver = spgm.Sqp(START, constraints)
    while (x := solver.ask()) is not None:
        solver = pickle.loads(pickle.dumps(solver))
        solver.tell(variance(x), slopes(x))
    whole = solve(constraints)
    assert whole.success and (solver.result().x.tolist(), solver.result().nfev) == (
        whole.x.tolist(),
        whole.nfev,
    )


def test_the_patch_covers_slsqp() -> None:
    constraints = [{"type": "ineq", "fun": lambda w: 5 - w[0]}, {"type": "eq", "fun": lambda w: w.sum() - 1}]
    assert scipy.optimize.minimize(variance, START, constraints=constraints).fun > 1.5 * LEAST
    points: list[Any] = []
    with spgm.patch_scipy():
        result = scipy.optimize.minimize(
            variance, START, constraints=constraints, callback=lambda w: points.append(w)
        )
        x, *_, mode, _ = scipy.optimize.fmin_slsqp(
            variance, START, eqcons=[constraints[1]["fun"]], iprint=0, full_output=True
        )
        infeasible = scipy.optimize.minimize(variance, START, bounds=[(0, 0.1)] * 3, constraints=constraints)
    np.testing.assert_allclose([result.x, x, points[-1]], [WEIGHTS] * 3, rtol=1e-5)
    np.testing.assert_allclose(result.multipliers, [2 * LEAST, 0], rtol=1e-4)
    assert (result.status, mode, infeasible.status) == (0, 0, 4)


def test_the_example_of_the_manual_runs() -> None:
    page = (Path(__file__).parents[3] / "docs" / "constraints.md").read_text(encoding="utf-8")
    names: dict[str, Any] = {}
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], names)
    assert names["r"].success and 0 <= names["r"].fun - names["r"].lower_bound <= 1e-12
