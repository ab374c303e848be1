import numpy as np
import pytest
from scipy import sparse

from elscreen.core.sources import MemorySource
from elscreen.selection import stability


@pytest.mark.parametrize("has_gap", [False, True])
def test_sparse_features_have_the_stand_ins_of_dense_ones(monkeypatch, has_gap):
    rng = np.random.default_rng(0)
    values = rng.poisson(0.3, (12, 200)).astype(float)
    values[3], values[4], values[5] = values[0] + (rng.random(200) < 0.05), 0.0, 0.1
    values[6], values[7] = 1e7 - values[1], 2 * values[2]
    values[7, 0] = np.nan if has_gap else values[7, 0]
    selected = np.arange(3)
    dense, _ = stability.stand_ins(MemorySource(values), selected, [])
    monkeypatch.setattr(stability, "_MOST_TARGET_VALUES", 400)
    thin, _ = stability.stand_ins(MemorySource(sparse.csr_array(values)), selected, [])
    assert thin["stand_in"].tolist() == dense["stand_in"].tolist() == [3, 6, 7]
    np.testing.assert_allclose(thin["correlation"], dense["correlation"], rtol=1e-6)
    assert thin["correlation"][0] == pytest.approx(np.corrcoef(values[[0, 3]])[0, 1])
