"""Run the methods on simulated data. A trial is one repetition of one setting."""

import hashlib
import time
import warnings
from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import Any

import numpy as np
import pandas as pd

import elscreen
from elscreen.core.arrays import Ints
from elscreen.core.errors import ElscreenWarning
from elscreen.screening.methods import load_method
from elscreen.simulation.designs import Dataset, simulate
from elscreen.simulation.settings import SETTINGS, TOP, TRUE_FEATURES, Setting

_COLUMNS = ["setting", "method", "repetition", *TRUE_FEATURES, "n_false", "cpu_seconds"]

_THE_PAPERS = "along_gene"  # question: does the response vary along the feature?


def run_shard(
    shard: int, shards: int, *, repetitions: int, seed: int, settings: Sequence[Setting] = SETTINGS
) -> pd.DataFrame:
    """One row a trial and method. Trials are dealt out in turn, so shards take equally long."""
    trials = islice(product(settings, range(repetitions)), shard, None, shards)
    rows = [row for setting, repetition in trials for row in _run_trial(setting, repetition, seed)]
    return pd.DataFrame(rows, columns=_COLUMNS)


def trial_seeds(setting: Setting, repetition: int, seed: int) -> tuple[np.random.SeedSequence, int]:
    """Seeds for the data and for the methods, unrelated to those of any other trial."""
    label = int.from_bytes(hashlib.sha256(setting.label.encode()).digest()[:4])
    for_data, for_methods = np.random.SeedSequence(seed, spawn_key=(label, repetition)).spawn(2)
    return for_data, int(for_methods.generate_state(1)[0])


def _run_trial(setting: Setting, repetition: int, seed: int) -> Iterator[list[Any]]:
    data_seed, method_seed = trial_seeds(setting, repetition, seed)
    data = simulate(setting.design, n=setting.n, p=setting.p, noise=setting.noise, seed=data_seed)
    choose = _select if setting.iterative else _screen
    for method in setting.methods:
        started = time.process_time()
        with warnings.catch_warnings():
            # The literal formula would warn of its ties at ∞ in nearly every trial.
            if method == "el_literal":
                warnings.simplefilter("ignore", ElscreenWarning)
            kept = choose(data, method, method_seed)
        found = np.isin(data.truth, kept).astype(int)
        seconds = time.process_time() - started
        yield [setting.label, method, repetition, *found, len(kept) - found.sum(), seconds]


def _screen(data: Dataset, method: str, seed: int) -> Ints:
    # As in Table 5, a method with no varying model screens without the index.
    uses_index = method == "el" or data.model in load_method(method).models
    ranking = elscreen.screen(
        data.X,
        data.y,
        model=data.model if uses_index else "marginal",
        index=data.index if uses_index else None,
        method=method,
        permutations=0,
        curves=_THE_PAPERS,
        seed=seed,
        threads=1,
    )
    return np.flatnonzero(ranking["rank"] <= TOP)


def _select(data: Dataset, method: str, seed: int) -> Ints:
    selection = elscreen.select(
        data.X,
        data.y,
        method=method,
        predictor="additive",
        curves=_THE_PAPERS,
        seed=seed,
        threads=1,
    )
    return np.asarray(selection.selected, dtype=np.intp)
