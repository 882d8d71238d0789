"""A minimal surface over the unit square, with the Laplacian as its preconditioner.

It counts the evaluations to a relative gap of 1e-9. L-BFGS-B takes no preconditioner, so it is also
run under the change of variables that has the same effect.
"""

import argparse
import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.optimize
from numpy.typing import NDArray
from scipy.fft import dstn

import spgm

Array = NDArray[np.float64]
Function = Callable[[Array], tuple[float, Array]]


class Reached(Exception):
    """Ends a run from inside the function."""


class Surface:
    """The variables are the heights at `side * side` inner points of a grid, whose edge is fixed."""

    def __init__(self, side: int) -> None:
        u, v = np.meshgrid(*[np.linspace(0, 1, side + 2)] * 2)
        self._frame, self._side = 0.3 * np.sin(2 * np.pi * u) * np.cos(np.pi * v) + (u - 0.5) ** 2, side
        modes = 4 * np.sin(np.pi / 2 * np.arange(1, side + 1) / (side + 1)) ** 2
        self._eigenvalues = modes[:, None] + modes
        self.start = np.zeros(side * side)

    def area(self, x: Array) -> tuple[float, Array]:
        heights, spacing = self._frame.copy(), 1 / (self._side + 1)
        heights[1:-1, 1:-1] = x.reshape(self._side, -1)
        down, across = np.diff(heights[:, :-1], axis=0), np.diff(heights[:-1], axis=1)
        lengths = np.sqrt(spacing**2 + down**2 + across**2)
        down, across = spacing * down / lengths, spacing * across / lengths
        gradient = -np.diff(down[:, 1:], axis=0) - np.diff(across[1:], axis=1)
        return spacing * float(lengths.sum()), gradient.ravel()

    def inverse_laplacian(self, vector: Array, power: float = 1.0) -> Any:
        modes = dstn(vector.reshape(self._side, -1), type=1, norm="ortho")
        return dstn(modes / self._eigenvalues**power, type=1, norm="ortho").ravel()

    def area_in_smooth_variables(self, y: Array) -> tuple[float, Array]:
        value, gradient = self.area(self.inverse_laplacian(y, 0.5))
        return value, self.inverse_laplacian(gradient, 0.5)

    def target(self, **options: Any) -> float:
        least = spgm.minimize(
            self.area, self.start, jac=True, precondition=self.inverse_laplacian, tol=0, **options
        )
        return float(least.fun + 1e-9 * (self.area(self.start)[0] - least.fun))


def evaluations(
    function: Function, start: Array, target: float, method: Any, bounds: Any = None, **options: Any
) -> float:
    """Infinity if the target is not reached."""
    calls = 0

    def watched(x: Array) -> tuple[float, Array]:
        nonlocal calls
        calls += 1
        value, gradient = function(x)
        if value <= target:
            raise Reached
        return value, gradient

    with contextlib.suppress(Reached):
        scipy.optimize.minimize(
            watched, start, jac=True, method=method, bounds=bounds, tol=0, options=options
        )
        return np.inf
    return calls


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sides", type=int, nargs="+", default=[48, 128, 256])
    sides = parser.parse_args().sides
    print(" side  L-BFGS-B      spgm   L-BFGS-B, other variables    spgm, preconditioned")
    for side in sides:
        surface = Surface(side)
        start, target = surface.start, surface.target()
        plain = [evaluations(surface.area, start, target, method) for method in ("L-BFGS-B", spgm.minimize)]
        changed = evaluations(surface.area_in_smooth_variables, start, target, "L-BFGS-B")
        ours = evaluations(surface.area, start, target, spgm.minimize, precondition=surface.inverse_laplacian)
        print(f"{side:5}{plain[0]:10}{plain[1]:10}{changed:28}{ours:24}")


if __name__ == "__main__":
    main()
