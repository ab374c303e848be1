"""A study that is ready to screen, with the record of how it was prepared."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
import pandas as pd

from elscreen.core.arrays import FeatureSource, Floats
from elscreen.core.notes import Notes, counted
from elscreen.design.columns.unused import UnusedColumns
from elscreen.design.comparisons import Comparison
from elscreen.design.design import Design

if TYPE_CHECKING:  # every job imports this module, and few need the readers
    from elscreen.readers.value_type import Scale

Normalisation: TypeAlias = Literal["tmm", "library_size", "none"]
Pooling: TypeAlias = Literal["sum", "mean", "none"]


@dataclass(frozen=True, eq=False)
class Recipe:
    """A stored value is value × `per` / sample size, then log2(`prior` + that) if `log`."""

    # What the values in the file looked like, whatever they were declared to be.
    scale: "Scale"
    largest: float
    has_fractions: bool
    normalisation: Normalisation = "none"
    per: float = 1.0
    # The geometric mean of the study's TMM factors, by which each factor is divided.
    scaling_constant: float = 1.0
    log: bool = False
    prior: float = 1.0
    layer: str = ""
    # If not 0, the file held log(count + `pseudocount`) to this base, which is undone first.
    log_base: float = 0.0
    pseudocount: float = 1.0
    # A 0 in the file says that a peak was not found.
    zero_is_missing: bool = False
    # How each subject's samples were made one, before the normalisation.
    pooling: Pooling = "none"
    # The columns beside the subject that set one pool apart from another, as conditions do.
    pooled_by: list[str] = field(default_factory=list)
    # Of the covariates and the index that were typed with a unit, or as dates.
    units: dict[str, str] = field(default_factory=dict)
    # The genes that sample sizes rest on, with their counts in TMM's reference sample or,
    # for library sizes, in all samples together.
    genes: list[str] = field(default_factory=list)
    reference: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class Study:
    matrix: FeatureSource  # after preprocessing, in memory or on disk
    design: Design
    samples: pd.DataFrame  # sample, then the columns of `Profiles.table`
    covariates: pd.DataFrame  # as read, before coding
    features: pd.DataFrame  # feature, symbol
    dropped: pd.DataFrame  # kind, name, reason
    notes: pd.DataFrame  # level, text
    decisions: pd.DataFrame  # title, text
    recipe: Recipe
    unused: UnusedColumns  # of the sheet, in the samples that the report shows

    def compared(self, settings: object) -> "Study":
        """With the contrast that the settings name, if any."""
        return replace(self, design=Comparison.of(settings).applied_to(self.design))

    @property
    def decided(self) -> dict[str, str]:
        return dict(self.decisions.itertuples(index=False, name=None))


class Dropped:
    def __init__(self) -> None:
        self._rows: list[tuple[str, str, str]] = []

    def add(self, kind: str, names: Iterable[str], reason: str) -> None:
        self._rows += [(kind, name, reason) for name in names]

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows, columns=["kind", "name", "reason"], dtype=object)

    def summary(self, kind: str) -> list[str]:
        """One sentence for each reason."""
        reasons = Counter(reason for of_kind, _, reason in self._rows if of_kind == kind)
        return [f"Left out {counted(n, kind)}: {reason}." for reason, n in reasons.items()]

    def note(self, notes: Notes) -> None:
        for sentence in self.summary("sample") + self.summary("gene"):
            notes.info(sentence)
