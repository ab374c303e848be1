"""Groups of significant genes whose fits have a like profile, whatever its size."""

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats, Ints, Mask
from elscreen.core.blas import one_blas_thread
from elscreen.core.blocks import Columns
from elscreen.core.linear import of_length_one
from elscreen.design.design import Design
from elscreen.design.hypothesis import Hypothesis

_FEWEST_GENES, _MOST_GENES = 10, 2000  # that are clustered; that the first groups are made from
_MOST_GROUPS, _GENES_FOR_A_GROUP = 16, 4
# Two groups are one if their mean profiles correlate above the first bound. They are one too if
# they correlate above the second, and no gap parts them: the halves of an even spread lie 3.5 of
# their own standard deviations apart.
_ALIKE, _RELATED, _GAP = 0.95, 0.5, 3.8
_SMALLEST, _SMALLEST_SHARE = 4, 0.005


def clusters_of(columns: Columns, is_significant: Mask, hypothesis: Hypothesis) -> Floats:
    """Each gene's group, from 1 for the largest, or NaN."""
    found = np.full(len(is_significant), np.nan)
    if hypothesis.profile is None or np.sum(is_significant) < _FEWEST_GENES:
        return found
    # In these coordinates the product of two genes is the correlation of their fitted values.
    n_levels = hypothesis.n_groups - 1
    levels, curves = np.split(hypothesis.columns, [n_levels], axis=1)
    with one_blas_thread():
        factor = np.linalg.qr(hypothesis.given.plus(levels).remove(curves.T).T).R
        points = of_length_one(columns["coefficients"][is_significant, n_levels:] @ factor.T)
        # In an order of their own, so that the matrix's cannot matter.
        order = np.lexsort(points.round(6).T)
        groups = _groups_of(points[order])
    places = np.argsort(np.argsort(-np.bincount(groups), kind="stable"))
    found[np.flatnonzero(is_significant)[order]] = 1 + places[groups]
    return found


def _groups_of(points: Floats) -> Ints:
    """Ward's method makes too many groups, and those that are not distinct are then joined."""
    from scipy.cluster.hierarchy import fcluster, ward

    some = points[:: -(-len(points) // _MOST_GENES)]
    count = min(len(some) // _GENES_FOR_A_GROUP, _MOST_GROUPS)
    centres = _centres(some, fcluster(ward(some), count, "maxclust"))
    while True:
        for _ in range(5):
            groups = np.unique((points @ centres.T).argmax(axis=1), return_inverse=True)[1]
            centres = _centres(points, groups)
        if (pair := _to_join(points, groups, centres)) is None:
            return groups
        centres = _centres(points, np.where(groups == pair[0], pair[1], groups))


def _to_join(points: Floats, groups: Ints, centres: Floats) -> tuple[int, int] | None:
    sizes, likeness = np.bincount(groups), centres @ centres.T - 3 * np.eye(len(centres))
    if len(sizes) > 1 and sizes.min() < max(_SMALLEST, _SMALLEST_SHARE * len(points)):
        return int(sizes.argmin()), int(likeness[sizes.argmin()].argmax())
    pairs = np.argwhere(np.triu(likeness > _RELATED))
    for a, b in pairs[np.argsort(-likeness[tuple(pairs.T)], kind="stable")].tolist():
        first, second = (points[groups == k] @ (centres[a] - centres[b]) for k in (a, b))
        spread = np.sqrt((first.var() + second.var()) / 2)
        if likeness[a, b] > _ALIKE or first.mean() - second.mean() < _GAP * spread:
            return a, b
    return None


def _centres(points: Floats, groups: Ints) -> Floats:
    return of_length_one(np.array([points[groups == k].mean(axis=0) for k in np.unique(groups)]))


def cluster_profiles(
    clusters: Floats, coefficients: Floats, hypothesis: Hypothesis, design: Design
) -> pd.DataFrame:
    """Each group's mean profile, and the middle 80% of its genes' own, in standard deviations."""
    assert hypothesis.profile is not None
    (grid, at_grid), tables = hypothesis.profile, []
    labels = np.repeat(design.group_labels or "", len(grid)) if design.is_time else ""
    for number in np.unique(clusters[~np.isnan(clusters)]):
        curves = np.einsum("gk,mtk->gmt", coefficients[clusters == number], at_grid)
        curves = (curves - curves.mean(axis=2, keepdims=True)).reshape(len(curves), -1)
        curves = of_length_one(curves) * np.sqrt(curves.shape[1])
        low, high = np.quantile(curves, [0.1, 0.9], axis=0)
        table = {"cluster": int(number), "x": np.tile(grid, len(at_grid))}
        table["label"] = list(design.response.labels) if len(design.response.shape) > 1 else labels
        tables.append(pd.DataFrame(table | {"mean": curves.mean(axis=0), "low": low, "high": high}))
    return pd.concat(tables, ignore_index=True)
