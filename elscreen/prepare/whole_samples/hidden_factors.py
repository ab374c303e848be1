"""Factors that move many genes together and that the sheet does not name, such as a batch.

They are found among the residuals, which are blind to how a factor goes with the response. That
is then read from the genes' coefficients, most of which are taken to owe it all to the factors
(Wang, Zhao, Hastie and Owen 2017).
"""

from dataclasses import replace
from typing import Literal

import numpy as np

from elscreen.core.arrays import Block, FeatureSource, Floats, to_dense
from elscreen.core.linear import centred
from elscreen.core.sources import spaced_features
from elscreen.design.design import Design
from elscreen.prepare.whole_samples.association import Association

Wanted = int | Literal["auto"]

_FEWEST_GENES, _MOST_GENES, _MOST_STORED = 100, 5000, 2e7
_MOST_SAMPLES, _MOST_AUTOMATIC_SAMPLES = 1000, 10_000
_FEWEST_FREE = 6  # degrees of freedom, of which the factors leave at least half
_SAMPLES_FOR_A_FACTOR, _MOST_FACTORS = 5, 20
# By which a component must exceed chance. Later ones are weak, and would mostly fit noise.
_MARGIN, _LATER_MARGIN = 1.02, 1.6
_BISQUARE, _STEPS = 4.685, 30


def why_not_estimated(n_genes: int, design: Design, wanted: Wanted) -> str | None:
    if wanted == 0:
        return "`hidden_factors` is 0."
    if n_genes < _FEWEST_GENES:
        return (
            f"Hidden factors are read from many genes at once, and there are only {n_genes}. At "
            f"least {_FEWEST_GENES} are needed."
        )
    if wanted == "auto" and len(design) > _MOST_AUTOMATIC_SAMPLES:
        return (
            f"Above {_MOST_AUTOMATIC_SAMPLES:,} samples a second screen with hidden factors takes "
            "several times as long as the first. To run it, set `hidden_factors` to a number."
        )
    free = Association(_unwhitened(design)).freedom
    if free < (needed := max(_FEWEST_FREE, 0 if wanted == "auto" else 2 * wanted)):
        return (
            "There are too few samples to estimate hidden factors: the design leaves "
            f"{free} degrees of freedom, and {needed} are needed."
        )
    return None


def hidden_factors(source: FeatureSource, design: Design, wanted: Wanted) -> Floats | None:
    """Samples × factors of variance 1, of which there may be none. None if they cannot be had."""
    if why_not_estimated(source.n_features, design, wanted):
        return None
    per_gene = max(source.n_stored / source.n_features, 1)
    block = spaced_features(
        source, int(np.clip(_MOST_STORED / per_gene, _FEWEST_GENES, _MOST_GENES))
    )
    design, rows = _unwhitened(design), design.evenly_spaced(_MOST_SAMPLES)
    whole, some = Association(design), Association(design.subset(rows))

    given = to_dense(block[:, rows])
    values = centred(given)
    residuals = some.residuals(values)
    sizes = np.linalg.norm(residuals, axis=1)
    varies = np.flatnonzero(sizes > 1e-8 * np.linalg.norm(values, axis=1))
    values, residuals = (each[varies] / sizes[varies, None] for each in (values, residuals))
    count = _count(residuals, some.freedom, len(design)) if wanted == "auto" else wanted
    if (count := min(count, len(varies) // 10)) == 0:
        return np.empty((len(design), 0))

    scores, noise = _components(residuals, count, some.freedom)
    loadings = residuals @ scores / noise[:, None]
    coefficients = some.nuisance.remove(values) @ some.directions / noise[:, None]
    confounding = np.array([_robust_slopes(loadings, each) for each in coefficients.T])

    # Each score is a weighted sum of genes, which carries it to the samples that were left out.
    weights = loadings / np.sum(loadings**2, axis=0) / (noise * sizes[varies])[:, None]
    factors = whole.residuals(_weighted_sums(block[varies], weights))
    adjusted = some.nuisance.remove(whole.columns[rows].T).T
    slopes = np.linalg.lstsq(adjusted, some.directions @ confounding, 1e-8)[0]
    factors = factors.T + whole.nuisance.remove((whole.columns @ slopes).T).T
    factors *= np.sign(loadings.sum(axis=0)) / factors.std(axis=0)
    # Rounded, so that every machine goes on with the same.
    return factors.round(5)


def _unwhitened(design: Design) -> Design:
    """A partly paired study compares subjects too, so its factors must be whole in each sample."""
    return replace(design, subjects=None) if design.is_partly_paired else design


def _count(residuals: Floats, freedom: int, n_samples: int) -> int:
    """Parallel analysis: the components that are larger than independent genes would give.

    For many genes that size is known (Marchenko and Pastur), so none need be permuted. A dominant
    factor makes all others look small, so those that were found are taken out before looking again.
    """
    most, count = min(n_samples // _SAMPLES_FOR_A_FACTOR, _MOST_FACTORS, freedom // 2), 0
    left = residuals
    while len(residuals) and count < most:
        free = freedom - count
        sizes = np.linalg.eigvalsh(left.T @ left) * free / len(left)
        more = int(
            np.sum(
                sizes > (_LATER_MARGIN if count else _MARGIN) * (1 + np.sqrt(free / len(left))) ** 2
            )
        )
        count = min(count + more, most)
        if more == 0 or count == most:
            break
        scores = _components(residuals, count, freedom)[0]
        left = residuals - residuals @ scores @ scores.T
        left /= np.maximum(np.linalg.norm(left, axis=1, keepdims=True), 0.1)
    return count


def _components(residuals: Floats, count: int, freedom: int) -> tuple[Floats, Floats]:
    """Samples × orthonormal scores, with genes weighted by their noise; and that noise's size."""
    noise = np.full(len(residuals), freedom**-0.5)
    for _ in range(2):
        weighted = residuals / noise[:, None]
        scores = np.linalg.eigh(weighted.T @ weighted)[1][:, : -count - 1 : -1]
        left = 1 - np.sum((residuals @ scores) ** 2, axis=1)
        noise = np.sqrt(np.maximum(left, 0.01) / (freedom - count))
    return scores, noise


def _robust_slopes(loadings: Floats, coefficients: Floats) -> Floats:
    """Regression by Tukey's bisquare, where each loading has an error of variance 1."""
    count = loadings.shape[1]
    slopes = np.zeros(count)
    for _ in range(_STEPS):
        errors = coefficients - loadings @ slopes
        scaled = errors / (_BISQUARE * max(np.median(np.abs(errors)) / 0.6745, 1e-9))
        inside = np.maximum(1 - scaled**2, 0.0)
        weights = inside**2
        # Errors in the loadings shrink the slopes by the mean derivative of the bisquare.
        shrinking = np.sum(inside * (1 - 5 * scaled**2))
        sizes, axes = np.linalg.eigh((loadings.T * weights) @ loadings)
        sizes = np.maximum(sizes - shrinking, 0.3 * sizes)
        slopes = axes @ (axes.T @ (loadings.T @ (weights * coefficients)) / sizes)
    return slopes


def _weighted_sums(block: Block, weights: Floats) -> Floats:
    """Factors × samples. A missing value counts as its gene's mean."""
    if not isinstance(block, np.ndarray) and np.isfinite(block.data).all():
        return (block.T @ weights).T
    step = max(int(1e6 / block.shape[1]), 1)
    parts = (slice(start, start + step) for start in range(0, block.shape[0], step))
    return np.sum([weights[part].T @ centred(to_dense(block[part])) for part in parts], axis=0)
