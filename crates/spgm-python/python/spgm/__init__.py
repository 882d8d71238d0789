"""Smooth minimisation that proves a bound on the gap.

`minimize` replaces SciPy's L-BFGS-B, alone or as the `method` of `scipy.optimize.minimize`.
`GuardedSpgm` is the same method as an ask/tell object, and `Spgm` is the paper's.
"""

from ._certificate import Certificate
from ._minimize import minimize
from ._solvers import GuardedSpgm, Spgm

__all__ = ["Certificate", "GuardedSpgm", "Spgm", "minimize"]
