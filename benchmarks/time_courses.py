"""The parts of `make bench-real` on time courses."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.peers import read, screened
from benchmarks.running import FIRST_SEED, on_all_cores
from elscreen.core.defaults import LEVEL

Rows = Iterator[list[object]]
_SETTINGS = ("response", "period", "subset", "covariates", "group", "subject")
_SHUFFLES, _TOP = 10, 200


def _shuffled(samples: pd.DataFrame, settings: dict[str, str], seed: int) -> pd.DataFrame:
    """Times within subjects and other columns; or else groups, within times or by subject."""
    rng, subject = np.random.default_rng(seed), settings.get("subject")
    if (group := settings.get("group")) is None:
        moved = settings["response"]
        fixed = [
            settings[key].split("=")[0]
            for key in ("subset", "covariates", "subject")
            if key in settings
        ]
    elif subject is not None:
        labels = samples.groupby(subject)[group].first()
        return samples.assign(
            **{group: samples[subject].map(labels.set_axis(rng.permutation(labels.index)))}
        )
    else:
        times = samples[settings["response"]]
        moved, fixed = group, [settings["response"]] * (times.nunique() < len(times) / 2)
    blocks = samples.groupby(fixed or np.zeros(len(samples)))
    return samples.assign(**{moved: blocks[moved].transform(rng.permutation)})


def _n_found(folder: Path, settings: dict[str, str], seed: int | None) -> int:
    values, samples = read(folder)
    samples = samples if seed is None else _shuffled(samples, settings, seed)
    return int(np.sum(screened(values, samples, model="trend", **settings)["q_value"] < LEVEL))


def beside_limma(folder: Path) -> Rows:
    ratios: dict[bool, list[float]] = {False: [], True: []}
    with_any: dict[bool, list[bool]] = {False: [], True: []}
    for row in pd.read_csv(folder / "trend_peers.tsv", sep="\t", dtype=str).to_dict("records"):
        settings, theirs = (
            {key: row[key] for key in _SETTINGS if row[key] != "-"},
            int(row["limma"]),
        )
        seeds = [None, *range(FIRST_SEED, FIRST_SEED + _SHUFFLES)]
        ours, *shuffled = on_all_cores(partial(_n_found, folder / row["study"], settings), seeds)
        ratio = (ours + 20) / (theirs + 20)
        ratios["group" in settings] += [ratio] * (theirs > 1)
        with_any["group" in settings] += [found > 0 for found in shuffled]
        design = ", ".join(f"{key} {value}" for key, value in settings.items() if key != "response")
        yield [
            row["study"],
            design,
            ours,
            theirs,
            f"{ratio:.2f}",
            f"{np.count_nonzero(shuffled)} of {_SHUFFLES}",
        ]
    for has_group, title in ((False, "without a group"), (True, "with one")):
        yield [
            "median",
            title,
            "",
            "",
            f"{np.median(ratios[has_group]):.2f}",
            f"{np.mean(with_any[has_group]):.1%}",
        ]


def halves(folder: Path) -> Rows:
    values, samples = read(folder / "zhang_liver_circadian")
    order = samples.sort_values("time").index
    for title, parts in [
        ("every second time point", (order[::2], order[1::2])),
        ("the first day and the second", (order[:12], order[12:])),
    ]:
        first, second = (
            screened(
                values.loc[part], samples.loc[part], response="time", model="trend", period=24
            )["rank"]
            <= _TOP
            for part in parts
        )
        yield [f"top {_TOP} shared: {title}", f"{np.sum(first & second) / _TOP:.0%}"]
