"""results.h5. The fields of `Results` are its layout, which docs/outputs.md describes."""

import json
import os
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, get_origin

import h5py
import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats
from elscreen.core.errors import InputError
from elscreen.models.additive import AdditiveModel
from elscreen.prepare.recipe import Recipe
from elscreen.store.arrays import read_arrays, write_arrays
from elscreen.store.atomic import atomic
from elscreen.store.tables import read_table, write_table

FORMAT = "elscreen results"
FORMAT_VERSION = 1


@dataclass(frozen=True, repr=False)
class Results:
    """A finished run. `position` is everywhere a feature's place in the prepared matrix, from 0."""

    summary: dict[str, Any]  # as summary.json
    config: dict[str, Any]  # every setting, resolved
    versions: dict[str, str]
    covariate_levels: dict[str, list[str] | None]  # None if numeric
    inputs: pd.DataFrame  # setting, path, sha256

    ranking: pd.DataFrame  # as ranking.tsv
    selected: pd.DataFrame  # as selected.tsv
    rounds: pd.DataFrame  # round, feature, symbol, event
    round_statistics: pd.DataFrame  # by position: statistic_1, rank_1, ...
    stand_ins: pd.DataFrame
    samples: pd.DataFrame  # sample, response, index, fitted, held_out
    covariates: pd.DataFrame
    dropped: pd.DataFrame  # kind, name, reason
    notes: pd.DataFrame  # level, text

    # The prepared values of the top and the selected features, features × samples.
    shown_positions: np.ndarray
    shown_values: Floats

    model: AdditiveModel | None
    recipe: Recipe

    @property
    def model_features(self) -> list[str]:
        """The ids of the model's features, in the order of its arrays."""
        positions = [] if self.model is None else self.model.features.tolist()
        return self.selected.set_index("position")["feature"].loc[positions].tolist()

    def predict(self, path: str | Path, *, samples: str | Path | None = None) -> pd.DataFrame:
        """Apply the stored preprocessing and model to a matrix file, as `elscreen predict` does.

        `samples` is the new samples' sheet, which a model with covariates or an index needs.
        """
        from elscreen.pipeline.prediction import predict_file

        return predict_file(self, Path(path), None if samples is None else Path(samples))


def write_results(path: Path, results: Results) -> None:
    with atomic(path) as partial, h5py.File(partial, "w", locking=False) as file:
        file.attrs["format"], file.attrs["format_version"] = FORMAT, FORMAT_VERSION
        for entry in fields(Results):
            _write(file, entry.name, getattr(results, entry.name))


def _write(file: h5py.File, name: str, value: Any) -> None:
    if isinstance(value, pd.DataFrame):
        write_table(file, name, value)
    elif isinstance(value, Recipe):
        value.write(file.create_group(name))
    elif isinstance(value, AdditiveModel):
        write_arrays(file, {name: asdict(value)})
    else:
        write_arrays(file, {name: json.dumps(value) if isinstance(value, dict) else value})


def open_results(path: str | os.PathLike[str]) -> Results:
    """Read a finished run's tables and fitted model, from its results.h5 or its folder."""
    path = Path(path) / "results.h5" if Path(path).is_dir() else Path(path)
    if not path.is_file():
        raise InputError(f"{path} does not exist. Give the results.h5 of a finished run.")
    try:
        with h5py.File(path, "r", locking=False) as file:
            _check_format(path, file)
            return Results(**{e.name: _read(file, e.name, e.type) for e in fields(Results)})
    except (OSError, KeyError, json.JSONDecodeError) as error:
        raise InputError(
            f"{path} is damaged or is not an elscreen results file ({error}). "
            "Copy it again, or repeat the run."
        ) from None


def _check_format(path: Path, file: h5py.File) -> None:
    if str(file.attrs.get("format")) != FORMAT:
        raise InputError(f"{path} is not an elscreen results file. Give a run's results.h5.")
    if str(version := file.attrs.get("format_version")) != str(FORMAT_VERSION):
        raise InputError(
            f"{path} has format version {version}, and this elscreen reads version "
            f"{FORMAT_VERSION}. Upgrade elscreen to open it."
        )


def _read(file: h5py.File, name: str, kind: Any) -> Any:
    if kind is pd.DataFrame:
        return read_table(file, name)
    if kind is Recipe:
        return Recipe.read(file[name])
    if kind == AdditiveModel | None:
        return AdditiveModel(**read_arrays(file[name])) if name in file else None
    return json.loads(file[name][()]) if get_origin(kind) is dict else file[name][()]
