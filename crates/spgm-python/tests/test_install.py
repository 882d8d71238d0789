"""A short check that an installed package is whole."""

from importlib.resources import files

import numpy as np

import spgm


def test_it_solves_and_has_all_its_files() -> None:
    result = spgm.minimize(
        lambda x: (np.cosh(x).sum(), np.sinh(x)), [3.0], jac=True, bounds=[(1, 4)], gap=1e-9
    )
    assert result.success and result.x[0] == 1.0
    assert all((files(spgm) / name).is_file() for name in ("py.typed", "_native.pyi", "torch.py"))
