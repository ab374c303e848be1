"""Learning how much each scale of window should count in this study.

A feature is null, or has one scale's shape at one of two strengths. The mixture's proportions are
fitted by EM. They rest on the score statistic, since ℓ's heavy tail in narrow windows would pull
the weight there. docs/method.md explains the safeguards.
"""

import numpy as np

from elscreen.core.arrays import Block, FeatureSource, Floats, Ints
from elscreen.core.linear import orthonormal_basis, residual
from elscreen.core.sources import spaced_features
from elscreen.screening.kernels.normal_scores import score_table, unit_scores
from elscreen.screening.kernels.ranks import rank_block

_STRENGTHS = np.array([8.0, 32.0])  # the variance that an effect adds to a score's 1
_STEPS = 20
# Scales overlap, so a common one finds most of a rare one's features too.
_SHARPENING = 1.3
# No shape is ruled out, however rare: finding those is what the screen is for.
_KEPT_SHARE = 0.05

# Pseudo-features hold the starting weights: this many, and more among few independent features.
_PSEUDO_FEATURES, _MANY_FEATURES = 2.0, 500
# A mean Bayes factor that chance hardly gives, however the features are correlated.
_BEYOND_CHANCE = 100.0
# Features that move together mostly have the first, simplest shape. It starts with up to this much
# of the others' weight, and with half of that at this mean squared correlation.
_SIMPLEST_SHARE, _HALFWAY = 0.7, 0.004

_FEWEST_FEATURES, _MOST_FEATURES, _SHARE = 2048, 8192, 1 / 16
_MOST_VALUES = 1 << 22
_RUNS = 64
_MOST_CORRELATED = 500  # features, and samples


def learning_features(source: FeatureSource) -> Block:
    """Those that the weights are learned from. The choice depends on the matrix's shape alone."""
    wanted = np.clip(_SHARE * source.n_features, _FEWEST_FEATURES, _MOST_FEATURES)
    count = int(min(wanted, _MOST_VALUES / source.n_samples))
    return spaced_features(source, max(count // _RUNS, 1) * _RUNS)


def mean_squared_correlation(block: Block, basis: Floats) -> float:
    """How strongly the genes move together.

    This is the mean squared correlation of two genes' normal scores, given the covariates, less
    what independent genes would show by chance.
    """
    some, rows = (slice(None, None, -(-size // _MOST_CORRELATED)) for size in block.shape)
    basis, ranked = orthonormal_basis(basis[rows]), rank_block(block[some][:, rows])
    values = residual(unit_scores(ranked, score_table(len(basis)), basis.T), basis)
    sizes = np.linalg.norm(values, axis=1)
    unit = values[sizes > 1e-6] / sizes[sizes > 1e-6, None]
    if (count := len(unit)) < 2:
        return 0.0
    observed = (np.sum((unit.T @ unit) ** 2) - count) / (count * (count - 1))
    return max(float(observed) - 1 / max(len(basis) - 1 - basis.shape[1], 1), 0.0)


def learn_weights(
    scores: Floats, first: Ints, start: Floats, freedom: int, correlation: float
) -> Floats:
    """Estimate how common each scale's shape is among the genes, and return those weights.

    `scores` is genes × windows of χ² score statistics, and scale k owns the windows from `first[k]`
    on. `start` has the default weights, `freedom` is that of each χ², and `correlation` comes from
    `mean_squared_correlation`.
    """
    moved = _SIMPLEST_SHARE * correlation / (correlation + _HALFWAY)
    start = (1 - moved) * start + moved * np.eye(len(start))[0]
    factors, log_null = _bayes_factors(scores, first, freedom)
    shares = np.tile(start, len(_STRENGTHS)) / len(_STRENGTHS)

    # Correlated features share their luck, and would pass for many witnesses of one shape.
    crowd = 1 + correlation * (len(scores) - 1)
    cautious = crowd * max(_MANY_FEATURES * crowd / len(scores), 1.0)
    evidence = np.mean(factors @ shares * np.exp(np.minimum(-log_null, 100.0)))
    pseudo = _PSEUDO_FEATURES * (1 + (cautious - 1) / (1 + (evidence / _BEYOND_CHANCE) ** 2))

    factors, prior = np.column_stack([np.exp(log_null), factors]), np.append(0.0, pseudo * shares)
    counts = np.append(len(scores), _PSEUDO_FEATURES * shares)
    for _ in range(_STEPS):
        found = counts * (1 / (factors @ counts + 1e-300) @ factors)
        # The pseudo-features speak of the shapes alone, not of how many features have one.
        counts = found + prior
        counts[1:] *= (found[1:].sum() + _PSEUDO_FEATURES) / counts[1:].sum()
    learned = counts[1:].reshape(len(_STRENGTHS), -1).sum(axis=0) ** _SHARPENING
    # Rounded, so that every job of a run arrives at the same.
    return ((1 - _KEPT_SHARE) * learned / learned.sum() + _KEPT_SHARE * start).round(4)


def _bayes_factors(scores: Floats, first: Ints, freedom: int) -> tuple[Floats, Floats]:
    """Each gene's likelihood under each strength and scale, and the logarithm of that under the
    null.

    Both are divided by one constant for each gene, which keeps them from overflowing.
    """
    gains, sizes = _STRENGTHS / (1 + _STRENGTHS) / 2, np.diff(first)
    shift = gains[-1] * scores.max(axis=1, keepdims=True)
    by_window = np.exp(np.maximum(gains[:, None, None] * scores - shift, -80).astype(np.float32))
    by_scale = by_window @ np.repeat(np.eye(len(sizes)) / sizes, sizes, axis=0)
    return np.hstack(by_scale * (1 + _STRENGTHS[:, None, None]) ** (-freedom / 2)), -shift[:, 0]
