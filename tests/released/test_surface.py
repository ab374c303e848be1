"""Programs written against the released commits keep working."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

import elscreen

# The arguments that choose the first release's statistic. Later ones had stages that are gone.
OPTIONS = {"297ef12": {"moderated": False, "adjustment": "basic", "shapes": "fixed"}}


@pytest.fixture(scope="module")
def study(released):
    samples = elscreen.read_samples(released / "samples.tsv")
    return elscreen.read_expression(released / "logged.tsv"), samples


@pytest.fixture(scope="module")
def surface(recorder, released, study):
    selection = elscreen.select(study[0], study[1]["y"], permutations=0)
    return recorder.surface(selection, elscreen.open_results(released / "number.h5"))


@pytest.mark.parametrize("kind", ["names", "selection", "results"])
@pytest.mark.slow
def test_no_name_is_gone(record, surface, kind):
    assert set(record["surface"][kind]) <= set(surface[kind])


def test_arguments_keep_their_names_places_and_defaults(record, surface):
    for name, old in record["surface"]["signatures"].items():
        new = surface["signatures"][name]
        placed = [argument for argument in old if argument[1] == "POSITIONAL_OR_KEYWORD"]
        assert new[: len(placed)] == placed, name
        assert [argument for argument in old if argument not in new] == [], name
        added = [each for each in new if each not in old and each[1] != "VAR_KEYWORD"]
        assert [each for each in added if "_empty" in each[2]] == [], name


def test_no_flag_is_gone(record, surface):
    for command, flags in record["surface"]["flags"].items():
        assert set(flags) <= set(surface["flags"][command]), command


def test_settings_keep_their_defaults(record, surface):
    old = record["surface"]["settings"]
    assert {key: surface["settings"][key] for key in old} == old


@pytest.mark.slow
@pytest.mark.parametrize("released", ["015d34c"], indirect=True)
def test_the_default_method_still_finds_the_clearest_genes(record, recorder):
    """No argument chooses this release's statistic, since it was the default."""
    n_clear = 0
    for name, found in recorder.numbers().items():
        old = record["numbers"][name]
        clear = np.array(old["top"][:10])[np.array(old["p_values"][:10]) < 1e-5]
        assert set(clear) <= set(found["top"]), name
        n_clear += len(clear)
    assert n_clear > 15


@pytest.mark.slow
@pytest.mark.parametrize("released", OPTIONS, indirect=True)
def test_the_released_method_gives_the_released_numbers(released, record, recorder):
    for name, found in recorder.numbers(**OPTIONS[released.name]).items():
        old = record["numbers"][name]
        assert (found["top"], found.get("selected")) == (old["top"], old.get("selected")), name
        assert found["ranks"] == pytest.approx(old["ranks"], rel=1e-8), name  # ties apart
        np.testing.assert_allclose(found["p_values"], old["p_values"], rtol=1e-6)


def test_pickles_load_and_predict(record, released, study):
    (X, samples), fitted = study, pickle.loads((released / "fitted.pickle").read_bytes())
    found = {
        "cosso": fitted["cosso"].predict(X.to_numpy()[:, :5]),
        "logistic": fitted["logistic"].predict(X.to_numpy()[:, :5]),
        "selector": fitted["selector"].transform(X.to_numpy()),
        "selection": fitted["selection"].predict(X, covariates=samples[["batch"]]),
    }
    if "survival" in fitted:
        found["survival"] = fitted["survival"].predict(X)
        found["classifier"] = fitted["classifier"].predict_proba(X.to_numpy()[:, :5])
    assert found.keys() == record["pickled"].keys()
    for name, values in found.items():
        np.testing.assert_allclose(values, record["pickled"][name], rtol=1e-9)
    assert isinstance(fitted["cosso"], elscreen.Cosso)
    assert "count=3" in repr(fitted["selector"])
    refitted = fitted["selector"].fit(X.to_numpy(), samples["y"])
    np.testing.assert_allclose(refitted.transform(X.to_numpy()), record["pickled"]["selector"])


@pytest.mark.slow
@pytest.mark.xdist_group("tutorial")
@pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")
def test_the_released_python_examples_run(released, tutorial, tmp_path, monkeypatch):
    # They read the example's result as it was configured then, without a covariate.
    (tmp_path / "results").symlink_to(tutorial[0] / "first")
    (tmp_path / "examples").symlink_to(tutorial[0] / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec((released / "api.txt").read_text(), names)
    assert names["selection"].selected == names["results"].summary["selected"]
    assert len(names["predicted"]) == 128


@pytest.mark.slow
def test_the_released_snakemake_module_runs(released, tmp_path, cli):
    cli("simulate", "example1", "--n", "60", "--p", "20", "--outdir", tmp_path / "raw")
    (tmp_path / "Snakefile").write_text((released / "module.txt").read_text())
    snakemake = [sys.executable, "-m", "snakemake", "--cores", "2"]
    done = subprocess.run(snakemake, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    selected = elscreen.open_results(tmp_path / "screen").summary["selected"]
    assert (tmp_path / "genes.txt").read_text().split() == selected != []
