"""Part of `make bench-truth`: outcomes made from a few real genes, beside the lasso and susieR.

A finding is a set of genes. It is true if it holds a true gene, and is worth one over its size.
"""

import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count, cycle, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import elscreen
from benchmarks.peers import read
from benchmarks.running import FIRST_SEED, on_all_cores, print_parts
from elscreen.core.arrays import Floats, Ints
from elscreen.core.linear import mid_ranks

Rows = Iterator[list[object]]
_GENES, _EXPLAINED, _RUNS = 3000, 0.75, 3
# Of a gene's standardised values z, or of its ranks u between 0 and 1.
SHAPES: dict[str, list[Callable[[Floats, Floats], Floats]]] = {
    "smooth": [
        lambda z, _: z,
        lambda _, u: (u - 0.5) ** 2,
        lambda z, _: np.tanh(2 * z),
        lambda _, u: np.sin(2 * np.pi * u),
    ],
    "rough": [
        lambda z, _: z,
        lambda z, _: z**2,
        lambda z, _: np.sin(2 * z),
        lambda z, _: (z > 0.5).astype(float),
    ],
}
# The matrix, and the number of true genes.
DESIGNS = [
    ("all_leukemia", 4),
    ("scheetz_eye", 4),
    ("chen_cortex_age_clock", 6),
    ("rosenwald_dlbcl", 8),
    ("lenz_rchop", 12),
    ("kang_brain_age", 20),
    ("metabric_breast", 20),
]


class Planted(NamedTuple):
    X: Floats
    y: Floats
    true: Ints


def _some_genes(folder: Path, rng: np.random.Generator) -> Floats:
    X = read(folder)[0].to_numpy(float)
    X = X[:, rng.permutation(X.shape[1])[:_GENES]]
    return (X - X.mean(axis=0)) / X.std(axis=0)


def planted(folder: Path, n_true: int, shapes: str, seed: int) -> Planted:
    """Effects of equal size and four shapes, in turn."""
    rng = np.random.default_rng(seed)
    X = _some_genes(folder, rng)
    true = rng.choice(X.shape[1], n_true, replace=False)
    each = zip(cycle(SHAPES[shapes]), X[:, true].T)
    effects = [shape(np.clip(z, -3, 3), mid_ranks(z)) for shape, z in each]
    signal = sum(rng.choice([-1, 1]) * effect / effect.std() for effect in effects)
    noise = np.sqrt(1 / _EXPLAINED - 1) * rng.normal(size=len(X))
    return Planted(X, signal / np.std(signal) + noise, true)


def one_factor(folder: Path, seed: int) -> Planted:
    """The outcome follows a factor, of which 200 genes are noisy readings. No gene is true."""
    rng = np.random.default_rng(seed)
    X = _some_genes(folder, rng)
    factor = rng.normal(size=len(X))
    X[:, :200] += np.outer(factor, rng.uniform(0.5, 1.5, 200) * rng.choice([-1, 1], 200))
    return Planted(X, factor + np.sqrt(1 / _EXPLAINED - 1) * rng.normal(size=len(X)), np.arange(0))


def tally(findings: list[Any], true: Ints) -> list[float]:
    """The share of the true genes found, and the numbers of false findings and of all."""
    worth = [max((1 / len(f) for f in findings if gene in f), default=0.0) for gene in true]
    return [
        sum(worth) / len(true),
        sum(not np.isin(f, true).any() for f in findings),
        len(findings),
    ]


def _selection(data: Planted) -> Any:
    return elscreen.select(data.X, data.y, permutations=0, predictor="additive", threads=1)


def _by_r(data: Planted) -> list[list[Ints]]:
    """The lasso's genes, and susieR's sets."""
    with tempfile.NamedTemporaryFile() as file:
        np.column_stack([data.y, data.X]).T.tofile(file.name)
        command = ["Rscript", str(Path(__file__).with_suffix(".R")), file.name, str(len(data.y))]
        lines = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    rows = [line.split() for line in lines.splitlines()]
    return [[np.array(row[1:], int) for row in rows if row[0] == by] for by in ("lasso", "susie")]


def _trial(folder: Path, n_true: int, shapes: str, seed: int) -> list[list[float]]:
    found = _selection(data := planted(folder, n_true, shapes, seed))
    sets = [members.to_numpy() for _, members in found.sets.groupby("set")["feature"]]
    selected = [[gene] for gene in found.selected]
    peers = _by_r(data) if shapes == "smooth" else []  # R takes most of the time
    return [tally(findings, data.true) for findings in (sets, selected, *peers)]


def true_genes(folder: Path) -> Rows:
    def cells(trials: list[Any]) -> list[str]:
        means = np.mean(trials, axis=0)
        return [f"{found:.2f} / {false / (every or 1):.2f}" for found, false, every in means]

    for k, shapes in enumerate(SHAPES):
        every, seeds = list[Any](), count(FIRST_SEED + k * _RUNS * len(DESIGNS))
        for name, n_true in DESIGNS:
            trial = partial(_trial, folder / name, n_true, shapes)
            every += (trials := on_all_cores(trial, islice(seeds, _RUNS)))
            yield [shapes, name, len(read(folder / name)[1]), n_true, *cells(trials)]
        yield [shapes, "all", "", "", *cells(every)]


def _no_gene_trial(folder: Path, seed: int) -> list[bool]:
    data = one_factor(folder, seed)
    noise = data._replace(y=np.random.default_rng(seed).permutation(data.y))
    return [_selection(data).ranking["probability"].max() >= 0.9, len(_selection(noise).sets) > 0]


def no_true_gene(folder: Path) -> Rows:
    for k, (name, _) in enumerate(DESIGNS):
        seeds = range(FIRST_SEED + k * _RUNS, FIRST_SEED + (k + 1) * _RUNS)
        yield [name, *np.sum(on_all_cores(partial(_no_gene_trial, folder / name), seeds), axis=0)]


PARTS = {
    "genes": (
        true_genes,
        "True genes found / share of findings that are false",
        [
            "shapes",
            "matrix",
            "samples",
            "true genes",
            "credible sets",
            "selected",
            "lasso",
            "susieR",
        ],
    ),
    "none": (
        no_true_gene,
        f"No true gene, in {_RUNS} runs",
        ["matrix", "one factor: a gene at 0.9", "noise: a set"],
    ),
}

if __name__ == "__main__":
    print_parts(PARTS, __doc__)
