"""Models as practitioners write them: in raw units, from rough starts, on simulated noisy data.

Each function also takes a complex point, so that its exact gradient comes from complex steps.
"""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray
from scipy.special import loggamma

Array = NDArray[np.float64]
Function = Callable[[Any], Any]
Bounds = Sequence[tuple[float, float]]

FREE, NON_NEGATIVE, POSITIVE, UNIT = (-np.inf, np.inf), (0.0, np.inf), (1e-8, np.inf), (0.0, 1.0)


@dataclass(frozen=True)
class Model:
    function: Function
    start: ArrayLike
    bounds: Bounds
    """What a user might give. Most kinds also run without."""
    with_gradient: Callable[[Array], tuple[float, Array]] | None = None

    def evaluate(self, x: Array) -> tuple[float, Array]:
        if self.with_gradient is not None:
            return self.with_gradient(x)
        slopes = [self.function(point).imag for point in x + 1e-40j * np.eye(x.size)]
        return float(self.function(x)), 1e40 * np.array(slopes)


@dataclass(frozen=True)
class Kind:
    name: str
    build: Callable[[Generator], Model]
    is_convex: bool
    is_unseen: bool
    """Whether it is held out: no constant of the method may be chosen by its results."""
    needs_bounds: bool
    is_single: bool

    def instance(self, seed: int) -> Model:
        return self.build(np.random.default_rng([zlib.crc32(self.name.encode()), seed]))


KINDS: list[Kind] = []


def kind(
    *, convex: bool = False, unseen: bool = False, bounded: bool = False, single: bool = False
) -> Callable[[Callable[[Generator], Model]], None]:
    return lambda build: KINDS.append(Kind(build.__name__, build, convex, unseen, bounded, single))


def roughly(rng: Generator, values: ArrayLike, factor: float) -> Any:
    return np.asarray(values) * factor ** rng.uniform(-1, 1, np.shape(values))


def softplus(z: Any) -> Any:
    positive = np.where(np.real(z) > 0, z, 0)
    return positive + np.log(1 + np.exp(z - 2 * positive))


def logistic(z: Any) -> Any:
    return 0.5 + 0.5 * np.tanh(z / 2)


def fit(
    rng: Generator, curve: Function, truth: ArrayLike, noise: float, start: ArrayLike, bounds: Bounds
) -> Model:
    data = rng.normal(curve(np.asarray(truth)), noise)
    return Model(lambda x: np.sum((curve(x) - data) ** 2), start, bounds)


def customers(rng: Generator) -> Array:
    """An intercept, age in years, income in thousands, and a flag."""
    columns = np.ones(150), rng.uniform(18, 80, 150), roughly(rng, [50.0] * 150, 3), rng.random(150) < 0.3
    return np.column_stack(columns)


def sales(rng: Generator, season: float, length: int = 48) -> Any:
    """A quarterly series with a wandering level and trend."""
    trend = rng.uniform(0, 0.02) + np.cumsum(rng.normal(0, 0.001, length))
    level = 1 + np.cumsum(rng.normal(trend, roughly(rng, 0.015, 3)))
    cycle = season * np.sin(np.pi / 2 * np.arange(length) + rng.uniform(0, 6))
    return roughly(rng, 500, 20) * rng.normal(level + cycle, roughly(rng, 0.03, 2))


@kind(convex=True)
def credit_logistic(rng: Generator) -> Model:
    rows = customers(rng) * [1, 1, 1000, 1]
    labels = rng.random(150) < logistic(rows @ roughly(rng, [2, -0.03, -2e-5, 0.8], 1.5))
    return Model(lambda x: softplus(rows @ x).sum() - labels @ rows @ x, [0] * 4, [(-10, 10)] * 4)


@kind(convex=True)
def claims_poisson(rng: Generator) -> Model:
    rows = customers(rng)
    counts = rng.poisson(np.exp(rows @ roughly(rng, [0.8, -0.01, 0.008, 0.3], 1.5)))
    return Model(lambda x: np.mean(np.exp(rows @ x) - counts * (rows @ x)), [0] * 4, [(-2, 2)] * 4)


@kind(convex=True)
def revenue_squares(rng: Generator) -> Model:
    rows = np.column_stack([np.ones(40), np.arange(40) / 40, np.arange(40) % 4 == 3, rng.normal(size=40)])
    scale = roughly(rng, 1e9, 300)
    truth = scale * roughly(rng, [1, 0.3, 0.1, -0.05], 2)
    return fit(rng, lambda x: rows @ x, truth, 0.03 * scale, [0] * 4, [NON_NEGATIVE] * 4)


@kind(convex=True, unseen=True)
def salaries_huber(rng: Generator) -> Model:
    rows = customers(rng)
    salaries = rows @ roughly(rng, [2e4, 400, 150, 5e3], 2) + 5e3 * rng.standard_t(2, 150)
    return Model(lambda x: np.mean(np.sqrt(2.5e7 + (rows @ x - salaries) ** 2)), [0] * 4, [NON_NEGATIVE] * 4)


@kind(bounded=True)
def weibull(rng: Generator) -> Model:
    scale = roughly(rng, 5e3, 5)
    times = np.minimum(scale * rng.weibull(roughly(rng, 1.8, 2), 60), 1.3 * scale)
    failed = times < 1.3 * scale

    def function(x: Any) -> Any:
        log = np.log(times / x[1])
        return np.sum(np.exp(x[0] * log) - failed * (np.log(x[0] / x[1]) + (x[0] - 1) * log))

    return Model(function, [1, roughly(rng, scale, 5)], [POSITIVE] * 2)


@kind()
def normal_mixture(rng: Generator) -> Model:
    data = rng.normal(np.where(rng.random(100) < rng.uniform(0.25, 0.6), 54, 80), 6)

    def function(x: Any) -> Any:
        a = -softplus(-x[0]) - x[3] - 0.5 * ((data - x[1]) / np.exp(x[3])) ** 2
        b = -softplus(x[0]) - x[4] - 0.5 * ((data - x[2]) / np.exp(x[4])) ** 2
        return -np.sum(a + softplus(b - a))

    start = [0, rng.uniform(40, 62), rng.uniform(72, 95), 2.3, 2.3]
    return Model(function, start, [(-10, 10), (0, 200), (0, 200), (-1, 5), (-1, 5)])


@kind(bounded=True)
def rainfall_gamma(rng: Generator) -> Model:
    metres = rng.gamma(roughly(rng, 2, 2), roughly(rng, 0.004, 3), 200)

    def function(x: Any) -> Any:
        return np.sum(loggamma(x[0]) + x[0] * np.log(x[1]) - (x[0] - 1) * np.log(metres) + metres / x[1])

    return Model(function, [1, metres.mean()], [POSITIVE] * 2)


@kind(unseen=True)
def floods_gumbel(rng: Generator) -> Model:
    flows = rng.gumbel(roughly(rng, 2e3, 3), roughly(rng, 400, 2), 70)

    def function(x: Any) -> Any:
        z = (flows - x[0]) / np.exp(x[1])
        return np.sum(x[1] + z + np.exp(-z))

    return Model(function, [flows.mean(), np.log(roughly(rng, flows.std(), 2))], [NON_NEGATIVE, (0, 15)])


@kind()
def decay(rng: Generator) -> Model:
    t, truth = np.linspace(0, 300, 40), roughly(rng, [5e3, 0.02, 200], 2)
    return fit(
        rng, lambda x: x[0] * np.exp(-x[1] * t) + x[2], truth, 30, roughly(rng, truth, 4), [NON_NEGATIVE] * 3
    )


@kind()
def dose_response(rng: Generator) -> Model:
    dose, truth = np.linspace(-10, -3.5, 28), rng.uniform([0, 80, -8, 0.6], [15, 110, -5.5, 2.4])

    def curve(x: Any) -> Any:
        return x[0] + (x[1] - x[0]) * logistic(np.log(10) * x[3] * (dose - x[2]))

    return fit(
        rng, curve, truth, 4, [0, 100, rng.uniform(-8.5, -5), 1], [(0, 50), (50, 150), (-12, -2), (0.1, 10)]
    )


@kind()
def spectral_peak(rng: Generator) -> Model:
    nanometres, truth = np.linspace(645, 667, 50), rng.uniform([300, 655, 1, 500], [2400, 657, 2.2, 2000])

    def curve(x: Any) -> Any:
        return x[0] * np.exp(-0.5 * ((nanometres - x[1]) / x[2]) ** 2) + x[3]

    start = [roughly(rng, truth[0], 2), rng.normal(truth[1]), roughly(rng, 2, 2), roughly(rng, truth[3], 1.2)]
    return fit(rng, curve, truth, 25, start, [NON_NEGATIVE, (645, 667), (0.1, 20), NON_NEGATIVE])


@kind()
def impedance(rng: Generator) -> Model:
    omega = np.logspace(1, 5, 30)

    def curve(x: Any) -> Any:
        phase = omega * x[1] * x[2]
        return np.concatenate([x[0] + x[1] / (1 + phase**2), -phase * x[1] / (1 + phase**2)])

    return fit(rng, curve, roughly(rng, [50, 300, 2e-6], 1.5), 0.5, [30, 200, 1e-6], [NON_NEGATIVE] * 3)


@kind(unseen=True)
def binding(rng: Generator) -> Model:
    molar, truth = np.logspace(-9, -5.5, 16), roughly(rng, [1200, 5e-8], 3)
    return fit(
        rng, lambda x: x[0] * molar / (x[1] + molar), truth, 25, roughly(rng, truth, 4), [NON_NEGATIVE] * 2
    )


@kind(unseen=True)
def growth(rng: Generator) -> Model:
    years, truth = (
        np.arange(1995, 2025),
        [roughly(rng, 2e5, 3), roughly(rng, 0.35, 1.5), rng.uniform(2004, 2014)],
    )
    start = [roughly(rng, truth[0], 2), roughly(rng, 0.3, 2), rng.uniform(2002, 2016)]
    bounds = [NON_NEGATIVE, (0, 5), (1980, 2050)]
    return fit(rng, lambda x: x[0] * logistic(x[1] * (years - x[2])), truth, 0.02 * truth[0], start, bounds)


@kind(bounded=True)
def holt(rng: Generator) -> Model:
    series = sales(rng, 0.0).tolist()

    def function(x: Any) -> Any:
        (alpha, beta, level, trend), total = x.tolist(), 0.0
        for y in series:
            error = y - level - trend
            level, trend, total = (
                level + trend + alpha * error,
                trend + alpha * beta * error,
                total + error * error,
            )
        return total

    return Model(function, [0.5, 0.1, series[0], series[1] - series[0]], [UNIT, UNIT, FREE, FREE])


@kind(bounded=True)
def garch(rng: Generator) -> Model:
    variance = typical = float(roughly(rng, 1e-4, 3))
    squares = []
    for shock in rng.normal(size=150).tolist():
        squares.append(variance * shock**2)
        variance = 0.1 * typical + 0.18 * squares[-1] + 0.72 * variance

    def function(x: Any) -> Any:
        (omega, alpha, beta), variances = x.tolist(), [typical]
        for square in squares[:-1]:
            variances.append(omega + alpha * square + beta * variances[-1])
        path = np.array(variances)
        return 0.5 * np.sum(np.log(path) + squares / path)

    return Model(function, [0.1 * typical, 0.05, 0.85], [(1e-12, np.inf), UNIT, UNIT])


@kind(unseen=True)
def autoregression(rng: Generator) -> Model:
    series = 300 + np.convolve(rng.normal(0, 10, 150), rng.uniform(0.5, 0.9) ** np.arange(30), "valid")

    def function(x: Any) -> Any:
        shocks = series[1:] - x[0] - np.tanh(x[1]) * (series[:-1] - x[0])
        return np.sum(x[2] + 0.5 * (shocks / np.exp(x[2])) ** 2)

    return Model(function, [series[0], 0, rng.uniform(1, 4)], [FREE, (-5, 5), (-10, 20)])


@kind()
def yield_curve(rng: Generator) -> Model:
    years = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30])

    def curve(x: Any) -> Any:
        loading = (1 - np.exp(-years / x[3])) * x[3] / years
        return 1e4 * (x[0] + x[1] * loading + x[2] * (loading - np.exp(-years / x[3])))

    truth = rng.uniform([0.03, -0.03, 0.015, 1.3], [0.06, -0.01, 0.04, 3])
    return fit(rng, curve, truth, 2, [0.04, -0.01, 0.01, 2], [(0, 0.2), (-0.2, 0.2), (-0.2, 0.2), (0.05, 30)])


@kind()
def trilateration(rng: Generator) -> Model:
    place = rng.uniform([3e5, 4e6], [7e5, 6e6])
    east, north = (place + rng.normal(0, 2e3, (8, 2))).T

    def curve(x: Any) -> Any:
        return np.sqrt((x[0] - east) ** 2 + (x[1] - north) ** 2) + x[2]

    bounds = [*((middle - 1e4, middle + 1e4) for middle in place), NON_NEGATIVE]
    return fit(rng, curve, [*place, 25], 3, [*rng.normal(place, 300), 0], bounds)


@kind()
def operating_point(rng: Generator) -> Model:
    fixed, opening, kelvin = roughly(rng, 100, 20), rng.uniform(0.55, 0.9), rng.uniform(350, 450)

    def function(x: Any) -> Any:
        return fixed + 10 * (logistic(x[0]) - opening) ** 2 + ((x[1] - kelvin) / 10) ** 2

    return Model(function, [rng.uniform(-3, 0), rng.normal(kelvin, 10)], [FREE, (273, 600)])


@kind(convex=True, bounded=True)
def log_utility(rng: Generator) -> Model:
    weights, budget, penalty = roughly(rng, [0.1] * 6, 3), roughly(rng, 100, 3), roughly(rng, 1e3, 100)
    start = [roughly(rng, budget / 6, 3)] * 6
    return Model(lambda x: penalty * (x.sum() - budget) ** 2 - weights @ np.log(x), start, [POSITIVE] * 6)


@kind(unseen=True)
def volatility_smile(rng: Generator) -> Model:
    strike, truth = (
        np.linspace(-0.6, 0.6, 25),
        rng.uniform([0.01, 0.13, -0.7, -0.05, 0.1], [0.03, 0.3, -0.2, 0.1, 0.2]),
    )

    def curve(x: Any) -> Any:
        return 100 * (x[0] + x[1] * (x[2] * (strike - x[3]) + np.sqrt((strike - x[3]) ** 2 + x[4] ** 2)))

    bounds = [(-1, 1), NON_NEGATIVE, (-0.999, 0.999), (-1, 1), (1e-3, 2)]
    return fit(rng, curve, truth, 0.05, [0.01, 0.1, 0, 0, 0.1], bounds)


@kind(convex=True)
def deblurring(rng: Generator) -> Model:
    """One row of an image, in grey levels."""
    blur = np.exp(-0.5 * np.subtract.outer(np.arange(16), np.arange(16)) ** 2) / 2.5
    seen = rng.normal(blur @ np.repeat(rng.uniform(0, 255, 4) * [1, 0, 1, 1], 4), 2)

    def function(x: Any) -> Any:
        return 0.5 * np.sum((blur @ x - seen) ** 2) + 0.5 * np.sum(np.sqrt((x[1:] - x[:-1]) ** 2 + 9))

    return Model(function, np.clip(seen, 0, 255), [(0, 255)] * 16)


@kind(unseen=True)
def registration(rng: Generator) -> Model:
    """A shift in pixels, an angle and a gain that align two images."""
    u, v = np.mgrid[-32:32:12j, -32:32:12j].reshape(2, -1)

    def curve(x: Any) -> Any:
        a, b = np.cos(x[2]) * u + np.sin(x[2]) * v - x[0], np.cos(x[2]) * v - np.sin(x[2]) * u - x[1]
        return x[3] * 200 * np.exp(-((a / 20) ** 2) - (b / 10) ** 2)

    truth = rng.uniform([-6, -6, -0.4, 0.7], [6, 6, 0.4, 1.3])
    return fit(rng, curve, truth, 3, [0, 0, 0, 1], [(-30, 30), (-30, 30), (-1.5, 1.5), NON_NEGATIVE])


@kind(convex=True)
def heating(rng: Generator) -> Model:
    """Watts in each two hours of a day that keep a room near 294 K."""
    lags = np.subtract.outer(np.arange(12), np.arange(12))
    response, price = np.tril(1e-3 * 0.85**lags), roughly(rng, [2e-4] * 12, 2)
    unheated = 280 + rng.uniform(5, 12) * 0.85 ** np.arange(12)
    return Model(
        lambda x: np.sum((unheated + response @ x - 294) ** 2) + price @ x, [0] * 12, [(0, 4e3)] * 12
    )


@kind(unseen=True)
def steering(rng: Generator) -> Model:
    """Angles that move a car to the next lane."""
    metres, comfort = rng.uniform(4, 12), roughly(rng, 500, 3)

    def function(x: Any) -> Any:
        offsets = metres * np.cumsum(np.sin(metres / 2.7 * np.cumsum(x)))
        return np.sum((offsets - 3.5) ** 2) + comfort * np.sum(x * x)

    return Model(function, [0] * 10, [(-0.03, 0.03)] * 10)


@kind()
def tanh_regression(rng: Generator) -> Model:
    inputs = np.column_stack([rng.normal(size=(40, 2)), np.ones(40)])
    labels = rng.normal(np.tanh(1.5 * inputs[:, 0]) + 0.5 * inputs[:, 1], 0.1)

    def function(x: Any) -> Any:
        outputs = np.tanh(inputs @ x[:6].reshape(3, 2)) @ x[6:8] + x[8]
        return np.sum((outputs - labels) ** 2) + 0.3 * np.sum(x * x)

    return Model(function, rng.normal(0, 0.5, 9), [(-5, 5)] * 9)


@kind(single=True)
def gaussian_process_f32(rng: Generator) -> Model:
    """Computed in float32 and returned as float64, so that the type hides the noise."""
    places = rng.uniform(0, 10, 40).astype(np.float32)
    seen = rng.normal(3 * np.sin(places), roughly(rng, 0.4, 1.5)).astype(np.float32)
    squares, identity = np.subtract.outer(places, places) ** 2, np.eye(40, dtype=np.float32)

    def with_gradient(x: Array) -> tuple[float, Array]:
        length, signal, noise = np.exp(x.astype(np.float32))
        kernel = signal * np.exp(-0.5 * squares / length**2)
        try:
            factor = np.linalg.cholesky(kernel + noise * identity)
        except np.linalg.LinAlgError:
            return np.inf, np.zeros(3)
        root = np.linalg.inv(factor)
        inverse = root.T @ root
        weights = inverse @ seen
        slopes = 0.5 * (inverse - np.outer(weights, weights))
        gradient = [
            np.sum(slopes * part) for part in (kernel * squares / length**2, kernel, noise * identity)
        ]
        return float(0.5 * weights @ seen + np.log(np.diag(factor)).sum() + 36.76), np.array(gradient, float)

    return Model(lambda x: with_gradient(x)[0], [0, 0, 0], [(-8, 8)] * 3, with_gradient)


@kind(convex=True, single=True, unseen=True)
def logistic_f32(rng: Generator) -> Model:
    rows = (rng.normal(0.3, 1, (200, 6)) * roughly(rng, [2] * 6, 4)).astype(np.float32)
    labels = (rng.random(200) < logistic(rows @ rng.normal(0, 0.3, 6))).astype(np.float32)

    def with_gradient(x: Array) -> tuple[float, Array]:
        scores = rows @ x.astype(np.float32)
        value = np.sum(np.logaddexp(0, scores) - labels * scores)
        return float(value), ((logistic(scores) - labels) @ rows).astype(float)

    return Model(lambda x: with_gradient(x)[0], [0] * 6, [(-1, 1)] * 6, with_gradient)
