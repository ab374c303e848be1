"""The part of `make bench` on whole runs: beside R, and where their time goes."""

import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.printing import print_table
from elscreen.pipeline.processes import CPU_PREFIX, MEMORY_PREFIX

CHECKOUT = Path(__file__).parents[1]
EXAMPLE = CHECKOUT / "examples" / "all_leukemia"
Rows = Iterator[list[object]]

_REPEATS = 3
_ANALYSE = (
    "import elscreen, sys; "
    "elscreen.analyse(*sys.argv[1:3], gene_names=sys.argv[3], response='bcr_abl', "
    "covariates='lineage')"
)


def job_logs(outdir: Path) -> Iterator[tuple[str, Path]]:
    """Each job's log, with the name of its step."""
    for log in (outdir / "work").rglob("logs/*.log"):
        yield re.sub(r"^round-\d+-|-\d+-of-\d+$", "", log.stem), log


def job_seconds(outdir: Path) -> Counter[str]:
    """Each step's CPU time."""
    seconds = Counter[str]()
    for step, log in job_logs(outdir):
        seconds.update({step: float(log.read_text().rpartition(CPU_PREFIX)[2] or 0)})
    return seconds


def requests_and_peaks(outdir: Path) -> Iterator[tuple[str, int, int]]:
    """Each job's step, the MB that it asked for, and those that it took."""
    for step, log in job_logs(outdir):
        if found := re.search(rf"{MEMORY_PREFIX}(\d+) of (\d+)", log.read_text()):
            yield step, int(found[2]), int(found[1])


def timed(command: list[object], **environment: str) -> tuple[float, float]:
    """Wall and CPU seconds, the latter with all processes that it waited for."""

    def spent() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start, before = time.perf_counter(), spent()
    words, variables = list(map(str, command)), os.environ | environment
    subprocess.run(words, cwd=CHECKOUT, env=variables, check=True, capture_output=True)
    return time.perf_counter() - start, spent() - before


def workflow(
    outdir: Path, *more: object, config: object = "config.yaml", **environment: str
) -> tuple[float, float]:
    shutil.rmtree(outdir, ignore_errors=True)
    run = ["-m", "elscreen", "run", "--config", config, "--outdir", outdir, "--cores", 2]
    return timed([sys.executable, *run, *more], **environment)


def has_r() -> bool:
    load = ["Rscript", "-e", "library(edgeR); library(glmnet); library(sva)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(load, capture_output=True).returncode
    )


Works = dict[str, Callable[[], tuple[float, float]]]


def beside_r(in_r: Works, others: Works, folder: Path, config: object = "config.yaml") -> Rows:
    """Whole processes, start-up included. They take turns, and each one's least time counts."""
    if not (is_compared := has_r()):
        print(
            "R with edgeR, sva and glmnet is not installed, so it has no ratios.", file=sys.stderr
        )
    run = "`elscreen run`"
    works = (in_r if is_compared else {}) | {run: lambda: workflow(folder / "out", config=config)}
    turns = [{name: work()[0] for name, work in (works | others).items()} for _ in range(_REPEATS)]
    least = {name: min(turn[name] for turn in turns) for name in turns[0]}
    with tempfile.TemporaryDirectory() as empty:
        first = workflow(folder / "out", config=config, NUMBA_CACHE_DIR=empty)[0]
    least[f"the first {run} on a machine, which compiles"] = first
    for name, taken in least.items():
        yield [
            name,
            taken,
            *(taken / least[peer] if peer in least else "" for peer in [*in_r, run]),
        ]


def the_example(folder: Path) -> Rows:
    files = [EXAMPLE / name for name in ("expression.tsv.gz", "samples.tsv", "symbols.tsv")]
    script = Path(__file__).with_name("example.R")
    in_r: Works = {
        "R: reading, limma and six `cv.glmnet`": lambda: timed(["Rscript", script, EXAMPLE]),
        "the same with sva": lambda: timed(["Rscript", script, EXAMPLE, "sva"]),
    }
    analyse = [sys.executable, "-c", _ANALYSE, *files]
    return beside_r(in_r, {"`elscreen.analyse`": lambda: timed(analyse)}, folder)


def write_counts(folder: Path, sheet: pd.DataFrame, n_genes: int) -> Path:
    """Bulk counts, of which a tenth of the genes differ with `condition`. Returns the config."""
    rng, is_treated = np.random.default_rng(0), (sheet["condition"] == "treated").to_numpy()
    change = rng.normal(size=(n_genes, 1)) * (rng.random((n_genes, 1)) < 0.1)
    means = np.exp(rng.normal(3.5, 2.5, (n_genes, 1)) + change * is_treated)
    counts = pd.DataFrame(rng.poisson(rng.gamma(25, means / 25))).add_prefix("s")
    counts.rename("gene{}".format).to_csv(folder / "counts.tsv", sep="\t", index_label="gene")
    sheet.set_axis(counts.columns).to_csv(folder / "samples.tsv", sep="\t", index_label="sample")
    config = folder / "config.yaml"
    config.write_text("expression: counts.tsv\nsamples: samples.tsv\nresponse: condition\n")
    return config


def four_against_four(folder: Path) -> Rows:
    config = write_counts(folder, pd.DataFrame({"condition": ["control", "treated"] * 4}), 20_000)
    script: list[object] = ["Rscript", Path(__file__).with_name("small.R"), folder]
    workflow(folder / "out", config=config)  # compiles the kernels
    return beside_r({"R: voom, a table and three plots": lambda: timed(script)}, {}, folder, config)


def many_levels(folder: Path) -> Rows:
    """Three against three in each level of `by`, so that the matrix grows with the levels."""
    for count in (8, 32, 128):
        levels = np.repeat(np.arange(count), 6)
        sheet = pd.DataFrame({"condition": ["control", "treated"] * 3 * count, "tissue": levels})
        config = write_counts(folder, sheet, 2000)
        seconds, cpu = workflow(folder / "out", "--by=tissue", config=config)
        planning = cpu - sum(job_seconds(folder / "out").values())
        yield [count, seconds, seconds / count, cpu / count, planning / count]


def write_gene_sets(path: Path, genes: list[str]) -> None:
    """Random sets of 15 to 500 genes, 140 on average, which is more than MSigDB's C2 has."""
    rng, names = np.random.default_rng(0), np.array(genes)
    with path.open("w") as file:
        for number, size in enumerate(np.geomspace(15, 500, 5000).astype(int)):
            print(f"set{number}", "", *rng.choice(names, size, False), sep="\t", file=file)


def with_gene_sets(folder: Path) -> Rows:
    symbols = pd.read_csv(EXAMPLE / "symbols.tsv", sep="\t").iloc[:, -1].dropna().unique()
    write_gene_sets(folder / "sets.gmt", symbols.tolist())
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


def print_small_study() -> None:
    with tempfile.TemporaryDirectory() as name:
        header = ["20,000 genes, on 2 cores", "seconds", "over R's", "over a later run"]
        print_table("Four against four", header, four_against_four(Path(name)))


def print_levels() -> None:
    with tempfile.TemporaryDirectory() as name:
        header = ["levels", "seconds", "a level", "CPU seconds a level", "of those, outside jobs"]
        print_table("`--by`, on 2 cores", header, many_levels(Path(name)))


def print_whole_run() -> None:
    with tempfile.TemporaryDirectory() as name:
        workflow(Path(name, "out"))  # compiles the kernels
        header = ["the example, on 2 cores", "seconds", "over R's", "over R's with sva"]
        print_table("The whole run", [*header, "over a later run"], the_example(Path(name)))
        header = ["the example", "seconds", "CPU seconds", "ratio", "CPU ratio"]
        print_table("Gene sets", header, with_gene_sets(Path(name)))
        print_table("Its CPU time", ["part", "seconds", "share"], breakdown(Path(name)))


def print_responses() -> None:
    with tempfile.TemporaryDirectory() as name:
        workflow(Path(name, "out"))
        header = ["the example", "seconds", "CPU seconds", "ratio", "CPU ratio"]
        print_table("Twenty responses", header, twenty_responses(Path(name)))
