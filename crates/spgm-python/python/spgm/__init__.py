"""Smooth minimisation that proves a bound on the gap.

`minimize` replaces SciPy's L-BFGS-B and SLSQP, alone or as the `method` of `scipy.optimize.minimize`.
`patch_scipy` puts it there for libraries that name those themselves.
`GuardedSpgm` is the same method as an ask/tell object, and `Spgm` is the paper's. `Sqp` takes constraints.
`ProximalBundle` is the one for convex functions that are not smooth.
`spgm.torch.SPGM` replaces PyTorch's LBFGS, and is imported on its own.
"""

from ._bundle import ProximalBundle
from ._certificate import Certificate, NotEnclosed, Remaining
from ._hessian import MeasuredInverseHessian
from ._minimize import minimize
from ._model import Model
from ._patch import patch_scipy
from ._solvers import GuardedSpgm, Spgm
from ._sqp import Sqp

__all__ = [
    "Certificate",
    "GuardedSpgm",
    "MeasuredInverseHessian",
    "Model",
    "NotEnclosed",
    "ProximalBundle",
    "Remaining",
    "Spgm",
    "Sqp",
    "minimize",
    "patch_scipy",
]
