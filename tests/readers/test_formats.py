import gzip

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import mmwrite

from elscreen.core.errors import ElscreenWarning, InputError
from elscreen.readers import describe, input_files, read_expression, read_samples

pytestmark = pytest.mark.usefixtures("small_blocks")

CELLS, GENES = [f"c{i}" for i in range(13)], [f"g{i}" for i in range(17)]
COUNTS = pd.DataFrame(np.random.default_rng(0).poisson(0.8, (13, 17)).astype(float), CELLS, GENES)
GCT = "#1.3\n2\t2\t1\t1\nid\tsymbol\ta\tb\ndose\tna\t5\t-666\ng1\tX\t1\t2\ng2\tY\t3\t4\n"
GEO = (
    '!Series_title\t"A study"\n\n!Sample_title\t"one\nline more"\t"two"\n'
    '!Sample_geo_accession\t"GSM1"\t"GSM2"\n'
    '!Sample_characteristics_ch1\t"stage: II"\t"age: 61"\n'
    '!Sample_characteristics_ch1\t"age: 47"\t""\n'
    '!series_matrix_table_begin\n"ID_REF"\t"GSM1"\t"GSM2"\n"1_at"\t1.5\tnull\n'
    "!series_matrix_table_end\n"
)


def assert_counts(frame, expected=COUNTS):
    pd.testing.assert_frame_equal(frame, expected, check_names=False, check_dtype=False)


@pytest.mark.parametrize("compression", [None, "gzip"])
@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
@pytest.mark.slow
def test_h5ad_with_layers_and_raw(tmp_path, storage, compression):
    path, values = tmp_path / "a.h5ad", storage(COUNTS.to_numpy(np.float32))
    data = anndata.AnnData(values, COUNTS[[]], COUNTS.T[[]], layers={"twice": values * 2})
    data.raw = data
    data[:, :9].copy().write_h5ad(path, compression=compression)
    assert_counts(read_expression(path), COUNTS.iloc[:, :9])
    assert_counts(read_expression(path, layer="twice"), 2 * COUNTS.iloc[:, :9])
    assert_counts(read_expression(path, layer="raw"))
    assert set(read_expression(path).dtypes) == {np.dtype("float32")}
    with pytest.raises(InputError, match="Did you mean 'twice'"):
        read_expression(path, layer="twise")


def test_h5ad_sample_table_also_when_gzipped(tmp_path, write):
    columns = {
        "kind": pd.Categorical(["T", None]),
        "n": pd.array([4, None], "Int64"),
        "ok": pd.array([True, None], "boolean"),
    }
    anndata.AnnData(np.eye(2), pd.DataFrame(columns, ["a", "b"])).write_h5ad(tmp_path / "a.h5ad")
    sheet = read_samples(write(gzip.compress((tmp_path / "a.h5ad").read_bytes())))
    assert sheet.loc["a"].tolist() == ["T", 4, "True"]
    assert sheet.loc["b"].isna().all()


def test_loom(tmp_path):
    with h5py.File(tmp_path / "a.loom", "w") as file:
        file.create_dataset("matrix", data=COUNTS.T, chunks=(8, 2))
        file["row_attrs/Gene"], file["col_attrs/CellID"] = GENES, CELLS
        file["col_attrs/Site"], file["col_attrs/tSNE"] = ["Z&#252;rich"] * 13, np.ones((13, 2))
    assert_counts(read_expression(tmp_path / "a.loom"))
    assert read_samples(tmp_path / "a.loom").loc["c0"].to_dict() == {"Site": "Zürich"}


@pytest.mark.parametrize(("prefix", "genes"), [("", "features"), ("GSM1_", "genes")])
def test_10x_folder_without_its_antibodies(tmp_path, write, prefix, genes):
    matrix = tmp_path / f"{prefix}matrix.mtx"
    mmwrite(matrix, sparse.coo_array(COUNTS.T.to_numpy()))
    kinds = ["Gene Expression"] * 16 + ["Antibody Capture"]
    listed = "".join(f"{gene}\tS{gene}\t{kind}\n" for gene, kind in zip(GENES, kinds, strict=True))
    write(gzip.compress(listed.encode()), f"{prefix}{genes}.tsv.gz")
    barcodes = write("\n".join(CELLS), f"{prefix}barcodes.tsv")
    assert_counts(read_expression(tmp_path), COUNTS.iloc[:, :16])
    assert_counts(read_expression(matrix, layer="Antibody Capture"), COUNTS.iloc[:, 16:])
    assert input_files(tmp_path)[::2] == [matrix, barcodes]

    matrix.write_text("".join(matrix.read_text().splitlines(keepends=True)[:-3]))
    with pytest.raises(InputError, match=r"truncated.*declares"):
        read_expression(tmp_path)
    barcodes.unlink()
    with pytest.raises(InputError, match=r"barcodes\.tsv is not beside it"):
        read_expression(tmp_path)


@pytest.mark.parametrize(("group", "ids"), [("matrix", "features/id"), ("mm10", "genes")])
def test_10x_hdf5(tmp_path, group, ids):
    by_cell = sparse.csr_array(COUNTS.to_numpy())
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for name in ("data", "indices", "indptr"):
            file[f"{group}/{name}"] = getattr(by_cell, name)
        file[group].update({"shape": [17, 13], "barcodes": CELLS, ids: GENES})
    assert_counts(read_expression(tmp_path / "a.h5"))


def test_parquet_with_its_index_or_an_id_column(tmp_path):
    COUNTS.T.to_parquet(tmp_path / "indexed")
    COUNTS.rename_axis("sample").reset_index().assign(kind="T").to_parquet(tmp_path / "plain")
    assert_counts(read_expression(tmp_path / "indexed"))
    assert_counts(read_expression(tmp_path / "plain"))
    assert read_samples(tmp_path / "plain").loc["c3", "kind"] == "T"


def test_excel_worksheets(tmp_path):
    path = tmp_path / "a.xlsx"
    with pd.ExcelWriter(path) as workbook:
        COUNTS.T.to_excel(workbook, sheet_name="counts", startrow=2, startcol=1)
        pd.DataFrame({"id": [1005], "age": [0.1]}).to_excel(workbook, sheet_name="who", index=False)
    with pytest.warns(ElscreenWarning, match="'counts' was read"):
        assert_counts(read_expression(path))
    assert read_samples(path, sheet="who").to_dict() == {"age": {"1005": 0.1}}


def test_gct(write):
    assert read_expression(write(GCT)).to_dict("list") == {"g1": [1, 2], "g2": [3, 4]}
    np.testing.assert_equal(read_samples(write(GCT))["dose"].tolist(), [5, np.nan])
    assert "'XIST'" in describe(write("#1.2\n1\t1\nName\tDescription\ta\nENSG1\tXIST\t7\n"))


def test_geo_characteristics_are_parsed_cell_by_cell(write):
    sheet = read_samples(write(GEO))
    assert sheet["age"].to_dict() == {"GSM1": 47, "GSM2": 61}
    assert sheet["stage"].tolist() == ["II", None]
    assert sheet["title"].tolist() == ["one line more", "two"]
    np.testing.assert_equal(read_expression(write(GEO))["1_at"].tolist(), [1.5, np.nan])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GCT.replace("2\t2\t1\t1", "3\t2\t1\t1"), "declares 3 genes.*3 rows follow"),
        (GCT.replace("2\t2\t1\t1", "2\t3\t1\t1"), "declares 3 samples.*header has 2"),
        (GCT.replace("2\t2\t1\t1", "2\t2\t1\t2"), "last number should be 1"),
        (GCT.replace("2\t2\t1\t1", "2\t2\t1\t9"), "declares 2 genes and 9"),
        (GEO.replace('"1_at"\t1.5\tnull\n', ""), "no data rows.*supplementary"),
        (GEO.removesuffix("!series_matrix_table_end\n"), "truncated"),
    ],
)
def test_defects_of_gct_and_geo(write, content, message):
    with pytest.raises(InputError, match=message):
        read_expression(write(content))


def test_every_published_file(shared_data, monkeypatch):
    monkeypatch.undo()
    folder = shared_data / "formats"
    defects = {"geo/GSE99709": "no data rows", "gct/modzs": "15 sample-annotation rows"}
    index = pd.read_csv(folder / "INDEX.tsv", sep="\t", dtype=str, keep_default_na=False)
    for file in index.itertuples():
        if defect := next((defects[name] for name in defects if name in file.file), None):
            with pytest.raises(InputError, match=defect):
                read_expression(folder / file.file)
        elif not file.n_genes:
            sheet = read_samples(folder / file.file)
            assert (len(sheet), sheet.index[0]) == (int(file.n_samples), file.first_sample)
        else:
            frame = read_expression(folder / file.file)
            frame = frame.T if "TRANSPOSED" in file.quirk else frame
            assert frame.shape == (int(file.n_samples), int(file.n_genes)), file.file
            assert (frame.index[0], frame.columns[0]) == (file.first_sample, file.first_gene)
            assert frame.iloc[0, 0] == pytest.approx(float(file.first_value)), file.file
