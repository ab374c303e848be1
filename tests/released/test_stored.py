"""What the released commits stored opens whole, predicts the same and reruns the same."""

import json
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import elscreen
from elscreen.pipeline.corrections import explanations
from elscreen.pipeline.rerun import changed_results, config_to_repeat
from elscreen.store.results import write_results
from elscreen.store.text import write_text_files

HERE = Path(__file__).parent


def each_stored_result(but=None):
    runs = [(path.parent.name, path.stem) for path in sorted(HERE.glob("*/*.h5"))]
    kept = [run for run in runs if run[1] != but]
    return pytest.mark.parametrize(("released", "run"), kept, indirect=["released"])


def holds(new, old):
    """Whether nested dicts have all of `old`, and perhaps more."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    return new == old


def assert_same_part(whole, part, stored):
    if isinstance(whole, pd.DataFrame):
        found = whole[part]
    else:
        found = getattr(whole, "name" if stored.name == "/response/family" else part)
    if isinstance(stored, h5py.Group):
        for inner, values in stored.items():
            assert_same_part(found, inner, values)
    else:
        expected = stored.asstr()[()] if h5py.check_string_dtype(stored.dtype) else stored[()]
        np.testing.assert_array_equal(found, expected, err_msg=stored.name)


def layout(path):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
    return set(names)


@each_stored_result()
def test_it_prints_and_draws_its_best_gene(released, run):
    results = elscreen.open_results(released / f"{run}.h5")
    best = results.ranking["feature"][0]
    assert f"{results.summary['n_significant']} of 40 genes" in repr(results)
    assert results.plot_gene(best).axes[0].get_title("left").startswith(best)


@each_stored_result()
@pytest.mark.slow
def test_every_stored_field_is_read(released, run):
    results = elscreen.open_results(released / f"{run}.h5")
    with h5py.File(released / f"{run}.h5") as file:
        for name, stored in file.items():
            opened = getattr(results, name)
            if isinstance(stored, h5py.Dataset) and stored.shape == ():
                assert holds(opened, json.loads(stored[()])), name
            elif isinstance(stored, h5py.Dataset):
                np.testing.assert_array_equal(opened, stored)
            elif name == "recipe":
                for key, value in stored.attrs.items():
                    is_json = key in ("units", "pooled_by")
                    assert getattr(opened, key) == (json.loads(value) if is_json else value)
                np.testing.assert_array_equal(opened.reference, stored["reference/count"])
            else:
                for part, values in stored.items():
                    assert_same_part(opened, part, values)


@each_stored_result(but="trend")
def test_a_stored_model_predicts_the_same(released, record, recorder, run):
    results = elscreen.open_results(released / f"{run}.h5")
    table = results.predict(released / recorder.matrix_of(run), samples=released / "samples.tsv")
    expected = pd.DataFrame(record["runs"][run]["predicted"])
    pd.testing.assert_frame_equal(table, expected, check_dtype=False, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")
@each_stored_result()
def test_a_rerun_agrees_or_names_the_correction_and_writes_all_that_was_written(
    released, record, run, cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(released)
    old = record["runs"][run]
    if run == "counts":
        said = cli("rerun", f"{run}.h5", "--outdir", tmp_path, succeeds=False)
        assert "Half a read is added" in said.stdout + said.stderr
        assert set(old["files"]) <= {path.name for path in tmp_path.iterdir()}
    else:  # the same analysis, without the seconds that Snakemake and the report take
        stored = elscreen.open_results(f"{run}.h5")
        repeated = elscreen.analyse(**config_to_repeat(stored), progress=False)
        changed = {text.split()[0] for text in changed_results(stored, repeated)}
        if stored.config["shapes"] == "fixed":  # Only what was corrected may differ.
            assert changed <= {"effect", "effect_low"}
        assert "statistic" not in changed
        assert not changed or len(explanations(stored, repeated)) > 1
        write_results(tmp_path / "results.h5", repeated)
        write_text_files(repeated, tmp_path)
    for name, columns in old["columns"].items():
        header = (tmp_path / name).read_text().splitlines()[0].split("\t")
        assert header[: len(columns)] == columns, name
    assert layout(f"{run}.h5") <= layout(tmp_path / "results.h5")
    before, after = (elscreen.open_results(path).summary for path in (f"{run}.h5", tmp_path))
    assert before.keys() <= after.keys()
    assert before["validation"].keys() <= after["validation"].keys()


def with_two_genes_swapped(results, tied):
    ranking = results.ranking.copy()
    if tied:
        ranking.loc[6, ["statistic", "p_value"]] = ranking.loc[5, ["statistic", "p_value"]]
    swapped = ranking.iloc[[*range(5), 6, 5, *range(7, len(ranking))]].reset_index(drop=True)
    today = results.versions | {"elscreen": elscreen.__version__}
    repeated = replace(results, ranking=swapped.assign(rank=ranking["rank"]), versions=today)
    return replace(results, ranking=ranking), repeated


def test_only_an_order_among_ties_is_no_difference(released):
    results = elscreen.open_results(released / "number.h5")
    assert changed_results(*with_two_genes_swapped(results, tied=True)) == []
    untied = with_two_genes_swapped(results, tied=False)
    assert changed_results(*untied) == ["rank differs for 2 of 40 genes."]


@pytest.mark.parametrize("released", ["297ef12", "b32c9da"], indirect=True)
def test_a_difference_names_its_correction_and_the_release_that_repeats_it(released):
    results = elscreen.open_results(released / "number.h5")
    stored, repeated = with_two_genes_swapped(results, tied=True)
    correction, *later, release = explanations(stored, repeated)
    assert "0.2.0" in correction and "equal evidence" in correction
    assert released.name in release
    assert all(text.startswith("Corrected in 0.3.0") for text in later)
    assert explanations(*with_two_genes_swapped(results, tied=False)) == [*later, release]
    assert explanations(repeated, repeated) == []


def test_tied_genes_keep_the_order_of_the_matrix():
    """Shuffling a gene within each class leaves its evidence, but for rounding errors."""
    rng, y = np.random.default_rng(0), np.arange(69) < 29
    gene = rng.poisson(np.where(y, 3.0, 0.3)).astype(float)
    copies = [np.append(rng.permutation(gene[y]), rng.permutation(gene[~y])) for _ in range(40)]
    with pytest.warns(elscreen.ElscreenWarning, match="share of zeros"):
        ranking = elscreen.screen(np.column_stack([*copies, rng.normal(size=(69, 20))]), 1.0 * y)[
            :40
        ]
    assert ranking["rank"].tolist() == list(range(1, 41))
    assert ranking["p_value"].nunique() == 1
