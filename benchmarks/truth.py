"""`make bench-truth STUDIES=folder`: are the genes that are found true? Beside limma and sva."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import elscreen
from benchmarks import artefacts, curves, experiments, stages
from benchmarks.peers import Trial, by_r, read, scored, screened
from benchmarks.printing import print_table
from benchmarks.running import FIRST_SEED, on_all_cores, parser_of, repeat
from elscreen.core.arrays import Floats
from elscreen.core.defaults import LEVEL
from elscreen.findings.sheet import OPENING

Rows = Iterator[list[object]]

_MATRICES = ("all_leukemia", "singh_prostate", "scheetz_eye", "rosenwald_dlbcl", "lenz_rchop")
_ALSO_SHUFFLED = ("west_breast", "alon_colon", "gravier_breast", "pomeroy_outcome", "bushel_liver")
_SIZES, _GENES, _DRAWS, _SHUFFLES = (40, 100), 3000, 4, 10
_SHIFTED, _SPREAD = 120, 30
# In standard deviations of the gene, at 40 samples. They shrink as 1/√n.
_SHIFTS, _SPREADS = (0.6, 1.4), (2.5, 3.5)
_CONFOUNDING = 0.6
_HALVED = ("all_leukemia", "singh_prostate", "gravier_breast", "alon_colon")
_HALVINGS, _TOP, _ALARMS = 5, 200, 60


def _part_of(folder: Path, n: int, rng: np.random.Generator) -> Floats:
    values = read(folder)[0].to_numpy()
    values = values[rng.permutation(len(values))[:n]]
    return values[:, rng.permutation(np.flatnonzero(values.std(axis=0) > 0))[:_GENES]]


def planted(folder: Path, n: int, seed: int, *, confounded: bool, spreads: bool) -> Trial:
    """Two equal classes in part of a real matrix, at random or following a leading component."""
    rng = np.random.default_rng([seed, n, len(folder.name)])
    values, leaning = _part_of(folder, n, rng), rng.normal(size=n)
    sizes = values.std(axis=0)
    if confounded:
        components = np.linalg.svd((values - values.mean(axis=0)) / sizes, full_matrices=False)[0]
        component = components[:, rng.integers(3)] * np.sqrt(n)
        # Cutting a normal variable in two keeps 0.8 of its correlations.
        share = _CONFOUNDING / 0.8
        leaning = share * component + np.sqrt(1 - share**2) * leaning
    y = leaning > np.median(leaning)
    changes = np.zeros_like(values)
    signs = rng.choice([-1, 1], _SHIFTED)
    changes[:, :_SHIFTED] = signs * rng.uniform(*_SHIFTS, _SHIFTED) * (40 / n) ** 0.5
    if spreads:
        sides = rng.choice([-1, 1], (n, _SPREAD))
        changes[:, _SHIFTED : _SHIFTED + _SPREAD] = (
            sides * rng.uniform(*_SPREADS, _SPREAD) * (40 / n) ** 0.5
        )
    order = rng.permutation(_GENES)
    values = values + y[:, None] * changes * sizes
    return Trial(values[:, order], pd.DataFrame({"y": 1 * y}), changes[0, order] != 0)


def _both_columns(trial: Trial) -> list[Any]:
    ranking = screened(trial.values, trial.sheet, hidden_factors="auto")
    return [ranking["q_value"].to_numpy(), ranking["specific_q"].to_numpy()]


def planted_effects(folder: Path) -> Rows:
    for spreads, confounded in itertools.product((True, False), (False, True)):
        cases = itertools.product(_MATRICES, _SIZES, range(FIRST_SEED, FIRST_SEED + _DRAWS))
        trials = [
            planted(folder / name, n, seed, confounded=confounded, spreads=spreads)
            for name, n, seed in cases
        ]
        plain, specific = zip(*on_all_cores(_both_columns, trials), strict=True)
        peers = [by_r(peer, trials) for peer in ("limma", "sva")]
        scores = [scored(q, trials) for q in (*peers, plain, specific)]
        yield [
            "shifts and spreads" if spreads else "shifts",
            "yes" if confounded else "no",
            *(f"{power:.2f} / {false:.2f}" for power, false in scores),
            f"{scores[3][0] / scores[1][0]:.2f}",
        ]


def _shuffled(folder: Path, job: tuple[int, int]) -> list[bool]:
    n, seed = job
    values = _part_of(folder, n, np.random.default_rng([seed, n]))
    return [
        bool(np.any(q < LEVEL))
        for q in _both_columns(Trial(values, pd.DataFrame({"y": np.arange(len(values)) % 2})))
    ]


def shuffles(folder: Path) -> Rows:
    jobs, every = list(itertools.product(_SIZES, range(FIRST_SEED, FIRST_SEED + _SHUFFLES))), []
    for name in (*_MATRICES, *_ALSO_SHUFFLED):
        every += (runs := on_all_cores(partial(_shuffled, folder / name), jobs))
        yield [name, len(runs), *np.sum(runs, axis=0)]
    yield ["all", len(every), *(f"{share:.1%}" for share in np.mean(every, axis=0))]


def _names_a_column(folder: Path, seed: int) -> bool:
    """The leukaemia study, with a sheet of 20 columns that have nothing to do with it."""
    (values, samples), rng = read(folder / "all_leukemia"), np.random.default_rng(seed)
    sheet = samples[["bcr_abl"]].copy()
    for k in range(10):
        sheet[f"measure{k}"] = rng.normal(size=len(sheet))
        sheet[f"kind{k}"] = rng.choice(list("abcd")[: 2 + k % 3], len(sheet))
    quick: dict[str, Any] = {"validation": False, "stability": False, "predictor": "additive"}
    quick |= {"max_rounds": 1, "hidden_factors": 0, "threads": 1, "progress": False}
    results = elscreen.analyse(values.iloc[:, ::4], sheet, response="bcr_abl", **quick)
    return any(text.startswith(OPENING) for text in results.summary["warnings"])


def _names_a_gene(seed: int) -> bool:
    rng = np.random.default_rng(seed)
    values, factor = rng.normal(size=(100, 2000)), rng.normal(size=100)
    values[:, :200] += np.outer(factor, rng.uniform(0.5, 1.5, 200) * rng.choice([-1, 1], 200))
    y = factor + 0.7 * rng.normal(size=100)
    sets = elscreen.select(values, y, permutations=0, predictor="additive", threads=1).sets
    return bool(np.any(sets["probability"] >= 0.9))


def false_alarms(folder: Path) -> Rows:
    trials: list[tuple[str, Callable[[int], bool]]] = [
        ("one of 20 unrelated columns is named as a confounder", partial(_names_a_column, folder)),
        ("one of 200 readings of a factor has a probability of 0.9", _names_a_gene),
    ]
    for title, trial in trials:
        yield [title, _ALARMS, f"{repeat(trial, _ALARMS).mean():.0%}"]


def _top(trial: Trial) -> Floats:
    return screened(trial.values, trial.sheet)["rank"].to_numpy()


def shared_tops(orders: list[Floats]) -> float:
    """The mean share of the top genes that each half has in common with the next."""
    tops = [np.argsort(order, kind="stable")[:_TOP] for order in orders]
    return float(
        np.mean([np.isin(*pair).mean() for pair in zip(tops[::2], tops[1::2], strict=True)])
    )


def halves(folder: Path) -> Rows:
    peers = pd.read_csv(folder / "peers.tsv", sep="\t", index_col="study")
    for name in _HALVED:
        values, samples = read(folder / name)
        labels, trials = samples[peers.loc[name, "response"]].dropna(), []
        for seed in range(FIRST_SEED, FIRST_SEED + _HALVINGS):
            dealt = labels.sample(frac=1, random_state=seed).sort_values(kind="stable")
            for half in (dealt[::2], dealt[1::2]):
                sheet = pd.DataFrame({"y": pd.factorize(half)[0]})
                trials.append(Trial(values.loc[half.index].to_numpy(), sheet))
        ours, theirs = on_all_cores(_top, trials), by_r("limma_p", trials)
        yield [name, f"{shared_tops(ours):.0%}", f"{shared_tops(theirs):.0%}"]


PARTS = {
    "planted": (
        planted_effects,
        "Planted effects: share of the true genes found / share of the found that are false",
        ["effects", "confounder", "limma", "limma with sva", "q_value", "specific_q", "over sva"],
    ),
    "shuffles": (
        shuffles,
        "Runs with any gene, when the labels are random",
        ["matrix", "runs", "q_value", "specific_q"],
    ),
    "contrasts": (
        experiments.contrasts,
        "Contrasts in small experiments: elscreen / voom / edgeR's quasi-likelihood test",
        ["study", "contrast", "genes", "of voom's", "effects over voom's, by thirds", "error"],
    ),
    "replicates": (
        experiments.replicates,
        "Yeast: true / false genes between the strains, and splits of one with any gene",
        ["samples", "elscreen", "voom", "splits: elscreen", "voom", "with a sample named"],
    ),
    "cells": (experiments.cells, "Log2 fold changes in cells", ["what", "elscreen", "expected"]),
    "straight": (
        curves.straight_effects,
        "Straight effects planted in real matrices",
        ["response", "genes by q_value", "runs with any by nonlinear_q"],
    ),
    "u": (curves.the_papers_u, "Runs in which the paper's U is curved", ["n", "ours", "spline"]),
    "stages": (
        stages.each_stage,
        "Each stage turned off: true / false genes",
        ["turned off", *stages.KINDS, "the paper's cells"],
    ),
    "alarms": (false_alarms, "False alarms", ["what", "runs", "share"]),
    "halves": (halves, f"Top {_TOP} shared by two halves", ["study", "elscreen", "limma"]),
    "noise": (
        artefacts.noise,
        "Noise that goes with the response",
        ["design", "runs", "genes a run", "runs with any", "p ≤ 0.001, over nominal"],
    ),
    "kept": (
        artefacts.true_effects,
        "True effects in such designs",
        ["design", "elscreen", "peer"],
    ),
    "pigs": (artefacts.pigs, "Pigs paired at random", ["method", "genes a run", "runs with any"]),
}

if __name__ == "__main__":
    parser = parser_of(PARTS, __doc__)
    parser.add_argument("studies", type=Path, help="the folder of the published studies")
    arguments = parser.parse_args()
    for rows, title, header in map(PARTS.__getitem__, arguments.only):
        print_table(title, header, rows(arguments.studies))
