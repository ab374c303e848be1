import warnings

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import elscreen
from elscreen import ElscreenWarning, InputError

rng = np.random.default_rng(0)
IS_CASE = np.arange(40) % 2 == 0
X = pd.DataFrame(rng.normal(size=(40, 30))).add_prefix("g").rename(index="s{}".format)
X["g3"] += 3 * IS_CASE


@pytest.fixture
def files(tmp_path):
    X.T.to_csv(tmp_path / "matrix.csv")

    def files(labels):
        pd.DataFrame({"y": labels}, X.index).to_csv(tmp_path / "sheet.csv", index_label="sample")
        return tmp_path / "matrix.csv", tmp_path / "sheet.csv"

    return files


@pytest.mark.parametrize(
    ("labels", "positive", "sign"),
    [
        (["case", "control"], None, 1),
        (["case", "control"], "Control", -1),
        (["Case", "control", "case ", "CONTROL"], None, 1),
        (["KO", "wild type", "KO", "wild  type"], None, 1),
        (["b", "a"], None, 1),
        ([1, 2], 1, 1),
    ],
)
@pytest.mark.slow
def test_the_library_and_the_workflow_code_labels_alike(files, labels, positive, sign):
    y = labels * (40 // len(labels))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* is taken to be", ElscreenWarning)
        library = elscreen.screen(X, y, positive=positive)
        whole = elscreen.analyse(*files(y), response="y", positive=positive, stability=False)
    ranking = whole.ranking.set_index("feature").loc[X.columns, library.columns]
    pd.testing.assert_frame_equal(ranking, library, check_names=False, check_index_type=False)
    assert sign * library.loc["g3", "spearman"] > 0.7


@pytest.mark.parametrize("categories", [None, ["control", "case"], ["b", "a"]])
def test_an_order_that_the_user_chose_is_kept(categories):
    negative, positive = categories or ["control", "case"]
    y = pd.Categorical(np.where(IS_CASE, positive, negative), categories)
    assert elscreen.screen(X, y).loc["g3", "spearman"] > 0.7


@pytest.mark.slow
def test_files_are_written_only_into_an_outdir(files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paths, settings = files(IS_CASE), {"response": "y", "half_samples": 2}
    kept = elscreen.analyse(*paths, **settings)
    assert set(tmp_path.iterdir()) == set(paths)
    elscreen.analyse(*paths, outdir="out", **settings)
    stored = elscreen.open_results("out")
    assert stored.summary == kept.summary
    pd.testing.assert_frame_equal(stored.ranking, kept.ranking, check_dtype=False)
    assert "g3" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_an_unknown_setting_is_named(files):
    with pytest.raises(InputError, match="Did you mean 'covariates'"):
        elscreen.analyse(*files(IS_CASE), response="y", covariate="age")


@pytest.mark.parametrize("function", [elscreen.screen, elscreen.select])
@pytest.mark.slow
def test_raw_counts_are_warned_of_and_genotypes_are_not(function):
    with pytest.warns(ElscreenWarning, match="elscreen.analyse") as caught:
        function(rng.poisson(30, (40, 30)), IS_CASE)
    assert caught[0].filename == __file__
    function(rng.binomial(2, 0.3, (40, 30)), IS_CASE)


QUICK = {"validation": False, "stability": False, "max_rounds": 1}
COUNTS = pd.DataFrame(
    rng.poisson(np.outer(rng.uniform(0.5, 2, 40), rng.lognormal(3, 1, 120))), X.index
).add_prefix("g")
COUNTS["g3"] *= 1 + 5 * IS_CASE
SHEET = pd.DataFrame(
    {"y": np.where(IS_CASE, "case", "control"), "arm": pd.Categorical(np.arange(40) % 3)}, X.index
)


def annotated(kind=np.array, **parts):
    return anndata.AnnData(kind(COUNTS.to_numpy(float)), SHEET.copy(), COUNTS.T[[]], **parts)


def backed(kind, folder):
    annotated(kind).write_h5ad(folder / "backed.h5ad")
    return anndata.read_h5ad(folder / "backed.h5ad", backed="r")


def analysed(*inputs, **settings):
    return elscreen.analyse(*inputs, response="y", covariates="arm", **QUICK | settings)


@pytest.fixture(scope="module")
def from_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    COUNTS.T.to_csv(folder / "counts.csv")
    SHEET.to_csv(folder / "sheet.csv")
    return folder, analysed(folder / "counts.csv", folder / "sheet.csv", categorical="arm")


@pytest.mark.parametrize(
    "inputs",
    [
        lambda _: (COUNTS, SHEET[::-1]),
        lambda _: (COUNTS.T, SHEET.rename_axis("who").reset_index()[::-1]),
        lambda _: (COUNTS.rename_axis("sample").reset_index(), SHEET),
        lambda _: (COUNTS.reset_index(drop=True), SHEET.reset_index(drop=True)),
        lambda _: (COUNTS.join(SHEET),),
        lambda _: (COUNTS.astype("Int64"), SHEET.astype({"y": "string"})),
        lambda _: (COUNTS.astype({"g3": str}), SHEET),
        lambda _: (COUNTS.astype(pd.SparseDtype(float, 0)), SHEET),
        lambda folder: (folder / "counts.csv", SHEET),
        lambda _: (annotated(),),
        lambda _: (annotated(sparse.csr_matrix),),
        lambda _: (annotated(sparse.csc_array)[:, :],),
    ],
)
@pytest.mark.slow
def test_objects_give_the_result_of_files(from_files, inputs):
    folder, expected = from_files
    found = analysed(*inputs(folder))
    pd.testing.assert_frame_equal(found.ranking, expected.ranking)
    assert found.covariate_levels == {"arm": ["0", "1", "2"]}


@pytest.mark.parametrize("kind", [np.array, sparse.csr_matrix, sparse.csc_matrix])
@pytest.mark.slow
def test_a_backed_anndata(from_files, tmp_path, kind):
    data = backed(kind, tmp_path)
    pd.testing.assert_frame_equal(analysed(data).ranking, from_files[1].ranking)
    data.file.close()


@pytest.mark.parametrize("layer", ["counts", "raw"])
@pytest.mark.slow
def test_a_layer_of_an_anndata(from_files, layer):
    data = annotated(layers={"counts": COUNTS.to_numpy()}, raw=annotated())
    data.X = -data.X
    pd.testing.assert_frame_equal(analysed(data, layer=layer).ranking, from_files[1].ranking)


@pytest.mark.slow
def test_new_samples_may_be_objects(from_files):
    folder, results = from_files
    expected = results.predict(folder / "counts.csv", samples=folder / "sheet.csv")
    for found in (
        results.predict(COUNTS, samples=SHEET),
        results.predict(COUNTS.join(SHEET)),
        results.predict(annotated(sparse.csr_matrix)),
    ):
        pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ((COUNTS.to_numpy(), SHEET), "Give a path, an AnnData, or a DataFrame"),
        ((COUNTS, list(IS_CASE)), "not a table"),
        ((COUNTS, SHEET[:0]), "no rows"),
        ((COUNTS.assign(g3=[*range(39), "<LOD"]), SHEET), "'s39', column 'g3': '<LOD'"),
        ((COUNTS.set_axis(range(1, 41)), SHEET.reset_index(drop=True)), "no sample id is shared"),
    ],
)
def test_a_faulty_object_gets_one_message(inputs, message):
    with pytest.raises(InputError, match=message):
        analysed(*inputs)


@pytest.mark.slow
def test_a_rerun_of_objects_needs_their_files(from_files, tmp_path, cli):
    folder, _ = from_files
    analysed(COUNTS, SHEET, outdir=tmp_path, categorical="arm")
    assert "--expression and --samples" in cli("rerun", tmp_path, succeeds=False).stderr
    files = ["--expression", folder / "counts.csv", "--samples", folder / "sheet.csv"]
    assert "identical" in cli("rerun", tmp_path, *files).stdout


@pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")
def test_pickrell_as_objects(shared_data):
    folder = shared_data / "studies" / "pickrell_counts"
    paths = folder / "expression.tsv.gz", folder / "samples.tsv"
    counts, sheet = pd.read_table(paths[0], index_col=0).T, pd.read_table(paths[1], index_col=0)
    data = anndata.AnnData(sparse.csr_matrix(counts.to_numpy()), sheet, counts.T[[]])
    expected, *others = (
        elscreen.analyse(*inputs, response="gender", **QUICK).ranking
        for inputs in (paths, (counts, sheet), (data,))
    )
    for found in others:
        pd.testing.assert_frame_equal(found, expected)


NAMES = {f"g{i}": f"SYM{i}" for i in range(120)}


@pytest.mark.parametrize(
    "names",
    [NAMES, pd.Series(NAMES), pd.DataFrame({"symbol": NAMES.values(), "probe": NAMES.keys()})],
    ids=["dict", "Series", "DataFrame"],
)
@pytest.mark.slow
def test_gene_names_as_objects(names):
    top = analysed(COUNTS, SHEET, gene_names=names).ranking.iloc[0]
    assert (top["feature"], top["symbol"]) == ("g3", "SYM3")
