import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import elscreen
from elscreen import InputError
from elscreen.store.atomic import atomic
from elscreen.store.results import FORMAT_VERSION
from elscreen.store.text import as_text_cell

VERSION_1 = Path(__file__).parent / "results_v1.h5"


def test_a_version_1_file_opens_whole_and_predicts(tmp_path):
    results = elscreen.open_results(VERSION_1)
    assert results.selected["feature"].tolist() == results.summary["selected"] != []
    assert len(results.ranking) == len(results.round_statistics) == results.summary["n_features"]
    genes = results.ranking.set_index("position")["feature"][results.shown_positions]
    matrix = pd.DataFrame(results.shown_values, genes, results.samples["sample"])
    matrix.to_csv(tmp_path / "matrix.tsv", sep="\t")
    predicted = results.predict(tmp_path / "matrix.tsv")
    np.testing.assert_allclose(predicted["prediction"], results.samples["fitted"])


@pytest.mark.parametrize("version", [2, 3, 4])
def test_a_later_file_opens_whole_and_predicts(checkout, version):
    """Survival with a covariate, made from the matrix and sheet that are read here."""
    results = elscreen.open_results(VERSION_1.with_name(f"results_v{version}.h5"))
    assert results.model_features == results.selected["feature"].tolist() != []
    assert results.response.event.sum() == results.summary["n_events"]
    assert np.isfinite(results.held_out).all()
    assert len(results.stack.slopes) == len(results.ranking)
    study = checkout / "tests" / "released" / {2: "297ef12", 3: "b32c9da", 4: "015d34c"}[version]
    predicted = results.predict(study / "logged.tsv", samples=study / "samples.tsv")
    np.testing.assert_allclose(predicted["prediction"], results.samples["fitted"])


def test_the_present_version_has_a_fixture_with_its_newer_parts():
    results = elscreen.open_results(VERSION_1.with_name(f"results_v{FORMAT_VERSION}.h5"))
    assert (
        results.ranking[["el_p", "f_test_p", "nonlinear_q", "probability"]].notna().all(axis=None)
    )
    assert results.values(results.signature["feature"]).shape == (64, 20)


def test_an_unknown_version_asks_for_an_upgrade(tmp_path):
    path = shutil.copyfile(VERSION_1, tmp_path / "results.h5")
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match=r"format version 99.*Upgrade"):
        elscreen.open_results(path)


def test_a_cut_file_does_not_pass_for_a_result(tmp_path):
    (tmp_path / "results.h5").write_bytes(VERSION_1.read_bytes()[:-1000])
    with pytest.raises(InputError, match="damaged"):
        elscreen.open_results(tmp_path)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(OSError, match="full"), atomic(tmp_path / "a") as partial:
        partial.write_text("ne")
        raise OSError("full")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@a", " =a", "\t=a"])
def test_formulas_become_text(name):
    assert (as_text_cell(name), as_text_cell(f"A{name}")) == (f"'{name}", f"A{name}")
