"""The preprocessing of a study, stored so that new samples can be given the same."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.readers.value_kinds import Scale

Normalisation: TypeAlias = Literal["tmm", "library_size", "none"]
Pooling: TypeAlias = Literal["sum", "mean", "none"]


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
    # If not 0, the file held log(count + `pseudocount`) to this base, which is undone first.
    log_base: float = 0.0
    pseudocount: float = 1.0
    # How each subject's samples were made one, before the normalisation.
    pooling: Pooling = "none"
    # Of the covariates and the index that were typed with a unit, or as dates.
    units: dict[str, str] = field(default_factory=dict)
    # The genes that sample sizes rest on, with their counts in TMM's reference sample or,
    # for library sizes, in all samples together.
    genes: list[str] = field(default_factory=list)
    reference: Floats = field(default_factory=lambda: np.empty(0))
