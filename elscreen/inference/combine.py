"""The default test on one screen: which tests apply to a gene, their weights, and their mean."""

import numpy as np

from elscreen.core.arrays import Floats, Mask
from elscreen.core.blocks import Columns
from elscreen.core.defaults import LEVEL
from elscreen.design.design import Design
from elscreen.design.hypothesis import Hypothesis
from elscreen.inference.design_effects import DesignEffects
from elscreen.inference.multiplicity import q_values

# The windows' weight grows with the samples up to this, and is half of it at so many.
_MOST_FOR_WINDOWS, _HALF_AT = 0.5, 40
_WINDOWS_ALONE_FROM = 2000
_USUALLY_STRAIGHT = 0.8  # the straight window's weight in most real studies
# Weights are learned from the genes with such q-values.
_NEAR_THE_CUT, _STEPS, _PRIOR_GENES, _SHARPENING = (LEVEL / 5, 3 * LEVEL), 10, 5.0, 3
_KEPT_BY_WINDOWS, _KEPT_BY_F_TESTS = 0.1, 0.5  # of their starting weights


def combined(
    of_windows: Floats,
    of_fits: Floats,
    subjects: DesignEffects,
    weights: Floats,
    are_rare: Mask,
    *,
    learns: bool,
) -> Columns:
    """Each gene's `p_value`, and its two parts.

    1. The windows' permutation p-value counts samples. Make it count subjects, as the moderated F
       tests (`of_fits`, tests × genes) do already.
    2. A sum over a handful of cells is far from normal, so leave a rare gene to the windows.
    3. Move the tests' `weights`, the windows' first, toward those that find this study's genes.
    4. Take the weighted harmonic mean.
    """
    each = np.maximum(
        np.vstack([deflated(np.nan_to_num(of_windows, nan=1.0), subjects), of_fits]), 1e-300
    )
    each[1:, are_rare] = each[0, are_rare]
    weights = learned(each, weights) if learns else weights
    parts = {"p_value": slice(None), "el_p": slice(1), "f_test_p": slice(1, None)}
    found = {name: harmonic_mean(each[rows], weights[rows]) for name, rows in parts.items()}
    return found | {"p_without_windows": found["f_test_p"] / max(weights[1:].sum(), 1e-300)}


def starting_weights(design: Design, hypothesis: Hypothesis, straight: float = 1.0) -> Floats:
    """Of the windows, and then of each F test. Ranks say little in few samples.

    `straight` is the weight that the study has given to its straight window. The line's test finds
    the same genes, so where those are rare it counts for less.
    """
    # However many cells a subject has, it is worth no more than a pair of samples.
    worth = min(design.is_compared.sum(), 2 * (design.n_subjects or len(design)))
    share = _MOST_FOR_WINDOWS / (1 + (_HALF_AT / worth) ** 2)
    if asks_for_bends := hypothesis.effects is not None and hypothesis.line is not None:
        share /= 2  # The F tests then ask a second question: does the gene bend?
    if design.is_partly_paired:  # Only the F tests see what lies between subjects.
        within, whole = (
            np.sum(each.remove(design.differences.T) ** 2)
            for each in (design.nuisance.within_subjects, design.nuisance)
        )
        share *= max(within / whole, 0.01)
    weights = np.append(share, (1 - share) * np.array(hypothesis.weights))
    weights[1] *= min(straight / _USUALLY_STRAIGHT, 1.0) ** (2 * min(worth / 100, 1.0))
    if not (asks_for_bends or design.is_partly_paired or design.why_no_windows):
        # Among many cells the windows find the same genes, and only permutations can judge a gene
        # whose noise lies in a short stretch.
        weights[1:] *= np.clip(1.25 * (1 - worth / _WINDOWS_ALONE_FROM), 0.0, 1.0)
    return weights


def learned(p: Floats, start: Floats) -> Floats:
    """Give each test the share of the evidence that it supplies to the genes near the cut."""
    weights, count = start, p.shape[1]
    kept = np.append(_KEPT_BY_WINDOWS * start[0], _KEPT_BY_F_TESTS * start[1:])
    p = p[:, p.min(axis=0) < _NEAR_THE_CUT[1]]
    for _ in range(_STEPS if p.size and np.count_nonzero(start) > 1 else 0):
        mean = harmonic_mean(p, weights)
        q = q_values(mean) * count / len(mean)
        near = (q > _NEAR_THE_CUT[0]) & (q < _NEAR_THE_CUT[1])
        # Tests overlap, so one that supplies more than its weight would find the others' genes too.
        gained = weights * np.sum(mean[near] / p[:, near], axis=1) ** _SHARPENING
        counts = near.sum() * gained / max(gained.sum(), 1e-300) + _PRIOR_GENES * start
        shares = np.maximum(counts / counts.sum(), kept)
        weights, before = shares / shares.sum(), weights
        if np.abs(weights - before).max() < 0.005:
            break
    return weights.round(6)


def harmonic_mean(p: Floats, weights: Floats) -> Floats:
    """Of tests × genes; NaN if no test has weight. A small one is close to a valid p-value,
    however the tests depend on each other (Wilson 2019).
    """
    if not weights.any():
        return np.full(p.shape[1], np.nan)
    return np.minimum(weights.sum() / np.einsum("t,tg->g", weights, 1 / p), 1.0)


def deflated(p: Floats, subjects: DesignEffects) -> Floats:
    """p-values that count samples, as they would be if they counted subjects."""
    from scipy.special import ndtri, stdtr

    size, freedom, _ = subjects
    found, lower = p.copy(), (size > 1) | np.isfinite(freedom)
    found[lower] = 2 * stdtr(freedom[lower], ndtri(p[lower] / 2) / np.sqrt(size[lower]))
    return found
