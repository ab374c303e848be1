"""Published studies whose answers are known."""

import pytest

import elscreen
from elscreen.prepare.settings import InputSettings
from elscreen.prepare.study import prepare_study


def load(folder, response):
    y = elscreen.read_samples(folder / "samples.tsv")[response].dropna()
    return elscreen.read_expression(folder / "expression.tsv.gz").loc[y.index], y


@pytest.mark.parametrize(
    ("response", "probes", "needed"),
    [
        ("bcr_abl", ["1636_g_at", "39730_at", "1635_at"], 2),
        ("sex", ["41214_at", "38355_at", "37583_at", "38446_at"], 4),
    ],
)
@pytest.mark.slow
def test_leukaemia(checkout, response, probes, needed):
    study = load(checkout / "examples" / "all_leukemia", response)
    fixed, learned = elscreen.screen(*study, shapes="fixed"), elscreen.screen(*study)
    assert (fixed.loc[probes, "rank"] <= 10).sum() >= needed
    # ABL1 switches on as a step, and most genes here are straight, which learning favours.
    assert (learned.loc[probes, "rank"] <= 15).sum() >= needed


def test_sex_genes_from_raw_counts(shared_data):
    folder = shared_data / "studies" / "pickrell_counts"
    files = {"expression": folder / "expression.tsv.gz", "samples": folder / "samples.tsv"}
    study = prepare_study(InputSettings(**files, response="gender"))
    values = study.matrix.read(0, study.matrix.n_features).T
    ranks = elscreen.screen(values, study.design.response.y)["rank"].set_axis(
        study.features["feature"]
    )
    assert ranks[["ENSG00000229807", "ENSG00000129824"]].max() <= 25


@pytest.mark.parametrize(("time", "period"), [("time_mod24", None), ("time", 24)])
def test_clock_genes(shared_data, time, period):
    X, y = load(shared_data / "studies" / "zhang_liver_circadian", time)
    q = elscreen.screen(X, y, model="trend", period=period)["q_value"]
    assert (
        q[["Npas2", "Clock", "Per1", "Per3", "Cry1", "Nr1d1", "Nr1d2", "Dbp"]] < 0.05
    ).sum() >= 7


@pytest.mark.filterwarnings("ignore:Whole samples")
@pytest.mark.filterwarnings("ignore:Suspect samples")
def test_one_outlying_response_hardly_moves_the_top(shared_data):
    X, y = load(shared_data / "studies" / "scheetz_eye", "TRIM32")
    outlier = (y - y.median()).abs().idxmax()
    whole, without = elscreen.screen(X, y), elscreen.screen(X.drop(outlier), y.drop(outlier))
    assert ((whole["rank"] <= 100) & (without["rank"] <= 200)).sum() >= 80


def test_the_default_loses_no_genes_on_a_time_course(shared_data):
    X, y = load(shared_data / "studies" / "zhang_liver_circadian", "time_mod24")
    assert (elscreen.screen(X, y, model="trend")["q_value"] < 0.05).sum() > 3400
