"""A sparse matrix that comes by rows, walked by columns through scratch space."""

from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from elscreen.readers import values
from elscreen.readers.source import Source


def by_rows(source, matrix, walks):
    def rows():
        walks.append(1)
        return (matrix[start : start + 7] for start in range(0, matrix.shape[0], 7))

    return values.sparse_values(source, matrix.shape, matrix.dtype, rows)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("odd", [1, 256, 2**16, 2**32, 0.5, -1, np.nan, np.inf])
@pytest.mark.slow
def test_columns_are_exact_after_one_walk(monkeypatch, dtype, odd):
    monkeypatch.setattr(values, "BLOCK_VALUES", 40)
    dense, walks = np.random.default_rng(0).poisson(0.2, (300, 40)).astype(dtype), []
    dense[14:30], dense[:, :2], dense[:, 20:25], dense[:, -3:], dense[50, 9] = 0, 0, 0, 0, odd
    with Source(Path()) as source:
        turned = by_rows(source, sparse.csr_array(dense), walks)
        for _ in range(2):
            blocks = list(turned.columns())
            assert all(block.has_canonical_format and block.dtype == dtype for block in blocks)
            np.testing.assert_array_equal(sparse.vstack(blocks).toarray(), dense.T)
    assert len(blocks) > 10
    assert len(walks) == 1


def test_a_matrix_without_entries():
    with Source(Path()) as source:
        (block,) = by_rows(source, sparse.csr_array((20, 5)), []).columns()
    assert (block.shape, block.nnz, block.dtype) == ((5, 20), 0, float)


def test_entries_in_any_order_are_sorted_and_added_up(monkeypatch):
    monkeypatch.setattr(values, "BLOCK_VALUES", 50)
    rng, shape = np.random.default_rng(1), (12, 70_000)
    pieces = [
        sparse.coo_array(
            (np.full(90, 200.0), (rng.integers(12, size=90), 7000 * rng.integers(10, size=90) + 5)),
            shape,
        )
        for _ in range(4)
    ]
    with Source(Path()) as source:
        blocks = list(values.gathered_rows(source, shape, lambda: iter(pieces))())
    assert all(block.has_canonical_format for block in blocks)
    np.testing.assert_array_equal(sparse.vstack(blocks).toarray(), sum(pieces).toarray())


def test_counts_take_few_bytes_of_scratch(monkeypatch, tmp_path):
    matrix = sparse.csr_array(np.random.default_rng(2).poisson(2, (70, 500)).astype(float))
    with Source(Path()) as source, (tmp_path / "scratch").open("w+b") as scratch:
        monkeypatch.setattr(source, "scratch_file", lambda: scratch)
        list(by_rows(source, matrix, []).columns())
        assert 2 * matrix.nnz < scratch.seek(0, 2) < 3 * matrix.nnz
