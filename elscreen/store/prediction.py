"""A stored model applied to a new matrix."""

from typing import Any

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats, Ints
from elscreen.core.errors import InputError, warn_caller
from elscreen.design.covariates import Coding
from elscreen.design.roles import ROLES
from elscreen.design.subjects import pooled
from elscreen.models.named import NamedModel
from elscreen.prepare.new_samples import read_new_columns, read_new_samples
from elscreen.prepare.prepared import Recipe
from elscreen.prepare.settings import InputSettings
from elscreen.readers.formats.memory import is_path
from elscreen.readers.settings import ReadingSettings


def predict_file(
    named: NamedModel,
    recipe: Recipe,
    config: dict[str, Any],
    matrix: Any,
    samples: Any,
    reading: ReadingSettings,
) -> pd.DataFrame:
    """One row a sample, or a pooled subject: `sample`, then the family's columns."""
    path = str(matrix) if is_path(matrix) else f"the {type(matrix).__name__}"
    roles = (config.get(role) for role in ROLES)
    variables = [*filter(None, roles), *named.coding.levels]
    frame, _, rows = read_new_samples(
        matrix,
        recipe,
        named.features[named.wanted].tolist(),
        reading,
        variables=variables,
        subject=config.get("subject"),
        samples=samples,
        subset=config.get("subset"),
    )

    values, place = frame.to_numpy(float), np.zeros(len(named.features), np.int64)
    place[named.wanted] = np.arange(len(named.wanted))

    def take(positions: Ints) -> Floats:
        return values[:, place[positions]]

    _check_coverage(named, path, take(named.additive.features))
    index_name = config["index"]
    wanted = [*named.coding.levels, *([] if index_name is None else [index_name])]
    table = pd.DataFrame(index=rows.index)
    if wanted:
        categorical = [name for name, levels in named.coding.levels.items() if levels]
        settings = InputSettings(**reading.model_dump(), categorical=categorical)
        try:
            sheet = matrix if samples is None else samples
            table = read_new_columns(sheet, rows.index.tolist(), wanted, settings, recipe.units)
        except InputError:
            if samples is not None:
                raise
            raise InputError(
                f"The model needs {', '.join(wanted)} for each new sample, and {path} does not "
                "have that. Give a sample sheet with --samples."
            ) from None

    def encoded(coding: Coding) -> Floats:
        return pooled(coding.encode(table).T, rows.to_numpy()).T

    index = None if index_name is None else encoded(Coding({index_name: None}))[:, 0]
    predicted = named.predict(take, index, encoded(named.coding), path)
    return pd.DataFrame({"sample": frame.index, **named.family.as_columns(predicted, named.labels)})


def _check_coverage(named: NamedModel, path: str, values: Floats) -> None:
    genes = named.features[named.additive.features]
    absent = [gene for gene, column in zip(genes, values.T, strict=True) if np.isnan(column).all()]
    if absent:
        warn_caller(
            f"{path} has no values for the model's genes {', '.join(absent)}. "
            "Each counts at its average."
        )
    grids = named.additive.grids
    if not named.additive.varying and (
        beyond := int(np.any((values < grids[:, 0]) | (values > grids[:, -1]), axis=1).sum())
    ):
        warn_caller(
            f"{beyond} of {len(values)} samples lie outside the training range of a gene. "
            "Its effect is held at the value for the nearest end of that range."
        )
