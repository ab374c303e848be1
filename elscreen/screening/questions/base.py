"""What each model answers. Planning reads these files, so they import kernels only when asked."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.errors import InputError
from elscreen.screening.kernels.windows import Scale, Windows, gridded

if TYPE_CHECKING:
    from elscreen.screening.kernels.evidence import EvidenceLines
    from elscreen.screening.kernels.ranks import Ranked
    from elscreen.screening.target import Target

_OTHER_MODELS = "Model 'marginal' needs no index, and 'trend' takes the time as its response."


class Scanner(Protocol):
    def scan(self, ranked: "Ranked", lines_of: "EvidenceLines" = ..., skip: bool = ...) -> Floats:
        """Features × scales × the fields of search.py, for each scale's best window."""

    def scores(self, ranked: "Ranked") -> Floats:
        """Features × windows: the score statistic."""


class Model(ABC):
    name: ClassVar[str]
    needs_index: ClassVar[bool] = False
    # The response is then never recoded, and may have a period.
    response_is_time: ClassVar[bool] = False
    has_refit: ClassVar[bool] = True
    # Whether a scan costs what the stored values do, and not what all cells do.
    skips_zeros: ClassVar[bool] = False
    learns_shapes: ClassVar[bool] = True
    _always: ClassVar[tuple[Scale, ...]] = ()

    def check_index(self, given: bool) -> None:
        if given and not self.needs_index:
            raise InputError(
                f"An index belongs to model 'varying', not {self.name!r}. {_OTHER_MODELS}"
            )
        if self.needs_index and not given:
            raise InputError(
                f"Model {self.name!r} needs an index, such as age or time. {_OTHER_MODELS}"
            )

    def starting_scales(self, n_samples: int) -> tuple[Scale, ...]:
        """The scales whose weights are learned, with the weights that learning starts from."""
        return self.scales(None, n_samples)

    def scales(self, bandwidth: Any, n_samples: int) -> tuple[Scale, ...]:
        """The user's bandwidths with equal weights, or the scales tuned as in docs/accuracy.md."""
        if bandwidth is None:
            return (*self._always, *self._tuned_scales(n_samples))
        widths = sorted({float(h) for h in np.atleast_1d(bandwidth)}, reverse=True)
        return (*self._always, *(gridded(h, 0.7 / len(widths)) for h in widths))

    @abstractmethod
    def _tuned_scales(self, n_samples: int) -> tuple[Scale, ...]: ...

    @abstractmethod
    def scanner(self, target: "Target", windows: Windows, period: float | None) -> Scanner: ...

    def positives(self, target: "Target") -> int:
        """How many samples a perfect window would part from the rest."""
        return len(target.r) // 2
