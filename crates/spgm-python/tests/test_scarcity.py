"""When memory runs out there is a `MemoryError` or a result, and never an abort."""

import os
import subprocess
import sys

import pytest

if sys.platform != "linux":
    pytest.skip("it limits the address space as Linux does", allow_module_level=True)

import scarcity


def output(case: str) -> str:
    # With a fixed threshold, glibc returns every freed vector at once.
    environment = os.environ | {"MALLOC_MMAP_THRESHOLD_": "65536", "OPENBLAS_NUM_THREADS": "1"}
    ended = subprocess.run([sys.executable, scarcity.__file__, case], env=environment, capture_output=True)
    assert ended.returncode == 0, ended.stderr.decode()
    return ended.stdout.decode().strip()


@pytest.mark.parametrize("case", scarcity.CASES)
def test_it_is_refused_until_there_is_room(case: str) -> None:
    assert 0 < int(output(case)) < 128


@pytest.mark.parametrize("case", scarcity.OTHERS)
def test_a_finished_result_is_not_lost(case: str) -> None:
    assert output(case) == "None"
