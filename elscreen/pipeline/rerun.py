"""Comparing a stored analysis with its repetition."""

import re
import shlex
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from elscreen import __version__
from elscreen.pipeline.corrections import release_of
from elscreen.pipeline.provenance import LIBRARIES, input_checksums, versions
from elscreen.pipeline.settings import Settings
from elscreen.store.results import Results
from elscreen.store.text import text_file

_TOLERANCE = 1e-6  # processors round differently


def config_to_repeat(stored: Results) -> dict[str, Any]:
    """The stored settings, naming the positive class too: another release may guess the other."""
    config, classes = dict(stored.config), stored.summary["classes"]
    if classes and config["positive"] is None and stored.versions["elscreen"] != __version__:
        config["positive"] = classes["positive"]
    return config


def changed_inputs(stored: Results, settings: Settings) -> list[str]:
    before = set(zip(stored.inputs["setting"], stored.inputs["sha256"], strict=True))
    return [
        f"The {row['setting']} file {row['path']} has changed: its checksum is not the stored one."
        for row in input_checksums(settings)
        if (row["setting"], row["sha256"]) not in before and (row["setting"], "") not in before
    ]


def changed_versions(stored: Results, pins: Path) -> list[str]:
    """If a package's or Python's has changed, also write the stored ones to the file `pins`."""
    then, now = stored.versions, versions()
    changed = [name for name in then if then[name] != now.get(name)]
    lines = [f"{name} was {then[name]} and is {now.get(name)}." for name in changed]
    # Nothing else of a stored file may reach pip.
    pinned = {
        name: then[name]
        for name in ("python", "elscreen", *LIBRARIES)
        if re.fullmatch(r"\d[\w.+!-]*", then.get(name, ""))
    }
    if pinned.keys().isdisjoint(changed):
        return lines
    python = "python" + ".".join(pinned.pop("python", "3").split(".")[:2])
    commands = [
        f"{python} -m venv rerun-env",
        f"rerun-env/bin/pip install --requirement {shlex.quote(str(pins))} ./elscreen",
    ]
    advice = (
        f"To repeat the result with its own versions, put the source of elscreen "
        f"{release_of(stored)} in ./elscreen, and run: {' && '.join(commands)}. Then give this "
        "command again, as rerun-env/bin/elscreen."
    )
    with text_file(pins) as stream:
        print("# The versions that made a result, written by `elscreen rerun`.", file=stream)
        stream.writelines(f"{name}=={version}\n" for name, version in pinned.items())
    return [*lines, f"The stored versions are pinned in {pins}. {advice}"]


def changed_results(stored: Results, repeated: Results) -> list[str]:
    found = [
        f"{key} was {stored.summary[key]} and is {repeated.summary[key]}."
        for key in ("n_samples", "n_features", "rounds", "stop_reason")
        if stored.summary[key] != repeated.summary[key]
    ]
    if set(old := stored.summary["selected"]) != set(new := repeated.summary["selected"]):
        found.append(f"selected was {old} and is {new}.")
    both = stored.ranking.merge(repeated.ranking, on="feature", suffixes=("", "_new"))
    if len(both) < len(stored.ranking):
        found.append(f"{len(stored.ranking) - len(both)} genes are gone from the ranking.")
    if moved := _count_moved(both):
        found.append(f"rank differs for {moved} of {len(both)} genes.")
    for column in ("statistic", "p_value", "effect", "effect_low", "stability"):
        if column not in stored.ranking:
            continue
        if differing := np.sum(_differs(both[column], both[f"{column}_new"])):
            found.append(f"{column} differs for {differing} of {len(both)} genes.")
    if stored.gene_sets is not None and repeated.gene_sets is not None:
        sets = stored.gene_sets.merge(repeated.gene_sets, "outer", on="gene_set")
        if differing := np.sum(_differs(sets["p_value_x"], sets["p_value_y"])):
            found.append(f"p_value differs for {differing} of {len(sets)} gene sets.")
    samples = stored.samples.merge(repeated.samples, on="sample", suffixes=("", "_new"))
    for column in ("fitted", "held_out"):
        if differing := np.sum(_differs(samples[column], samples[f"{column}_new"])):
            found.append(f"The {column} value differs for {differing} of {len(samples)} samples.")
    return found


def _count_moved(both: pd.DataFrame) -> int:
    """How many genes have a new rank, other than one that a gene tied with them had."""
    evidence = both[["statistic", "p_value"]]
    ties = both["rank"].groupby(_differs(evidence, evidence.shift()).any(axis=1).cumsum())
    return int(np.sum(~both["rank_new"].between(ties.transform("min"), ties.transform("max"))))


def _differs(old: pd.Series | pd.DataFrame, new: pd.Series | pd.DataFrame) -> np.ndarray:
    return ~np.isclose(old, new, rtol=_TOLERANCE, atol=0, equal_nan=True)
