import numpy as np

from elscreen.findings.gene_groups import gene_groups


def test_planted_groups_are_found_largest_first_and_loose_genes_come_last():
    rng = np.random.default_rng(0)
    truth = rng.permutation(np.repeat([1, 2, 3, 0], [40, 25, 10, 5]))
    factors = rng.normal(size=(4, 80)) * [[0], [1], [1], [1]]
    genes = 2 * factors[truth] + rng.normal(size=(80, 80))
    genes[:, :3] = np.nan
    groups, order = gene_groups(genes)
    assert groups.tolist() == truth.tolist()
    assert groups[order].tolist() == np.repeat([1, 2, 3, 0], [40, 25, 10, 5]).tolist()
