"""Tables that are not a plain matrix: long ones, NanoString's, and MaxQuant's with labels."""

import shutil

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest

from elscreen.core.errors import ElscreenWarning, InputError
from elscreen.readers import read_expression, read_samples

WIDE = pd.DataFrame(
    np.arange(48).reshape(4, 12) / 4 + 0.5, list("abcd"), [f"P{k}" for k in range(12)]
)


def long(sample, gene, value, wide=WIDE):
    return wide.rename_axis(index=sample, columns=gene).stack().rename(value).reset_index()


def assert_is_wide(read, wide=WIDE):
    pd.testing.assert_frame_equal(read, wide, check_names=False, check_like=True)


@pytest.mark.parametrize("ending", ["csv", "parquet", "xlsx"])
@pytest.mark.parametrize("ids", ["abcd", "1234"])
def test_olink(tmp_path, ending, ids):
    wide = WIDE.set_axis(list(ids))
    table = long("SampleID", "Assay", "NPX", wide).assign(LOD=1.5, Panel="A").sample(frac=1)
    table["SampleID"] = table["SampleID"].astype(int if ids.isdigit() else str)
    getattr(table, f"to_{ending.replace('xlsx', 'excel')}")(
        path := tmp_path / f"a.{ending}", index=False
    )
    assert_is_wide(read_expression(path), wide)


def test_a_protein_on_two_panels_stays_two_features(write):
    table = long("SampleID", "Assay", "NPX").assign(Panel="A")
    table = pd.concat([table, table.query("Assay == 'P1'").assign(Panel="B", NPX=7)])
    read = read_expression(write(table.to_csv(index=False)))
    assert_is_wide(read, WIDE.assign(**{"P1#2": 7.0}))


def test_qpcr(write):
    table = long("Sample Name", "Target Name", "CT")
    wells = pd.concat([table.assign(CT=table["CT"] + step) for step in (-1, 1)], ignore_index=True)
    wells["CT"] = wells["CT"].astype(object).mask(wells.index % 48 == 0, "Undetermined")
    with pytest.warns(ElscreenWarning) as caught:
        read = read_expression(write(wells.to_csv(index_label="Well")))
    assert_is_wide(read, WIDE.mask(WIDE == 0.5))
    assert "averaged" in str(caught[0].message)
    assert "higher value means less expression" in str(caught[1].message)


def test_a_long_table_with_names_of_its_own(write):
    assert_is_wide(read_expression(write(long("who", "what", "level").to_csv(index=False))))
    path = write(long("sample", "gene", "level").assign(error=0.1).to_csv(index=False))
    with pytest.raises(InputError, match=r"long table.*Set `layer`"):
        read_expression(path)
    assert_is_wide(read_expression(path, layer="level"))


def test_samples_with_a_subject_and_a_time_are_no_long_table(write):
    wide = WIDE.T.set_axis([f"sample{k}" for k in range(12)]).add_prefix("gene")
    table = wide.assign(run=list("xyz") * 4, target=list("pppqqqrrrsss"))
    path = write(table.to_csv(index_label="barcode"))
    assert_is_wide(read_expression(path, orientation="samples_in_rows"), wide)


def test_nanostring(write, tmp_path):
    kinds = ["Endogenous"] * 14 + ["Housekeeping"] * 2 + ["Positive", "Negative"]
    names = [f"G{k}" for k in range(16)] + ["POS_A(128)", "NEG_A(0)"]
    table = pd.DataFrame({"CodeClass": kinds, "Name": names, "Accession": "NM_1"})
    expected = pd.DataFrame([range(16), range(1, 17)], ["s1", "s2"], names[:16], dtype=float)
    text = table.assign(s1=range(18), s2=range(1, 19)).to_csv(index=False)
    assert_is_wide(read_expression(write(text)), expected)
    (tmp_path / "rcc").mkdir()
    for k in (1, 2):
        codes = table.assign(Count=range(k - 1, k + 17)).to_csv(index=False)
        rcc = f"<Header>\nFileVersion,1.7\n</Header>\n\n<Code_Summary>\n{codes}</Code_Summary>\n"
        write(rcc + "<Messages>\n</Messages>\n", f"rcc/s{k}.RCC")
    assert_is_wide(read_expression(tmp_path / "rcc"), expected)


def test_a_few_labels_are_not_the_gene_ids(write):
    table = WIDE.T.rename_axis("marker_code").reset_index()
    table.insert(0, "kind", ["x", "y"] * 6)
    assert_is_wide(read_expression(write(table.to_csv(index=False)), orientation="genes_in_rows"))
    with pytest.warns(ElscreenWarning, match="only 2 different names"):
        text = table.drop(columns="marker_code").to_csv(index=False)
        read_expression(write(text), orientation="genes_in_rows")


@pytest.mark.parametrize(
    ("measures", "labels", "totals"),
    [
        (["Intensity"], "LH", ["L", "H", "e1", "e2"]),
        (["Reporter intensity corrected", "Reporter intensity"], "123", "123"),
    ],
)
def test_maxquants_totals_are_no_samples(write, measures, labels, totals):
    samples = [f"{label} {experiment}" for experiment in ("e1", "e2") for label in labels]
    columns = {f"{m} {s}": [100.0, 200.0] for m in measures for s in (*totals, *samples)}
    table = pd.DataFrame({"Protein IDs": ["P1", "P2"], "Intensity": 900.0, **columns})
    assert list(read_expression(write(table.to_csv(sep="\t", index=False))).index) == samples


def test_genes_that_are_named_like_summary_rows(write):
    rows = "unassigned_gene_1,1,2\nUnassigned_NoFeatures,3,4\nA,5,Filtered\n"
    read = read_expression(write("gene,101,102\n" + rows))
    assert read.fillna(-1).to_dict("list") == {"unassigned_gene_1": [1, 2], "A": [5, -1]}


@pytest.fixture
def data():
    obs = pd.DataFrame({"age": [4, 5, 6, 7]}, WIDE.index)
    return anndata.AnnData(WIDE.to_numpy(), obs, WIDE.T[[]])


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
@pytest.mark.parametrize("name", ["a.zarr", "packed"])
def test_a_zipped_store_that_holds_its_folder(data, tmp_path, name):
    data.write_zarr(tmp_path / "a.zarr")
    assert_is_wide(read_expression(shutil.make_archive(tmp_path / name, "zip", tmp_path, "a.zarr")))


def test_an_unknown_encoding_is_read_or_named(data, tmp_path):
    data.write_h5ad(path := tmp_path / "a.h5ad")
    with h5py.File(path, "r+") as file:
        file["obs"].attrs["encoding-version"] = "0.3.0"
        del file["obs/age"]
        file["obs"].create_group("age").attrs["encoding-type"] = "arrow"
    with pytest.warns(ElscreenWarning, match="column 'age' has AnnData's encoding 'arrow'"):
        assert list(read_samples(path).index) == list("abcd")
    with h5py.File(path, "r+") as file:
        del file["obs/_index"]
    with pytest.raises(InputError, match=r"obs has AnnData's encoding 'dataframe 0\.3\.0'"):
        read_expression(path)
