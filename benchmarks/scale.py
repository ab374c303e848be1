"""`make bench-scale`: three large studies through the whole workflow, on 2 cores.

Memory is the highest peak that the system recorded for any one process of the run.
"""

import json
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.printing import print_table
from elscreen.core.arrays import Floats

PLANTED = [11, 222, 3333]


def response(planted: Floats, rng: np.random.Generator) -> Floats:
    """A straight, a U-shaped and a waving effect."""
    a, b, c = planted.T
    return a + 0.7 * b**2 + 1.4 * np.sin(2 * c) + rng.normal(size=len(a))


def write_h5ad(path: Path, X: object, y: Floats, p: int) -> list[str]:
    import anndata
    import pandas as pd

    cells = pd.DataFrame({"y": y}, pd.Index([f"s{k}" for k in range(len(y))], dtype=object))
    genes = pd.DataFrame(index=pd.Index([f"g{k}" for k in range(p)], dtype=object))
    anndata.AnnData(X, cells, genes).write_h5ad(path)
    return ["--expression", str(path)]


def dense_h5ad(folder: Path) -> list[str]:
    rng = np.random.default_rng(1)
    X = rng.standard_normal((1000, 500_000), np.float32)
    return write_h5ad(
        folder / "dense.h5ad", X, response(X[:, PLANTED].astype(float), rng), X.shape[1]
    )


def sparse_h5ad(folder: Path) -> list[str]:
    from scipy import sparse

    rng = np.random.default_rng(2)
    X = sparse.random_array((20_000, 30_000), density=0.05, format="csr", dtype=np.float32, rng=rng)
    X.data = np.ceil(-3 * np.log(X.data + 1e-9)).clip(1)
    y = response(np.log1p(X[:, PLANTED].toarray()), rng)
    return write_h5ad(folder / "sparse.h5ad", X, y, X.shape[1])


def text_table(folder: Path) -> list[str]:
    rng = np.random.default_rng(3)
    X, ids = rng.normal(size=(60_000, 1000)), [f"s{k}" for k in range(1000)]
    with (folder / "matrix.tsv").open("w") as table:
        print("gene", *ids, sep="\t", file=table)
        row_format = "g%d" + "\t%.4f" * 1000 + "\n"
        table.writelines(row_format % (k, *row.tolist()) for k, row in enumerate(X))
    rows = zip(ids, response(X[PLANTED].T, rng), strict=True)
    (folder / "samples.tsv").write_text("id\ty\n" + "".join(f"{name}\t{y}\n" for name, y in rows))
    return ["--expression", f"{folder}/matrix.tsv", "--samples", f"{folder}/samples.tsv"]


def measure(write: Callable[[Path], list[str]]) -> list[object]:
    with tempfile.TemporaryDirectory() as name:
        # Written in another process, since a child starts with its parent's peak.
        with ProcessPoolExecutor(1) as pool:
            files = pool.submit(write, Path(name)).result()
        command = [sys.executable, "-m", "elscreen", "run", *files, "--response", "y"]
        command += ["--outdir", f"{name}/out", "--cores", "2"]
        quiet = [
            (os.POSIX_SPAWN_OPEN, k, f"{name}/log", os.O_WRONLY | os.O_CREAT, 0o600) for k in (1, 2)
        ]
        start = time.perf_counter()
        _, status, usage = os.wait4(
            os.posix_spawn(command[0], command, os.environ, file_actions=quiet), 0
        )
        taken = time.perf_counter() - start
        if status:
            sys.exit(Path(name, "log").read_text())
        summary = json.loads(Path(name, "out", "summary.json").read_text())
    found = len({f"g{k}" for k in PLANTED} & set(summary["selected"]))
    peak = round(usage.ru_maxrss * 1024 / 1e6)
    return [
        round(taken),
        peak,
        summary["rounds"],
        f"{found} of 3",
        len(summary["selected"]) - found,
    ]


def studies() -> Iterator[list[object]]:
    yield ["dense h5ad, 1,000 × 500,000", *measure(dense_h5ad)]
    yield ["sparse h5ad counts, 20,000 × 30,000, 5% filled", *measure(sparse_h5ad)]
    yield ["text, 1,000 × 60,000", *measure(text_table)]


if __name__ == "__main__":
    header = ["study", "seconds", "largest process, MB", "rounds", "planted selected", "others"]
    print_table("The whole workflow", header, studies())
