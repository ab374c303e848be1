"""Beyond a number of samples, only some are stored and drawn."""

from dataclasses import replace

import numpy as np
import pytest

import elscreen
from elscreen.core import defaults
from elscreen.report import write_report
from elscreen.store.results import open_results, write_results


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")
@pytest.mark.parametrize("kind", ["survival", "markup", "varying", "trend"])
def test_some_samples_stand_for_all(results_of, monkeypatch, tmp_path, kind):
    whole = results_of(kind)
    assert whole.shown_samples is None
    monkeypatch.setattr(defaults, "SHOWN_SAMPLES", 60)
    write_results(tmp_path / "results.h5", elscreen.analyse(**whole.config | {"threads": 1}))
    some = open_results(tmp_path)
    assert len(np.unique(some.shown_samples)) == 60
    np.testing.assert_array_equal(some.shown_values, whole.shown_values[:, some.shown_samples])
    np.testing.assert_array_equal(some.ranking["p_value"], whole.ranking["p_value"])
    assert len(some.samples) == 150
    with pytest.warns(elscreen.ElscreenWarning, match="Only 60 of the 150 samples"):
        values = some.values("gene3")
    assert values.equals(whole.values("gene3").iloc[some.shown_samples])

    # A rare gene may be zero or missing in every sample that is drawn, or in all but one.
    values = some.shown_values.copy()
    values[[0, 2]], values[[3, 4]], values[[2, 4], 7] = 0.0, np.nan, 1.0
    write_report(replace(some, shown_values=values), tmp_path / "page.html", tmp_path / "figures")
    page = (tmp_path / "page.html").read_text()
    assert "60 of the 150 samples are drawn" in page
    assert "in 150 samples" in page
