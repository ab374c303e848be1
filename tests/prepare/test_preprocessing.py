import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from elscreen.core.errors import InputError
from elscreen.prepare.new_samples import read_new_columns, read_new_samples
from elscreen.prepare.settings import InputSettings
from elscreen.readers import read_expression, read_samples

# calcNormFactors of edgeR 3.40.2, on the matrix that the test of that name builds.
EDGER_FACTORS = [1.4098869463, 1.6381890335, 0.9027849931, 0.7901397419, 0.7880591789, 0.7702019733]


def factors_behind(values, counts):
    """Undo log2(prior + CPM), which leaves each sample's effective library size."""
    kept = counts.loc[values.index, values.columns]
    prior = 2 ** values.to_numpy()[kept == 0].max()
    return (kept.sum(axis=1) * 1e6 / (2**values - prior).sum(axis=1)) / counts.sum(axis=1)


def test_edger_factors(prepare, sheet):
    gene, sample = np.meshgrid(np.arange(1, 301), np.arange(1, 7))
    raised = np.where(gene % (sample + 3) == 0, 3 * sample, 1)
    six = (gene * gene * sample + 7 * gene * sample * sample) % 41 * (1 + gene % 5) * raised
    counts = pd.DataFrame(np.tile(six, (2, 1)), sheet.index[:12]).add_prefix("g")
    factors = factors_behind(prepare(counts, sheet).values, counts)
    np.testing.assert_allclose(factors, EDGER_FACTORS * 2, atol=1e-9)


def test_pickrell_equals_edger_and_keeps_the_y_genes(prepare, shared_data, monkeypatch):
    monkeypatch.undo()
    folder = shared_data / "studies" / "pickrell_counts"
    matrix = folder / "expression.tsv.gz"
    study = prepare(matrix, read_samples(folder / "samples.tsv")[5:], response="gender")
    edger = read_samples(folder / "edger_tmm_factors.tsv").iloc[:, -1]
    factors = factors_behind(study.values, read_expression(matrix))
    np.testing.assert_allclose(
        factors[study.sample_ids], edger[study.sample_ids], atol=1e-6, rtol=0
    )
    assert {"ENSG00000229807", "ENSG00000129824", "ENSG00000198692"} <= set(study.values)


@pytest.mark.parametrize(
    ("change", "normalisation"),
    [
        (lambda c: c, "tmm"),
        (lambda c: c + (c % 2) * 0.37, "tmm"),
        (lambda c: (c * 1000.123).mask(c < 10, 0), "tmm"),
        (lambda c: c.where(c % 4 == 0, 0), "library_size"),
        (lambda c: c.div(c.sum(axis=1), axis=0) * 1e6, "none"),
        (lambda c: np.log2(c + 1), "tmm"),
        (lambda c: c % 3, "none"),
        (lambda c: c - 50, "none"),
    ],
    ids=["whole", "RSEM", "scaled", "cells", "TPM", "logged", "genotypes", "negative"],
)
@pytest.mark.slow
def test_only_counts_are_normalised(prepare, counts, sheet, change, normalisation):
    assert prepare(change(counts), sheet).recipe.normalisation == normalisation


def test_the_filter_keeps_a_minority_gene_and_zeros_stay_tied(prepare, counts, sheet):
    counts["g0"], counts["g1"] = [40] * 3 + [0] * 17, [40] * 2 + [1] * 18
    study = prepare(counts, sheet)
    assert list(study.dropped) == ["g1"]
    (zero,) = study.values["g0"][3:].unique()
    assert 2**zero == pytest.approx(0.5e6 / counts.sum(axis=1).median(), rel=0.05)  # half a read


def test_missing_and_infinite_values(prepare, logged, sheet):
    logged.iloc[:11, 0], logged.iloc[:10, 1], logged.iloc[0, 2] = np.nan, np.nan, -np.inf
    study = prepare(logged.assign(constant=1.5), sheet)
    assert study.dropped == {"g0": "missing in more than 50% of the samples"}
    assert study.values[["g1", "g2", "constant"]].isna().sum().tolist() == [10, 1, 0]
    assert "1 infinite value" in study.notes


def test_single_cells_stay_sparse(prepare, counts, sheet, tmp_path):
    counts = counts.where(counts % 3 == 0, 0)
    counts.iloc[4] = 0
    data = anndata.AnnData(sparse.csr_matrix(counts.to_numpy()), sheet, counts.T[[]])
    data.write_h5ad(tmp_path / "cells.h5ad")
    study = prepare(tmp_path / "cells.h5ad")
    cells = counts.drop("04-a")
    expected = np.log2(1 + 1e4 * cells.div(cells.sum(axis=1), axis=0)).loc[
        :, (cells > 0).sum() >= 3
    ]
    pd.testing.assert_frame_equal(study.values, expected)
    assert study.matrix.n_stored == np.count_nonzero(expected)
    assert study.dropped["04-a"] == "no counts at all"


@pytest.mark.parametrize("normalisation", ["tmm", "library_size", "none"])
@pytest.mark.parametrize(
    "change",
    [
        lambda c: c.T,
        lambda c: c.T[::-1],
        lambda c: c[7:8].T,
        lambda c: c[7:8],
        lambda c: c.assign(extra=10**6).T,
    ],
    ids=["same", "reordered", "one sample", "one row", "another gene"],
)
@pytest.mark.slow
def test_new_samples_get_the_training_values(prepare, save, counts, sheet, normalisation, change):
    study = prepare(counts, sheet, normalisation=normalisation)
    new, *_ = read_new_samples(save(change(counts), "new.csv"), study.recipe, ["g90", "g3"])
    np.testing.assert_array_equal(new, study.values.loc[new.index, ["g90", "g3"]])


def test_an_absent_gene_is_named_and_barely_moves_the_others(prepare, save, counts, sheet):
    study = prepare(counts, sheet)
    path = save(counts.drop(columns="g3").T, "new.csv")
    new, notes, *_ = read_new_samples(path, study.recipe, ["g90", "g3"])
    assert new["g3"].isna().all()
    assert any("lacks 1 of the model's genes: 'g3'" in note for note in notes)
    np.testing.assert_allclose(new["g90"], study.values["g90"], atol=0.03)


@pytest.mark.slow
def test_unfit_new_samples_are_refused(prepare, save, counts, logged, sheet):
    for trained, new, message in [
        (counts, logged, "another scale"),
        (logged, counts, "another scale"),
        (2**logged * 20, logged, "another scale"),
        (counts, counts[["g3"]], "all genes"),
        (logged, logged.add_prefix("x"), "none of the model's genes"),
    ]:
        with pytest.raises(InputError, match=message):
            read_new_samples(save(new.T, "new.csv"), prepare(trained, sheet).recipe, ["g3"])


def test_new_columns_follow_the_ids_asked_for(save, sheet):
    settings = InputSettings(categorical="batch")
    new = read_new_columns(save(sheet, "s.csv"), ["19-a", "00-a", "x"], ["y", "batch"], settings)
    assert new[:2].to_dict("list") == {"y": [5, 0], "batch": ["4", "1"]}
    assert new.loc["x"].isna().all()
