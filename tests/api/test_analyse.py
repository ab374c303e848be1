import warnings

import numpy as np
import pandas as pd
import pytest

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
def test_raw_counts_are_warned_of_and_genotypes_are_not(function):
    with pytest.warns(ElscreenWarning, match="elscreen.analyse") as caught:
        function(rng.poisson(30, (40, 30)), IS_CASE)
    assert caught[0].filename == __file__
    function(rng.binomial(2, 0.3, (40, 30)), IS_CASE)
