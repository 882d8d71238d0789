"""The examples in docs/python.md run as they stand."""

import re
from pathlib import Path
from typing import Any

import pytest

PAGE = Path(__file__).parents[3] / "docs" / "python.md"
FIRST, *OTHERS = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("example", OTHERS, ids=range(1, len(OTHERS) + 1))
def test_an_example_runs_after_the_first(example: str) -> None:
    for package in re.findall(r"^(?:import|from) (sklearn|statsmodels|torch)\b", example, re.MULTILINE):
        pytest.importorskip(package)
    names: dict[str, Any] = {}
    exec(FIRST, names)
    exec(example, names)
