"""Which columns and rows of a table are samples and genes."""

import numpy as np
import pandas as pd
import pytest

from elscreen.core.errors import ElscreenWarning, InputError
from elscreen.readers import describe, read_expression

SAMPLES = ["P1_norm", "P1_tum", "P2_norm", "P2_tum"]
COUNTS = pd.DataFrame(
    np.arange(1.0, 13).reshape(3, 4), pd.Index(["X", "Y", "Z"], name="gene"), SAMPLES
)


@pytest.fixture
def read(tmp_path):
    def read(*parts, **options):
        pd.concat(parts, axis=1).to_csv(tmp_path / "m.tsv", sep="\t")
        return read_expression(tmp_path / "m.tsv", **options).T

    return read


def named(form, factor=1):
    return (COUNTS * factor).rename(columns=form.format)


def assert_counts(frame, expected=COUNTS):
    pd.testing.assert_frame_equal(frame, expected, check_names=False)


@pytest.mark.parametrize(
    ("chosen", "other", "layer"),
    [
        ("{}_count", "{}_fpkm", "FPKM"),
        ("{} Read Count", "{} (TPM)", "tpm"),
        ("counts.{}", "abundance.{}", "abundance"),
        ("raw_counts_{}", "norm_counts_{}", "norm_counts"),
        ("{}_counts", "{}_normalized_counts", "normalized counts"),
        ("raw.{}", "norm.{}", "norm"),
        ("{}", "{}_TPM", "tpm"),
        ("{}.AVG_Signal", "{}.Detection Pval", "Detection Pval"),
        ("AVG_Signal-{}", "BEAD_STDEV-{}", "bead_stdev"),
        ("{}.AVG_Beta", "{}.Intensity", "intensity"),
        ("{} MaxLFQ Intensity", "{} Spectral Count", "spectral count"),
        ("{}_fpkm", "{}_zscore", "zscore"),
        ("{}_level", "{}_pval", "pval"),
    ],
)
def test_one_of_several_columns_a_sample(read, chosen, other, layer):
    parts = named(other, 0.5), named(chosen)
    assert_counts(read(*parts))
    assert_counts(read(*parts, layer=layer), COUNTS / 2)
    with pytest.raises(InputError, match="Set `layer` to one of"):
        read(*parts, layer="nothing")


def test_unknown_measures_are_samples_until_one_is_named(read):
    parts = named("{}_foo"), named("{}_bar", 2)
    assert read(*parts).shape == (3, 8)
    assert_counts(read(*parts, layer="foo"))


@pytest.mark.parametrize("form", ["{}", "{}_count", "mean_{}", "{}_logFC"])
def test_one_measure_keeps_its_columns(read, form):
    assert_counts(read(named(form)), named(form))


def test_a_sample_that_lacks_the_other_measure_stays(read):
    assert_counts(read(named("{}_count"), named("{}_fpkm").iloc[:, 1:]))


@pytest.mark.parametrize(
    "names",
    [
        ["baseMean", "log2FoldChange", "lfcSE", "stat", "pvalue", "padj"],
        ["logFC", "AveExpr", "t", "P.Value", "adj.P.Val", "B"],
        ["logFC", "logCPM", "F", "PValue", "FDR"],
        ["KO_vs_WT_log2FC", "KO_vs_WT q-value", "mean_KO", "KO_sd"],
        ["gene_start", "Gene end (bp)", "GC", "Total counts"],
        ["Detection Pval"] * 4,
        ["Detection.Pval", "Detection.Pval.1"],
    ],
)
def test_statistics_are_not_samples(read, names):
    assert_counts(read(COUNTS, pd.DataFrame(-0.5, COUNTS.index, names)))


def test_samples_named_like_statistics_stay(read):
    lettered = COUNTS.set_axis(list("ABCF"), axis=1)
    assert_counts(read(lettered.assign(pvalue=0.1)), lettered)


def test_maxquant(write, small_blocks):
    header = "Protein IDs\tScore\tEvidence IDs\tiBAQ peptides\tIntensity\t" + "".join(
        f"{measure} a1\t{measure} a2\t" for measure in ("Peptides", "iBAQ", "LFQ intensity")
    )
    rows = [f"P{i}\t9\t1\t4\t90\t1\t2\t30\t40\t0\t{i + 5}\t\t" for i in range(70)]
    rows += ["Q\t9\t1;2\t4\t90\t1\t2\t3\t4\t5\t6\t\t+", "CON__R\t9\t1\t4\t9\t1\t2\t3\t4\t5\t6\t\t"]
    path = write("\n".join([header + "Reverse\tOnly identified by site", *rows]))
    frame = read_expression(path)
    assert frame.shape == (2, 70)
    assert "2 samples × 70 genes" in describe(path)
    np.testing.assert_equal(frame["P1"].to_dict(), {"a1": np.nan, "a2": 6})
    assert read_expression(path, layer="iBAQ")["P1"].tolist() == [30, 40]


def test_summary_rows_and_genes_that_resemble_them(write):
    summaries = (
        "Unmapped,Unassigned_NoFeatures,N_noFeature,Total reads,lib.size,*,multi-mapped,Mean"
    )
    genes = ["SUMO1", "MAX", "TOTAL1", "unmapped_contig_7", "rev"]
    path = write("gene,a\n" + "".join(f"{name},1\n" for name in [*summaries.split(","), *genes]))
    assert read_expression(path).columns.tolist() == genes


def test_a_first_sample_of_distinct_counts_is_not_the_ids(write):
    with pytest.warns(ElscreenWarning, match="no column holds ids"):
        assert read_expression(write("S1,S2\n5,1\n9,1\n")).index.tolist() == ["S1", "S2"]


SYMBOLS, WORDS = ["TP53", "MYC", "EGFR", "KRAS", "PTEN"], ["height", "mass", "age", "iron", "urea"]


def tall(write, corner, row_form, columns):
    rows = "".join(f"{row_form.format(row)},1,2,3,4,5\n" for row in range(1, 121))
    return write(",".join([corner, *columns]) + "\n" + rows)


@pytest.mark.parametrize(
    ("corner", "row_form", "columns", "shape"),
    [
        ("", "S{:03}", SYMBOLS, (120, 5)),
        ("patient", "P{}", WORDS, (120, 5)),
        ("", "mouse_{}", ["f1", "f2", "f3", "f4", "f5"], (120, 5)),
        ("", "g{}", WORDS, (5, 120)),
        ("gene", "x{}", WORDS, (5, 120)),
        ("", "x{}", ["WT_1", "WT_2", "KO_1", "KO_2", "KO_3"], (5, 120)),
    ],
)
def test_a_tall_table_by_its_ids(write, corner, row_form, columns, shape):
    assert read_expression(tall(write, corner, row_form, columns)).shape == shape


def test_a_close_call_warns_and_a_toss_up_asks(write):
    with pytest.warns(ElscreenWarning, match="its rows.*close call"):
        assert read_expression(tall(write, "", "S{}", WORDS)).shape == (120, 5)
    path = tall(write, "", "x{}", WORDS)
    with pytest.raises(InputError, match=r"120 rows.*5 columns.*`orientation`"):
        read_expression(path)
    assert read_expression(path, orientation="samples_in_rows").shape == (120, 5)
