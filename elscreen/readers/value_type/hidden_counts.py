"""Counts that do not look like counts: their logarithms, and estimates with fractions."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from elscreen.core.arrays import Floats
from elscreen.readers.value_type.survey import WHOLE_SHARE_OF_COUNTS

# 2**50 is beyond any measurement, so larger values are not logarithms.
LARGEST_LOG = 50

_BASES = (1.5, 2, np.e, 3, 4, 5, 6, 7, 8, 9, 10)
_PSEUDOCOUNTS = (1, 0.5, 0.25, 0.1, 0.01, 0.001)
_LARGEST_PSEUDOCOUNT = 10
# Rounding blurs a large count beyond this, and it then shows nothing.
_WIDEST_BLUR = 0.1
_FEWEST_COUNTS_MET, _FEWEST_CELLS_MET = 6, 30
_MOST_LEVELS = 20_000
_FEWEST_GENES = 20


class Logarithm(NamedTuple):
    """A value is log(count + pseudocount) to this base."""

    base: float
    pseudocount: float

    def __str__(self) -> str:
        name = "ln" if self.base == np.e else f"log{self.base:g}"
        return f"{name}(count + {self.pseudocount:g})"

    def undone(self, values: NDArray[Any]) -> Floats:
        """The counts, whole where only rounding can have moved them. No count gives NaN."""
        values = values.astype(float)
        raised = self.base ** np.where(values * np.log2(self.base) > LARGEST_LOG, np.nan, values)
        counts = raised - self.pseudocount
        whole = np.rint(counts) + 0.0
        counts = np.where(np.abs(counts - whole) <= 0.02 * raised, whole, counts)
        return np.where(counts > -0.5, np.maximum(counts, 0), np.nan)


def find_logarithm(values: Floats) -> Logarithm | None:
    """The logarithm that, undone, leaves whole numbers: all, or as many as estimates have.

    Dividing by a library size moves values off the whole numbers, so log-CPM has none.
    """
    levels, times = np.unique(values[np.abs(values) <= LARGEST_LOG], return_counts=True)
    if len(levels) <= _FEWEST_COUNTS_MET:
        return None
    floor, floor_share = float(levels[0]), times[0] / times.sum()
    # Zeros, or a value that was filled in, would meet a whole number all at once.
    times[times.argmax()] = times[0] = 1
    levels, times = levels[:_MOST_LEVELS], times[:_MOST_LEVELS]
    rounding, shares = _rounding(levels), {}
    for base in _BASES:
        raised = base**levels
        blur = raised * np.log(base) * rounding
        sharp = blur <= _WIDEST_BLUR
        for pseudocount in _PSEUDOCOUNTS:
            counts = raised[sharp] - pseudocount
            shares[Logarithm(base, pseudocount)] = _whole_share(counts, times[sharp], blur[sharp])
    best = max(shares.values())
    if best < WHOLE_SHARE_OF_COUNTS:
        return None
    # Squares are whole too, so of bases that do equally well the smallest is right.
    found = next(logarithm for logarithm, share in shares.items() if share > best - 0.05)
    lowest = round(found.base**floor)
    if found.pseudocount == 1 and lowest > 1 and floor_share > 0.005:
        # A pile at the bottom is the zeros, or else the floor that an array's values were given.
        return Logarithm(found.base, lowest) if lowest <= _LARGEST_PSEUDOCOUNT else None
    return found


def _rounding(levels: Floats) -> Floats:
    """How far writing it out can have moved each value. Larger ones may have fewer decimals."""
    rounding, sizes = 2e-7 * np.abs(levels) + 1e-9, np.digitize(np.abs(levels), [1, 10])
    for size in np.unique(sizes):
        alike = sizes == size
        for decimals in range(8):
            moved = np.abs(levels[alike] - levels[alike].round(decimals))
            if np.mean(moved <= rounding[alike]) > 0.9:
                # A few values can be round by chance: 0, 1 and 2 are, in base 2.
                rounding[alike] += 0.5 * 10.0 ** -max(decimals, 2 * (alike.sum() < 3))
                break
    return rounding


def _whole_share(counts: Floats, times: NDArray[Any], blur: Floats) -> float:
    """Beyond what chance gives."""
    is_whole = np.abs(counts - np.rint(counts)) <= blur
    n_met = len(np.unique(np.rint(counts[is_whole])))
    if n_met < _FEWEST_COUNTS_MET or times[is_whole].sum() < _FEWEST_CELLS_MET:
        return 0.0
    chance = np.average(2 * blur, weights=times)
    return float((np.average(is_whole, weights=times) - chance) / (1 - chance))


def depths(counts: Floats) -> Floats:
    """Each sample's typical ratio to the others, or its total where most genes have zeros."""
    counts = np.nan_to_num(np.maximum(counts, 0))
    totals = counts.sum(axis=0)
    # Failed samples would leave no gene that all have.
    counts = counts[:, totals > 0]
    seen = counts[(counts > 0).all(axis=1)]
    if len(seen) >= _FEWEST_GENES:
        logs = np.log(seen)
        totals[totals > 0] = np.exp(np.median(logs - logs.mean(axis=1, keepdims=True), axis=0))
    return totals


def fold_range(sizes: Floats) -> float:
    """The ratio of the large to the small, extremes apart."""
    low, high = np.quantile(sizes[sizes > 0], [0.05, 0.95]) if (sizes > 0).any() else (1, 1)
    return float(high / low)


def are_estimated_counts(values: Floats, totals: Floats) -> bool:
    """Depth must be left in, and the noise be that of counting.

    TPM has equal totals, FPKM far less noise near zero, and an array noise unrelated to its unit.
    """
    sizes = depths(values)
    has_reads = (sizes > 0) & (totals > 0)
    values, sizes, totals = values[:, has_reads], sizes[has_reads], totals[has_reads]
    values = values[~np.isnan(values).any(axis=1) & (values > 0).any(axis=1)]
    spread = min(fold_range(sizes), fold_range(totals))
    if len(values) < 2 * _FEWEST_GENES or len(sizes) < 4 or spread < 1.25:
        return False
    if np.corrcoef(np.log(sizes), np.log(totals))[0, 1] < 0.7:
        return False
    scaled = values / (sizes * np.mean(1 / sizes))
    means, variances = scaled.mean(axis=1), scaled.var(axis=1, ddof=1)
    quarters = np.array_split(np.argsort(means), 4)
    low, high = quarters[0], quarters[-1]
    if means.min() <= 0 or np.quantile(variances[low] / means[low], 0.1) < 0.4:
        return False
    # Counting adds 1 / mean to a gene's squared coefficient of variation.
    noisy, calm = (np.median(variances[genes] / means[genes] ** 2) for genes in (low, high))
    expected = np.median(1 / means[low]) - np.median(1 / means[high])
    is_counting_noise = noisy > 1.1 * calm and 0.4 * expected < noisy - calm < 5 * expected
    return bool(is_counting_noise or (spread > 1.5 and noisy > calm and (values == 0).any()))


def are_small_estimates(values: Floats) -> bool:
    """Shallow counts of which some were shared out among genes, as alevin gives them."""
    levels, times = np.unique(values[values > 0], return_counts=True)
    is_whole = levels == np.rint(levels)
    if len(np.unique((levels % 1).round(6))) < 20 or not (values == 0).any():
        return False
    return bool(times[is_whole].sum() > times.sum() / 2 and np.isin([1, 2, 3, 4], levels).all())
