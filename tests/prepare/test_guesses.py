"""Layouts, scales and labels as people have them. Each remedy that a message names is tried."""

import re
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest

from elscreen.core.errors import InputError
from elscreen.core.guesses import Guess, guesses_among
from elscreen.design.refusals import FEWEST_SAMPLES
from elscreen.families.labels import control_among
from elscreen.findings.gene_sets.collection import read_collection
from elscreen.prepare.new_samples import read_new_samples
from elscreen.prepare.settings import IN_MEMORY, InputSettings
from elscreen.prepare.study import prepare_study
from elscreen.readers import describe, read_expression, read_samples


@pytest.fixture(params=[FEWEST_SAMPLES, 20], ids=["fewest", "many"])
def small(request, counts, sheet):
    return counts[: request.param], sheet[: request.param]


@pytest.fixture
def from_text(tmp_path):
    def from_text(matrix, sheet=None, name="matrix.txt", **settings):
        (tmp_path / name).write_text(matrix)
        (tmp_path / "sheet.txt").write_text(sheet or "")
        files = {"expression": tmp_path / name, "samples": sheet and tmp_path / "sheet.txt"}
        return prepare_study(InputSettings(**files, **{"response": "arm"} | settings))

    return from_text


def values_of(study):
    return study.matrix.take(np.arange(study.matrix.n_features))


def topics(study):
    return [guess["topic"] for guess in guesses_among(study.notes["text"])]


def assert_same(study, expected):
    np.testing.assert_allclose(values_of(study), values_of(expected))
    np.testing.assert_array_equal(study.design.response.y, expected.design.response.y)


def is_told(study, guess):
    return any(text.endswith(guess.remedy) for text in study.warnings)


def test_layouts_of_the_sheet(from_text, small):
    counts, sheet = small
    matrix, plain = counts.T.to_csv(), sheet.to_csv(sep="\t")
    expected = from_text(matrix, plain)
    header, body = plain.split("\n", 1)
    types = "#q2:types\tnumeric\tcategorical\tcategorical"
    chip, place = zip(*sheet.index.str.split("-"), strict=True)
    for text in (
        sheet.T.to_csv(),
        sheet.T.rename(columns=str.upper).to_csv(),
        f"#{header}\n{types}\n{body}",
        f"#{header}\n#about\tthe\tfour\tcolumns\n{body}",
        f"#{header}\n{body}".replace("\t", " "),
        sheet.assign(place=place, chip=chip).to_csv(index=False),
    ):
        assert_same(from_text(matrix, text), expected)


def test_qiimes_declared_types_win(from_text, counts, sheet):
    header, body = sheet.to_csv(sep="\t").split("\n", 1)
    text = f"{header}\n#q2:types\tnumeric\tcategorical\tcategorical\n{body}"
    study = from_text(counts.T.to_csv(), text, response="batch")
    assert study.design.response.labels == ("1", "2", "3", "4")


def test_two_ways_to_join_ids_are_refused_until_one_is_named(from_text, logged):
    sheet = pd.DataFrame([(a, b, a + b / 9) for a in range(4) for b in range(4)], columns=[*"aby"])
    matrix = logged[:16].set_axis([f"{a}_{b}" for a, b in zip(sheet.a, sheet.b, strict=True)])
    files = matrix.T.to_csv(), sheet.to_csv(index=False)
    with pytest.raises(InputError, match=r"'a\+b' and 'b\+a'.*`id_column`"):
        from_text(*files, response="y")
    study = from_text(*files, response="y", id_column="a+b")
    np.testing.assert_allclose(study.design.response.y, sheet.y)


@pytest.mark.parametrize("turned", [False, True])
def test_labels_in_the_matrix(from_text, small, turned):
    counts, sheet = small
    table = sheet[["arm"]].assign(tissue="liver").join(counts).rename_axis("Sample")
    study = from_text((table if turned else table.T).to_csv(index_label="Sample"))
    assert_same(study, from_text(counts.T.to_csv(), sheet.to_csv()))
    assert (Guess.LABEL_ROWS.topic in topics(study)) != turned


@pytest.mark.parametrize("names", [("#chr", "start", "end"), ("seqnames", "Start", "End")])
@pytest.mark.parametrize("chromosome", ["chr{}", "{}"])
def test_peaks_are_named_by_their_place(from_text, counts, sheet, names, chromosome):
    k = np.arange(120)
    places = dict(
        zip(names, ([chromosome.format(c) for c in k // 2], 10 * k, 10 * k + 5), strict=True)
    )
    table = pd.DataFrame(places, counts.columns).join(counts.T)
    table.loc["sum"] = ["Total", 0, 0, *counts.sum(axis=1)]
    study = from_text(table.to_csv(sep="\t", index=False), sheet.to_csv())
    assert "Total" in set(study.dropped["name"])
    assert study.features["feature"][3] == f"{chromosome.format(1)}:30-35"
    assert len(study.samples) == 20


def test_a_sample_is_left_out_by_either_of_its_ids(from_text, counts, sheet):
    matrix, text = counts.T.add_suffix(".bam").to_csv(), sheet.rename_axis("Run").to_csv()
    study = from_text(matrix, text, subset="sample!=03-a,05-a.bam")
    assert set(counts.index + ".bam") - set(study.samples["sample"]) == {"03-a.bam", "05-a.bam"}


@pytest.mark.parametrize(
    "labels",
    [
        *("DMSO drug", "PBS LPS", "sham MCAO", "uninfected infected", "siCtrl siMYC", "WT null"),
        *("healthy COPD", "control diseased", "WT_DMSO WT_JQ1", "pre post", "vehicle A B"),
    ],
)
def test_the_control_is_known_in_any_order(labels):
    labels = labels.split()
    assert control_among(labels) == control_among(labels[::-1]) == labels[0]


def test_only_the_alphabet_is_said_and_overruled(prepare, small):
    counts, sheet = small
    sheet = sheet.assign(y=sheet["arm"].map({"case": "liver", "control": "lung"}))
    assert is_told(prepare(counts, sheet), Guess.ALPHABET)
    study = prepare(counts, sheet, positive="liver")
    assert study.response_levels == ("lung", "liver")
    assert not is_told(study, Guess.ALPHABET)


@pytest.mark.parametrize(("ordered", "case"), [(False, "diseased"), (True, "control")])
def test_a_categorical_has_one_sign_however_it_is_given(logged, tmp_path, ordered, case):
    state = pd.Categorical(["diseased", "control"] * 10, ["diseased", "control"], ordered)
    obs = pd.DataFrame({"state": state}, logged.index.astype(object))
    data = anndata.AnnData(logged.to_numpy(), obs)
    data.write_h5ad(tmp_path / "a.h5ad")
    obs.to_parquet(tmp_path / "a.parquet")
    for objects in (
        {"expression": data},
        {"expression": tmp_path / "a.h5ad"},
        {"expression": logged, "samples": obs},
        {"expression": logged, "samples": tmp_path / "a.parquet"},
    ):
        settings = InputSettings(expression=IN_MEMORY, response="state")
        assert prepare_study(settings, objects=objects).design.response.labels[1] == case


@pytest.mark.parametrize("times", [(0, 96), (0, 6, 96), (1, 2, 96), (0, 24, 97), (0, 10, 99)])
def test_a_late_time_is_no_code_for_missing(prepare, logged, sheet, times):
    n = max(FEWEST_SAMPLES, 2 * len(times))
    study = prepare(logged[:n], sheet[:n].assign(y=np.resize(times, n)))
    assert len(study.sample_ids) == n


def test_one_odd_value_among_a_few_is_pointed_out(prepare, logged, sheet):
    y = [-9, *np.linspace(50, 60, FEWEST_SAMPLES).round(1)]
    matrix, sheet = logged[: len(y)], sheet[: len(y)].assign(y=y)
    assert is_told(prepare(matrix, sheet), Guess.KEPT)
    assert len(prepare(matrix, sheet, missing_values="-9").sample_ids) == len(y) - 1


def test_a_word_for_missing_can_be_kept(prepare, logged, sheet):
    sheet["y"] = ["EU", "AS", "NA", "AF"] * 5
    assert is_told(prepare(logged, sheet), Guess.MISSING_WORD)
    assert "NA" in prepare(logged, sheet, missing_values="y=").response_levels


def test_alleles_are_not_spellings(prepare, logged, sheet):
    sheet["y"] = ["AA", "Aa", "aa", "Aa"] * 5
    assert sorted(prepare(logged, sheet).response_levels) == ["AA", "Aa", "aa"]
    assert sorted(prepare(logged, sheet, subset="y!=aa").response_levels) == ["AA", "Aa"]


def test_a_covariate_may_not_take_a_class_with_it(prepare, logged, sheet):
    sheet = sheet.assign(y=list("abcd") * 5, days=[np.nan, 1.5, 2, 7] * 5)
    sheet["days"] += np.arange(20) % 3
    with pytest.raises(InputError, match=r"whole class 'a'.*'days'.*--subset 'y!=a'"):
        prepare(logged, sheet, covariates="days")
    assert len(prepare(logged, sheet, covariates="days", subset="y!=a").sample_ids) == 15


def test_unlogged_values(prepare, logged, sheet):
    values = 2**logged
    assert is_told(prepare(values, sheet), Guess.UNLOGGED)
    for setting, expected in ((True, np.log2(values + 1)), (False, values)):
        study = prepare(values, sheet, log_transform=setting)
        np.testing.assert_allclose(study.values, expected)
        assert not is_told(study, Guess.UNLOGGED)


@pytest.mark.parametrize("ending", ["", ".mzML Peak area", " Peak height"])
def test_a_peak_that_was_not_found_is_missing(prepare, save, logged, sheet, ending):
    areas = (2 ** (logged + 10)).round(1).mask(logged < 6.5, 0)
    table = areas.T.add_suffix(ending)
    if ending:
        table.insert(0, "row m/z", np.linspace(100, 900, 120))
    study = prepare(save(table, "peaks.csv"), sheet)
    np.testing.assert_array_equal(study.values.isna(), areas == 0)
    assert np.nanstd(study.values.to_numpy() - logged.to_numpy()) < 0.2
    new = read_new_samples(save(table, "new.csv"), study.recipe, ["g1", "g2"]).values
    np.testing.assert_allclose(new, study.values[["g1", "g2"]])
    if not ending:
        assert is_told(study, Guess.NOT_FOUND)
        assert prepare(areas, sheet, counts=True).values.notna().all(axis=None)


def test_cycles_in_a_wide_table(prepare, logged, sheet):
    cycles = (logged + np.linspace(12, 24, 120)).rename(columns={"g0": "GAPDH"})
    cycles.iloc[3, 5] = 999
    study = prepare(cycles, sheet)
    assert is_told(study, Guess.CYCLES)
    np.testing.assert_allclose(study.values, cycles.mask(cycles == 999))
    relative = (-cycles.mask(cycles == 999)).add(cycles["GAPDH"], axis=0)
    # Among logged intensities, the reference genes are high.
    for other in (relative, 52 - cycles.clip(upper=36)):
        assert not is_told(prepare(other, sheet), Guess.CYCLES)


def test_a_well_without_amplification_is_not_averaged_in(tmp_path):
    rows = [(s, g, ct) for s in "abcd" for g in "XYZ" for ct in (20, 21, 999)]
    table = pd.DataFrame(rows, columns=["Sample Name", "Target Name", "Ct"])
    table.to_csv(tmp_path / "wells.csv", index=False)
    assert "Values: from 20.5 to 20.5" in describe(tmp_path / "wells.csv")


@pytest.mark.parametrize("name", ["count", "n"])
def test_an_absent_count_is_zero(from_text, small, name):
    counts, sheet = small
    counts = counts.mask(np.random.default_rng(0).random(counts.shape) < 0.4, 0).clip(upper=3000)
    counts.iloc[:2] = counts.iloc[:2].clip(lower=1)
    long = counts.rename_axis(index="sample", columns="gene").stack().rename(name)
    study = from_text(long[long > 0].to_csv(), sheet.to_csv())
    assert_same(study, from_text(counts.T.to_csv(), sheet.to_csv()))
    assert Guess.ABSENT.topic in topics(study)


def test_a_count_that_is_listed_as_missing_stays_so(from_text, counts, sheet):
    long = counts.rename_axis(index="sample", columns="gene").stack().rename("count").astype(float)
    long.iloc[0] = np.nan
    study = from_text(long[:-1].to_csv(na_rep="NA"), sheet.to_csv())
    assert np.argwhere(np.isnan(values_of(study))).tolist() == [[0, 0]]


@pytest.mark.parametrize(
    ("column", "guess", "remedy", "n_samples", "n_classes"),
    [
        ([0, 1, 0, 1, -9], Guess.MISSING_CODE, {"missing_values": "NA"}, 20, 0),
        (["a", "b", "unknown", "b", "a"], Guess.MISSING_CODE, {"missing_values": "NA"}, 20, 3),
        (["WT", "het", "null", "WT", "het"], Guess.KEPT, {"missing_values": "null"}, 16, 2),
        ([1, 2, 3, 4, 5], Guess.QUANTITY, {"categorical": "y"}, 20, 5),
        (["1.1", "1.10", "1.2", "1.1", "1.10"], Guess.NUMERALS, {"categorical": "y"}, 20, 3),
    ],
)
def test_a_setting_ends_the_doubt(
    prepare, logged, sheet, column, guess, remedy, n_samples, n_classes
):
    sheet["y"] = column * 4
    assert is_told(prepare(logged, sheet), guess)
    study = prepare(logged, sheet, **remedy)
    assert (len(study.sample_ids), len(study.response_levels or ())) == (n_samples, n_classes)
    assert not is_told(study, guess)


def test_diann(tmp_path):
    rows = [
        (f"run{s}", f"P{p}", 900.0 * s, 1000.0 + p, f"PEP{k}", *range(45))
        for s in range(1, 5)
        for p in range(5)
        for k in range(8)
    ]
    names = ["Run", "Protein.Group", "PG.Quantity", "PG.MaxLFQ", "Precursor.Id"]
    report = pd.DataFrame(rows, columns=names + [f"Score{k}" for k in range(45)])
    report.to_parquet(tmp_path / "report.parquet")
    assert read_expression(tmp_path / "report.parquet")["P3"].tolist() == [1003] * 4
    (tmp_path / "pg.tsv").write_text(
        "Protein.Group\tGenes\tFirst.Protein.Description\tN.Sequences\ta.raw\tb.raw\n"
        "P1\tTP53\tA protein\t3\t5000.5\t\nP2\tMYC\tAnother\t9\t700.1\t900.2\n"
    )
    shown = describe(tmp_path / "pg.tsv")
    assert re.search(r"(?s)2 samples × 2 genes.*intensities.*symbols: 'TP53', 'MYC'", shown)


def test_olinks_control_assays_are_no_proteins(tmp_path):
    assays = {"IL6": "assay", "TNF": "assay", "c1": "ext_ctrl", "Incubation control 2": "assay"}
    rows = [(s, name, kind, 0.5) for s in "abcd" for name, kind in assays.items()]
    table = pd.DataFrame(rows, columns=["SampleID", "Assay", "AssayType", "NPX"])
    table.to_csv(tmp_path / "npx.csv", index=False)
    assert list(read_expression(tmp_path / "npx.csv")) == ["IL6", "TNF"]


def test_effective_lengths_and_bootstraps(prepare, counts, sheet, tmp_path):
    lengths = pd.DataFrame(1000.0, counts.index, counts.columns)
    lengths.iloc[::2, :5] = 3000
    reads = counts * lengths / 1000
    for sample in counts.index:
        (folder := tmp_path / "kallisto" / sample).mkdir(parents=True)
        table = pd.DataFrame({"eff_length": lengths.loc[sample], "est_counts": reads.loc[sample]})
        for name in ("abundance", "bs_abundance_0"):
            table.to_csv(folder / f"{name}.tsv", sep="\t", index_label="target_id")
    # tximport's lengthScaledTPM: abundance × mean length, brought to the sample's total.
    scaled = reads / lengths * lengths.mean()
    scaled = scaled.mul(reads.sum(axis=1) / scaled.sum(axis=1), axis=0)
    as_read = {"normalisation": "none", "log_transform": False}
    np.testing.assert_allclose(prepare(folder.parent, sheet, **as_read).values, scaled)
    raw = prepare(folder.parent, sheet, layer="est_counts", **as_read)
    np.testing.assert_allclose(raw.values, reads)
    np.testing.assert_allclose(read_expression(folder.parent), reads)


def test_plexset_is_refused(tmp_path):
    rows = "".join(f"Endogenous{k}s,{g},NM_1,5\n" for k in range(1, 9) for g in "AB")
    for name in ("a", "b"):
        codes = f"<Code_Summary>\nCodeClass,Name,Accession,Count\n{rows}</Code_Summary>\n"
        (tmp_path / f"{name}.RCC").write_text(codes)
    with pytest.raises(InputError, match=r"PlexSet.*nSolver"):
        read_expression(tmp_path)


@pytest.mark.parametrize("name", ["sets.gmx", "sets.txt"])
def test_gene_sets_in_columns(tmp_path, name):
    sets = {
        f"set{k}": pd.Series(["na", *(f"g{9 * k + j}" for j in range(6 + k))]) for k in range(3)
    }
    pd.DataFrame(sets).to_csv(tmp_path / name, sep="\t", index=False)
    genes = pd.DataFrame({"feature": [f"g{k}" for k in range(40)], "symbol": ""})
    found = read_collection(tmp_path / name, genes)
    assert (found.names, found.members.sum(axis=1).tolist()) == (list(sets), [6, 7, 8])


def test_a_header_without_a_first_name_is_still_the_header(tmp_path):
    (tmp_path / "s.csv").write_text(",dose\na,vehicle\nb,10\nc,none\nd,high\n")
    assert list(read_samples(tmp_path / "s.csv").index) == list("abcd")


def test_the_manual_lists_every_guess():
    manual = (Path(__file__).parents[2] / "docs/inputs.md").read_text()
    table = manual.partition("## Guesses")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| (.+?) \|.*\| (note|warning)\b", table, re.MULTILINE)
    assert rows == [(guess.topic, guess.level) for guess in Guess]
