"""The parts of `make bench-accuracy` on subjects and survival."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import elscreen
from benchmarks.running import repeat
from elscreen.core.arrays import Floats, Ints

Rows = Iterator[list[object]]
_GENES, _RUNS = 5000, 100
_SUBJECT_DESIGNS = [
    *(f"{pairs} pairs by {way}" for pairs in (8, 10, 12) for way in ("subject", "covariate")),
    *(f"24 donors, {response}" for response in ("two classes", "a number", "both levels")),
]


def _noise(rng: np.random.Generator, subject: Ints, p: int) -> Floats:
    return 2 * rng.normal(size=(subject.max() + 1, p))[subject] + rng.normal(size=(len(subject), p))


def subject_trial(design: str, seed: int) -> list[float]:
    rng, count = np.random.default_rng(seed), int(design.split()[0])
    subject = np.repeat(np.arange(count), 2 if "pairs" in design else rng.integers(3, 26, count))
    y: Any = rng.normal(size=count)[subject] + ("both" in design) * rng.normal(size=len(subject))
    if "pairs" in design or "classes" in design:
        y = (np.arange(len(subject)) if "pairs" in design else subject) % 2
    given = (
        {"covariates": pd.Categorical(subject)} if "covariate" in design else {"subject": subject}
    )
    ranking = elscreen.screen(_noise(rng, subject, _GENES), y, seed=seed, threads=1, **given)
    return [
        *(np.mean(ranking["p_value"] <= at) / at for at in (0.05, 0.001)),
        ranking["q_value"].min() < 0.05,
    ]


def subject_levels() -> Rows:
    for design in _SUBJECT_DESIGNS:
        usual, far, any_found = repeat(partial(subject_trial, design), _RUNS).mean(axis=0)
        yield [design, f"{usual:.2f}", f"{far:.2f}", f"{any_found:.0%}"]


def paired_trial(pairs: int, shift: float, seed: int) -> list[float]:
    subject, y = np.divmod(np.arange(2 * pairs), 2)
    X = _noise(np.random.default_rng(seed), subject, _GENES)
    X[:, :250] += shift * y[:, None]
    theirs = stats.false_discovery_control(stats.ttest_rel(X[::2], X[1::2]).pvalue)
    ours = elscreen.screen(X, y, subject=subject, seed=seed, threads=1)["q_value"].to_numpy()
    return [np.sum(q[:250] < 0.05) for q in (ours, theirs)]


def survival_trial(seed: int) -> list[float]:
    """Gene 0 has a U-shaped hazard. The others go with the censoring, and with nothing else."""
    rng = np.random.default_rng(seed)
    censoring, X = rng.normal(size=250), rng.normal(size=(250, _GENES))
    X[:, 1:] += 0.3 * censoring[:, None]
    failure, end = (
        rng.exponential(np.exp(-0.5 * X[:, 0] ** 2)),
        rng.exponential(1.5 * np.exp(-censoring)),
    )
    ranking = elscreen.screen(
        X, np.minimum(failure, end), event=failure < end, seed=seed, threads=1
    )
    return [
        ranking["rank"][0] == 1,
        *(np.mean(ranking["p_value"][1:] <= at) / at for at in (0.05, 0.001)),
    ]


def power() -> Rows:
    for pairs, shift in [(10, 1.5), (10, 2.5), (20, 1.0), (20, 1.5), (20, 2.0)]:
        ours, theirs = repeat(partial(paired_trial, pairs, shift), 20).mean(axis=0)
        found = f"{ours:.0f}; a paired t test {theirs:.0f} ({ours / theirs:.2f})"
        yield [f"{pairs} pairs, 250 genes shifted by {shift:g} standard deviations", found]
    first, usual, far = repeat(survival_trial, _RUNS).mean(axis=0)
    yield ["a U-shaped hazard ranks first", f"{first:.0%}"]
    yield [
        "p ≤ 0.05 / 0.001 over nominal, where censoring follows the gene",
        f"{usual:.2f} / {far:.2f}",
    ]
