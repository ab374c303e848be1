"""The same studies through elscreen and through R, which needs limma, sva, edgeR and statmod."""

import os
import subprocess
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import elscreen
from elscreen.core.arrays import Floats
from elscreen.core.defaults import LEVEL
from elscreen.findings.per_gene import described
from elscreen.findings.specific import specific_columns
from elscreen.pipeline.analysis import Analysis
from elscreen.pipeline.settings import Settings
from elscreen.prepare.settings import IN_MEMORY
from elscreen.prepare.study import prepare_study
from elscreen.screening.table import ranking_table


class Trial(NamedTuple):
    values: Floats  # samples × genes
    sheet: pd.DataFrame  # `y`, and whatever else the design has
    is_true: np.ndarray | None = None


@cache
def read(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    samples = elscreen.read_samples(folder / "samples.tsv")
    return elscreen.read_expression(folder / "expression.tsv.gz").loc[samples.index], samples


def screened(values: Any, sheet: pd.DataFrame, **given: Any) -> pd.DataFrame:
    """The first screen of `elscreen.analyse`, without its refit. A gene that it drops has NaN."""
    defaults: dict[str, Any] = {
        "response": "y",
        "hidden_factors": 0,
        "expression": IN_MEMORY,
        "samples": IN_MEMORY,
    }
    settings = Settings(**defaults | given)
    if not isinstance(values, pd.DataFrame):
        sheet = sheet.set_axis([f"s{k}" for k in range(len(sheet))])
        values = pd.DataFrame(values, sheet.index, [f"g{k}" for k in range(values.shape[1])])
    objects = {"expression": values, "samples": sheet}
    study = prepare_study(settings, is_time=settings.model == "trend", objects=objects)
    study = study.compared(settings)
    matrix, design, options = study.matrix, study.design, settings.screening
    analysis = Analysis(matrix, design, settings)
    first, second = analysis.screener([]).run(1), analysis.specific_screener()
    table = ranking_table(first, pd.Index(study.features["feature"]), design.response)
    table, newer = described(table, first, matrix, design, options, 1)
    again = None if second is None else second.run(1)
    table = table.assign(**newer, **specific_columns(matrix, design, first, again, 1))
    table = table.reindex(values.columns)
    table.attrs["suspects"] = study.samples.query("suspect != ''")["sample"].tolist()
    return table


def by_r(peer: str, trials: Sequence[Trial]) -> list[Floats]:
    """Each trial's q-values, by one of the functions of peers.R."""
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch, str(core)) for core in range(os.cpu_count() or 1)]
        stems = [folders[k % len(folders)] / str(k) for k in range(len(trials))]
        for stem, trial in zip(stems, trials, strict=True):
            stem.parent.mkdir(exist_ok=True)
            trial.sheet.to_csv(stem.with_suffix(".tsv"), sep="\t", index=False)
            np.ascontiguousarray(trial.values, float).tofile(stem.with_suffix(".values"))

        def run(folder: Path) -> None:
            command = ["Rscript", str(Path(__file__).with_suffix(".R")), str(folder), peer]
            subprocess.run(command, check=True, env=os.environ | {"OMP_NUM_THREADS": "1"})

        with ThreadPoolExecutor(len(folders)) as pool:
            list(pool.map(run, folders))
        return [np.fromfile(stem.with_suffix(".q")) for stem in stems]


def scored(found: Sequence[Any], trials: Sequence[Trial]) -> tuple[float, float]:
    """From each trial's q-values: the mean share of true genes found, and of found genes false."""
    shares = []
    for q, trial in zip(found, trials, strict=True):
        assert trial.is_true is not None
        is_found = np.asarray(q) < LEVEL
        n_true = np.sum(is_found & trial.is_true)
        shares.append(
            [n_true / trial.is_true.sum(), (is_found.sum() - n_true) / max(is_found.sum(), 1)]
        )
    power, false = np.mean(shares, axis=0)
    return float(power), float(false)
