"""The parts of `make bench-truth` in which whole samples, donors or covariates could mislead."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.peers import Trial, by_r, read, scored, screened
from benchmarks.running import FIRST_SEED, on_all_cores, repeat
from elscreen.core.arrays import Floats
from elscreen.core.defaults import LEVEL

Rows = Iterator[list[object]]
Random = np.random.Generator
_GENES, _RUNS, _DRAWS = 2000, 50, 10


def _first(count: int) -> np.ndarray:
    return np.arange(_GENES) < count


def _counts(rng: Random, log_changes: Any, depths: Floats) -> Floats:
    """Cells × genes, most of them sparse."""
    means = np.exp(rng.normal(-1.2, 1.2, _GENES) + log_changes) * depths[:, None]
    return rng.poisson(means * rng.gamma(3, 1 / 3, means.shape)).astype(float)


def variable_class(rng: Random, n_noisy: int = 50, ratio: float = 1.3, n_true: int = 0) -> Trial:
    values, y = rng.normal(size=(100, _GENES)), np.arange(100) < 50
    values[:n_noisy] *= ratio
    values[y, :n_true] *= 3
    return Trial(values, pd.DataFrame({"y": 1 * y}), _first(n_true))


def deeper_cells(rng: Random, n_true: int = 0) -> Trial:
    y = np.arange(600) % 2
    changes = np.outer(y, _first(n_true) * rng.choice([-0.8, 0.8], _GENES))
    counts = _counts(rng, changes, (1 + y) * rng.lognormal(0, 0.3, len(y)))
    return Trial(counts, pd.DataFrame({"y": y}), _first(n_true))


def cells_of_donors(rng: Random, donors: int = 8, n_true: int = 0) -> Trial:
    library = np.repeat(np.arange(2 * donors), rng.integers(30, 90, 2 * donors))
    subject, y = np.divmod(library, 2)
    changes = (
        rng.normal(0, 0.4, (donors, _GENES))[subject]
        + rng.normal(0, 0.25, (2 * donors, _GENES))[library]
    )
    changes += np.outer(y, _first(n_true) * rng.choice([-0.6, 0.6], _GENES))
    counts = _counts(rng, changes, rng.lognormal(0, 0.3, len(y)))
    return Trial(counts, pd.DataFrame({"y": y, "subject": subject}), _first(n_true))


def own_slopes(rng: Random, share: float = 1.0, n_true: int = 0) -> Trial:
    subject = np.repeat(np.arange(8), rng.integers(50, 150, 8))
    time = rng.random(len(subject))
    slopes = rng.normal(size=(8, _GENES)) * (rng.random(_GENES) < share) + 2.0 * _first(n_true)
    values = rng.normal(size=(8, _GENES))[subject] + slopes[subject] * time[:, None]
    sheet = pd.DataFrame({"y": time, "subject": subject})
    return Trial(values + rng.normal(size=values.shape), sheet, _first(n_true))


def own_amplitudes(rng: Random) -> Trial:
    subject, time = np.repeat(np.arange(8), 24), np.tile(np.arange(24.0), 8)
    waves = np.cos(2 * np.pi * (time[:, None] / 24 - rng.random(_GENES)))
    values = rng.normal(size=(8, _GENES))[subject] * waves + rng.normal(size=waves.shape)
    return Trial(values, pd.DataFrame({"y": time, "subject": subject}))


def few_pairs(rng: Random, n_true: int = 0) -> Trial:
    subject, y = np.append(np.arange(100), np.arange(12)), np.arange(112) < 100
    return _with_subjects(rng, subject, y, n_true)


def one_changes(rng: Random, n_true: int = 0) -> Trial:
    subject = np.repeat(np.arange(40), 3)
    return _with_subjects(rng, subject, (subject % 2 == 1) | (np.arange(120) == 0), n_true)


def _with_subjects(rng: Random, subject: np.ndarray, y: np.ndarray, n_true: int) -> Trial:
    """Each gene has a correlation within subjects of its own."""
    shared = rng.uniform(0.1, 0.7, _GENES)
    values = rng.normal(size=(subject.max() + 1, _GENES))[subject] * np.sqrt(shared)
    values += rng.normal(size=values.shape) * np.sqrt(1 - shared) + 1.1 * np.outer(
        y, _first(n_true)
    )
    return Trial(values, pd.DataFrame({"y": 1 * y, "subject": subject}), _first(n_true))


def bending_age(rng: Random, n: int = 150, bend: float = 1.0, n_true: int = 0) -> Trial:
    age, own = rng.uniform(-1.7, 1.7, n), rng.normal(size=n)
    curve = age + bend * age**2
    values = rng.normal(size=(n, _GENES)) + np.outer(curve, rng.normal(0, 0.7, _GENES))
    values += 0.7 * np.outer(own, _first(n_true))
    return Trial(values, pd.DataFrame({"y": curve + own, "age": 50 + 10 * age}), _first(n_true))


def _batches(rng: Random, n: int) -> pd.DataFrame:
    batch = np.arange(n) % 2
    return pd.DataFrame({"y": 1 * (rng.random(n) < 0.15 + 0.4 * batch), "batch": batch})


def half_zero(rng: Random) -> Trial:
    sheet = _batches(rng, 200)
    latent = rng.normal(size=(200, _GENES)) + np.outer(
        sheet["batch"] - 0.5, rng.normal(0, 1.5, _GENES)
    )
    return Trial(np.maximum(latent, 0.0), sheet)


def noisy_batch(rng: Random) -> Trial:
    sheet = _batches(rng, 120)
    return Trial(rng.normal(size=(120, _GENES)) * (1 + sheet[["batch"]].to_numpy()), sheet)


Maker = Callable[[Random], Trial]
_NOISE: dict[str, tuple[Maker, dict[str, Any]]] = {
    "one class 1.3 times as variable": (variable_class, {}),
    "15 of 50 cases twice as variable": (partial(variable_class, n_noisy=15, ratio=2.0), {}),
    "one class of cells twice as deep": (deeper_cells, {}),
    "cells of 8 donors under two conditions": (cells_of_donors, {}),
    "pseudotime in 8 donors with slopes of their own": (own_slopes, {"model": "trend"}),
    "the same, in a tenth of the genes": (partial(own_slopes, share=0.1), {"model": "trend"}),
    "the same, as the marginal question": (own_slopes, {}),
    "a cycle in 8 donors with amplitudes of their own": (
        own_amplitudes,
        {"model": "trend", "period": 24},
    ),
    "100 tumours, 12 with a normal": (few_pairs, {}),
    "40 subjects, of whom one changes label": (one_changes, {}),
    "age bends in gene and response": (bending_age, {}),
    "half-zero genes in batches": (half_zero, {}),
    "a batch twice as noisy, with more cases": (noisy_batch, {}),
}


def _ranking(settings: dict[str, Any], trial: Trial) -> pd.DataFrame:
    roles: dict[str, Any] = {"covariates": [c for c in ("age", "batch") if c in trial.sheet]}
    if "subject" in trial.sheet:
        roles["subject"] = "subject"
    return screened(trial.values, trial.sheet, **roles, **settings)


def _noise_run(make: Maker, settings: dict[str, Any], seed: int) -> list[float]:
    ranking = _ranking(settings, make(np.random.default_rng(seed))).dropna(subset="p_value")
    return [np.sum(ranking["q_value"] < LEVEL), np.mean(ranking["p_value"] <= 0.001) / 0.001]


def noise(folder: Path) -> Rows:
    for title, (make, settings) in _NOISE.items():
        found, level = repeat(partial(_noise_run, make, settings), _RUNS).T
        yield [
            title,
            _RUNS,
            f"{found.mean():.2f}",
            f"{np.mean(found > 0):.0%}",
            f"{level.mean():.2f}",
        ]


def _summed(trial: Trial) -> Trial:
    sums = pd.DataFrame(trial.values).groupby([trial.sheet["subject"], trial.sheet["y"]]).sum()
    return Trial(sums.to_numpy(), sums.index.to_frame(index=False))


def true_effects(folder: Path) -> Rows:
    def row(
        title: str, make: Maker, peer: str = "", draws: int = _DRAWS, **settings: Any
    ) -> list[object]:
        trials = [make(np.random.default_rng(FIRST_SEED + k)) for k in range(draws)]

        def ours(**more: Any) -> list[Any]:
            return [
                each["q_value"] for each in on_all_cores(partial(_ranking, settings | more), trials)
            ]

        found = [ours()]
        if peer == "straight":
            found.append(ours(adjustment="basic"))
        elif peer:
            found.append(by_r(peer, list(map(_summed, trials)) if peer == "edger" else trials))
        cells = ["{:.3f} / {:.2f}".format(*scored(q, trials)) for q in found]
        return [title, cells[0], f"{cells[1]} ({peer})" if peer else ""]

    yield row("100 genes 3 times as variable", partial(variable_class, ratio=1.0, n_true=100))
    yield row("the same, and the class 1.3 times", partial(variable_class, n_true=100))
    yield row("100 genes changed, cells twice as deep", partial(deeper_cells, n_true=100))
    yield row(
        "100 genes changed in 10 donors' cells",
        partial(cells_of_donors, donors=10, n_true=100),
        "edger",
    )
    yield row("100 slopes that 8 donors share", partial(own_slopes, n_true=100), model="trend")
    yield row(
        "200 genes; 100 tumours, 12 with a normal", partial(few_pairs, n_true=200), "block", 4
    )
    yield row(
        "200 genes; one of 40 subjects changes label", partial(one_changes, n_true=200), "block", 4
    )
    straight = partial(bending_age, n=40, bend=0.0, n_true=100)
    yield row("100 genes; a straight covariate, n = 40", straight, "straight", 100)


def pigs(folder: Path) -> Rows:
    """Six of the seven pigs make three pairs, and one pig of each is called treated."""
    counts, cells = read(folder / "thurman_pig_cells")
    cells, trials = cells[cells["cell_type"].str.lower().str.startswith("secretory")], []
    for rng in map(np.random.default_rng, range(FIRST_SEED, FIRST_SEED + _RUNS)):
        place = (
            cells["pig"]
            .map(dict(zip(rng.permutation(cells["pig"].unique()), range(6), strict=False)))
            .dropna()
        )
        subject, y = np.divmod(place.to_numpy(int), 2)
        trials.append(
            Trial(counts.loc[place.index].to_numpy(), pd.DataFrame({"y": y, "subject": subject}))
        )
    rankings = on_all_cores(partial(_ranking, {}), trials)
    for name, found in [
        ("elscreen", [ranking["q_value"] for ranking in rankings]),
        ("edgeR on the sums", by_r("edger", list(map(_summed, trials)))),
    ]:
        counted = np.array([np.sum(q < LEVEL) for q in found])
        yield [name, f"{counted.mean():.2f}", f"{np.mean(counted > 0):.0%}"]
    level = np.mean([np.mean(each["p_value"].dropna() <= 0.001) for each in rankings]) / 0.001
    yield ["elscreen's p ≤ 0.001, over nominal", f"{level:.2f}", ""]
