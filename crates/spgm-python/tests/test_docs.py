"""The examples in docs/python.md and the readme run as they stand, and the version is the workspace's."""

import re
import tomllib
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


def test_the_example_of_the_readme_runs() -> None:
    readme = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```python\n(.*?)```", readme, re.DOTALL)
    exec(example, {})


def test_the_version_is_that_of_the_workspace() -> None:
    own, root = (
        tomllib.loads((Path(__file__).parents[up] / "Cargo.toml").read_text(encoding="utf-8"))
        for up in (1, 3)
    )
    assert own["package"]["version"] == root["workspace"]["package"]["version"]
