"""Notice a cohort that was measured on another platform, and bring it to the study's scale."""

import math
from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Block, Floats, Mask, entries_of, with_entries
from elscreen.core.errors import InputError

FEWEST_TO_RESCALE = 10  # samples, from which each gene's mean and spread are estimated
_FEWEST_GENES = 20
# Beyond what sampling explains: the typical gene's shift, in the study's standard deviations, and
# the ratio of the spreads. Another batch of the same platform usually stays below both.
_LARGEST_SHIFT, _LARGEST_RATIO = 0.75, 1.5
# What a single line through all genes may leave of the typical shift.
_LARGEST_REMAINDER = 0.15
_MEDIAN_ABSOLUTE_NORMAL = 0.6745


class Rescaled(NamedTuple):
    values: Floats  # genes × samples
    remark: str = ""  # what was found and done, if anything
    is_by_gene: bool = False


def gene_levels(block: Block) -> Floats:
    """Genes × 2: the mean and standard deviation of each gene's measured values."""
    entries, sizes = entries_of(block).astype(float, copy=False), np.full(*block.shape)
    if not np.isfinite(entries.sum()):
        is_missing = ~np.isfinite(entries)
        entries = np.where(is_missing, 0.0, entries)
        sizes -= with_entries(block, is_missing).sum(axis=1)
    sums, squares = (with_entries(block, each).sum(axis=1) for each in (entries, entries**2))
    means = sums / np.where(sizes > 0, sizes, np.nan)
    variances = (squares - sums * means) / np.where(sizes > 1, sizes - 1, np.nan)
    # Rounding leaves a constant gene a trace of variance.
    variances[variances < 1e-12 * means**2] = 0.0
    return np.column_stack([means, np.sqrt(variances)])


def on_the_studys_scale(
    values: Floats, study: Floats, is_neutral: Mask, n_study: int, *, is_other_kind: bool = False
) -> Rescaled:
    """`values` is genes × new samples, and `study` has the same genes' `gene_levels`.

    The scale is judged by the neutral genes, which do not go with the response, so that a cohort
    of cases alone does not pass for another platform. `is_other_kind` says that the values were
    prepared differently from the study's, as arrays and counts are.
    """
    own, n = gene_levels(values), values.shape[1]
    is_known = np.isfinite(own[:, 0]) & (study[:, 1] > 0)
    has_neutral = np.count_nonzero(is_known & is_neutral) >= _FEWEST_GENES
    judged = is_known & is_neutral if has_neutral else is_known
    if not judged.any():
        return Rescaled(values)
    (means, spreads), (study_means, study_spreads) = own[judged].T, study[judged].T
    shift = float(np.median(np.abs(means - study_means) / study_spreads))
    ratios = (spreads / study_spreads)[spreads > 0]
    ratio = float(np.median(ratios)) if n >= FEWEST_TO_RESCALE and len(ratios) else 1.0
    noise, caution = math.sqrt(1 / n + 1 / n_study), 1 if has_neutral else 2
    is_shifted = shift > caution * (_LARGEST_SHIFT + 1.5 * noise)
    is_stretched = abs(math.log(ratio)) > caution * (math.log(_LARGEST_RATIO) + noise / 2)
    if not (is_shifted or is_stretched or is_other_kind):
        return Rescaled(values)

    found = (
        "is on another scale than the study, as from another platform: the typical gene's mean "
        f"differs by {shift:.1f} standard deviations"
        + f", and its spread is {ratio:.2g} times the study's"
        * (n >= FEWEST_TO_RESCALE)
    )
    if has_neutral and np.ptp(means) > 0 and np.ptp(study_means) > 0:
        slope = float(study_means.std() / means.std())
        offset = float(study_means.mean() - slope * means.mean())
        left = np.median(np.abs(offset + slope * means - study_means) / study_spreads)
        spreads_agree = n < FEWEST_TO_RESCALE or abs(math.log(slope * ratio)) < 0.1 + noise / 2
        if left <= _MEDIAN_ABSOLUTE_NORMAL * noise + _LARGEST_REMAINDER and spreads_agree:
            done = f"All values were multiplied by {slope:.3g} and shifted by {offset:+.3g}"
            return Rescaled(offset + slope * values, f"{found}. {done}, which makes them agree.")
    if n < FEWEST_TO_RESCALE:
        raise InputError(
            f"{found}. Bringing it to the study's scale takes at least {FEWEST_TO_RESCALE} "
            f"samples, and it has {n}. Give the whole cohort at once, or values in the study's "
            "form."
        )
    standard = (values - own[:, :1]) / np.where(own[:, 1:] > 0, own[:, 1:], np.nan)
    return Rescaled(
        study[:, :1] + study[:, 1:] * standard,
        f"{found}. Each gene was given the mean and spread that it had in the study. That keeps "
        "the order of the samples' risks, but their level is right only if the cohort has about "
        "the study's mix of outcomes.",
        is_by_gene=True,
    )
