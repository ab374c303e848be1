import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from elscreen.core.errors import ElscreenWarning, InputError
from elscreen.core.numbers import NumberReader
from elscreen.readers import describe, read_expression, read_samples
from elscreen.readers.decoding import read_text

CLEAN = "gene,01,b-2\nTP53,1234.5,-0.25\nMüller,3,NA\n"
EXPECTED = {"TP53": [1234.5, -0.25], "Müller": [3, np.nan]}


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("matrix.csv", content)
    return buffer.getvalue()


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "aligned spaces": CLEAN.replace(",", "   "),
    "decimal comma": "gene;01;b-2\nTP53;1.234,5;-0,25\nMüller;3;\n",
    "spaces and decimal comma": CLEAN.replace(",", " ").replace(".", ","),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"').replace("-0", "−0"),
    "BOM and CRLF": "\ufeff" + CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "title": "Table S1,,\n,,\n" + CLEAN + ",,\n",
    "export details": "Exported by,me\nDate,today\n" + CLEAN,
    "comment": "# Program:featureCounts v2\n" + CLEAN,
    "commented header": "#" + CLEAN,
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "R's short header": '"01" "b-2"\n"TP53" 1234.5 -0.25\n"Müller" 3 NA\n',
    "row numbers": ',gene,01,b-2\n1,TP53,1234.5,-0.25\n2,"Müller",3,NA\n',
    "ids last": "01,b-2,gene\n1234.5,-0.25,TP53\n3,NA,Müller\n",
    "annotations": "Geneid,Chr,Length,01,b-2\nTP53,17,900,1234.5,-0.25\nMüller,1;1,80,3,NA\n",
    "stray quote": 'gene\tnote\t01\tb-2\nTP53\t"5 end\t1234.5\t-0.25\nMüller\tx\t3\tNA\n',
    "MAGE-TAB": CLEAN.replace("gene", "Hybridization REF").replace("TP53", "gene_id,n,n\nTP53"),
    "summary rows": CLEAN + "__no_feature,5,5\n_ambiguous,1,1\nTotal,9,9\n",
    "gzip twice": gzip.compress(gzip.compress(CLEAN.encode())),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
    "zip": zipped(CLEAN),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(write, form):
    frame = read_expression(write(FORMS[form]))
    assert frame.index.tolist() == ["01", "b-2"]
    np.testing.assert_equal(frame.to_dict("list"), EXPECTED)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("gene,a,b\n", "no data rows"),
        (CLEAN + "X,1,oops\nY,1,2\n", "line 4, column 'b-2': 'oops' is not a number"),
        (CLEAN + 'X,1,"2,5"\n', "'2,5' is not a number"),
        (CLEAN + "X,1", "line 4 has 2 cells.*truncated"),
        (CLEAN + "X,1,2,3\n", "line 4 has 4 cells"),
        ("gene,a,a\nX,1,2\n", "duplicate sample ids: 'a'"),
        ("gene\ta\tb\nX\t1,234\t12\n", "line 2, column 'a'.*`decimal`"),
        ("gene\ta\tb\nX\t1.234\t12\nY\t999\t3\n", "'1.234' may have.*`decimal`"),
        ("gene;a;b\nX;1.234;12\n", "`decimal`"),
        ("ENSG00000000003\t5\nENSG00000000005\t7\n", "no header"),
        (gzip.compress(CLEAN.encode())[:-12], "truncated"),
        (b"\x89HDF\r\n\x1a\n" + bytes(40), "truncated"),
        (b"PAR1 and no more", "truncated"),
        (b"\x01\x02\x00\x00\x07", "no format"),
        (gzip.compress(b"X\n\0\0\0\3"), "R data file"),
        ("<!DOCTYPE html><html>", "web page"),
    ],
)
def test_a_fault_is_named_with_its_file(write, content, message):
    with pytest.raises(InputError, match=f"(?s)faulty: .*{message}"):
        read_expression(write(content, "faulty"))


@pytest.mark.parametrize(("mark", "value"), [(".", 1234), (",", 1.234)])
def test_decimal_settles_an_ambiguous_number(write, mark, value):
    assert read_expression(write("gene\ta\tb\nX\t1,234\t12\n"), decimal=mark).iloc[0, 0] == value


@given(st.lists(st.floats(allow_nan=False), min_size=1), st.sampled_from(".,"))
def test_numbers_are_correctly_rounded(numbers, mark):
    cells = pa.array([repr(number).replace(".", mark) for number in numbers])
    assert NumberReader(mark).read(cells)[0].tolist() == numbers


@pytest.mark.parametrize("transposed", [False, True])
def test_many_batches_in_either_orientation(tmp_path, small_blocks, transposed):
    values = np.random.default_rng(0).normal(size=(23, 31))
    frame = pd.DataFrame(values, [f"GSM{i}" for i in range(23)], [f"g{i}" for i in range(31)])
    (frame if transposed else frame.T).to_csv(tmp_path / "m.csv")
    read = read_expression(tmp_path / "m.csv")
    pd.testing.assert_frame_equal(read, frame, check_names=False, check_exact=True)


def test_a_code_page_is_guessed_aloud_or_set(write):
    with pytest.warns(ElscreenWarning, match="cp1252.*`encoding`"):
        assert "Müller" in read_expression(write(CLEAN.encode("cp1252")))
    russian = write(CLEAN.replace("Müller", "ген").encode("cp1251"))
    assert "ген" in read_expression(russian, encoding="cp1251")
    assert read_text(write("a: é\r\n".encode("utf-16"))) == "a: é\n"


def test_repeated_and_date_like_genes(write):
    with pytest.warns(ElscreenWarning, match="'1-Mar'.*Excel"):
        frame = read_expression(write("gene,s\nA,1\nA,2\nA#2,3\n1-Mar,4\n"))
    assert frame.loc["s"].to_dict() == {"A": 1, "A#3": 2, "A#2": 3, "1-Mar": 4}


def test_a_line_past_the_limit_is_refused(write, monkeypatch):
    monkeypatch.setattr("elscreen.readers.decoding.MAX_LINE_CHARACTERS", 10)
    with pytest.raises(InputError, match="longer than the limit"):
        read_expression(write(CLEAN))


def test_a_wrong_path_or_option_gets_the_nearest(write):
    path = write(CLEAN, "matrix.csv")
    with pytest.raises(InputError, match=r"Did you mean 'matrix\.csv'"):
        read_expression(path.with_suffix(".tsv"))
    with pytest.raises(InputError, match="Did you mean 'layer'"):
        read_expression(path, layers="x")


def test_a_sheet_keeps_ids_as_text_and_types_the_rest(write):
    path = write(
        "#Patient\tSample\tAge\tDrug\n#STRING\tSTRING\tNUMBER\tSTRING\n"
        'PATIENT_ID\tSAMPLE_ID\tAGE\tDRUG\np\t007\t53,5\tNone\np\t010\t[Not Available]\t"a\nb"\n'
    )
    sheet = read_samples(path)
    assert sheet.index.tolist() == ["007", "010"]
    np.testing.assert_equal(sheet["AGE"].tolist(), [53.5, np.nan])
    assert sheet["DRUG"].tolist() == ["None", "a\nb"]
    assert "AGE: numbers from 53.5 to 53.5; 1 missing" in describe(path)


def test_a_sheet_says_why_numbers_stayed_text(write):
    with pytest.warns(ElscreenWarning, match="sample 'c': '>90' is not a number"):
        assert read_samples(write("id,age\na,1\nb,2\nc,>90\n"))["age"].tolist() == ["1", "2", ">90"]


def test_describe_shows_shape_symbols_and_scale(write):
    text = describe(write("gene_id\tgene_name\ta\tb\nENSG1\tXIST\t10\t0\n"))
    assert all(part in text for part in ("2 samples × 1 gene", "'XIST'", "raw counts"))
