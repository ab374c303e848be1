import gzip
import shutil

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from elscreen.core.errors import ElscreenWarning, InputError
from elscreen.readers import input_files, read_expression, read_samples
from elscreen.readers.formats.detection import read_grid
from elscreen.readers.source import Source

COUNTS = {"a_T": {"g1": 10, "g2": 20}, "b_T": {"g1": 30, "g2": 0}}
STAR = "N_unmapped\t900\t900\t900\nN_noFeature\t5\t900\t5\n"
GDC = (
    "# gene-model: GENCODE v36\ngene_id\tgene_name\tgene_type\tunstranded\tstranded_first"
    "\tstranded_second\ttpm_unstranded\nN_unmapped\t\t\t9\t9\t9\t\n"
)
# The path, the top of the file, and a gene's line.
KINDS = {
    "STAR, reverse": ("{s}_ReadsPerGene.out.tab", STAR, "{g}\t99\t1\t{n}"),
    "STAR, forward": ("{s}ReadsPerGene.out.tab.gz", STAR, "{g}\t99\t{n}\t1"),
    "STAR, unstranded": ("{s}/ReadsPerGene.out.tab", STAR, "{g}\t{n}\t7\t8"),
    "HTSeq": ("{s}.htseq.counts", "__no_feature\t7\n", "{g}\t{n}"),
    "HTSeq with names": ("{s}_counts.txt", "", "{g}\tX\t{n}"),
    "featureCounts": ("{s}.txt", "# Program\nGeneid\tChr\tLength\t{s}.bam\n", "{g}\t1\t80\t{n}"),
    "salmon": (
        "{s}/quant.sf",
        "Name\tLength\tEffectiveLength\tTPM\tNumReads\n",
        "{g}\t9\t8.5\t0.5\t{n}.000",
    ),
    "kallisto": (
        "{s}/out/abundance.tsv",
        "target_id\tlength\teff_length\test_counts\ttpm\n",
        "{g}\t9\t8.5\t{n}\t0.5",
    ),
    "RSEM": (
        "{s}.genes.results",
        "gene_id\ttranscript_id(s)\tlength\teffective_length\texpected_count\tTPM\tFPKM\n",
        "{g}\tt1,t2\t9\t8\t{n}.00\t0.5\t0.25",
    ),
    "GDC": (
        "id-{s}/{s}.rna_seq.augmented_star_gene_counts.tsv",
        GDC,
        "{g}\tX\tlncRNA\t{n}\t5\t6\t0.5",
    ),
}


@pytest.fixture
def folder(tmp_path):
    def folder(kind, samples=COUNTS):
        name, top, line = KINDS[kind]
        for sample, counts in samples.items():
            path = tmp_path / name.format(s=sample)
            path.parent.mkdir(parents=True, exist_ok=True)
            lines = "".join(line.format(g=gene, n=n) + "\n" for gene, n in counts.items())
            content = (top.format(s=sample) + lines).encode()
            path.write_bytes(gzip.compress(content) if path.suffix == ".gz" else content)
        return tmp_path

    return folder


@pytest.mark.parametrize("kind", KINDS)
def test_one_file_a_sample(folder, write, kind):
    for other in ("samples.txt", "README.txt", "a_T_SJ.out.tab", "a_T.txt.summary"):
        write("something else", other)
    path = folder(kind)
    assert read_expression(path).to_dict("index") == COUNTS
    assert len(input_files(path)) == 2
    with Source(path) as source:
        assert read_grid(source).quantity == "bulk counts"


def test_another_measure_is_not_called_counts(folder):
    with Source(folder("RSEM")) as source:
        source.settings.layer = "fpkm"
        grid = read_grid(source)
        assert (grid.quantity, next(grid.values.rows())[0, 0]) == (None, 0.25)


def test_libraries_of_mixed_strandedness(folder):
    folder("STAR, reverse")
    path = folder("STAR, forward", {"c": {"g1": 50, "g2": 50}})
    with pytest.warns(ElscreenWarning, match="differ in strandedness.*forward: 'c"):
        assert set(read_expression(path)["g1"]) == {99}


def test_genes_in_another_order_and_a_truncated_file(folder):
    path = folder("HTSeq", COUNTS | {"b_T": {"g2": 0, "g1": 30}})
    assert read_expression(path).to_dict("index") == COUNTS
    with pytest.raises(InputError, match=r"c\.htseq\.counts: .*'g2'.*truncated"):
        read_expression(folder("HTSeq", {"c": {"g1": 1}}))


def test_a_folder_without_samples(write, tmp_path):
    write("gene,a,b\nX,1,2\n", "counts.csv")
    with pytest.raises(InputError, match="no table of counts for each sample"):
        read_expression(tmp_path)


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
@pytest.mark.parametrize(("version", "storage"), [(2, np.asarray), (3, sparse.csc_matrix)])
@pytest.mark.slow
def test_anndata_zarr(tmp_path, version, storage):
    values = storage(np.arange(6.0).reshape(2, 3))
    obs = pd.DataFrame({"arm": pd.Categorical(["x", None]), "age": [4, 5]}, ["a", "b"])
    data = anndata.AnnData(values, obs, pd.DataFrame(index=list("uvw")), layers={"c": values * 2})
    with anndata.settings.override(zarr_write_format=version):
        data.write_zarr(path := tmp_path / "a.zarr")
    assert read_expression(path).loc["b"].to_dict() == {"u": 3, "v": 4, "w": 5}
    assert read_samples(path).to_dict("list") == {"arm": ["x", None], "age": [4, 5]}
    packed = shutil.make_archive(path, "zip", path)
    assert read_expression(packed, layer="c").loc["b", "w"] == 10
    for file in input_files(path / "X") if storage is not np.asarray else (path / "X").glob("0*"):
        if file.name[0].isdigit():
            file.write_bytes(file.read_bytes()[:9])
    with pytest.raises(InputError, match=r"cannot be read|damaged"):
        read_expression(path)


def notes_on(path, listed=None):
    with Source(path, listed_samples=listed and (lambda: listed)) as source:
        return read_grid(source).columns.ids, source.notes


@pytest.mark.parametrize(
    ("name", "sample"),
    [
        ("WT_log_1.counts.txt", "WT_log_1"),
        ("SJ_1.txt", "SJ_1"),
        ("c.counts.tsv", "c"),
        ("late/c.counts.txt", "c"),
    ],
)
def test_no_sample_is_skipped_for_its_name_or_place(write, tmp_path, name, sample):
    (tmp_path / "late").mkdir()
    for each in ("a.counts.txt", "b.counts.txt", "late/a.counts.txt.bak.txt", name):
        write("g1\t1\ng2\t2\n", each)
    write("Notes on the samples\nnone\n", "README.txt")
    for listed in (None, ["a", "b", sample]):
        ids, notes = notes_on(tmp_path, listed)
        assert sorted(ids) == sorted(["a", "b", sample])
        assert "Passed over: 'README.txt', 'late/a.counts.txt.bak.txt'" in notes[0].text
    ids, notes = notes_on(tmp_path, ["a", "b"])
    assert ids == ["a", "b"]
    assert notes[0].level == "warning"
    assert name in notes[0].text


def test_a_listed_sample_with_another_kind_of_file_is_named(folder):
    folder("salmon")
    ids, notes = notes_on(folder("HTSeq", {"c": COUNTS["a_T"]}), ["a_T", "b_T", "c"])
    assert (ids, notes[0].level) == (["a_T", "b_T"], "warning")
    assert "c.htseq.counts" in notes[0].text


def test_gdcs_older_downloads_are_read_as_counts(write, tmp_path):
    for sample in "ab":
        for k, kind in enumerate(["htseq.counts", "FPKM.txt", "FPKM-UQ.txt"]):
            (tmp_path / f"id-{sample}{k}").mkdir()
            text = f"g1\t{10 + k / 4}\ng2\t{20 + k / 4}\n"
            write(gzip.compress(text.encode()), f"id-{sample}{k}/{sample}.{kind}.gz")
    assert read_expression(tmp_path).to_dict("index") == {s: {"g1": 10, "g2": 20} for s in "ab"}


@pytest.mark.parametrize("header", ["gene_id\t{s}", "\t{s}", "Gene ID\t{s}", "locus id\t{s}"])
def test_a_header_that_ends_in_a_number(write, tmp_path, header):
    for sample in (101, 102):
        write(header.format(s=sample) + "\ng1\t1\ng2\t2\n", f"{sample}.txt")
    assert read_expression(tmp_path).to_dict("list") == {"g1": [1, 1], "g2": [2, 2]}


def test_encodes_rsem_files(write, tmp_path):
    ids = [*map(str, range(10904, 11300)), *(f"ENSG{k:011}.1" for k in range(900))]
    top = "gene_id\ttranscript_id(s)\tlength\texpected_count\tTPM\tposterior_mean_count\n"
    for sample in "ab":
        write(top + "".join(f"{g}\t{g}\t9\t7.00\t0.5\t6.5\n" for g in ids), f"{sample}.tsv")
    read = read_expression(tmp_path)
    assert (list(read), set(read.to_numpy().ravel())) == (ids, {7})


def test_kallistos_sample_without_reads(folder):
    path = folder("kallisto")
    file = path / "a_T/out/abundance.tsv"
    file.write_text(file.read_text().replace("0.5", "-nan"))
    assert read_expression(path).to_dict("index") == COUNTS


@pytest.mark.parametrize(("layer", "value"), [("stranded_second", 6), ("tpm_unstranded", 0.5)])
def test_gdcs_own_column_names(folder, layer, value):
    assert read_expression(folder("GDC"), layer=layer).loc["a_T", "g1"] == value
