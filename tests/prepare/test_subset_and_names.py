import pandas as pd
import pytest

from elscreen.core.errors import InputError
from elscreen.pipeline.provenance import input_checksums
from elscreen.pipeline.settings import check_inputs_exist, check_settings, with_absolute_paths

KINDS = ["T cell, CD4", "B  cell", "b cell", "NK"] * 5


@pytest.mark.parametrize(
    ("subset", "batches"),
    [
        ("batch=1.0, 3", [1, 3]),
        (["batch=1", "batch=3"], [1, 3]),
        ({"Batch": [2, 4.0]}, [2, 4]),
        ("kind = B CELL", [2, 3]),
        ("kind=T cell, CD4,nk", [1, 4]),
        ({"kind": ["T cell, CD4", "NK"]}, [1, 4]),
        (["arm=Case", {"batch": "1,2,3"}], [1, 3]),
        ({"treated": True}, [1, 2]),
    ],
)
@pytest.mark.slow
def test_a_subset_is_the_same_as_a_shorter_sheet(prepare, counts, sheet, subset, batches):
    sheet = sheet.assign(kind=KINDS, treated=["TRUE", "TRUE", "FALSE", "FALSE"] * 5)
    study = prepare(counts, sheet, subset=subset)
    shorter = prepare(counts, sheet[sheet["batch"].isin(batches)])
    pd.testing.assert_frame_equal(study.values, shorter.values)
    assert sum("outside the subset" in reason for reason in study.dropped.values()) == 10


@pytest.mark.parametrize(
    ("subset", "message"),
    [
        ("arm=case,ctrl", "'ctrl' in column 'arm'.*'case', 'control'"),
        ("batch=1+1", "'1\\+1'.*'1', '2', '3', '4'"),
        ("arms=case", "Did you mean 'arm'"),
        (["arm=case", "batch=2"], "no sample is in the subsets"),
    ],
)
def test_a_subset_that_cannot_be_met(prepare, logged, sheet, subset, message):
    with pytest.raises(InputError, match=message):
        prepare(logged, sheet, subset=subset)


@pytest.mark.parametrize("subset", ["age~50", "arm=", {"arm": []}, 3])
def test_a_malformed_subset(subset):
    with pytest.raises(InputError, match="COLUMN=A,B"):
        check_settings({"expression": "x", "response": "y", "subset": subset})


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("probe\tsymbol\n", "ENSG{0:06}\tS{0}\n"),
        ("", "ENSG{0:06}.7,S{0}\n"),
        ("", "ENSG{0:06}\tS{0}\tGene Expression\n"),
        ("Gene name,type,Gene stable ID\n", "S{0},coding,ENSG{0:06}\n"),
    ],
)
def test_gene_names_from_a_table(prepare, logged, sheet, tmp_path, header, row):
    (tmp_path / "names.txt").write_text(header + "".join(map(row.format, range(119))))
    logged.columns = [f"ENSG{i:06}.2" for i in range(120)]
    study = prepare(logged, sheet, gene_names=tmp_path / "names.txt", response="S5")
    assert study.symbols == [f"S{i}" for i in range(119) if i != 5] + [""]
    assert study.response.tolist() == logged.iloc[:, 5].tolist()


def test_gene_names_of_other_genes(prepare, logged, sheet, tmp_path):
    (tmp_path / "names.csv").write_text("id,symbol\n1000_at,MAPK3\n")
    with pytest.raises(InputError, match=r"names\.csv: none of its columns has .*'g0'"):
        prepare(logged, sheet, gene_names=tmp_path / "names.csv")


def test_gene_names_are_an_input_file(checkout):
    config = {"expression": "LICENSE", "response": "y", "gene_names": "README.md"}
    settings = check_settings(with_absolute_paths(config, checkout))
    assert input_checksums(settings)[1]["path"] == str(checkout / "README.md")
    with pytest.raises(InputError, match=r"gene_names file none\.tsv does not exist"):
        check_inputs_exist(settings.model_copy(update={"gene_names": "none.tsv"}))
