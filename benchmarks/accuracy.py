"""`make bench-accuracy`: levels of p-values, COSSO's error, selection, and validation."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import elscreen
from benchmarks import designs
from benchmarks.printing import print_table
from benchmarks.running import parser_of, repeat
from elscreen.api.inputs import as_study
from elscreen.core.arrays import Floats
from elscreen.screening.cutoff import Cutoff
from elscreen.screening.options import ScreenOptions
from elscreen.selection.options import SelectOptions
from elscreen.selection.resampling import Procedure
from elscreen.selection.stacking import held_out_predictions
from elscreen.selection.validation import score_folds
from elscreen.simulation.designs import simulate

EXAMPLE = Path(__file__).parents[1] / "examples" / "all_leukemia"
Rows = Iterator[list[object]]

FEATURES: dict[str, Callable[[np.random.Generator, Floats], Floats]] = {
    "continuous": lambda rng, x: x,
    "skewed": lambda rng, x: np.exp(x),
    "genotype": lambda rng, x: np.digitize(x, [0.0, 1.3]).astype(float),
    "50% zero": lambda rng, x: np.exp(x) * (rng.random(x.shape) < 0.5),
    "90% zero": lambda rng, x: np.exp(x) * (rng.random(x.shape) < 0.1),
    "30% missing": lambda rng, x: np.where(rng.random(x.shape) < 0.3, np.nan, x),
}
DESIGNS = (
    "normal y, n=100", "skewed y, n=100", "15% positive, n=100", "15% positive, n=40",
    "8 batches, n=60", "trend, n=60", "trend, 8 batches, n=60", "varying, shared trend, n=200",
)  # fmt: skip


def null_levels(design: str, seed: int) -> list[float]:
    rng, n, p = np.random.default_rng(seed), int(design.rpartition("=")[2]), 20_000
    latent = rng.normal(size=(n, p))
    y: Any = np.sort(rng.normal(size=n))
    options: dict[str, Any] = {"model": "trend"} if design.startswith("trend") else {}
    if design.startswith("skewed"):
        y = np.exp(y)
    elif design.startswith("15%"):
        y = 1.0 * (np.arange(n) >= 0.85 * n)
    elif design.startswith("varying"):
        z = rng.random(n)
        trend = np.sin(2 * np.pi * z)
        latent, y, options = (
            latent + trend[:, None],
            y + 2 * trend,
            {"model": "varying", "index": z},
        )
    if "batches" in design:
        batch = np.arange(n) % 8
        latent, y = latent + rng.normal(size=(8, p))[batch], y + 2 * rng.normal(size=8)[batch]
        options["covariates"] = pd.Categorical(batch)
    screens = (
        elscreen.screen(make(rng, latent), y, seed=seed, threads=1, **options)
        for make in FEATURES.values()
    )
    return [np.mean(t["p_value"] <= level) / level for t in screens for level in (0.05, 0.001)]


def levels() -> Rows:
    for design in DESIGNS:
        ratios = repeat(partial(null_levels, design), 4).mean(axis=0).reshape(-1, 2)
        yield [design, *(f"{usual:.2f} / {far:.2f}" for usual, far in ratios)]


def cosso_trial(n: int, p: int, seed: int) -> list[float]:
    data = simulate("example1", n=n, p=p, noise=1.74, seed=seed)
    fresh = simulate("example1", n=10_000, p=p, seed=2 * seed)
    fit = elscreen.Cosso().fit(data.X, data.y)
    error = np.mean((fit.predict(fresh.X) - fresh.mean) ** 2)
    return [error, fit.support_[:4].sum(), fit.support_[4:].sum()]


def cosso() -> Rows:
    for n, p in [(100, 10), (400, 20)]:
        trials = repeat(partial(cosso_trial, n, p), 100)
        error, true, false = trials.mean(axis=0)
        yield [f"{n} × {p}", f"{error:.2f} ({trials[:, 0].std(ddof=1) / 10:.3f})", true, false]


def selection_trial(design: str, noise: float, seed: int) -> list[float]:
    data = simulate(design, noise=noise, seed=seed)
    selected = elscreen.select(
        data.X, data.y, permutations=0, predictor="additive", threads=1
    ).selected
    true = np.isin(selected, data.truth).sum()
    return [true == len(data.truth) if len(data.truth) else not selected, len(selected) - true]


def selection() -> Rows:
    for design, noise in [("example3", 1.0), ("example1", 3.0), ("noise", 1.0)]:
        right, false = repeat(partial(selection_trial, design, noise), 100).mean(axis=0)
        yield [f"{design}, σ²={noise:g}", round(100 * right), false]


def validate(X: Any, y: Any, seed: int) -> list[float]:
    procedure = Procedure(
        *as_study(X, y, ScreenOptions()), ScreenOptions(seed=seed), SelectOptions(Cutoff())
    )
    folds = [procedure.fold(number, 5) for number in range(5)]
    made = held_out_predictions(procedure.design, folds)
    scores = score_folds(
        procedure.design, [f | {"elscreen": m} for f, m in zip(folds, made, strict=True)]
    )
    return [each["value"] for each in (scores, scores["additive"], scores["linear_baseline"])]


def example_trial(shuffled: bool, seed: int) -> list[float]:
    y = elscreen.read_samples(EXAMPLE / "samples.tsv")["bcr_abl"].dropna()
    X = elscreen.read_expression(EXAMPLE / "expression.tsv.gz").loc[y.index]
    return validate(X, np.random.default_rng(seed).permutation(y) if shuffled else y, seed)


def simulated_trial(design: str, seed: int) -> list[float]:
    data, fresh = simulate(design, seed=seed), simulate(design, n=5000, seed=2 * seed)
    fits = (
        elscreen.select(data.X, data.y, permutations=0, predictor=name, threads=1)
        for name in ("stack", "additive")
    )
    scores = [1 - np.mean((fit.predict(fresh.X) - fresh.y) ** 2) / fresh.y.var() for fit in fits]
    return [*validate(data.X, data.y, seed), *scores]


def validation() -> Rows:
    for name, trial, times in [
        ("the example, 20 shuffles, AUC", partial(example_trial, True), 20),
        ("the example, 10 deals of the folds, AUC", partial(example_trial, False), 10),
        ("Example 1, 10 data sets, R²", partial(simulated_trial, "example1"), 10),
        ("Example 2, 20 data sets, R²", partial(simulated_trial, "example2"), 20),
    ]:
        columns = repeat(trial, times).T
        cells = [f"{each.mean():.3f} ({each.min():.2f} to {each.max():.2f})" for each in columns]
        yield [name, *cells, *[""] * (5 - len(cells))]


def crowded_trial(p: int, correlation: float, block: int, seed: int) -> list[float]:
    rng = np.random.default_rng(seed)
    shared = np.repeat(rng.normal(size=(100, p // block)), block, axis=1)
    X = correlation**0.5 * shared + (1 - correlation) ** 0.5 * rng.normal(size=(100, p))
    ranking = elscreen.screen(X, rng.normal(size=100), permutations=4000, seed=seed, threads=1)
    return [
        *(np.mean(ranking["p_value"] <= at) / at for at in (0.05, 0.001)),
        ranking["q_value"].min() < 0.05,
    ]


def crowded() -> Rows:
    for name, p, correlation, block in [
        ("50 independent genes", 50, 0.0, 1),
        ("1,000 in blocks of 50, correlation 0.9", 1000, 0.9, 50),
        ("500 with one factor, correlation 0.6", 500, 0.6, 500),
    ]:
        trials = repeat(partial(crowded_trial, p, correlation, block), 1000)
        means, errors = trials.mean(axis=0), trials.std(axis=0) / len(trials) ** 0.5
        yield [name, *(f"{means[k]:.2f} ± {errors[k]:.2f}" for k in (0, 1)), f"{means[2]:.1%}"]


PARTS = {
    "levels": (levels, "Null p ≤ 0.05 / p ≤ 0.001, over nominal", ["design", *FEATURES]),
    "crowded": (
        crowded,
        "The same with few or correlated genes",
        ["genes", "0.05", "0.001", "runs with any"],
    ),
    "subjects": (
        designs.subject_levels,
        "Noise with subject effects",
        ["design", "0.05", "0.001", "runs with any"],
    ),
    "power": (designs.power, "Pairs and survival", ["what", "found"]),
    "cosso": (cosso, "COSSO on Example 1", ["size", "error (s.e.)", "true kept", "false kept"]),
    "selection": (
        selection,
        "Selection",
        ["design", "all true found, or empty, of 100", "false a run"],
    ),
    "validation": (
        validation,
        "Validation: mean (range)",
        ["data", "stack", "additive", "linear", "fresh: stack", "fresh: additive"],
    ),
}

if __name__ == "__main__":
    for rows, title, header in map(PARTS.__getitem__, parser_of(PARTS, __doc__).parse_args().only):
        print_table(title, header, rows())
