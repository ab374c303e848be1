from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from elscreen.readers import values
from elscreen.readers.source import Source


@pytest.mark.parametrize("threads", [1, 3])
def test_many_pieces_come_back_as_the_transpose(monkeypatch, threads):
    monkeypatch.setattr(values, "BLOCK_VALUES", 50)
    rng = np.random.default_rng(0)
    whole = rng.poisson(0.3, (200, 90)) * rng.choice([1.0, 0.5, 300.0], (200, 1))
    whole[40:60] = 0

    def rows():
        return (sparse.csr_array(whole[start : start + 7]) for start in range(0, 200, 7))

    with Source(Path(), threads=threads) as source:
        matrix = values.sparse_values(source, whole.shape, whole.dtype, rows)
        for _ in range(2):
            blocks = list(matrix.columns())
            assert len(blocks) > 20
            np.testing.assert_array_equal(sparse.vstack(blocks).toarray(), whole.T)
