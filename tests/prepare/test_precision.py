import numpy as np
import pandas as pd
import pytest

from elscreen.prepare import study
from elscreen.prepare.settings import IN_MEMORY, InputSettings


@pytest.mark.parametrize(("adjustment", "kind"), [("full", np.float32), ("basic", np.float64)])
def test_many_cells_keep_seven_digits_of_their_normalised_values(monkeypatch, adjustment, kind):
    rng, ids = np.random.default_rng(0), [f"s{k}" for k in range(60)]
    counts = pd.DataFrame(rng.poisson(20, (60, 150)), ids).add_prefix("g")
    objects = {"expression": counts, "samples": pd.DataFrame({"y": rng.normal(size=60)}, ids)}
    settings = InputSettings(
        expression=IN_MEMORY, samples=IN_MEMORY, response="y", adjustment=adjustment
    )
    few = study.prepare_study(settings, objects=objects).matrix.read(0, 150)
    monkeypatch.setattr(study, "_MANY_CELLS", 60)
    many = study.prepare_study(settings, objects=objects).matrix.read(0, 150)
    assert (few.dtype, many.dtype) == (np.float64, kind)
    np.testing.assert_allclose(many, few, rtol=1e-7)
