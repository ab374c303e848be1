import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import elscreen
from elscreen import InputError
from elscreen.core.notes import Notes
from elscreen.families import Cox
from elscreen.families.cox import kaplan_meier
from elscreen.families.events import read_events

R = json.loads((Path(__file__).parent / "survival_in_r.json").read_text())
R = {name: np.array(values) for name, values in R.items()}


def test_the_fit_agrees_with_r_on_ties_and_zeros():
    cox, X = Cox(1.0 * R["time"], event=1.0 * R["event"]), np.column_stack([R["a"], R["b"]])
    assert R["time"].min() == 0
    np.testing.assert_allclose(cox.fit(X, np.zeros(2)), R["coefficients"], atol=1e-6)
    np.testing.assert_allclose(cox.screened(X), R["martingale"], atol=1e-6)
    deviances = [cox.deviance(np.zeros(40)), cox.deviance(R["eta"])]
    np.testing.assert_allclose(deviances, -2 * R["log_likelihood"])
    information = cox.normal_equations(X, R["eta"])[0]
    np.testing.assert_allclose(np.linalg.inv(information).ravel(), R["variance"], rtol=1e-6)
    assert cox.score(np.arange(40), R["eta"].round()) == pytest.approx(R["concordance"][0])
    np.testing.assert_allclose(kaplan_meier(cox.y, cox.event)[1][1:], R["survival"])


@pytest.mark.parametrize(
    ("censored", "seen", "positive"),
    [
        (0.0, 1.0, None),
        (1.0, 2.0, None),
        ("FALSE", "TRUE", None),
        ("Alive", "Dead", None),
        ("0:LIVING", "1:DECEASED", None),
        ("0:DiseaseFree", "1:Recurred/Progressed", None),
        ("no relapse", "relapse", None),
        ("censored", "event", None),
        (1.0, 0.0, "0"),
        ("A", "B", "b"),
    ],
)
def test_events_are_read_as_people_code_them(censored, seen, positive):
    notes = Notes()
    events = read_events(pd.Series([seen, censored, censored], name="status"), positive, notes)
    assert events.tolist() == [1, 0, 0]
    assert f"'{str(seen).removesuffix('.0')}' is taken as the event" in notes[0].text


@pytest.mark.parametrize(
    ("values", "name"),
    [([0, 1, 2], "status"), (["A", "B"], "status"), ([0, 1], "censored"), (["yes", "no"], "alive")],
)
def test_an_unclear_coding_is_refused(values, name):
    with pytest.raises(InputError, match=r"unclear which is the event.*`positive`"):
        read_events(pd.Series(values, name=name), None, Notes())


def survival(rng, log_hazard, log_censoring=0.0):
    n = len(log_hazard)
    failure, end = rng.exponential(np.exp(-log_hazard)), rng.exponential(np.exp(-log_censoring), n)
    return np.minimum(failure, 2 * end), failure < 2 * end


@pytest.mark.slow
def test_a_u_shaped_hazard_ranks_first_and_is_fitted():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(250, 5000))
    hazard = 0.6 * np.minimum(X[:, 7] ** 2, 4)
    time, event = survival(rng, hazard)
    found = elscreen.select(X, time, event=event)
    assert (found.ranking["rank"][7], found.selected) == (1, [7])
    assert np.corrcoef(found.predict(X), hazard)[0, 1] > 0.9


@pytest.mark.slow
def test_the_level_holds_when_censoring_depends_on_the_gene():
    rng, p = np.random.default_rng(1), []
    for _ in range(20):
        shared = rng.normal(size=150)
        time, event = survival(rng, np.zeros(150), shared)
        X = 0.5 * shared[:, None] + rng.normal(size=(150, 300))
        p.append(elscreen.screen(X, time, event=event, permutations=2000)["p_value"])
    assert 0.025 < np.mean(np.array(p) <= 0.05) < 0.07


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": "trend"}, "takes no `event`"),
        ({"y": np.arange(-9.0, 11)}, "times from 0 up"),
        ({"event": np.zeros(20)}, "no event was seen"),
    ],
)
def test_what_has_no_meaning_is_refused(change, message):
    given = {"X": np.eye(20), "y": np.arange(20.0), "event": np.arange(20) % 2}
    with pytest.raises(InputError, match=message):
        elscreen.screen(**(given | change))
