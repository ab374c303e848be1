"""What the released commit stored opens whole, predicts the same and reruns the same."""

import json

import h5py
import numpy as np
import pandas as pd
import pytest

import elscreen

RUNS = ["number", "classes", "counts", "varying", "trend"]


def holds(new, old):
    """Whether nested dicts have all of `old`, and perhaps more."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    return new == old


def layout(path):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
    return set(names)


@pytest.mark.parametrize("run", RUNS)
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
                assert {key: getattr(opened, key) for key in stored.attrs} == dict(stored.attrs)
                np.testing.assert_array_equal(opened.reference, stored["reference/count"])
            else:
                for part, values in stored.items():
                    found = (
                        opened[part] if isinstance(opened, pd.DataFrame) else getattr(opened, part)
                    )
                    expected = values.asstr()[()] if values.dtype.kind == "S" else values[()]
                    np.testing.assert_array_equal(found, expected, err_msg=f"{name}/{part}")


@pytest.mark.parametrize("run", RUNS[:-1])
def test_a_stored_model_predicts_the_same(released, record, recorder, run):
    results = elscreen.open_results(released / f"{run}.h5")
    table = results.predict(released / recorder.matrix_of(run), samples=released / "samples.tsv")
    expected = pd.DataFrame(record["runs"][run]["predicted"])
    pd.testing.assert_frame_equal(table, expected, check_dtype=False, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("run", RUNS)
def test_a_rerun_agrees_and_writes_all_that_was_written(
    released, record, run, cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(released)
    assert "identical" in cli("rerun", f"{run}.h5", "--outdir", tmp_path).stdout
    old = record["runs"][run]
    assert set(old["files"]) <= {path.name for path in tmp_path.iterdir()}
    for name, columns in old["columns"].items():
        header = (tmp_path / name).read_text().splitlines()[0].split("\t")
        assert header[: len(columns)] == columns, name
    assert layout(f"{run}.h5") <= layout(tmp_path / "results.h5")
    before, after = (elscreen.open_results(path).summary for path in (f"{run}.h5", tmp_path))
    assert before.keys() <= after.keys()
    assert before["validation"].keys() <= after["validation"].keys()
