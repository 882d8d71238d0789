"""Everyday problems with constraints, in the units in which their users would write them.

Every function takes complex arguments, so that complex steps give its exact derivatives.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

Function = Callable[[Any], Any]
INF = np.inf


@dataclass
class Problem:
    fun: Function
    x0: Any
    bounds: tuple[Any, Any] = (-INF, INF)
    linear: list[tuple[Any, Any, Any]] = field(default_factory=list)
    nonlinear: list[tuple[Function, Any, Any]] = field(default_factory=list)
    is_convex: bool = True


Kind = Callable[[Generator], Problem]
TUNED: dict[str, Kind] = {}
UNSEEN: dict[str, Kind] = {}
"""No constant or rule of the solver was chosen on these."""


def tuned(kind: Kind) -> Kind:
    return TUNED.setdefault(kind.__name__, kind)


def unseen(kind: Kind) -> Kind:
    return UNSEEN.setdefault(kind.__name__, kind)


def _market(rng: Generator) -> tuple[int, Any, Any]:
    """The covariance and the means of daily returns."""
    n = int(rng.integers(8, 50))
    loadings = rng.normal(0.6, 0.5, (n, 3)) * [0.01, 0.004, 0.003]
    return n, loadings @ loadings.T + np.diag(rng.uniform(0.005, 0.025, n) ** 2), rng.normal(4e-4, 3e-4, n)


def _budget(n: int) -> tuple[Any, float, float]:
    return np.ones((1, n)), 1.0, 1.0


@tuned
def least_variance(rng: Generator) -> Problem:
    n, cov, mean = _market(rng)
    return Problem(
        lambda w: w @ cov @ w,
        np.full(n, 1 / n),
        (0, 1),
        [_budget(n), (mean[None], np.quantile(mean, 0.7), INF)],
    )


@tuned
def sharpe_ratio(rng: Generator) -> Problem:
    n, cov, mean = _market(rng)
    return Problem(
        lambda w: -(mean @ w) / np.sqrt(w @ cov @ w),
        np.full(n, 1 / n),
        (0, 0.3),
        [_budget(n)],
        is_convex=False,
    )


@tuned
def return_at_risk(rng: Generator) -> Problem:
    n, cov, mean = _market(rng)
    return Problem(
        lambda w: -mean @ w,
        np.full(n, 1 / n),
        (0, 1),
        [_budget(n)],
        [(lambda w: w @ cov @ w, -INF, 1.2 * cov.mean())],
    )


@tuned
def risk_parity(rng: Generator) -> Problem:
    n, cov, _ = _market(rng)

    def spread(w: Any) -> Any:
        parts = w * (cov @ w)
        return np.sum((parts - parts.mean()) ** 2)

    return Problem(spread, np.full(n, 1 / n), (0, 1.5 / n), [_budget(n)], is_convex=False)


@tuned
def survey_weights(rng: Generator) -> Problem:
    n = int(rng.integers(20, 70))
    columns = np.array([np.ones(n), rng.uniform(18, 80, n), rng.lognormal(10.5, 0.5, n), rng.random(n) < 0.5])
    design = rng.uniform(500, 3000, n)
    totals = columns @ (design * rng.lognormal(0, 0.4, n))
    return Problem(
        lambda w: np.sum(w * np.log(w / design) - w + design),
        design,
        (1e-6, INF),
        [(columns, totals, totals)],
    )


@tuned
def transport(rng: Generator) -> Problem:
    a, b = rng.integers(3, 8, 2)
    plan, cost = rng.uniform(10, 400, (a, b)), rng.uniform(2, 30, a * b)
    sums = np.vstack([np.kron(np.eye(a), np.ones(b)), np.kron(np.ones(a), np.eye(b))])
    totals = sums @ plan.ravel()
    return Problem(lambda x: cost @ x + 0.005 * x @ x, np.zeros(a * b), (0, INF), [(sums, totals, totals)])


@tuned
def diet(rng: Generator) -> Problem:
    n = int(rng.integers(8, 30))
    nutrients = rng.lognormal(0, 1, (6, n)) * np.array([[200], [8], [0.002], [40], [1e-5], [3]])
    price = rng.uniform(0.2, 4, n)
    return Problem(lambda x: price @ x, np.ones(n), (0, 10), [(nutrients, nutrients.mean(1) * 10, INF)])


@tuned
def tank(rng: Generator) -> Problem:
    """Radius, length and wall thickness in metres, at a pressure in pascals."""
    volume, pressure = rng.uniform(2, 40), rng.uniform(5e5, 4e6)
    rows: list[tuple[Function, Any, Any]] = [
        (lambda x: np.pi * x[0] ** 2 * (x[1] + 4 / 3 * x[0]), volume, INF),
        (lambda x: pressure * x[0] / x[2], -INF, 1.4e8),
    ]

    def cost(x: Any) -> Any:
        return 7850 * x[2] * (2 * np.pi * x[0] * x[1] * 3.0 + 4 * np.pi * x[0] ** 2 * 7.0) + 900 * x[1]

    return Problem(
        cost, np.array([1.0, 3.0, 0.01]), ([0.1, 0.1, 1e-3], [5, 30, 0.2]), [], rows, is_convex=False
    )


@tuned
def cantilever(rng: Generator) -> Problem:
    """The heights of its segments, for least mass within a deflection and a stress."""
    n, load = int(rng.integers(5, 25)), rng.uniform(1e4, 8e4)
    arms = 5 * np.arange(n, 0, -1) / n
    flexibility = load * (arms**3 - (arms - 5 / n) ** 3) / 3 * 12 / (2e11 * 0.05)
    rows: list[tuple[Function, Any, Any]] = [
        (lambda h: np.sum(flexibility / h**3), -INF, 0.027),
        (lambda h: 6 * load * arms / (0.05 * h**2), -INF, 1.4e8),
    ]
    return Problem(lambda h: 7850 * 0.05 * 5 / n * np.sum(h), np.full(n, 0.3), (0.02, 2), [], rows)


@tuned
def path_round_an_obstacle(rng: Generator) -> Problem:
    """It starts straight through the obstacle."""
    n, centre = int(rng.integers(6, 20)), np.array([rng.uniform(40, 60), rng.uniform(-3, 3)])

    def length(x: Any) -> Any:
        return np.sum(np.diff(np.vstack([[0, 0], x.reshape(n, 2), [100, 0]]), axis=0) ** 2)

    start = np.column_stack([np.linspace(0, 100, n + 2)[1:-1], np.zeros(n)]).ravel()
    clearance = (lambda x: np.sum((x.reshape(n, 2) - centre) ** 2, axis=1), 20.0**2, INF)
    return Problem(length, start, nonlinear=[clearance], is_convex=False)


@tuned
def monotone_fit(rng: Generator) -> Problem:
    n = int(rng.integers(15, 60))
    prices, weights = 2e5 + 1e5 * np.linspace(0, 1, n) ** 2 + rng.normal(0, 2e4, n), rng.integers(1, 30, n)
    return Problem(
        lambda x: weights @ (x - prices) ** 2, prices, linear=[(np.diff(np.eye(n), axis=0), 0, INF)]
    )


@tuned
def garch(rng: Generator) -> Problem:
    returns, variance = np.empty(250), 1e-4
    for t in range(returns.size):
        returns[t] = np.sqrt(variance) * rng.normal()
        variance = 4e-6 + 0.12 * returns[t] ** 2 + 0.84 * variance
    squares, lags = returns**2, np.arange(returns.size)

    def deviance(p: Any) -> Any:
        shocks = np.concatenate([[squares.mean()], p[0] + p[1] * squares[:-1]])
        variances = np.convolve(shocks, np.cumprod(np.where(lags > 0, p[2], 1)))[: lags.size]
        return 0.5 * np.sum(np.log(variances) + squares / variances)

    return Problem(
        deviance,
        np.array([1e-5, 0.1, 0.8]),
        ([1e-12, 0, 0], 1),
        [(np.array([[0, 1, 1]]), -INF, 1)],
        is_convex=False,
    )


@tuned
def logistic_in_a_ball(rng: Generator) -> Problem:
    n = int(rng.integers(5, 30))
    data = rng.normal(size=(200, n)) * rng.lognormal(0, 1.5, n)
    signed = data * np.sign(data @ (rng.normal(size=n) / data.std(0)) + rng.normal(size=200))[:, None]

    def loss(w: Any) -> Any:
        margins = signed @ w
        shift = np.maximum(-margins.real, 0)
        return np.sum(shift + np.log(np.exp(-shift) + np.exp(-margins - shift)))

    return Problem(loss, np.zeros(n), nonlinear=[(lambda w: w @ w, -INF, 1.0)])


@tuned
def principal_direction(rng: Generator) -> Problem:
    n, cov, _ = _market(rng)
    return Problem(lambda v: -v @ cov @ v, np.ones(n), nonlinear=[(lambda v: v @ v, 1, 1)], is_convex=False)


@tuned
def dispatch(rng: Generator) -> Problem:
    """Megawatts from each plant, with transmission losses."""
    n = int(rng.integers(4, 20))
    a, b, loss, most = (
        rng.uniform(1e-3, 1e-2, n),
        rng.uniform(7, 14, n),
        rng.uniform(2e-5, 2e-4, n),
        rng.uniform(100, 600, n),
    )
    balance = (lambda p: np.sum(p - loss * p**2), 0.6 * most.sum(), 0.6 * most.sum())
    return Problem(
        lambda p: np.sum(200 + b * p + a * p**2), most / 2, (most / 10, most), [], [balance], is_convex=False
    )


@tuned
def hanging_chain(rng: Generator) -> Problem:
    n, span = int(rng.integers(5, 20)), rng.uniform(10, 40)

    def links(x: Any) -> Any:
        return np.sum(np.diff(np.vstack([[0, 0], x.reshape(n, 2), [span, 2]]), axis=0) ** 2, axis=1)

    t = np.linspace(0, 1, n + 2)[1:-1]
    square, start = (
        (1.3 * span / (n + 1)) ** 2,
        np.column_stack([span * t, 2 * t - span * t * (1 - t)]).ravel(),
    )
    return Problem(
        lambda x: 9.81 * 12 * np.sum(x[1::2]), start, nonlinear=[(links, square, square)], is_convex=False
    )


@unseen
def index_tracking(rng: Generator) -> Problem:
    n, cov, _ = _market(rng)
    index, carbon = rng.dirichlet(np.ones(n)), rng.lognormal(5, 1, n)
    rows = [_budget(n), (carbon[None], -INF, 0.6 * carbon @ index)]
    return Problem(lambda w: (w - index) @ cov @ (w - index), index, (0, 1), rows)


@unseen
def advertising_budget(rng: Generator) -> Problem:
    n = int(rng.integers(5, 25))
    most, half = rng.uniform(1e5, 2e6, n), rng.uniform(2e4, 3e5, n)
    return Problem(
        lambda x: -np.sum(most * x / (x + half)), np.full(n, 1e3), (0, INF), [(np.ones((1, n)), -INF, 1e6)]
    )


@unseen
def chemical_equilibrium(rng: Generator) -> Problem:
    n = int(rng.integers(6, 16))
    atoms, energy = rng.integers(0, 3, (3, n)) + np.tile(np.eye(3), n)[:, :n], rng.uniform(-18, -10, n)
    totals = atoms @ rng.uniform(1e-3, 1e-2, n)
    rows = [(atoms, totals, totals)]
    return Problem(lambda x: x @ (energy + np.log(x / np.sum(x))), np.full(n, 0.01), (1e-14, INF), rows)


@unseen
def mixture_weights(rng: Generator) -> Problem:
    n = int(rng.integers(5, 25))
    sample = np.concatenate([rng.normal(165, 7, 150), rng.normal(180, 6, 150)])
    densities = np.exp(-(((sample[:, None] - np.linspace(150, 195, n)) / 6) ** 2) / 2) / 15
    return Problem(lambda w: -np.sum(np.log(densities @ w)), np.full(n, 1 / n), (0, 1), [_budget(n)])


@unseen
def order_quantities(rng: Generator) -> Problem:
    n = int(rng.integers(5, 30))
    ordering, holding, space = rng.lognormal(12, 1, n), rng.uniform(0.5, 20, n), rng.uniform(0.01, 0.5, n)
    limit = 0.5 * space @ np.sqrt(2 * ordering / holding)
    return Problem(
        lambda q: np.sum(ordering / q + holding * q / 2),
        np.full(n, 100.0),
        (1, INF),
        [(space[None], -INF, limit)],
    )


@unseen
def smallest_enclosing_circle(rng: Generator) -> Problem:
    """The centre and the squared radius, in metres."""
    towns = rng.normal(0, 8e3, (int(rng.integers(10, 50)), 2)) + np.array([4e4, 9e4])
    cover = (lambda x: np.sum((towns - x[:2]) ** 2, axis=1) - x[2], -INF, 0)
    return Problem(lambda x: x[2], np.array([*towns.mean(0), 1e6]), nonlinear=[cover])


@unseen
def braking(rng: Generator) -> Problem:
    """The forces, in newtons, that stop a car at a line against drag."""
    n, speed = int(rng.integers(8, 30)), rng.uniform(15, 35)

    def end(forces: Any) -> Any:
        position, velocity = 0.0, speed
        for force in forces:
            position, velocity = (
                position + 10 / n * velocity,
                velocity + 10 / n * (force - 0.4 * velocity**2) / 1500,
            )
        return np.array([position - 4 * speed, velocity])

    return Problem(
        lambda u: u @ u + 5 * np.sum(np.diff(u) ** 2),
        np.zeros(n),
        (-9000, 3000),
        [],
        [(end, 0, 0)],
        is_convex=False,
    )


@unseen
def ordered_decay_rates(rng: Generator) -> Problem:
    """Two exponentials whose amplitudes sum to the known dose, in counts and per second."""
    times = np.linspace(0, 3600, 60)
    counts = (
        6e4 * np.exp(-4e-3 * times) + 4e4 * np.exp(-rng.uniform(2e-4, 8e-4) * times) + rng.normal(0, 300, 60)
    )

    def misfit(p: Any) -> Any:
        return np.sum((p[0] * np.exp(-p[2] * times) + p[1] * np.exp(-p[3] * times) - counts) ** 2)

    rows = [(np.array([[1, 1, 0, 0]]), 1e5, 1e5), (np.array([[0, 0, 1, -2]]), 0, INF)]
    return Problem(misfit, np.array([5e4, 5e4, 1e-2, 1e-3]), (0, INF), rows, is_convex=False)
