"""From the sets' summed scores to their p-values, directions and leading genes."""

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats, Mask
from elscreen.core.blocks import Columns
from elscreen.core.linear import spreads
from elscreen.design.design import Design
from elscreen.findings.gene_sets.collection import Collection
from elscreen.findings.gene_sets.scores import contrasts_of
from elscreen.inference.multiplicity import q_values
from elscreen.screening.options import ScreenOptions

# The four ways in which a set can stand out, in the order of the scores, and their prior weights.
_ONE_WAY, _ONE_BEND, _BOTH_WAYS, _ANY_CURVE = range(4)
_WEIGHTS = np.array([0.4, 0.1, 0.4, 0.1])
_MOST_LEADING, _LEAST_LEADING_SCORE = 20, 1.5
_SHARE_OF_A_SHIFT = 0.4
_SETS_AT_ONCE = 100


def gene_set_table(
    sets: Collection, sums: Columns, design: Design, options: ScreenOptions
) -> pd.DataFrame:
    """One row a set, best first. `sums` is what `Scorer.sums` gives for the whole matrix."""
    sizes = np.diff(sets.members.indptr)
    # Each arrangement is measured against its own genes. A study in which many genes respond
    # does not thereby make every set significant.
    mean, mean_square = sums["total_overall"] / len(sets.genes)
    spread = np.sqrt(np.maximum(mean_square - mean**2, 1e-4))
    width = (len(mean) - 2) // 2
    for signed in (spread[:width], spread[width:-2]):  # one scale for all classes
        signed[:] = np.sqrt(np.mean(signed**2, axis=0))
    evidence, ways, shifts = [], [], []
    for first in range(0, len(sizes), _SETS_AT_ONCE):
        rows = slice(first, first + _SETS_AT_ONCE)
        excess = sums["total_in_sets"][rows] / sizes[rows, None, None] - mean
        by_way = _evidence(excess / spread, width)
        evidence.append(by_way.max(axis=1))
        ways.append(_way(by_way[:, :, 0], excess[:, :, 0], width))
        shifts.append(excess[:, :-2, 0])
    observed, null = np.hsplit(np.concatenate(evidence), [1])
    observed, way, shift = observed[:, 0], np.concatenate(ways), np.concatenate(shifts)

    # The evidence has about the same null for every set, so all their permutations are pooled.
    # The study is one arrangement among them, and it too counts with all its sets.
    pooled = np.sort(np.append(null, observed))
    p = 1 - np.searchsorted(pooled, observed - 1e-9) / len(pooled)
    table = {
        "gene_set": sets.names,
        "size": sizes,
        "p_value": p,
        "q_value": q_values(p),
        "direction": _directions(way, shift[:, :width], design, options),
        "leading_genes": _leading_genes(sets, sums["observed"], way, shift),
    }
    return pd.DataFrame(table).iloc[np.argsort(-observed, kind="stable")].reset_index(drop=True)


def _evidence(excess: Floats, width: int) -> Floats:
    """Sets × ways × arrangements: about −log p, plus the log of the way's weight.

    Each arrangement is judged by the moments of the permutations other than itself.
    """
    scores = []
    for signed in (excess[:, :width], excess[:, width:-2]):
        length = np.sum(signed**2, axis=1)
        ratio = length / np.maximum(_mean_of_others(length), 1e-12)
        scores.append(_normal_score((ratio - 1) * np.sqrt(width / 2), np.sqrt(8 / width)))
    for squares in (excess[:, -2], excess[:, -1]):
        x = squares - squares[:, 1:].mean(axis=1, keepdims=True)
        first, second, third = (_mean_of_others(power) for power in (x, x * x, x * x * x))
        spread = np.sqrt(np.maximum(second - first**2, 1e-12))
        skewness = (third - first * (3 * second - 2 * first**2)) / (spread * spread * spread)
        scores.append(_normal_score((x - first) / spread, np.clip(skewness, 0.1, 3.0)))
    z = np.stack(scores, axis=1)
    return z * np.abs(z) / 2 + np.log(_WEIGHTS)[:, None]


def _way(evidence: Floats, excess: Floats, width: int) -> np.ndarray:
    """The way with most evidence. A common shift raises the squared scores too, and is still the
    way if it accounts for a good part of their excess.
    """
    way, shift = evidence.argmax(axis=1), np.mean(excess[:, :width] ** 2, axis=1)
    squares = np.where(
        way == _BOTH_WAYS, excess[:, -2], np.maximum(excess[:, -2], 2 * excess[:, -1])
    )
    return np.where(shift > _SHARE_OF_A_SHIFT * np.abs(squares), _ONE_WAY, way)


def _mean_of_others(values: Floats) -> Floats:
    """For each arrangement, the mean over all permutations but itself."""
    total, n_draws = values[:, 1:].sum(axis=1, keepdims=True), values.shape[1] - 1
    return np.hstack([total / n_draws, (total - values[:, 1:]) / (n_draws - 1)])


def _normal_score(standardised: Floats, skewness: Floats | float) -> Floats:
    """Wilson and Hilferty's cube root, which makes a gamma variable nearly normal."""
    return 6 / skewness * (np.cbrt(1 + standardised * skewness / 2) - 1) + skewness / 6


def _directions(
    ways: np.ndarray, shifts: Floats, design: Design, options: ScreenOptions
) -> np.ndarray:
    words = np.array(["", "not monotone", "both ways", "not monotone"], object)
    if design.group is not None and (design.is_time or shifts.shape[1] > 1):
        what = "curves" if design.is_time else "effects"
        return np.where(ways <= _ONE_BEND, f"{what} differ alike", f"{what} differ variously")
    if options.period:
        return np.array(["in phase", "not sinusoidal", "mixed phases", "not sinusoidal"])[ways]
    if design.index is not None:
        words[[_ONE_BEND, _ANY_CURVE]] = "varies with the index"
    if shifts.shape[1] == 1:
        one_way = np.where(shifts[:, 0] > 0, "up", "down")
    else:
        hypothesis = options.hypothesis(design)
        classes = hypothesis.nuisance.remove(design.response.screened(design.adjusters).T).T
        by_class = shifts @ contrasts_of(hypothesis, design)[0].T @ (classes / spreads(classes))
        furthest = np.abs(by_class).argmax(axis=1)
        one_way = np.array(
            [
                f"{'up' if row[k] > 0 else 'down'} in {design.response.labels[k]}"
                for row, k in zip(by_class, furthest, strict=True)
            ]
        )
    return np.where(ways == _ONE_WAY, one_way, words[ways])


def _leading_genes(sets: Collection, scores: Floats, ways: np.ndarray, shifts: Floats) -> list[str]:
    """The genes that add most to the way in which each set stands out."""
    by_gene = pd.DataFrame(scores).groupby(sets.gene_of_row).mean().to_numpy()
    width, genes, leading = shifts.shape[1] // 2, np.array(sets.genes, object), []
    for members, way, shift in zip(
        np.split(sets.members.indices, sets.members.indptr[1:-1]), ways, shifts, strict=True
    ):
        members = np.sort(members)
        if way in (_ONE_WAY, _ONE_BEND):
            own = slice(way * width, (way + 1) * width)
            added = by_gene[members, own] @ shift[own] / (np.linalg.norm(shift[own]) or 1.0)
        else:
            added = np.sqrt(by_gene[members, way - 4])
        best = np.argsort(-added, kind="stable")[:_MOST_LEADING]
        leading.append(", ".join(genes[members[best[added[best] > _LEAST_LEADING_SCORE]]]))
    return leading


def sets_of_clusters(sets: Collection, clusters: Floats, is_tested: Mask) -> pd.DataFrame:
    """Fisher's exact test of each set in each cluster, among the tested genes.

    A gene belongs to each cluster that one of its probes is in.
    """
    from scipy.stats import hypergeom

    def genes_of(rows: Mask) -> Mask:
        return np.bincount(sets.gene_of_row, rows, len(sets.genes)) > 0

    background, names, tables = genes_of(is_tested), np.array(sets.genes, object), []
    sizes = sets.members @ (1 * background)
    for number in np.unique(clusters[~np.isnan(clusters)]):
        own = np.flatnonzero(genes_of(clusters == number))
        shared = sets.members[:, own].tocsr()
        overlaps = np.diff(shared.indptr)
        p = hypergeom.sf(overlaps - 1, background.sum(), sizes, len(own))
        table = {"cluster": int(number), "gene_set": sets.names, "size": sizes.astype(int)}
        table |= {"overlap": overlaps, "p_value": p, "q_value": q_values(p)}
        members = np.split(names[own[shared.sorted_indices().indices]], shared.indptr[1:-1])
        table["genes"] = [", ".join(each) for each in members]
        tables.append(pd.DataFrame(table)[overlaps > 0].sort_values("p_value", kind="stable"))
    return pd.concat(tables, ignore_index=True)
