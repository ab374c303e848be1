"""A gene's profile: the screen's statistic ℓ in every window along the gene, index or time."""

from dataclasses import dataclass

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.design.nuisance import Nuisance
from elscreen.screening.kernels.index_scan import IndexScanner
from elscreen.screening.kernels.index_weights import window_places
from elscreen.screening.kernels.rank_scan import RankScanner
from elscreen.screening.kernels.ranks import rank_block
from elscreen.screening.kernels.search import INFINITE, KEY, SIGN
from elscreen.screening.kernels.windows import Scale, Windows, lay_out

CENTRES = np.linspace(0.0, 1.0, 41)


@dataclass(frozen=True)
class Profile:
    """ℓ at each place, with the sign of the window's departure from the mean."""

    places: Floats
    wide: Floats
    narrow: Floats


@dataclass(frozen=True)
class Profiler:
    """Computes profiles with one of the screen's own scanners."""

    scanner: RankScanner | IndexScanner
    places: Floats

    @classmethod
    def along_ranks(cls, r: Floats, basis: Floats, bandwidths: tuple[float, float]) -> "Profiler":
        """Profile the screened response `r` along each gene's own percentiles."""
        scanner = RankScanner(np.ascontiguousarray(r), basis, _windows(bandwidths))
        return cls(scanner, 100 * CENTRES)

    @classmethod
    def along_index(
        cls,
        index: Floats,
        period: float | None,
        r: Floats | None,
        nuisance: Nuisance,
        bandwidths: tuple[float, float],
    ) -> "Profiler":
        """Profile each gene's slope on `r` along the index or, without `r`, the gene's level."""
        windows = _windows(bandwidths)
        places = window_places(index, windows, None, of_levels=True)[: len(CENTRES)]
        scanner = IndexScanner(index, r, nuisance, windows, period)
        return cls(scanner, places if period is None else CENTRES * period)

    def __call__(self, gene: Floats) -> Profile:
        """`gene` has the values as the screen ranks them, with NaN where missing."""
        found = self.scanner.scan(rank_block(gene[None, :]))[0]
        ratios = np.where(found[:, KEY] < INFINITE, found[:, KEY], np.inf)
        return Profile(self.places, *np.split(np.copysign(ratios, found[:, SIGN]), 2))


def _windows(bandwidths: tuple[float, float]) -> Windows:
    """A scanner reports the best window of each scale, so each window is made a scale."""
    return lay_out(tuple(Scale(h, 1.0, (centre,)) for h in bandwidths for centre in CENTRES))
