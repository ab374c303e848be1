"""The part of `make bench-truth` that turns each stage of the p-value off in turn."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks import artefacts
from benchmarks.peers import Trial, read, screened
from benchmarks.running import FIRST_SEED, on_all_cores
from elscreen.core.defaults import LEVEL
from elscreen.inference.combine import starting_weights
from elscreen.simulation.settings import PAPER_SETTINGS, TRUE_FEATURES
from elscreen.simulation.trials import run_shard

Rows = Iterator[list[object]]
_MATRICES = ("all_leukemia", "singh_prostate", "scheetz_eye", "rosenwald_dlbcl", "lenz_rchop")
_GENES, _TRUE, _DRAWS, _PAPER_REPETITIONS = 2000, 100, 2, 20


def _only(kept: slice) -> Callable[..., Any]:
    def weights(*given: Any) -> Any:
        whole = starting_weights(*given)
        return whole * np.isin(np.arange(len(whole)), np.arange(len(whole))[kept])

    return weights


# For each stage, what takes the place of which function.
_STAGES: dict[str, tuple[str, Any] | None] = {
    "nothing": None,
    "the windows": ("screening.first_round.starting_weights", _only(slice(1, None))),
    "the F tests": ("screening.first_round.starting_weights", _only(slice(1))),
    "learning the tests' weights": ("inference.combine.learned", lambda _, start: start),
    "learning the windows' shapes": ("screening.local.learn_weights", lambda *given: given[2]),
    "less for the line where curves are common": ("inference.combine._USUALLY_STRAIGHT", 1e-9),
    "further draws": ("screening.local.further_draws", lambda *_: 0),
    "moderated variances": ("inference.variances.shrink", lambda own, free, *_: (own, free)),
    "the sandwich": ("inference.f_tests.FTests._unequal_noise", lambda *_: 1.0),
    "the design effect": ("inference.f_tests.FEWEST_SUBJECTS_TO_AGREE", 10**9),
    "samples' weights": ("prepare.whole_samples.quality._FEWEST_GENES", 10**9),
    "counts' weights": ("prepare.whole_samples.quality._Residuals.dispersion", lambda *_: 1e6),
}


def _planted(folder: Path, kind: str, name: str, seed: int) -> tuple[Trial, dict[str, Any]]:
    rng, is_true = np.random.default_rng([seed, len(name)]), np.arange(_GENES) < _TRUE
    if kind == "donors":
        trial = artefacts.own_slopes(rng, n_true=_TRUE)
        return trial, {"subject": "subject", "model": "trend"}
    n = {"classes": 40, "rare class": 100, "number": 60, "time course": 18, "counts": 6}[kind]
    values, samples = read(folder / ("schurch_yeast" if kind == "counts" else name))
    values = values[samples["strain"] == "WT"] if kind == "counts" else values
    values = values.to_numpy()[rng.permutation(len(values))[:n]]
    values = values[:, rng.permutation(np.flatnonzero(values.std(axis=0) > 0))[:_GENES]]
    y: Any = {
        "rare class": np.arange(n) < 8,
        "number": rng.normal(size=n),
        "time course": np.arange(n) // 3,
    }.get(kind, np.arange(n) % 2)
    shapes = np.tile(1.0 * y[:, None], _TRUE)
    if kind == "classes":  # a fifth are spread to both sides
        shapes[:, ::5] *= 3 * rng.choice([-1, 1], (n, _TRUE // 5))
    elif kind == "number":  # a fifth bend along it
        shapes = 0.5 * np.where(np.arange(_TRUE) % 5, shapes, shapes**2 / 2**0.5)
    elif kind == "time course":
        shapes = 3 * np.exp(-(((shapes - rng.uniform(0, 5, _TRUE)) / 1.5) ** 2))
    changes = np.zeros(values.shape)
    changes[:, :_TRUE] = shapes * rng.choice([-1, 1], _TRUE) * rng.uniform(0.6, 1.4, _TRUE)
    if kind == "counts":
        values = rng.binomial(values.astype(np.int64), np.exp2(changes - changes.max(axis=0)))
    else:
        values = values + changes * values.std(axis=0) * (1.5 if kind == "rare class" else 1.0)
    settings = {"model": "trend"} if kind == "time course" else {}
    return Trial(values, pd.DataFrame({"y": 1 * y}), is_true), settings


KINDS = ("classes", "rare class", "number", "time course", "counts", "donors")


def _without(folder: Path, stage: str) -> list[object]:
    row, replaced = list[object]([stage]), _STAGES[stage]
    with patch(f"elscreen.{replaced[0]}", replaced[1]) if replaced else nullcontext():
        for kind in KINDS:
            true = false = 0
            for name, seed in itertools.product(_MATRICES, range(FIRST_SEED, FIRST_SEED + _DRAWS)):
                trial, settings = _planted(folder, kind, name, seed)
                is_found = screened(trial.values, trial.sheet, **settings)["q_value"] < LEVEL
                n_true = int(is_found[trial.is_true].sum())
                true, false = true + n_true, false + int(is_found.sum()) - n_true
            row.append(f"{true} / {false}")
        cells = [each for each in PAPER_SETTINGS if not each.iterative]
        with patch("elscreen.simulation.settings.Setting.methods", ("el",)):
            trials = run_shard(0, 1, repetitions=_PAPER_REPETITIONS, seed=0, settings=cells)
    return [*row, f"{100 * trials[list(TRUE_FEATURES)].to_numpy().mean():.1f}"]


def each_stage(folder: Path) -> Rows:
    yield from on_all_cores(partial(_without, folder), _STAGES)
