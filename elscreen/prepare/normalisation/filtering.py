"""Which samples and genes are left out, and the record of why."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from elscreen.core.arrays import Block
from elscreen.core.notes import Notes, counted
from elscreen.prepare.normalisation.measurements import Measurements
from elscreen.prepare.settings import InputSettings
from elscreen.readers.value_type.survey import like, stored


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


@dataclass(frozen=True)
class GeneFilter:
    """Looks only at a gene's own values, never at the response, so p-values keep their level."""

    min_count: float
    min_samples: int
    max_missing: float

    @classmethod
    def of(cls, settings: InputSettings, measured: Measurements) -> "GeneFilter":
        min_count = settings.min_count
        if min_count is None:
            min_count = (1 if measured.is_single_cell else 5) if measured.are_counts else 0
        return cls(min_count, settings.min_samples, settings.max_missing)

    def reasons(self, block: Block) -> np.ndarray:
        """For each gene of a raw block, why it is dropped, or empty text."""
        reasons = np.full(block.shape[0], "", dtype=object)
        if self.min_count > 0:
            n_expressed = like(block, stored(block) >= self.min_count).sum(axis=1)
            reasons[n_expressed < self.min_samples] = (
                f"low expression (at least {self.min_count:g} in fewer than "
                f"{counted(self.min_samples, 'sample')})"
            )
        is_finite = np.isfinite(stored(block))
        if not is_finite.all():
            missing_share = like(block, ~is_finite).sum(axis=1) / block.shape[1]
            reasons[missing_share > self.max_missing] = (
                f"missing in more than {self.max_missing:.0%} of the samples"
            )
        return reasons
