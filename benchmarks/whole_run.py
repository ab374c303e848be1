"""The part of `make bench` on the whole example: beside R, and where its time goes."""

import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.printing import print_table
from elscreen.pipeline.processes import CPU_PREFIX

CHECKOUT = Path(__file__).parents[1]
EXAMPLE = CHECKOUT / "examples" / "all_leukemia"
Rows = Iterator[list[object]]

_REPEATS = 3
_ANALYSE = (
    "import elscreen, sys; "
    "elscreen.analyse(*sys.argv[1:3], gene_names=sys.argv[3], response='bcr_abl', "
    "covariates='lineage')"
)


def job_seconds(outdir: Path) -> Counter[str]:
    """Each step's CPU time, from its jobs' logs."""
    seconds = Counter[str]()
    for log in (outdir / "work" / "logs").glob("*.log"):
        step = re.sub(r"^round-\d+-|-\d+-of-\d+$", "", log.stem)
        seconds.update({step: float(log.read_text().rpartition(CPU_PREFIX)[2] or 0)})
    return seconds


def timed(command: list[object], **environment: str) -> tuple[float, float]:
    """Wall and CPU seconds, the latter with all processes that it waited for."""

    def spent() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start, before = time.perf_counter(), spent()
    words, variables = list(map(str, command)), os.environ | environment
    subprocess.run(words, cwd=CHECKOUT, env=variables, check=True, capture_output=True)
    return time.perf_counter() - start, spent() - before


def workflow(outdir: Path, *more: object, **environment: str) -> tuple[float, float]:
    shutil.rmtree(outdir, ignore_errors=True)
    run = ["-m", "elscreen", "run", "--config", "config.yaml", "--outdir", outdir, "--cores", 2]
    return timed([sys.executable, *run, *more], **environment)


def has_r() -> bool:
    load = ["Rscript", "-e", "library(limma); library(glmnet); library(sva)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(load, capture_output=True).returncode
    )


def beside_r(folder: Path) -> Rows:
    """Whole processes, start-up included. They take turns, and each one's least time counts."""
    files = [EXAMPLE / name for name in ("expression.tsv.gz", "samples.tsv", "symbols.tsv")]
    script = Path(__file__).with_name("example.R")
    works = {
        "R: reading, limma and six `cv.glmnet`": lambda: timed(["Rscript", script, EXAMPLE]),
        "the same with sva": lambda: timed(["Rscript", script, EXAMPLE, "sva"]),
        "`elscreen run`": lambda: workflow(folder / "out"),
        "`elscreen.analyse`": lambda: timed([sys.executable, "-c", _ANALYSE, *files]),
    }
    if not (is_compared := has_r()):
        print(
            "R with limma, sva and glmnet is not installed, so there are no ratios.",
            file=sys.stderr,
        )
        works = dict(list(works.items())[2:])
    turns = [{name: work()[0] for name, work in works.items()} for _ in range(_REPEATS)]
    least = {name: min(turn[name] for turn in turns) for name in works}
    first = workflow(folder / "out", NUMBA_CACHE_DIR=str(folder / "empty"))[0]
    least["the first `elscreen run` on a machine, which compiles"] = first
    for name, taken in least.items():
        yield [
            name,
            taken,
            *(taken / peer if is_compared else "" for peer in [*least.values()][:2]),
        ]


def with_gene_sets(folder: Path) -> Rows:
    """Random sets of 15 to 500 genes, 140 on average, which is more than MSigDB's C2 has."""
    symbols = pd.read_csv(EXAMPLE / "symbols.tsv", sep="\t").iloc[:, -1].dropna().unique()
    rng = np.random.default_rng(0)
    with (folder / "sets.gmt").open("w") as file:
        for number, size in enumerate(np.geomspace(15, 500, 5000).astype(int)):
            print(f"set{number}", "", *rng.choice(symbols, size, False), sep="\t", file=file)
    options = {"without": [], "with 5,000 gene sets": ["--gene-sets", folder / "sets.gmt"]}
    turns = [
        [workflow(folder / "out", *more) for more in options.values()] for _ in range(_REPEATS)
    ]
    least = np.min(turns, axis=0)
    for name, taken in zip(options, least, strict=True):
        yield [name, *taken, *(taken / least[0])]


def twenty_responses(folder: Path) -> Rows:
    """The example's response, and nineteen of its genes."""
    genes = pd.read_csv(EXAMPLE / "symbols.tsv", sep="\t").iloc[:, 0]
    flags = [f"--response={name}" for name in ["bcr_abl", *genes[:: len(genes) // 19][:19]]]
    apart = np.sum([workflow(folder / "out", flag) for flag in flags], axis=0)
    together = np.array(workflow(folder / "out", *flags))
    yield ["twenty commands", *apart, 1.0, 1.0]
    yield ["one command", *together, *(together / apart)]


def breakdown(folder: Path) -> Rows:
    total = workflow(folder / "out")[1]
    seconds = job_seconds(folder / "out")
    parts = {"imports and kernels, loaded once": seconds.pop("fork_server", 0.0), **seconds}
    parts["start-up, Snakemake's planning, starting jobs"] = total - sum(parts.values())
    for name, taken in sorted(parts.items(), key=lambda part: -part[1]):
        yield [name, f"{taken:.1f}", f"{taken / total:.0%}"]


def print_whole_run() -> None:
    with tempfile.TemporaryDirectory() as name:
        workflow(Path(name, "out"))  # compiles the kernels
        header = ["the example, on 2 cores", "seconds", "over R's", "over R's with sva"]
        print_table("The whole run", header, beside_r(Path(name)))
        header = ["the example", "seconds", "CPU seconds", "ratio", "CPU ratio"]
        print_table("Gene sets", header, with_gene_sets(Path(name)))
        print_table("Its CPU time", ["part", "seconds", "share"], breakdown(Path(name)))


def print_responses() -> None:
    with tempfile.TemporaryDirectory() as name:
        workflow(Path(name, "out"))
        header = ["the example", "seconds", "CPU seconds", "ratio", "CPU ratio"]
        print_table("Twenty responses", header, twenty_responses(Path(name)))
