"""The parts that more than one file holds: a recipe, a response and a fitted model."""

import json
from dataclasses import asdict, fields
from typing import Any

import h5py
import numpy as np
import pandas as pd

from elscreen.families import FAMILIES, Family
from elscreen.models.additive import AdditiveModel
from elscreen.prepare.prepared import Recipe
from elscreen.store.tables import read_table, write_table

_RECIPE_VALUES = [
    entry.name
    for entry in fields(Recipe)
    if entry.name not in ("genes", "reference", "units", "pooled_by")
]


def write_recipe(group: h5py.Group, recipe: Recipe) -> None:
    group.attrs.update({name: getattr(recipe, name) for name in _RECIPE_VALUES})
    group.attrs["units"] = json.dumps(recipe.units)
    group.attrs["pooled_by"] = json.dumps(recipe.pooled_by)
    write_table(group, "reference", pd.DataFrame({"gene": recipe.genes, "count": recipe.reference}))


def read_recipe(group: h5py.Group) -> Recipe:
    """A value that the file lacks has its default, which is how that file was made."""
    plain = {name: np.asarray(value).item() for name, value in group.attrs.items()}
    plain["units"] = json.loads(plain.get("units", "{}"))
    plain["pooled_by"] = json.loads(plain.get("pooled_by", "[]"))
    reference = read_table(group, "reference")
    return Recipe(**plain, genes=reference["gene"].tolist(), reference=np.array(reference["count"]))


def response_parts(response: Family) -> dict[str, Any]:
    labels = np.array(response.labels, dtype=h5py.string_dtype())
    return asdict(response) | {"family": response.name, "labels": labels}


def response_from(parts: dict[str, Any]) -> Family:
    return FAMILIES[parts["family"]](parts["y"], tuple(parts["labels"]), parts.get("event"))


def additive_parts(model: AdditiveModel) -> dict[str, Any]:
    return asdict(model) | {"logistic": model.logistic}
