"""The made-up studies of ../shared/cases, each with its config as it is."""

import warnings

import pandas as pd
import pytest
import yaml

import elscreen

N_SAMPLES = {"cdisc_cnsr": 100, "days_to_death_only": 100, "negative_follow_up": 97}
N_SAMPLES |= {"status_not_reported": 94, "plink_phenotype": 36, "age_999": 37}
N_SAMPLES |= {"response_minus_999": 34, "unknown_group": 36}
ANY_SIGN = ("time_stamps", "zeitgeber_times")


def faults_of(folder):
    config = yaml.safe_load((folder / "config.yaml").read_text())
    config |= {key: folder / config[key] for key in ("expression", "samples") if key in config}
    has_cohort = (folder / "new.tsv").exists()
    quick = {"stability": False, "validation": False, "progress": False}
    with warnings.catch_warnings(action="ignore", category=elscreen.ElscreenWarning):
        results = elscreen.analyse(**config, **quick)
        predicted = results.predict(folder / "new.tsv") if has_cohort else None
    ranking = results.ranking
    best = ranking.iloc[0]
    checks = {
        "samples": len(results.samples) == N_SAMPLES.get(folder.name, 40),
        "first": "GENE0007" in (best["feature"], best["symbol"]) and best["q_value"] < 0.05,
        "sign": best["spearman"] > 0 or folder.name in ANY_SIGN,
        "others": (ranking["q_value"] < 0.05).sum() <= 6,
        "controls": not ranking["feature"].str.match("POS_|NEG_").any(),
    }
    if (events := folder / "events.txt").exists():
        checks["events"] = results.summary["n_events"] == int(events.read_text())
    if has_cohort:
        truth = pd.read_csv(folder / "truth.csv")["group"]
        checks["predicted"] = (predicted["class"] == truth).mean() >= 0.9
    return [name for name, holds in checks.items() if not holds]


def test_every_case_gives_the_right_result(shared_data):
    folders = sorted(path.parent for path in (shared_data.parent / "cases").glob("*/config.yaml"))
    if not folders:
        pytest.skip("../shared/cases is not beside the checkout")
    assert {folder.name: found for folder in folders if (found := faults_of(folder))} == {}
