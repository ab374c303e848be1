"""The prepared study: one HDF5 file that every later job reads.

matrix/       features × samples after preprocessing (see `store.matrix`)
samples/      table: `sample`, `response`, and `index` if there is one;
              attribute `response_levels` if the response was coded 0/1
covariates/   table, if there are any
features/     table: `feature`, `symbol`
dropped/      table: `kind`, `name`, `reason`
notes/        table: `level`, `text`
recipe/       the preprocessing, to repeat on new samples
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats
from elscreen.prepare.recipe import Recipe
from elscreen.store.matrix import open_matrix
from elscreen.store.tables import read_table, write_table


@dataclass(frozen=True)
class Design:
    """What is known of each analysed sample, besides its genes."""

    sample_ids: list[str]
    response: Floats
    response_levels: tuple[str, str] | None
    index: Floats | None
    covariates: pd.DataFrame | None


def write_design(file: h5py.File, design: Design) -> None:
    samples = pd.DataFrame({"sample": design.sample_ids, "response": design.response})
    if design.index is not None:
        samples["index"] = design.index
    write_table(file, "samples", samples)
    if design.response_levels is not None:
        levels = np.array(design.response_levels, dtype=h5py.string_dtype())
        file["samples"].attrs["response_levels"] = levels
    if design.covariates is not None:
        write_table(file, "covariates", design.covariates)


class Study:
    """An open study file. The long tables are read on first use, so use them while it is open."""

    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self.matrix = open_matrix(file["matrix"])
        samples = read_table(file, "samples")
        self.sample_ids: list[str] = samples["sample"].tolist()
        self.response: Floats = np.array(samples["response"], dtype=float)
        self.index: Floats | None = np.array(samples["index"]) if "index" in samples else None
        self.covariates = read_table(file, "covariates") if "covariates" in file else None
        levels = file["samples"].attrs.get("response_levels")
        self.response_levels: tuple[str, str] | None = None if levels is None else tuple(levels)

    @cached_property
    def features(self) -> pd.DataFrame:
        return read_table(self._file, "features")

    @cached_property
    def dropped(self) -> pd.DataFrame:
        return read_table(self._file, "dropped")

    @cached_property
    def notes(self) -> pd.DataFrame:
        return read_table(self._file, "notes")

    @cached_property
    def recipe(self) -> Recipe:
        return Recipe.read(self._file["recipe"])


@contextmanager
def open_study(path: str | Path) -> Iterator[Study]:
    # Locks fail on NFS and Lustre. Without a chunk cache, HDF5 reads just the rows asked for.
    with h5py.File(path, "r", locking=False, rdcc_nbytes=0) as file:
        yield Study(file)
