"""What every format's reader returns: a matrix as it lies in the file."""

from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Literal

import pandas as pd

from elscreen.core.arrays import Mask
from elscreen.readers.values import Values


@dataclass
class Axis:
    """The rows or the columns: their ids, and what the file says of each, row for id."""

    ids: list[str]
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    # The file has no ids, and these are the positions from 1.
    is_numbered: bool = False

    def only(self, keep: Mask) -> "Axis":
        table = self.table[keep].reset_index(drop=True) if len(self.table) else self.table
        return replace(self, ids=list(compress(self.ids, keep)), table=table)


@dataclass
class Grid:
    format: str
    rows: Axis
    columns: Axis
    values: Values
    # What the format prescribes, if anything. Files break such rules, so ids overrule it.
    genes_in_rows: bool | None = None
    # Counts of single cells, as 10x data are.
    holds_counts: bool = False
    # What else the file says that its values are. Bulk counts may be estimates, with fractions.
    quantity: Literal["bulk counts", "intensities", "cycles"] | None = None
    # The other matrices of the same samples that `layer` could name.
    other_layers: list[str] = field(default_factory=list)
