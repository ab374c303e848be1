"""The preprocessing of a study, stored so that new samples can be given the same."""

from dataclasses import dataclass, field
from typing import Literal, Self, TypeAlias

import h5py
import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats
from elscreen.readers.value_kinds import Scale
from elscreen.store.tables import read_table, write_table

Normalisation: TypeAlias = Literal["tmm", "library_size", "none"]

_PLAIN_VALUES = (
    "scale",
    "largest",
    "has_fractions",
    "normalisation",
    "per",
    "scaling_constant",
    "log",
    "layer",
)


@dataclass(frozen=True, eq=False)
class Recipe:
    """A stored value is value × `per` / sample size, then log2(1 + that) if `log`."""

    # What the values in the file looked like, whatever they were declared to be.
    scale: Scale
    largest: float
    has_fractions: bool
    normalisation: Normalisation = "none"
    per: float = 1.0
    # The geometric mean of the study's TMM factors, by which each factor is divided.
    scaling_constant: float = 1.0
    log: bool = False
    layer: str = ""
    # The genes that sample sizes rest on, with their counts in TMM's reference sample or,
    # for library sizes, in all samples together.
    genes: list[str] = field(default_factory=list)
    reference: Floats = field(default_factory=lambda: np.empty(0))

    def write(self, group: h5py.Group) -> None:
        for name in _PLAIN_VALUES:
            group.attrs[name] = getattr(self, name)
        write_table(group, "reference", pd.DataFrame({"gene": self.genes, "count": self.reference}))

    @classmethod
    def read(cls, group: h5py.Group) -> Self:
        plain = {name: np.asarray(group.attrs[name]).item() for name in _PLAIN_VALUES}
        reference = read_table(group, "reference")
        return cls(
            **plain, genes=reference["gene"].tolist(), reference=np.array(reference["count"])
        )
