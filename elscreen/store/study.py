"""The prepared study: one HDF5 file that every later job reads. Its parts are those of `Study`."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import h5py
import pandas as pd

from elscreen.core.arrays import Block, FeatureSource
from elscreen.design.columns.unused import UnusedColumns
from elscreen.design.covariates import Coding
from elscreen.design.design import Design
from elscreen.prepare.prepared import Study
from elscreen.store.arrays import read_arrays, write_arrays
from elscreen.store.atomic import atomic
from elscreen.store.matrix import open_matrix, write_matrix
from elscreen.store.parts import read_recipe, response_from, response_parts, write_recipe
from elscreen.store.tables import read_table, write_table

_TABLES = ("samples", "covariates", "features", "dropped", "notes", "decisions")
_LABELS = ("group_labels", "class_labels")


def write_study(path: Path, prepare: Callable[..., Study]) -> Study:
    """Whole or not at all. `prepare` is given the `Keeper` that writes its matrix.

    The study that is returned has that matrix's sizes, but can no longer read it.
    """
    with atomic(path) as partial, h5py.File(partial, "w", locking=False) as file:

        def keep(blocks: Iterable[Block], **layout: Any) -> FeatureSource:
            write_matrix(file.create_group("matrix"), blocks, **layout)
            return open_matrix(file["matrix"])

        study = prepare(keep)
        design = {field.name: getattr(study.design, field.name) for field in fields(Design)} | {
            "response": response_parts(study.design.response),
            "coding": json.dumps(asdict(study.design.coding)),
            **{name: json.dumps(getattr(study.design, name)) for name in _LABELS},
        }
        unused = study.unused
        described = json.dumps([unused.names, unused.levels])
        write_arrays(file, {"design": design, "unused": described, "unused_values": unused.values})
        for name in _TABLES:
            write_table(file, name, getattr(study, name))
        write_recipe(file.create_group("recipe"), study.recipe)
    return study


@contextmanager
def open_study(path: str | Path) -> Iterator[Study]:
    with _open(path) as file:
        tables = {name: read_table(file, name) for name in _TABLES}
        names, levels = json.loads(file["unused"][()])
        unused = UnusedColumns(names, levels, file["unused_values"][()])
        yield Study(*_data(file), **tables, recipe=read_recipe(file["recipe"]), unused=unused)


@contextmanager
def open_data(path: str | Path) -> Iterator[tuple[FeatureSource, Design]]:
    """Without the long tables of names, which most jobs do not need."""
    with _open(path) as file:
        yield _data(file)


def read_features(path: str | Path) -> pd.DataFrame:
    with _open(path) as file:
        return read_table(file, "features")


def _open(path: str | Path) -> h5py.File:
    # Locks fail on NFS and Lustre. Without a chunk cache, HDF5 reads just the rows asked for.
    return h5py.File(path, "r", locking=False, rdcc_nbytes=0)


def _data(file: h5py.File) -> tuple[FeatureSource, Design]:
    parts: dict[str, Any] = {"index": None} | read_arrays(file["design"])
    parts["response"] = response_from(parts["response"])
    parts["coding"] = Coding(**json.loads(parts["coding"]))
    parts |= {name: tuple(json.loads(parts[name])) for name in _LABELS}
    return open_matrix(file["matrix"]), Design(**parts)
