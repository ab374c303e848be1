"""Gather the significant genes into the few groups that move together."""

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.linear import centred, spreads

_MOST_GROUPS, _FEWEST_IN_A_GROUP = 6, 3
# The tree is cut at the first of these average correlations that puts most genes in a group.
_CORRELATIONS, _MOST_GENES = (0.7, 0.6, 0.5, 0.4, 0.3, 0.2), 0.8
_FARTHEST = 3.0  # standard deviations


def standardised(genes: Floats) -> Floats:
    """In standard deviations from each gene's mean, clipped, with 0 for a missing value."""
    genes = centred(genes)
    return np.clip(genes / spreads(genes.T)[:, None], -_FARTHEST, _FARTHEST)


def gene_groups(genes: Floats) -> tuple[Ints, Ints]:
    """Each gene's group, from 1 for the largest or 0 for none; and an order to draw them in.

    The tree joins genes by their average correlation. Its largest branches are the groups.
    """
    from scipy.cluster import hierarchy
    from scipy.spatial.distance import squareform

    groups = np.zeros(len(genes), np.int64)
    if len(genes) < _FEWEST_IN_A_GROUP:
        return groups, np.arange(len(genes))
    standard = standardised(genes)
    distances = np.maximum(1 - standard @ standard.T / genes.shape[1], 0.0).round(9)
    tree = hierarchy.linkage(squareform(distances, checks=False), "average")
    for correlation in _CORRELATIONS:
        branches = hierarchy.fcluster(tree, 1 - correlation, "distance")
        sizes, numbers = np.bincount(branches), np.zeros(branches.max() + 1, np.int64)
        largest = np.argsort(-sizes, kind="stable")[:_MOST_GROUPS]
        largest = largest[sizes[largest] >= _FEWEST_IN_A_GROUP]
        numbers[largest] = np.arange(1, len(largest) + 1)
        if np.mean((groups := numbers[branches]) > 0) >= _MOST_GENES:
            break
    leaves = hierarchy.leaves_list(tree)
    return groups, leaves[np.argsort((groups[leaves] - 1) % (_MOST_GROUPS + 1), kind="stable")]
