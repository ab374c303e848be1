"""One p-value from several tests of a gene, each weighted by how well it suits the study."""

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.defaults import LEVEL

# The F tests start with half of the weight at this many samples, and have none from the second on.
_HALF_AT, NONE_FROM = 100, 2000
_MOST_SHARE = 0.97
_USUALLY_STRAIGHT = 0.8  # the straight window's weight in most real studies
# The weights are learned at a looser q-value first, and then at the one that counts.
_LEVELS = (2 * LEVEL,) * 10 + (LEVEL,) * 15
_PRIOR_GENES = 1.0  # that hold the weights at their defaults
_NEAR = 10.0  # a gene whose p-value is this many times the cut's has no say
_KEPT_SHARE = 0.05  # of the default weights, so that no test is ruled out


def shares_of_f_tests(n_samples: int, straight: float = 1.0) -> tuple[float, float]:
    """The weight that the F tests start with, and the most that a study may give them.

    `straight` is the weight that the study has given to its straight window. The F test of a shift
    or a slope finds the same genes, so where those are rare, so is its use. Few samples say little
    of shapes, and then this counts for less.
    """
    most = _MOST_SHARE * min(max(1.25 * (1 - n_samples / NONE_FROM), 0.0), 1.0)
    start = most / (1 + (n_samples / _HALF_AT) ** 1.5)
    use = min(straight / _USUALLY_STRAIGHT, 1.0) ** (2 * min(n_samples / _HALF_AT, 1.0))
    return start * use / (start * use + 1 - start), most


def harmonic_mean(p: Floats, weights: Floats) -> Floats:
    """Of tests × genes. A small one is close to a valid p-value, however the tests depend."""
    return np.minimum(1 / np.einsum("t,tg->g", weights, 1 / p), 1.0)


def learn_shares(p: Floats, start: Floats, most: float) -> Floats:
    """The weights that make the list of genes longest, unless it is so short that this is luck.

    Each step gives a test the share of the evidence that it supplies to the genes near the list's
    end. The first test is that of the windows, and the others keep at most `most` together.
    """
    weights, count = start, p.shape[1]
    inverse = 1 / p[:, p.min(axis=0) < max(_LEVELS)]
    places = np.arange(1, inverse.shape[1] + 1) / count
    for level in _LEVELS:
        evidence = weights[:, None] * inverse
        combined = 1 / evidence.sum(axis=0)
        cut = level * places[np.sort(combined) <= level * places].max(initial=0.0)
        if cut == 0:
            break
        say = np.maximum(1 - np.abs(np.log(combined / cut)) / np.log(_NEAR), 0.0)
        counts = np.einsum("tg,g->t", evidence, say * combined) + _PRIOR_GENES * start
        weights = counts / counts.sum()
    weights = (1 - _KEPT_SHARE) * weights + _KEPT_SHARE * start
    if (share := 1 - weights[0]) > most:
        weights = np.append(1 - most, weights[1:] * most / share)
    return weights.round(4)


def deflated(p: Floats, design_effect: Floats, freedom: Floats) -> Floats:
    """p-values that count samples, as they would be if they counted subjects."""
    from scipy.special import ndtri, stdtr

    found, lower = p.copy(), (design_effect > 1) | np.isfinite(freedom)
    found[lower] = 2 * stdtr(freedom[lower], ndtri(p[lower] / 2) / np.sqrt(design_effect[lower]))
    return found
