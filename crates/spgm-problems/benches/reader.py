"""Times the `read` example against scikit-learn's `load_svmlight_file` on two 200 MB files.

Run it from the repository: python3 crates/spgm-problems/benches/reader.py
"""

import os
import random
import subprocess
import tempfile
import time

from sklearn.datasets import load_svmlight_file

SIZE = 200_000_000
READ = "cargo run --quiet --release -p spgm-problems --example read --".split()


def write(path, columns, per_row):
    """Repeats a block of 2,000 random rows, since neither reader gains from repetition."""
    rng = random.Random(0)
    block = ""
    for _ in range(2000):
        indices = sorted(rng.sample(range(1, columns + 1), per_row))
        pairs = " ".join(f"{j}:{rng.gauss(0, 1):.6g}" for j in indices)
        block += f"{rng.choice(['+1', '-1'])} {pairs}\n"
    with open(path, "w") as file:
        for _ in range(round(SIZE / len(block))):
            file.write(block)


with tempfile.TemporaryDirectory() as directory:
    path = os.path.join(directory, "data")
    for columns, per_row in [(100, 100), (100_000, 50)]:
        write(path, columns, per_row)
        print(f"\n{os.path.getsize(path) / 1e6:.0f} MB, {per_row} entries a row", flush=True)
        subprocess.run([*READ, path], check=True)
        start = time.perf_counter()
        load_svmlight_file(path)
        print(f"scikit-learn: {time.perf_counter() - start:.3f} s", flush=True)
