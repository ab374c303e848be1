"""Whether a study's genes have the same shape in a second cohort.

Each gene is tested in the one window and direction that the study found. Nothing is searched for
again, so the test is one-sided and needs no correction for the choice of a window.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from elscreen.core.arrays import Floats, Ints
from elscreen.core.linear import mid_ranks
from elscreen.design.design import Design
from elscreen.design.nuisance import Nuisance
from elscreen.screening.adjustment import MOST_TIED_SHARE
from elscreen.screening.kernels.windows import epanechnikov
from elscreen.screening.reasons import FEWEST_OBSERVED
from elscreen.screening.target import Target

PERMUTATIONS = 9999
# With more samples the statistic is close to normal, and permuting would be slow.
_MOST_SAMPLES_PERMUTED = 1000
_DRAWS_AT_ONCE = 500


@dataclass(frozen=True)
class Windows:
    """What the study found for each gene."""

    genes: pd.DataFrame  # location, bandwidth, sign (1 or −1) and column (of the response)
    along: Floats  # the study's index or time, if it has one: a bandwidth is a share of these
    # Where groups' curves were compared: genes × new samples, how each sample's group departed.
    departures: Floats | None = None


def replicate(values: Floats, design: Design, found: Windows, transform: str) -> pd.DataFrame:
    """For genes × samples, each gene's score `z` and its one-sided `p_value`, NaN if untestable."""
    target = Target(design, transform)
    nuisance, place = target.nuisance, design.response.y if design.is_time else design.index
    # Each test is the inner product of a gene's own scores with a pattern that genes may share.
    scores, patterns = np.zeros((2, *values.shape))
    for at, gene in enumerate(found.genes.itertuples()):
        u = _ranks(values[at], nuisance)
        if u is None:
            continue
        is_seen, pattern = ~np.isnan(u), np.full(len(design), gene.sign)
        own = ndtri(u) if place is not None else _kernel(u, gene.location, gene.bandwidth)
        scores[at] = np.where(is_seen, own - own[is_seen].mean(), 0.0)
        if found.departures is not None:
            pattern = found.departures[at]
        elif place is not None:
            pattern *= _kernel_along(place, design, found.along, gene.location, gene.bandwidth)
        patterns[at] = pattern if design.is_time else pattern * target.columns[:, gene.column]
    z, p = _one_sided(nuisance.remove(scores), nuisance.remove(patterns), nuisance, design.blocks)
    return pd.DataFrame({"z": z, "p_value": p}, found.genes.index)


def _ranks(gene: Floats, nuisance: Nuisance) -> Floats | None:
    """A gene's adjusted values as shares from 0 to 1. One with many ties is not adjusted."""
    is_seen = np.isfinite(gene)
    sizes = np.unique(gene[is_seen], return_counts=True)[1]
    if is_seen.sum() < FEWEST_OBSERVED or len(sizes) < 2:
        return None
    if sizes.max() <= max(MOST_TIED_SHARE * is_seen.sum(), 2):
        gene = nuisance.remove(np.where(is_seen, gene, gene[is_seen].mean()))
    u = np.full(len(gene), np.nan)
    u[is_seen] = mid_ranks(gene[is_seen])
    return u


def _kernel(u: Floats, centre: float, bandwidth: float) -> Floats:
    """A window of infinite width stands for a steady rise."""
    return epanechnikov((u - centre) / bandwidth) if np.isfinite(bandwidth) else u


def _kernel_along(
    place: Floats, design: Design, along: Floats, location: float, bandwidth: float
) -> Floats:
    """The window covers the same times, or values of the index, as it did in the study."""
    if not np.isfinite(bandwidth) and not design.is_time:
        return np.ones(len(place))  # a constant slope
    if design.period is not None and np.isfinite(bandwidth):
        weights = epanechnikov((((place - location) / design.period + 0.5) % 1 - 0.5) / bandwidth)
    else:
        rising = np.sort(along)
        shares = mid_ranks(rising)
        centre = float(np.interp(location, rising, shares))
        weights = _kernel(np.interp(place, rising, shares), centre, bandwidth)
    return weights - weights.mean()


def _one_sided(
    scores: Floats, patterns: Floats, nuisance: Nuisance, blocks: Ints | None
) -> tuple[Floats, Floats]:
    """Permute the samples, within subjects or batches if there are any."""
    n = scores.shape[1]
    sizes = np.linalg.norm(scores, axis=1) * np.linalg.norm(patterns, axis=1)
    observed = np.sum(scores * patterns, axis=1)
    z = np.sqrt(nuisance.freedom) * observed / np.where(sizes > 1e-9, sizes, np.nan)
    if n > _MOST_SAMPLES_PERMUTED:
        return z, ndtr(-z)
    blocks = np.zeros(n, np.int64) if blocks is None else blocks
    back = np.argsort(np.argsort(blocks, kind="stable"))
    distinct, which = np.unique(patterns.round(12), axis=0, return_inverse=True)
    rng, as_large = np.random.default_rng(0), np.zeros(len(scores))
    members = [np.flatnonzero(which.ravel() == k) for k in range(len(distinct))]
    for start in range(0, PERMUTATIONS, _DRAWS_AT_ONCE):
        draws = min(_DRAWS_AT_ONCE, PERMUTATIONS - start)
        orders = np.argsort(blocks + rng.random((draws, n)), axis=1)[:, back]
        for pattern, rows in zip(distinct, members, strict=True):
            # Adjusting takes some of a permuted pattern away, so each is scaled back to its size.
            permuted = nuisance.remove(pattern[orders])
            lengths = np.maximum(np.linalg.norm(permuted, axis=1), 1e-300)
            drawn = scores[rows] @ permuted.T * (np.linalg.norm(pattern) / lengths)
            as_large[rows] += np.sum(drawn >= (observed - 1e-9 * sizes)[rows, None], axis=1)
    return z, np.where(np.isnan(z), np.nan, (1 + as_large) / (1 + PERMUTATIONS))
