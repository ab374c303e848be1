"""Each design works all the way, with covariates and gaps."""

import html

import numpy as np
import pandas as pd
import pytest

import elscreen
from elscreen import families

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")]

SURVIVAL, WITHIN = {"response": "time", "event": "status"}, {"subject": "donor"}
VARYING = {"model": "varying", "index": "age"}
# The settings, and what the report must say.
DESIGNS = {
    "survival": (SURVIVAL, "Harrell’s C"),
    "survival within subjects": (SURVIVAL | WITHIN, "from 40 subjects"),
    "survival, varying": (SURVIVAL | VARYING, "with survival, overall or at some values of age"),
    "classes": ({"response": "subtype"}, "among the 3 classes of subtype"),
    "numbered classes within subjects": (
        {"response": "cluster", "categorical": "cluster"} | WITHIN,
        "among the 3 classes of cluster",
    ),
    "classes, varying": (
        {"response": "subtype"} | VARYING,
        "of subtype, overall or at some values",
    ),
    "two classes within subjects": ({"response": "high"} | WITHIN, "the test allows for that"),
    "between subjects": ({"response": "donor_level"} | WITHIN, "Each pools the samples"),
    "two of three classes": (
        {"response": "subtype", "subset": "subtype=A,C"},
        "between subtype = C and subtype = A",
    ),
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Gene g3 drives every response."""
    folder, rng, donor = (
        tmp_path_factory.mktemp("designs"),
        np.random.default_rng(0),
        np.arange(120) // 3,
    )
    X = rng.normal(size=(120, 80)) + 0.7 * rng.normal(size=(40, 80))[donor]
    level = X[:, 3] + 0.4 * rng.normal(size=120)
    failure, end = rng.exponential(np.exp(-2 * X[:, 3])), rng.exponential(4, 120)
    sheet = pd.DataFrame(
        {
            "donor": donor + 1,
            "batch": rng.choice(["x", "y"], 120),
            "age": rng.uniform(20, 80, 120).round(),
            "time": np.minimum(failure, end).round(2),
            "status": np.where(failure < end, "1:DECEASED", "0:LIVING"),
            "cluster": np.digitize(level, [-0.5, 0.5]),
            "high": np.where(level > 0, "yes", "no"),
            "donor_level": pd.Series(level).groupby(donor).transform("mean").round(3),
        }
    ).assign(subtype=lambda sheet: np.array(list("ABC"))[sheet["cluster"]])
    X[rng.random(X.shape) < 0.02] = np.nan
    frame = pd.DataFrame(X).add_prefix("g").rename(index="s{}".format)
    frame.T.to_csv(folder / "matrix.csv", index_label="gene")
    sheet.set_axis(frame.index).to_csv(folder / "sheet.csv", index_label="sample")
    return folder / "matrix.csv", folder / "sheet.csv"


def analysed(files, outdir, settings):
    return elscreen.analyse(
        *files, outdir=outdir, covariates="batch", folds=3, half_samples=2, threads=1, **settings
    )


@pytest.mark.parametrize("design", DESIGNS)
def test_a_design_is_screened_fitted_validated_reported_and_predicted(files, tmp_path, design):
    settings, phrase = DESIGNS[design]
    analysed(files, tmp_path, settings)
    results = elscreen.open_results(tmp_path)
    first = results.ranking.iloc[0]
    assert (first["feature"], first["stability"] > 0) == ("g3", True)
    assert "g3" == results.summary["selected"][0] == results.sets["feature"][0]
    validation = results.summary["validation"]
    assert validation["value"] > validation["covariates_only"]["value"] + 0.2
    assert phrase in html.unescape((tmp_path / "report.html").read_text("utf-8"))

    predicted = results.predict(files[0], samples=files[1]).set_index("sample")
    fitted = results.samples.set_index("sample")["fitted"]
    if "labels" in results.summary:
        likeliest = np.array(results.summary["labels"])[fitted.astype(int)]
        assert predicted["class"].tolist() == likeliest.tolist()
    else:
        np.testing.assert_allclose(predicted["prediction"][fitted.index], fitted, atol=1e-9)


@pytest.mark.parametrize("design", ["survival within subjects", "classes"])
def test_shards_of_the_workflow_rerun_it_the_same(files, tmp_path, cli, design):
    settings = DESIGNS[design][0] | {"shards": 2, "null_shards": 2, "max_rounds": 1}
    whole = analysed(files, tmp_path / "first", settings)
    assert "identical" in cli("rerun", tmp_path / "first", "--outdir", tmp_path / "again").stdout
    assert elscreen.open_results(tmp_path / "again").summary == whole.summary


class Poisson(families.Gaussian):
    name, is_least_squares = "poisson", False

    @staticmethod
    def mean(eta):
        return np.exp(eta)

    def deviance(self, eta):
        return float(2 * np.sum(np.exp(eta) - self.y * eta))

    def curvature(self, eta):
        return lambda columns: np.exp(eta)[:, None] * columns


def test_a_new_family_needs_only_its_class_and_the_registry(files, tmp_path, monkeypatch):
    monkeypatch.delitem(families.FAMILIES, "gaussian")
    monkeypatch.setitem(families.FAMILIES, "poisson", Poisson)
    analysed(files, tmp_path, {"response": "cluster"})
    results = elscreen.open_results(tmp_path)
    assert (results.summary["family"], results.summary["selected"][0]) == ("poisson", "g3")
    assert results.predict(files[0], samples=files[1])["prediction"].min() > 0
    assert "with cluster" in (tmp_path / "report.html").read_text("utf-8")
