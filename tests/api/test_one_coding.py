"""`screen` and `analyse` read the same DataFrames as the same study."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import elscreen

RESPONSES = [
    ["case", "control"],
    ["case", "control", "[Not Available]"],
    ["Tumour", "normal", "Unknown"],
    ["a", "b", "c"],
    [0, 1],
    [0.5, 1.5, 2.25, 4.0, 7.5, 9.0],
]
COVARIATES = [("batch", [1, 2, 3, 4]), ("site", ["x", "y"]), ("age", [31.5, 40.0, 52.5, 67.0])]
QUICK = {"validation": False, "stability": False, "predictor": "additive", "max_rounds": 1}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")
@settings(max_examples=15)
@given(st.sampled_from(RESPONSES), st.sampled_from(COVARIATES), st.integers(0, 1000))
def test_screen_and_analyse_agree(responses, covariate, seed):
    rng, (name, values) = np.random.default_rng(seed), covariate
    X = pd.DataFrame(rng.normal(size=(60, 20))).add_prefix("g").add_prefix("s", axis=0)
    columns = {"y": np.resize(responses, 60), name: rng.permutation(np.resize(values, 60))}
    sheet = pd.DataFrame(columns, X.index)
    # What `analyse` leaves out as NaN, `screen` asks the caller to drop.
    known = sheet[sheet["y"] != "[Not Available]"]
    if len(known) < len(sheet):
        with pytest.raises(elscreen.InputError, match="missing or infinite for 20 samples"):
            elscreen.screen(X, sheet["y"])
    screened = elscreen.screen(X.loc[known.index], known["y"], covariates=known[[name]])
    analysed = elscreen.analyse(X, sheet, response="y", covariates=name, progress=False, **QUICK)
    ranking = analysed.ranking.set_index("feature").loc[screened.index]
    for column in ("statistic", "p_value", "effect"):
        np.testing.assert_allclose(ranking[column], screened[column], rtol=1e-6)
