import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import elscreen

rng = np.random.default_rng(0)
DONORS = rng.permutation(np.repeat([f"d{k}" for k in range(14)], np.arange(10, 24)))
OBS = pd.DataFrame({"donor": DONORS, "age": rng.uniform(20, 80, len(DONORS))}).rename("c{}".format)
OBS["y"] = np.where(OBS["donor"].str[1:].astype(int) % 2, "case", "control")
CELLS = pd.DataFrame(rng.poisson(rng.lognormal(-1, 1, 150), (len(OBS), 150)), OBS.index)
CELLS = CELLS.add_prefix("g").astype(float)
CELLS["g3"] = rng.poisson(np.where(OBS["y"] == "case", 6, 1))
PER_DONOR = OBS.groupby("donor", sort=False).agg({"y": "first", "age": "mean"})
QUICK = {"response": "y", "validation": False, "stability": False, "max_rounds": 1}


def by_donor(values):
    return values.groupby(OBS["donor"], sort=False)


def cells(values=CELLS):
    return anndata.AnnData(sparse.csr_matrix(values.to_numpy()), OBS.copy(), values.T[[]])


@pytest.mark.parametrize("is_sparse", [False, True])
@pytest.mark.parametrize("are_counts", [True, False])
@pytest.mark.slow
def test_counts_are_summed_and_other_values_averaged(prepare, tmp_path, are_counts, is_sparse):
    values = CELLS if are_counts else np.log1p(CELLS.div(CELLS.sum(axis=1), axis=0) * 100)
    if not are_counts:
        values.iloc[::7, 2] = np.nan
    cells(values).write_h5ad(tmp_path / "cells.h5ad")
    inputs = (tmp_path / "cells.h5ad",) if is_sparse else (values, OBS)
    study = prepare(*inputs, subject="donor", covariates="age")
    pooled = by_donor(values).sum() if are_counts else by_donor(values).mean()
    expected = prepare(pooled, PER_DONOR, covariates="age")
    pd.testing.assert_frame_equal(study.values, expected.values)
    pd.testing.assert_frame_equal(study.covariates, expected.covariates)
    assert study.response.tolist() == expected.response.tolist()


@pytest.mark.parametrize("is_sparse", [False, True])
@pytest.mark.slow
def test_a_missing_count_does_not_lower_its_subjects_sum(prepare, tmp_path, is_sparse):
    whole = CELLS.assign(g5=(CELLS.sum(axis=1) / 20).round())
    holed = whole.assign(g5=whole["g5"].mask(np.arange(len(whole)) % 2 == 0))
    cells(holed).write_h5ad(tmp_path / "cells.h5ad")
    found = prepare(*((tmp_path / "cells.h5ad",) if is_sparse else (holed, OBS)), subject="donor")
    expected = prepare(whole, OBS, subject="donor")
    np.testing.assert_allclose(found.values["g5"], expected.values["g5"], atol=0.25)


@pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")
@pytest.mark.slow
def test_new_samples_are_pooled_likewise():
    results = elscreen.analyse(cells(), subject="donor", covariates="age", **QUICK)
    for predicted in (
        results.predict(cells()),
        results.predict(CELLS, samples=OBS[::-1]),
        results.predict(by_donor(CELLS).sum(), samples=PER_DONOR),
    ):
        assert predicted["sample"].tolist() == PER_DONOR.index.tolist()
        np.testing.assert_allclose(predicted["prediction"], results.samples["fitted"], atol=1e-6)
    with pytest.raises(elscreen.InputError, match=r"single cells.*'donor'"):
        results.predict(CELLS, samples=OBS[["age"]])


@pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")
@pytest.mark.slow
def test_new_samples_are_pooled_within_the_subset():
    sheet = OBS.assign(kind=np.where(np.arange(len(OBS)) % 3, "T", "B"))
    results = elscreen.analyse(CELLS, sheet, subject="donor", subset="kind=T", **QUICK)
    predicted = results.predict(CELLS, samples=sheet)["prediction"]
    np.testing.assert_allclose(predicted, results.samples["fitted"], atol=1e-6)
    assert predicted.std() > 0.1


@pytest.mark.parametrize(
    ("name", "values", "settings", "warns"),
    [
        ("Patient ID", list("abcdefghij") * 2, {}, True),
        ("donor", [1, 2, 3, 4, 5] * 4, {}, True),
        ("source", [f"Subject_{k // 2}" for k in range(20)], {}, True),
        ("orig.ident", ["S1", "S2", "S3", "S4"] * 5, {}, True),
        ("patient", list("abcdefghij") * 2, {"subject": "patient"}, False),
        ("patient", [1, 2, 3, 4, 5] * 4, {"covariates": "patient"}, False),
        ("patient", range(20), {}, False),
        ("patient", ["yes", "no"] * 10, {}, False),
        ("patient_age", [31, 45, 52, 60, 71] * 4, {}, False),
        ("donor_sex", ["f", "m", "other", "f"] * 5, {}, False),
        ("specimen", ["blood", "skin", "liver", "lung"] * 5, {}, False),
        ("pT", ["T1", "T2", "T3", "T4"] * 5, {}, False),
        ("plate", ["P1", "P2", "P3", "P4"] * 5, {}, False),
    ],
)
@pytest.mark.slow
def test_a_forgotten_subject(prepare, logged, sheet, name, values, settings, warns):
    study = prepare(logged, sheet.assign(**{name: values}), **settings)
    flag = f"--subject {name!r}" if " " in name else f"--subject {name}"
    assert [flag in text for text in study.warnings if "--subject" in text] == [True] * warns
