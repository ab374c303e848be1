"""What pandas, Excel, AnnData, Cell Ranger and R mean by what they write."""

import gzip
import re

import anndata
import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import sparse

from elscreen.core.errors import ElscreenWarning, InputError
from elscreen.readers import read_expression, read_samples

GENES = [f"gene{i}" for i in range(12)]
VALUES = pd.DataFrame(np.arange(48.0).reshape(4, 12), columns=GENES)
SPACES = ["\u00a0", "\u2009", "\u202f", "\u3000"]


@pytest.mark.parametrize(
    "index", [pd.RangeIndex(4), pd.RangeIndex(1, 5), pd.RangeIndex(10, 50, 10, name="patient")]
)
def test_parquet_ids_in_a_range_index(tmp_path, index):
    VALUES.set_axis(index).assign(arm=list("abab")).to_parquet(tmp_path / "m")
    frame = read_expression(tmp_path / "m")
    assert frame.index.tolist() == [str(number) for number in index]
    np.testing.assert_equal(frame.to_numpy(), VALUES.to_numpy())
    pd.DataFrame({"arm": list("abab")}, index).to_parquet(tmp_path / "s")
    assert read_samples(tmp_path / "s")["arm"].to_dict() == dict(
        zip(frame.index, "abab", strict=True)
    )


def test_parquet_index_levels_and_categories_are_not_measurements(tmp_path):
    table = VALUES.assign(sample=list("wxyz"), day=[1, 2, 1, 2], plate=pd.Categorical([7, 7, 8, 8]))
    table["batch"] = pd.Categorical(["01", "02", "03", None])
    table.set_index(["sample", "day"]).to_parquet(tmp_path / "m")
    assert read_expression(tmp_path / "m").columns.tolist() == GENES
    sheet = read_samples(tmp_path / "m")
    assert sheet.loc["x", ["day", "plate", "batch"]].tolist() == [2, "7", "02"]
    assert sheet.loc["z", "batch"] is None


@pytest.mark.parametrize("save", [pd.DataFrame.to_csv, pd.DataFrame.to_parquet])
@pytest.mark.parametrize("old", [[900, 17, 30512], [2, 0, 1], [100, 200, 300]])
def test_old_row_numbers_are_not_gene_ids(tmp_path, save, old):
    table = pd.DataFrame({"a": [1, 2, 3], "b": [4, 5, 6], "gene_id": ["X", "Y", "Z"]}, old)
    save(table, tmp_path / "m")
    assert read_expression(tmp_path / "m").loc["b"].to_dict() == {"X": 4, "Y": 5, "Z": 6}


def test_entrez_ids_beside_symbols_stay_the_ids(write):
    assert list(read_expression(write(",symbol,a\n7157,TP53,1\n672,BRCA1,2\n"))) == ["7157", "672"]


@pytest.mark.parametrize("space", [*SPACES, "\u200b ", " \ufeff"])
def test_unicode_spaces_in_text(write, space):
    matrix = f",gene,a{space},b\n1,{space}X,1{space}234.5,2\n2{space},Y,3,{space}4\n"
    assert read_expression(write(matrix)).to_dict() == {
        "X": {"a": 1234.5, "b": 2},
        "Y": {"a": 3, "b": 4},
    }
    sheet = read_samples(write(f"id,type\na{space},wild{space}type\nb,wild type{space}\n"))
    assert sheet["type"].to_dict() == {"a": "wild type", "b": "wild type"}


def test_labels_are_trimmed_in_every_format(tmp_path, write):
    labels = ["wild\u00a0type ", "\u200bwild type"]
    cells = "\t".join(labels)
    table = pd.DataFrame({"type": pd.Categorical(labels)}, ["a ", "b"])
    anndata.AnnData(np.eye(2), table).write_h5ad(tmp_path / "a.h5ad")
    table.to_parquet(tmp_path / "a.parquet")
    table.to_excel(tmp_path / "a.xlsx")
    write(f"#1.3\n1\t2\t0\t1\nid\ta \tb\ntype \t{cells}\ng\t1\t2\n", "a.gct")
    write(
        f'!Sample_geo_accession\t"a "\t"b"\n!Sample_type\t{cells}\n!series_matrix_table_begin\n',
        "a.txt",
    )
    for path in tmp_path.iterdir():
        assert read_samples(path)["type"].to_dict() == {"a": "wild type", "b": "wild type"}, path


@pytest.mark.parametrize(("beside", "read"), [(-1.5, np.nan), (-700, -666)])
def test_gct_missing_code_unless_the_values_reach_it(write, beside, read):
    frame = read_expression(write(f"#1.2\n1\t2\nName\tDescription\ta\tb\ng\tna\t-666\t{beside}\n"))
    np.testing.assert_equal(frame["g"].tolist(), [read, beside])


def test_layers_do_not_hide_x_and_raw(tmp_path):
    one = np.ones((2, 2))
    data = anndata.AnnData(one, layers={"X": 2 * one, "raw": 3 * one})
    data.write_h5ad(tmp_path / "no_raw.h5ad")
    data.raw = anndata.AnnData(4 * one)
    data.write_h5ad(path := tmp_path / "a.h5ad")
    for layer, value in {None: 1, "layers/X": 2, "layers/raw": 3}.items():
        assert read_expression(path, layer=layer).iloc[0, 0] == value
    with pytest.warns(ElscreenWarning, match="'layers/raw'"):
        assert read_expression(path, layer="raw").iloc[0, 0] == 4
    assert read_expression(tmp_path / "no_raw.h5ad", layer="raw").iloc[0, 0] == 3


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_an_hdf5_file_that_is_already_open(tmp_path, mode):
    anndata.AnnData(np.eye(2)).write_h5ad(tmp_path / "a.h5ad")
    backed = anndata.read_h5ad(tmp_path / "a.h5ad", backed=mode)
    assert read_expression(tmp_path / "a.h5ad").to_numpy().tolist() == [[1, 0], [0, 1]]
    assert backed.X[1, 1] == 1
    backed.file.close()


def write_10x(path, kinds, genomes):
    by_cell = sparse.csr_array(np.ones((2, 3)))
    with h5py.File(path, "w") as file:
        group = file.create_group("matrix")
        group.update({name: getattr(by_cell, name) for name in ("data", "indices", "indptr")})
        group.update({"shape": [3, 2], "barcodes": ["c1", "c2"], "features/id": list("xyz")})
        group.update({"features/feature_type": kinds, "features/genome": genomes})
    return path


def test_10x_layer_by_genome_or_without_gene_expression(tmp_path):
    mixed = write_10x(tmp_path / "a.h5", ["Gene Expression"] * 3, ["hg19", "mm10", "mm10"])
    assert list(read_expression(mixed)) == ["x", "y", "z"]
    assert list(read_expression(mixed, layer="mm10")) == ["y", "z"]
    tags = write_10x(tmp_path / "b.h5", ["Antibody Capture", "Custom", "Custom"], [""] * 3)
    assert list(read_expression(tags, layer="Antibody Capture")) == ["x"]
    with pytest.raises(InputError, match="`layer` to one of 'Antibody Capture', 'Custom'"):
        read_expression(tags)


def test_loom_takes_its_ids_from_id_column(tmp_path):
    with h5py.File(tmp_path / "a.loom", "w") as file:
        file.update({"matrix": np.eye(2), "row_attrs/Gene": ["x", "y"]})
        file.update({"col_attrs/CellID": ["c", "c"], "col_attrs/well": ["A1", "A2"]})
    assert read_expression(tmp_path / "a.loom", id_column="well").index.tolist() == ["A1", "A2"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("^SAMPLE = GSM1\n!Sample_title = one\n", "a GEO SOFT file"),
        ("!Sample_title = one\n!sample_table_begin\n", "a GEO SOFT file"),
        (gzip.compress(b"X\n\0\0\0\3"), 'x <- readRDS("{}"); write.csv(x, "table.csv")'),
        (gzip.compress(b"RDX3\nX\n\0\0\0\3"), 'x <- get(load("{}")[1]); write.csv(x,'),
    ],
)
def test_a_format_that_is_not_read_says_what_to_do(write, content, message):
    path = write(content)
    with pytest.raises(InputError, match=re.escape(message.format(path))):
        read_expression(path)


@pytest.fixture
def workbook(tmp_path):
    def workbook(*rows, merged=()):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for cells in merged:
            book.active.merge_cells(cells)
        book.save(tmp_path / "a.xlsx")
        return tmp_path / "a.xlsx"

    return workbook


@pytest.mark.parametrize("decimal", ["auto", ".", ","])
@pytest.mark.parametrize("other", [2.5, 7, "2,5"])
def test_typed_numbers_are_not_parsed_again(workbook, decimal, other):
    path = workbook(["gene", "a", "b"], ["X", 1.234, other], ["Y", 12.345, 1e-7])
    frame = read_expression(path, decimal=decimal)
    assert frame.to_dict("list") == {"X": [1.234, 7 if other == 7 else 2.5], "Y": [12.345, 1e-7]}
    assert read_samples(path, decimal=decimal)["a"].tolist() == [1.234, 12.345]


def test_merged_cells_fill_their_rows_aloud(workbook):
    rows = [["Title"], [], ["id", "arm", "n"], ["a", "case", 1], ["b", None, 2], ["c", "ctrl", 3]]
    with pytest.warns(ElscreenWarning, match="merged cells"):
        sheet = read_samples(workbook(*rows, merged=["A1:C1", "B4:B5"]))
    assert sheet["arm"].tolist() == ["case", "case", "ctrl"]
    assert read_samples(workbook(*rows, merged=["A1:C1"]))["arm"].tolist() == ["case", None, "ctrl"]


def test_uncomputed_formulas_warn(workbook):
    with pytest.warns(ElscreenWarning, match="formulas in 'C2' were never computed"):
        read_expression(workbook(["gene", "a", "b"], ["X", 1, "=B2*2"], ["Y", 1, 2]))


@pytest.mark.parametrize("name", [44621, 2.310009e19, "2.31E+13"])
def test_gene_names_that_excel_made_numbers_warn(workbook, name):
    with pytest.warns(ElscreenWarning, match="dates or numbers"):
        read_expression(workbook(["gene", "a"], ["TP53", 1], [name, 2], ["XIST", 3]))
    assert "44621" in read_expression(workbook(["gene", "a"], [7157, 1], [44621, 2]))
