"""`make bench-scale`: large studies through the whole workflow, on 2 cores.

`python -m benchmarks.scale cells million` runs just those. A million cells need 20 GB of disk.
Memory is the highest peak that the system recorded for any one process of the run. It fails if
a job took more than it would ask of a scheduler.
"""

import csv
import json
import os
import shutil
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.printing import print_table
from benchmarks.whole_run import job_seconds, requests_and_peaks, write_gene_sets
from elscreen.core.arrays import Floats

PLANTED = [11, 222, 3333]
SPREAD_STEPS = ("screen", "null", "fold", "halves")
N_GENES, FILLED, BUMP, DONORS = 20_000, 0.04, 222, 20
# By step, the job that came nearest to its request: the share, the two sizes and the study.
MEMORY: dict[str, tuple[Any, ...]] = {}


def response(planted: Floats, rng: np.random.Generator) -> Floats:
    """A straight, a U-shaped and a waving effect."""
    a, b, c = planted.T
    return a + 0.7 * b**2 + 1.4 * np.sin(2 * c) + rng.normal(size=len(a))


def write_h5ad(path: Path, X: object, y: Floats, p: int, **more: Any) -> list[str]:
    import anndata
    import pandas as pd

    cells = pd.DataFrame({"y": y, **more}, pd.Index([f"s{k}" for k in range(len(y))], dtype=object))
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
    write_gene_sets(folder / "sets.gmt", [f"g{k}" for k in range(N_GENES)])
    files = ["--expression", f"{folder}/matrix.tsv", "--samples", f"{folder}/samples.tsv"]
    return [*files, "--gene-sets", f"{folder}/sets.gmt"]


def cells_h5ad(folder: Path, n: int, *, even: bool = False) -> list[str]:
    """Counts stored by cells, 4% filled, and a bump in time. Written a few cells at a time.

    Unless `even`, the genes range from nearly empty to nearly full, as real ones do, and the cells
    come from donors, which differ in their times and in each gene's level.
    """
    import h5py

    rng, path = np.random.default_rng(4), folder / "cells.h5ad"
    donors = np.sort(rng.integers(DONORS, size=n))
    times, shares = rng.random(n), np.full((DONORS, N_GENES), FILLED)
    if not even:
        times **= np.geomspace(0.7, 1.4, DONORS)[donors]
        means = np.exp(rng.normal(-4.93, 2.2, N_GENES) + rng.normal(0, 0.3, (DONORS, N_GENES)))
        shares = -np.expm1(-means)
    files = write_h5ad(path, None, times, N_GENES, **{} if even else {"donor": donors})
    with h5py.File(path, "r+") as file:
        group, lengths = file.create_group("X"), [np.zeros(1, np.int64)]
        group.attrs.update({"encoding-type": "csr_matrix", "encoding-version": "0.1.0"})
        group.attrs["shape"] = n, N_GENES
        for name, kind in (("data", "f4"), ("indices", "i4")):
            group.create_dataset(name, (0,), kind, maxshape=(None,), chunks=(1 << 18,))
        limits = np.ceil(shares * 2**16).clip(max=2**16 - 1).astype(np.uint16)
        for rows in np.array_split(np.arange(n), -(-n // 500)):
            some = times[rows]
            seen = rng.integers(2**16, size=(len(some), N_GENES), dtype=np.uint16)
            seen = seen < limits[donors[rows]]
            bump = np.exp(-(((some - 0.5) / 0.1) ** 2))
            seen[:, BUMP] = rng.random(len(some)) < FILLED * (1 + bump)
            genes = np.flatnonzero(seen) % N_GENES
            lengths.append(np.count_nonzero(seen, axis=1))
            for name, values in (("indices", genes), ("data", rng.geometric(0.5, len(genes)))):
                group[name].resize((len(group[name]) + len(genes),))
                group[name][-len(genes) :] = values.astype(group[name].dtype)
        group["indptr"] = np.cumsum(np.concatenate(lengths)).astype(np.int32)
    return [*files, "--model", "trend", *["--subject", "donor"] * (not even)]


def read_and_turn(path: str) -> float:
    import anndata

    start = time.perf_counter()
    anndata.read_h5ad(path).X.tocsc()
    return time.perf_counter() - start


def elsewhere(work: Callable[..., Any], *arguments: Any) -> Any:
    """In another process, since a child starts with its parent's peak."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(work, *arguments).result()


def run(files: list[str], folder: str) -> tuple[float, int, float]:
    """The workflow's seconds, the MB of its largest process, and its CPU seconds."""
    command = [sys.executable, "-m", "elscreen", "run", *files, "--response", "y"]
    command += ["--outdir", f"{folder}/out", "--cores", "2"]
    quiet = [
        (os.POSIX_SPAWN_OPEN, k, f"{folder}/log", os.O_WRONLY | os.O_CREAT, 0o600) for k in (1, 2)
    ]
    start = time.perf_counter()
    _, status, usage = os.wait4(
        os.posix_spawn(command[0], command, os.environ, file_actions=quiet), 0
    )
    taken = time.perf_counter() - start
    if status:
        sys.exit(Path(folder, "log").read_text())
    for step, asked, peak in requests_and_peaks(Path(folder, "out")):
        MEMORY[step] = max(
            MEMORY.get(step, (0.0,)), (peak / asked, asked, peak, Path(files[1]).name)
        )
    return taken, round(usage.ru_maxrss * 1024 / 1e6), usage.ru_utime + usage.ru_stime


def selections(names: list[str]) -> Iterator[list[object]]:
    for title, write in (SELECTIONS[name] for name in names):
        with tempfile.TemporaryDirectory() as folder:
            taken, peak, cpu = run(elsewhere(write, Path(folder)), folder)
            steps = job_seconds(Path(folder, "out"))
            summary = json.loads(Path(folder, "out", "summary.json").read_text())
        found = len({f"g{k}" for k in PLANTED} & set(summary["selected"]))
        others = len(summary["selected"]) - found
        yield [title, round(taken), peak, f"{found} of 3", others, *cpu_shares(steps, cpu)]


def cpu_shares(steps: Counter[str], total: float) -> list[object]:
    """Snakemake and the rest of the start-up count as work that cannot be spread."""
    spread = sum(steps[step] for step in SPREAD_STEPS)
    listed = ", ".join(f"{step} {taken:.0f}" for step, taken in steps.most_common() if taken >= 1)
    return [round(total), f"{1 - spread / total:.0%}", listed]


def trends(names: list[str]) -> Iterator[list[object]]:
    with tempfile.TemporaryDirectory() as folder:
        run(elsewhere(cells_h5ad, Path(folder), 1000), folder)  # compiles the kernels
    seconds = {}
    for name in names:
        title, write = TRENDS[name]
        with tempfile.TemporaryDirectory() as folder:
            files = elsewhere(write, Path(folder))
            # AnnData would need 13 GB for a million cells.
            unit = np.nan if name == "million" else elsewhere(read_and_turn, files[1])
            seconds[name], peak, cpu = run(files, folder)
            by_step = cpu_shares(job_seconds(Path(folder, "out")), cpu)[-1]
            with Path(folder, "out", "ranking.tsv").open() as table:
                ranking = {row["feature"]: row for row in csv.DictReader(table, delimiter="\t")}
        bump, taken = ranking[f"g{BUMP}"], seconds[name]
        ratios = [unit, taken / unit, taken / seconds.get("cells", np.nan)]
        shown = ["" if np.isnan(ratio) else ratio for ratio in ratios]
        p_values = np.array([float(row["p_value"]) for row in ranking.values() if row is not bump])
        means = np.array([float(row["mean"] or 0) for row in ranking.values() if row is not bump])
        are_rare = means < np.quantile(means, 1 / 3)
        levels = [f"{np.mean(p <= 0.01) / 0.01:.2f}" for p in (p_values, p_values[are_rare])]
        yield [title, round(taken), *shown, peak, bump["rank"], " / ".join(levels), by_step]


def pairs_h5ad(folder: Path) -> list[str]:
    rng, (subject, y) = np.random.default_rng(5), np.divmod(np.arange(4000), 2)
    X = rng.standard_normal((2000, 5000), np.float32)[subject]
    X += rng.standard_normal(X.shape, np.float32)
    X[:, PLANTED] += 0.5 * y[:, None]
    return write_h5ad(folder / "pairs.h5ad", X, y, X.shape[1], pair=subject)


def pairs() -> Iterator[list[object]]:
    with tempfile.TemporaryDirectory() as folder:
        files = elsewhere(pairs_h5ad, Path(folder))
        runs = {}
        for title, more in [("unpaired", []), ("paired", ["--subject", "pair"])]:
            shutil.rmtree(Path(folder, "out"), ignore_errors=True)
            runs[title] = taken, peak, cpu = run([*files, *more], folder)
            by_step = cpu_shares(job_seconds(Path(folder, "out")), cpu)[-1]
            yield [title, round(taken), peak, round(cpu), cpu / runs["unpaired"][2], by_step]


SELECTIONS = {
    "dense": ("dense h5ad, 1,000 × 500,000", dense_h5ad),
    "sparse": ("sparse h5ad counts, 20,000 × 30,000, 5% filled", sparse_h5ad),
    "text": ("text, 1,000 × 60,000, with 5,000 gene sets", text_table),
}
TRENDS = {
    "cells": ("250,000 cells", partial(cells_h5ad, n=250_000)),
    "even": ("250,000 cells, even genes, no donors", partial(cells_h5ad, n=250_000, even=True)),
    "million": ("1,000,000 cells", partial(cells_h5ad, n=1_000_000)),
}

if __name__ == "__main__":
    known = [*SELECTIONS, "pairs", *TRENDS]
    wanted = sys.argv[1:] or [*SELECTIONS, "pairs", "cells"]
    if unknown := [name for name in wanted if name not in known]:
        sys.exit(f"There is no study {unknown[0]!r}. Choose from {', '.join(known)}.")
    if names := [name for name in SELECTIONS if name in wanted]:
        header = ["study", "seconds", "largest process, MB", "planted selected", "others"]
        header += ["CPU seconds", "not spread", "by step"]
        print_table("The whole workflow", header, selections(names))
    if "pairs" in wanted:
        header = ["run", "seconds", "largest process, MB", "CPU seconds", "ratio", "by step"]
        print_table("2,000 pairs, 5,000 genes", header, pairs())
    if names := [name for name in TRENDS if name in wanted]:
        header = ["study", "seconds", "AnnData's seconds", "over AnnData's", "over `cells`"]
        header += ["largest process, MB", "the bump's rank"]
        header += ["p ≤ 0.01 over nominal: all genes / the rarest third", "CPU seconds by step"]
        print_table("`trend` on 20,000 genes, 4% filled", header, trends(names))
    header = ["step", "peak over request", "request, MB", "peak, MB", "study"]
    print_table("Each step's tightest job", header, ([step, *row] for step, row in MEMORY.items()))
    if over := [step for step, row in MEMORY.items() if row[0] > 1]:
        sys.exit(f"A scheduler would have killed jobs of: {', '.join(over)}.")
