"""What describes a run, in the form that the native module reads into the core's settings."""

from typing import NamedTuple

from ._arguments import Array, Box
from ._native import Model


class Rules(NamedTuple):
    budget: int | None = None
    gradient_norm: float = 0.0
    gap: float = 0.0
    gtol: float = 0.0
    ftol: float = 0.0
    value_change: float = 0.0
    confirm: bool = True


class Options(NamedTuple):
    rules: Rules = Rules()
    memory: int | None = None
    has_full_memory: bool = False
    max_bytes: int | None = None
    diagonal: Array | None = None
    warm_start: Model | None = None
    smoothness: float | None = None
    bounds: Box | None = None
    l1: Array | None = None
    strong_convexity: Array | None = None
    floor: float | None = None
    flat_directions: int = 0
    single_precision: bool = False


class Steps(NamedTuple):
    """How finite differences are taken. A step of zero is left to the solver."""

    is_central: bool
    absolute: Array
    relative: Array
