import numpy as np
import pandas as pd
import pytest

from elscreen.core.errors import InputError
from elscreen.prepare.matching.ids import match_ids

PATIENTS = [f"TCGA-AB-{i:04}" for i in range(20)]


@pytest.mark.parametrize(
    ("matrix", "sheet"),
    [
        (["GSM11_liver_1.CEL.gz", "GSM1_lung_2.CEL.gz"], ["GSM11", "GSM1"]),
        (["GSM5_WT_1_b.txt", "GSM6_WT_1.txt"], ["WT-1-b", "WT-1"]),
        (["S2_S1_L001", "S1_S2_L002"], ["S2", "S1"]),
        (["run1.ab.x", "run2.cd.y"], ["ab", "cd"]),
        (["GSM1", "GSM2"], ["GSM1_a.CEL", "GSM2_b.CEL"]),
        (["TCGA.AB.0001.01A.11R", "TCGA.AB.0001.11A.01R"], ["TCGA-AB-0001-01", "TCGA-AB-0001-11"]),
        (["TCGA-AB-0001-01", "TCGA-AB-0002-06"], ["TCGA-AB-0001-01A", "TCGA-AB-0002-06B"]),
    ],
)
def test_ids_that_contain_the_other_sides(matrix, sheet):
    assert match_ids(matrix, sheet[::-1]).pairs == {0: 1, 1: 0}


def test_containment_is_not_used_where_it_is_doubtful():
    assert match_ids(["P1_T", "P1_N", "P2_T", "P2_N"], ["P1", "P2"]).pairs == {}
    assert match_ids(["S10_a", "S20_b"], ["S1", "S2"]).pairs == {}
    assert match_ids(["S1", "S2", "S3_rerun"], ["S1", "S2", "S3"]).pairs == {0: 0, 1: 1}


@pytest.mark.parametrize(
    ("kind", "pairs"), [("tumour", {3: 0, 5: 2}), ("normal", {0: 0, 4: 1}), ("6", {1: 0, 5: 2})]
)
def test_a_patients_tcga_sample(kind, pairs):
    barcodes = ["0000-11A", "0000-06A", "0000-01B", "0000-01A", "0001-11A", "0002-06A"]
    matrix = [f"TCGA-AB-{barcode}-01R-A00Z-07" for barcode in barcodes]
    assert match_ids(matrix, PATIENTS[:3], kind).pairs == pairs


def test_tumours_are_taken_aloud(prepare, logged, sheet):
    tumours = logged.set_axis([f"{patient}-01A" for patient in PATIENTS])
    normals = (logged + 1).set_axis([f"{patient}-11A" for patient in PATIENTS])
    matrix, sheet = pd.concat([normals[:12], tumours]), sheet.set_axis(PATIENTS)[::-1]
    study = prepare(matrix, sheet)
    pd.testing.assert_frame_equal(study.values, tumours)
    assert study.response.tolist() == sheet["y"].tolist()[::-1]
    assert "tumour sample was taken, and 12 of other types" in study.notes
    assert prepare(matrix, sheet, tcga_sample_type="normal").sample_ids == list(normals.index[:12])
    with pytest.raises(InputError, match="no TCGA barcode is shared"):
        prepare(tumours, sheet, tcga_sample_type="normal")


def test_a_row_for_each_lane(prepare, logged, sheet):
    lanes = pd.concat([sheet.assign(lane=1), sheet.assign(lane=2, arm=None)] * 2)
    study = prepare(logged, lanes, covariates="arm")
    assert study.response.tolist() == sheet["y"].tolist()
    assert study.covariates["arm"].tolist() == sheet["arm"].tolist()
    with pytest.raises(InputError, match="disagree on the covariate 'lane': '00-a' has '1', '2'"):
        prepare(logged, lanes, covariates="lane")


def test_a_dispute_counts_only_for_samples_of_the_matrix(prepare, logged, sheet):
    sheet = pd.concat([sheet, sheet[:1].assign(y=9)])
    assert len(prepare(logged[1:], sheet).sample_ids) == 19
    with pytest.raises(InputError, match="disagree on the response 'y'"):
        prepare(logged.rename(str.upper), sheet)


def test_the_sheet_may_name_a_measures_columns(prepare, logged, sheet):
    both = pd.concat([logged.rename("{}_count".format) + 1, logged.rename("{}_vst".format)])
    study = prepare(both, sheet.rename("{}_vst".format))
    np.testing.assert_equal(study.values.to_numpy(), logged.to_numpy())
    assert prepare(both, sheet).sample_ids == sheet.index.tolist()


def test_several_unknown_columns_a_sample_ask_for_layer(prepare, logged, sheet):
    both = pd.concat([logged.rename("{}_red".format), logged.rename("{}_green".format)])
    with pytest.raises(InputError, match=r"several columns for the sample '00-a'.*`layer`"):
        prepare(both, sheet)
    assert prepare(both, sheet, layer="red").sample_ids == sheet.index.tolist()


def test_numbered_samples_keep_their_own_response(prepare, logged, sheet, tmp_path):
    numbered, sheet = logged.reset_index(drop=True), sheet.reset_index(drop=True)
    numbered.to_parquet(tmp_path / "m")
    assert prepare(tmp_path / "m", sheet[::-1]).response.tolist() == sheet["y"].tolist()
    numbered.to_parquet(tmp_path / "m", index=False)
    with pytest.raises(InputError, match="samples have no ids"):
        prepare(tmp_path / "m", sheet)


def test_where_both_sides_are_numbered_their_lengths_tell(prepare, logged, sheet):
    matrix, sheet = pd.DataFrame(logged.to_numpy()), sheet.reset_index(drop=True)
    for either in (matrix, matrix.T):
        np.testing.assert_equal(prepare(either, sheet).values.to_numpy(), logged.to_numpy())
    with pytest.raises(InputError, match="`orientation`"):
        prepare(matrix.iloc[:, :20], sheet)


def test_without_a_sheet_the_response_shows_the_side_of_the_genes(prepare, save):
    values = np.random.default_rng(0).normal(size=(120, 5))
    table = pd.DataFrame(values, [f"x{i}" for i in range(120)], ["y", "iron", "urea", "ph", "fat"])
    assert prepare(save(table, "tall.csv")).response.tolist() == table["y"].tolist()


@pytest.mark.slow
def test_the_sheet_may_know_a_folders_samples_by_their_subfolders(prepare, counts, sheet, tmp_path):
    for at, (sample, row) in enumerate(counts.iterrows()):
        (tmp_path / "gdc" / sample).mkdir(parents=True)
        row.to_csv(tmp_path / f"gdc/{sample}/file{99 - at}.counts", sep="\t", header=False)
    study = prepare(tmp_path / "gdc", sheet)
    pd.testing.assert_frame_equal(study.values, prepare(counts, sheet).values)


@pytest.mark.slow
def test_a_folders_shallow_estimates_are_bulk_counts(prepare, counts, sheet, tmp_path):
    (tmp_path / "salmon").mkdir()
    for sample, row in (counts.clip(upper=40) * 1.013).iterrows():
        row.rename("NumReads").rename_axis("Name").to_csv(
            tmp_path / f"salmon/{sample}.sf", sep="\t"
        )
    assert prepare(tmp_path / "salmon", sheet).recipe.normalisation == "tmm"


def test_decoys_are_listed_among_the_dropped(prepare, counts, sheet):
    proteins = counts.rename("LFQ intensity {}".format).rename(columns={"g5": "REV__g5"})
    assert prepare(proteins, sheet).dropped == {"REV__g5": "a decoy or a contaminant"}


@pytest.mark.parametrize("typed", ["wild\u00a0type", "ｗｉｌｄ type", "Wild type."])
def test_a_label_typed_another_way_is_the_same_class(prepare, logged, sheet, typed):
    labels = [typed, "mutant", "wild type", "mutant"] * 5
    assert prepare(logged, sheet.assign(y=labels)).response.tolist() == [0, 1] * 10


def test_a_parquet_categorical_of_digits_is_no_quantity(prepare, logged, sheet, tmp_path):
    logged.assign(batch=pd.Categorical(sheet["batch"]), arm=sorted("ab" * 10)).to_parquet(
        tmp_path / "m"
    )
    study = prepare(tmp_path / "m", response="arm", covariates="batch")
    assert study.covariates["batch"].tolist() == ["1", "2", "3", "4"] * 5
    assert study.values.shape == logged.shape
