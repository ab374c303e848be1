import numpy as np
import pytest
from scipy import sparse, stats

import elscreen
from elscreen.screening.kernels.ranks import CUBES, LARGEST, SECOND, rank_block


@pytest.mark.parametrize("n", [11, 512, 513, 3000])
def test_ranks_and_ties_equal_scipys(mixed_features, n):
    rng = np.random.default_rng(n)
    block = mixed_features(rng, n)
    unusual = [1 + rng.permutation(n) * 2e-16, np.append(block[0, 2:], [np.inf, -np.inf])]
    block = np.vstack([block, *unusual, np.where(block[0] > 0, 0.0, -0.0)])
    ranked = rank_block(block)
    for row, x in enumerate(block):
        seen, count = ~np.isnan(x), ranked.listed[row]
        u = np.where(seen, ranked.zero_u[row], np.nan)
        u[ranked.sample[row, :count]] = ranked.u[row, :count]
        np.testing.assert_allclose(u[seen], (stats.rankdata(x[seen]) - 0.5) / seen.sum())
        assert (np.diff(ranked.u[row, :count]) >= 0).all()
        sizes = np.sort(np.append(np.unique(x[seen], return_counts=True)[1], 0))
        expected = [sizes[-1], sizes[-2], np.sum(sizes**3 - sizes)]
        assert ranked.ties[row, [LARGEST, SECOND, CUBES]].tolist() == expected


def test_sparse_rows_list_no_zeros_even_if_they_are_stored():
    block = sparse.csr_array(([3.0, 0.0, -1.0], [1, 4, 7], [0, 3]), shape=(1, 10))
    ranked = rank_block(block)
    assert ranked.sample[0, : ranked.listed[0]].tolist() == [7, 1]
    assert (ranked.zeros[0], ranked.zero_u[0]) == (8, 0.5)


def test_spearman_equals_scipys(mixed_features):
    rng = np.random.default_rng(0)
    X, y = mixed_features(rng, 60)[:9].T, rng.poisson(3, 60)
    expected = [stats.spearmanr(x, y).statistic for x in X.T]
    np.testing.assert_allclose(elscreen.screen(X, y, permutations=0)["spearman"], expected)
