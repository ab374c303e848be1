"""A stored model applied to a new matrix file."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from elscreen.core.errors import ElscreenWarning, InputError
from elscreen.design.covariates import Coding
from elscreen.prepare.new_samples import read_new_columns, read_new_samples
from elscreen.prepare.settings import InputSettings
from elscreen.readers.settings import ReadingSettings
from elscreen.store.results import Results


def predict_file(
    results: Results, path: Path, samples: Path | None, reading: ReadingSettings | None = None
) -> pd.DataFrame:
    """One row a sample: `sample`, `prediction`, and for a binary response the likelier `class`."""
    if (model := results.model) is None:
        raise InputError("This run used model 'trend', which screens only and cannot predict.")
    reading = reading or ReadingSettings()
    genes = results.model_features
    frame, _ = read_new_samples(path, results.recipe, genes, reading)
    values = frame.to_numpy(float)
    _check_coverage(results, path, genes, values)

    index_name = results.config["index"]
    wanted = [*results.covariate_levels, *([] if index_name is None else [index_name])]
    table = pd.DataFrame(index=frame.index)
    if wanted:
        categorical = [name for name, levels in results.covariate_levels.items() if levels]
        settings = InputSettings(**reading.model_dump(), categorical=categorical)
        try:
            table = read_new_columns(samples or path, frame.index.tolist(), wanted, settings)
        except InputError:
            if samples is not None:
                raise
            raise InputError(
                f"The model needs {', '.join(wanted)} for each new sample, and {path} does not "
                "have that. Give a sample sheet with --samples."
            ) from None
    index = None if index_name is None else Coding({index_name: None}).encode(table)[:, 0]
    predicted = model.predict(values, index, Coding(results.covariate_levels).encode(table))

    prediction = pd.DataFrame({"sample": frame.index, "prediction": predicted})
    if classes := results.summary["classes"]:
        prediction["class"] = np.where(predicted > 0.5, classes["positive"], classes["negative"])
    return prediction


def _check_coverage(results: Results, path: Path, genes: list[str], values: np.ndarray) -> None:
    assert results.model is not None
    absent = [gene for gene, column in zip(genes, values.T, strict=True) if np.isnan(column).all()]
    if absent:
        _warn(
            f"{path} has no values for the model's genes {', '.join(absent)}. "
            "Each counts at its average."
        )
    grids = results.model.grids
    if not results.model.varying and (
        beyond := int(np.any((values < grids[:, 0]) | (values > grids[:, -1]), axis=1).sum())
    ):
        _warn(
            f"{beyond} of {len(values)} samples lie outside the training range of a gene. "
            "Its effect is held at the value for the nearest end of that range."
        )


def _warn(message: str) -> None:
    warnings.warn(message, ElscreenWarning, stacklevel=5)
