"""Whether a study's genes have the same shape in a second cohort.

Each gene is tested for what the study found: its line, its fitted curve, or one window and
direction. Nothing is searched for again, so the test is one-sided and needs no correction.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtr

from elscreen.core.arrays import Floats, Ints
from elscreen.core.linear import as_columns, centred, mid_ranks
from elscreen.design.design import FEWEST_TO_RANK, Design
from elscreen.design.nuisance import Nuisance
from elscreen.design.refusals import FEWEST_SAMPLES
from elscreen.design.subjects import pooled
from elscreen.inference.f_tests import FEWEST_SUBJECTS_TO_AGREE
from elscreen.screening.adjustment import MOST_TIED_SHARE, standard_response
from elscreen.screening.kernels.windows import epanechnikov
from elscreen.screening.options import ScreenOptions


@dataclass(frozen=True)
class Windows:
    """What the study found for each gene."""

    genes: pd.DataFrame  # location, bandwidth, sign (1 or −1) and column (of the response)
    along: Floats  # the study's index or time, if it has one: a bandwidth is a share of these
    # Genes × new samples: what the study's fit expects. NaN where a window or a line was found.
    expected: Floats


def replicate(values: Floats, design: Design, found: Windows, transform: str) -> pd.DataFrame:
    """For genes × samples, each gene's score `z` and its one-sided `p_value`, NaN if untestable."""
    if design.is_partly_paired:  # Subjects are the units of evidence, so any correlation is valid.
        design = replace(design, correlation=0.5)
    nuisance = ScreenOptions().hypothesis(design).nuisance
    plain = Nuisance(nuisance.columns) if design.is_partly_paired else nuisance
    place = design.response.y if design.is_time else design.index
    transform = transform if design.response.takes_transform else "none"
    columns = as_columns(design.response.screened(design.adjusters)).T
    response = [standard_response(column, plain, transform) for column in columns]
    # Each test is the inner product of a gene's own scores with a pattern.
    scores, patterns = np.full(values.shape, np.nan), np.nan_to_num(found.expected)
    for at, gene in enumerate(found.genes.itertuples()):
        u, is_fitted = _ranks(values[at], plain), not np.isnan(found.expected[at, 0])
        if place is None and np.isfinite(gene.bandwidth) and not is_fitted:
            scores[at] = _kernel(u, gene.location, gene.bandwidth)
        else:
            scores[at] = ndtri(u) if design.can_rank(FEWEST_TO_RANK) else values[at]
        if not is_fitted:
            patterns[at] = gene.sign * (1.0 if design.is_time else response[gene.column])
        if place is not None and not is_fitted:
            patterns[at] *= _kernel_along(place, design, found.along, gene.location, gene.bandwidth)
    z, p = _one_sided(nuisance.remove(centred(scores)), nuisance.remove(patterns), nuisance)
    return pd.DataFrame({"z": z, "p_value": p}, found.genes.index)


def _ranks(gene: Floats, nuisance: Nuisance) -> Floats:
    """A gene's adjusted values as shares from 0 to 1. One with many ties is not adjusted."""
    is_seen, u = np.isfinite(gene), np.full(len(gene), np.nan)
    sizes = np.unique(gene[is_seen], return_counts=True)[1]
    if is_seen.sum() < FEWEST_SAMPLES or len(sizes) < 2:
        return u
    if sizes.max() <= max(MOST_TIED_SHARE * is_seen.sum(), 2):
        gene = nuisance.remove(np.where(is_seen, gene, gene[is_seen].mean()))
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


def _one_sided(scores: Floats, patterns: Floats, nuisance: Nuisance) -> tuple[Floats, Floats]:
    """Student's test of the slope, with the screen's guards: the sandwich estimate of its variance
    where that is larger, and subjects as the units of evidence.
    """
    products, lengths = scores * patterns, np.sum(patterns**2, axis=1)
    with np.errstate(all="ignore"):
        sums = np.where(lengths * np.sum(scores**2, axis=1) > 1e-18, products.sum(axis=1), np.nan)
        left = scores - patterns * (sums / lengths)[:, None]
        free = np.full(len(sums), max(nuisance.freedom - 1.0, 1.0))
        variance = np.sum(left**2, axis=1) * lengths / free
        units: Ints = np.arange(scores.shape[1])
        if (
            nuisance.subjects is not None
            and nuisance.subjects.max() >= FEWEST_SUBJECTS_TO_AGREE - 1
        ):
            units, variance = nuisance.subjects, 0 * variance
        shares = pooled(patterns**2, units, summed=True) / lengths[:, None]
        own = pooled(np.nan_to_num(left * patterns), units, summed=True)
        variance = np.maximum(variance, np.sum(own**2 / np.maximum(1 - shares, 0.01), axis=1))
        if len(shares.T) < scores.shape[1]:
            free = np.maximum(1 / np.sum(shares**2, axis=1) - 1, 0.5)  # Satterthwaite's
        t = sums / np.sqrt(variance + 1e-300)
    return -np.sign(t) * ndtri(np.maximum(stdtr(free, -np.abs(t)), 1e-300)), stdtr(free, -t)
