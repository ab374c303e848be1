from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from elscreen.prepare.settings import InputSettings
from elscreen.prepare.study import prepare_study
from elscreen.store.study import open_study, write_study

IDS = [f"{i:02}-a" for i in range(20)]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr("elscreen.readers.values.BLOCK_VALUES", 1000)


@pytest.fixture
def logged():
    values = np.random.default_rng(0).normal(8, 1, (20, 120))
    return pd.DataFrame(values, IDS, [f"g{i}" for i in range(120)])


@pytest.fixture
def counts(logged):
    rng = np.random.default_rng(1)
    means = np.outer(rng.uniform(0.3, 3, 20), rng.lognormal(4, 1, 120))
    return pd.DataFrame(rng.poisson(means), logged.index, logged.columns)


@pytest.fixture
def sheet():
    columns = {
        "y": np.linspace(0, 5, 20),
        "arm": ["case", "control"] * 10,
        "batch": [1, 2, 3, 4] * 5,
    }
    return pd.DataFrame(columns, pd.Index(IDS, name="sample"))


@pytest.fixture
def save(tmp_path):
    def save(frame, name):
        frame.to_csv(tmp_path / name)
        return tmp_path / name

    return save


@pytest.fixture
def prepare(tmp_path, save):
    """Prepare samples × genes (or a file) with a sheet, and return all that the study holds."""

    def prepare(matrix, sheet=None, *, is_time=False, **settings):
        expression = save(matrix.T, "matrix.csv") if isinstance(matrix, pd.DataFrame) else matrix
        samples = None if sheet is None else save(sheet, "samples.csv")
        settings = InputSettings(
            expression=expression, samples=samples, **{"response": "y", **settings}
        )
        write_study(tmp_path / "out/study.h5", partial(prepare_study, settings, is_time=is_time))
        with open_study(tmp_path / "out/study.h5") as study:
            values = study.matrix.take(np.arange(study.matrix.n_features)).T
            ids = study.samples["sample"].tolist()
            return SimpleNamespace(
                matrix=study.matrix,
                design=study.design,
                sample_ids=ids,
                response=study.design.response.y,
                response_levels=study.design.response.labels or None,
                index=study.design.index,
                covariates=study.covariates,
                values=pd.DataFrame(values, ids, study.features["feature"].tolist()),
                symbols=study.features["symbol"].tolist(),
                dropped=dict(zip(study.dropped["name"], study.dropped["reason"], strict=True)),
                notes=" ".join(study.notes["text"]),
                warnings=study.notes.query("level == 'warning'")["text"].tolist(),
                first_note=study.notes["text"][0],
                decisions=study.decided,
                samples=study.samples,
                recipe=study.recipe,
            )

    return prepare
