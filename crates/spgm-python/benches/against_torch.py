"""`spgm.torch.SPGM` beside `torch.optim.LBFGS` with its strong Wolfe search, on three networks.

Both start from the same weights, with their default memory and no tolerances, and get the same
number of evaluations. The times are to the last loss that LBFGS reaches.
"""

import argparse
import contextlib
import math
import time
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import torch

from spgm.torch import SPGM

Problem = tuple[Any, Callable[[], Any]]
"""A model, and its loss."""


class Spent(Exception):
    """Ends a run from inside the closure."""


def perceptron(widths: list[int], dtype: Any) -> Any:
    layers = [layer for a, b in pairwise(widths) for layer in (torch.nn.Linear(a, b), torch.nn.Tanh())]
    return torch.nn.Sequential(*layers[:-1]).to(dtype)


def poisson(dtype: Any) -> Problem:
    """A physics-informed network for Poisson's equation on the unit square, with zero on its edge."""
    model, points = perceptron([2, 20, 20, 1], dtype), torch.rand(200, 2).to(dtype).requires_grad_()
    source = 2 * math.pi**2 * torch.sin(math.pi * points.detach()).prod(dim=1)
    along = torch.linspace(0, 1, 16, dtype=dtype)
    edge = torch.cat([torch.stack([along, 0 * along + side], dim=1) for side in (0, 1)])
    edge = torch.cat([edge, edge.flip(1)])

    def derivative(values: Any) -> Any:
        return torch.autograd.grad(values.sum(), points, create_graph=True)[0]

    def loss() -> Any:
        slopes = derivative(model(points))
        laplacian = sum(derivative(slopes[:, axis])[:, axis] for axis in (0, 1))
        return (laplacian + source).square().mean() + model(edge).square().mean()

    return model, loss


def regression(dtype: Any) -> Problem:
    """A smooth function of three variables."""
    model, inputs = perceptron([3, 32, 32, 1], dtype), (2 * torch.rand(400, 3) - 1).to(dtype)
    targets = torch.sin(3 * inputs[:, :1] * inputs[:, 1:2]) + torch.exp(-4 * inputs[:, 2:] ** 2)
    return model, lambda: (model(inputs) - targets).square().mean()


def convolution(dtype: Any) -> Problem:
    """A convolutional network that removes noise from small images."""
    layers = torch.nn.Conv2d(1, 6, 3), torch.nn.GELU(), torch.nn.Conv2d(6, 6, 3), torch.nn.GELU()
    model = torch.nn.Sequential(*layers, torch.nn.Conv2d(6, 1, 1)).to(dtype)
    clean = (torch.nn.functional.avg_pool2d(torch.randn(6, 1, 18, 18), 5, 1) > 0).to(dtype)
    noisy = clean + 0.3 * torch.randn(clean.shape).to(dtype)
    return model, lambda: (model(noisy) - clean[..., 2:-2, 2:-2]).square().mean()


def train(kind: Any, problem: Problem, evaluations: int) -> list[tuple[float, float]]:
    """The loss and the seconds at each evaluation. A step that ends early is followed by another."""
    (model, loss), record = problem, list[tuple[float, float]]()
    limits = {"max_iter": evaluations, "max_eval": evaluations, "tolerance_grad": 0, "tolerance_change": 0}
    optimiser = kind(model.parameters(), line_search_fn="strong_wolfe", **limits)
    began = time.perf_counter()

    def closure() -> Any:
        if len(record) == evaluations:
            raise Spent
        optimiser.zero_grad()
        value = loss()
        value.backward()
        record.append((value.item(), time.perf_counter() - began))
        return value

    with contextlib.suppress(Spent):
        while True:
            optimiser.step(closure)
    return record


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=1500)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    print(f"torch {torch.__version__}, one thread, {arguments.evaluations} evaluations\n")
    print(f"{'':28}{'least loss':^30}{'evaluations to that of LBFGS':^30}{'seconds to it':^24}")
    print(f"{'':20}{'weights':>8}" + f"{'LBFGS':>10}{'SPGM':>10}{'ratio':>10}" * 3)
    for build in (poisson, regression, convolution):
        for dtype in (torch.float64, torch.float32):
            records = []
            for kind in (torch.optim.LBFGS, SPGM):
                torch.manual_seed(arguments.seed)
                problem = build(dtype)
                # The first call sets up kernels, which neither should pay for.
                problem[1]().backward()
                records.append(train(kind, problem, arguments.evaluations))
            losses = [min(loss for loss, _ in record if not math.isnan(loss)) for record in records]
            reached = (
                next(
                    ((k, at) for k, (loss, at) in enumerate(record, 1) if loss <= losses[0]), (math.inf,) * 2
                )
                for record in records
            )
            counts, seconds = zip(*reached, strict=True)
            weights = sum(p.numel() for p in problem[0].parameters())
            cells = "".join(
                f"{theirs:10{form}}{ours:10{form}}{ours / theirs:10.2g}"
                for (theirs, ours), form in ((losses, ".2e"), (counts, ".0f"), (seconds, ".2f"))
            )
            print(f"{build.__name__:12}{str(dtype).removeprefix('torch.'):8}{weights:8}{cells}", flush=True)


if __name__ == "__main__":
    main()
