"""`predict` and `validate` on a second cohort, from the same platform and from others."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import logit
from sklearn.metrics import roc_auc_score

import elscreen
from elscreen import ElscreenWarning, InputError

GENES = [f"ENSG{k:011}" for k in range(300)]
SYMBOLS = {gene: f"SYM{k}" for k, gene in enumerate(GENES)}
LEVELS = np.random.default_rng(0).uniform(5, 11, 300)
QUICK = {"stability": False, "progress": False, "permutations": 2000, "folds": 3, "threads": 1}


def cohort(seed, n=120):
    """Genes 0 to 7 rise with the class, gene 8 falls, and gene 9 is more variable in cases."""
    rng = np.random.default_rng(seed)
    is_case, noise = np.arange(n) % 2, rng.normal(size=(n, 300))
    noise[:, :9] += np.outer(is_case, [2.5] * 8 + [-2.5])
    noise[:, 9] *= 0.2 + 2 * is_case
    values = pd.DataFrame(LEVELS + 0.4 * noise, [f"s{seed}-{k}" for k in range(n)], GENES)
    sheet = pd.DataFrame({"arm": np.where(is_case, "case", "control")}, values.index)
    return values, sheet.assign(score=noise[:, 20] + rng.normal(size=n))


def analysed(values, sheet, **settings):
    with warnings.catch_warnings(action="ignore", category=ElscreenWarning):
        return elscreen.analyse(values, sheet, **QUICK | settings)


@pytest.fixture(scope="module")
def study():
    return analysed(*cohort(1), response="arm", gene_names=SYMBOLS)


def on_arrays(values):
    rng = np.random.default_rng(5)
    return values * rng.uniform(0.5, 0.7, 300) + rng.normal(1, 0.5, 300)


def accuracy(predicted, sheet):
    return np.mean(predicted["class"].to_numpy() == sheet["arm"].to_numpy())


@pytest.mark.parametrize("rows", [slice(None), slice(1, None, 2), slice(0, 3), slice(0, 1)])
def test_a_cohort_like_the_study_gets_no_warning(study, rows):
    values, sheet = cohort(2)
    assert accuracy(study.predict(values[rows]), sheet[rows]) > 0.95


def test_another_platform_is_rescaled_or_refused(study):
    values, sheet = cohort(2)
    with pytest.warns(ElscreenWarning, match="another platform.*Each gene was given"):
        assert accuracy(study.predict(on_arrays(values)), sheet) > 0.95
    with pytest.raises(InputError, match="at least 10 samples, and it has 4"):
        study.predict(on_arrays(values)[:4])
    with pytest.raises(InputError, match="one class only"):
        study.predict(on_arrays(values)[1::2])


def test_one_line_for_all_genes_needs_no_mix_of_classes(study):
    values, sheet = cohort(2)
    with pytest.warns(ElscreenWarning, match=r"multiplied by 3\.3"):
        assert accuracy(study.predict(np.log10(2) * values[1:8:2]), sheet[1:8:2]) == 1


def test_counts_for_a_study_of_arrays(study):
    values, sheet = cohort(2)
    rng = np.random.default_rng(0)
    counts = (2**values * rng.uniform(1, 4, (120, 1)) * rng.uniform(1, 4, 300)).round()
    with pytest.warns(ElscreenWarning) as caught:
        assert accuracy(study.predict(counts), sheet) > 0.95
    assert "raw bulk counts" in str(caught[0].message)


def test_genes_are_matched_by_symbol(study):
    values, _ = cohort(2)
    probes = {gene: f"{k}_at" for k, gene in enumerate(GENES)}
    names = {probes[gene]: symbol.title() for gene, symbol in SYMBOLS.items()}
    with pytest.raises(InputError, match="give symbols for its ids as `gene_names`"):
        study.predict(values.rename(columns=probes))
    for columns, more in ((SYMBOLS, {}), (probes, {"gene_names": names})):
        with pytest.warns(ElscreenWarning, match="matched by symbol: 300"):
            predicted = study.predict(values.rename(columns=columns), **more)
        pd.testing.assert_frame_equal(predicted, study.predict(values))


def test_a_result_without_all_genes_levels_still_notices(study):
    values, sheet = cohort(2)
    with pytest.warns(ElscreenWarning) as caught:
        predicted = replace(study, gene_levels=None).predict(on_arrays(values))
    assert "another platform" in str(caught[0].message)
    assert accuracy(predicted, sheet) > 0.95


def test_the_figure_and_the_calibration_are_the_usual_ones(study):
    values, sheet = cohort(2, 300)
    sheet.iloc[:60, 0] = sheet["arm"][:60].to_numpy()[::-1]  # Some labels are wrong.
    found, is_case = study.validate(values, sheet), 1 * (sheet["arm"] == "case").to_numpy()
    chance, summary = study.predict(values)["prediction"].to_numpy(), found.summary
    assert (summary["metric"], summary["warnings"]) == ("auc", [])
    assert summary["value"] == pytest.approx(roc_auc_score(is_case, chance))
    assert summary["low"] < summary["value"] < summary["high"] < summary["low"] + 0.15
    fit = sm.Logit(is_case, sm.add_constant(logit(chance.clip(1e-6, 1 - 1e-6)))).fit(disp=0)
    slope = [summary["calibration"][name] for name in ("slope", "slope_low", "slope_high")]
    np.testing.assert_allclose(slope, [fit.params[1], *fit.conf_int()[1]], rtol=1e-3)


def test_each_gene_is_tested_for_its_own_shape(study):
    values, sheet = cohort(2)
    values[GENES[0]] *= -1  # now falls
    values[GENES[1]] = values[GENES[100]] - LEVELS[100] + LEVELS[1]  # now does nothing
    with warnings.catch_warnings(action="ignore", category=ElscreenWarning):
        genes = study.validate(values.drop(columns=GENES[2]), sheet).genes.set_index("feature")
    assert genes.loc[GENES[3:10], "replicated"].all()
    assert genes.loc[GENES[0], "p_value"] > 0.99
    assert genes.loc[GENES[1], "p_value"] > 0.001
    assert np.isnan(genes.loc[GENES[2], "p_value"])


def test_a_sheet_with_other_names(study):
    values, sheet = cohort(2)
    other = pd.DataFrame({"group": sheet["arm"].map({"case": "A", "control": "B"})})
    with pytest.raises(InputError, match="no column 'arm'"):
        study.validate(values, other)
    with pytest.raises(InputError, match="set `positive` to the one that stands for 'case'"):
        study.validate(values, other, response="group")
    assert study.validate(values, other, response="group", positive="A").summary["value"] > 0.95
    with pytest.raises(InputError, match="no setting 'respons'"):
        study.validate(values, other, respons="group")


def designs(seed):
    """Each with an effect in genes 0 to 19, and the columns that it needs."""
    rng, n = np.random.default_rng(seed), 96
    noise, ids = rng.normal(size=(n, 200)), [f"s{k}" for k in range(n)]
    z, time, kind = rng.normal(size=n), np.arange(n) // 2 % 12 * 2.0, np.arange(n) % 3
    pair, second, age = np.arange(n) // 2, np.arange(n) % 2, rng.normal(size=n)
    wave, lives = np.cos(time * np.pi / 12), rng.exponential(np.exp(-1.5 * z))
    columns = {"z": z + age, "age": age, "time": time, "kind": np.array(list("abc"))[kind]}
    columns |= {"pair": pair, "second": second, "days": lives.clip(max=2), "died": 1 * (lives < 2)}
    cycle = {"response": "time", "model": "trend", "period": 24}
    effects = {
        "number": (z, {"response": "z", "covariates": "age"}),
        "survival": (z, {"response": "days", "event": "died"}),
        "classes": (2.0 * (kind == 1), {"response": "kind"}),
        "pairs": (
            1.5 * second + rng.normal(0, 3, 48)[pair],
            {"response": "second", "subject": "pair"},
        ),
        "cycle": (1.5 * wave, cycle),
        "time": (2.0 * (abs(time - 12) < 5), {"response": "time", "model": "trend"}),
        "groups": (wave * (3 * second - 1), cycle | {"group": "second"}),
        "varying": (
            1.5 * (z + age) * (time > 10),
            {"response": "z", "model": "varying", "index": "time"},
        ),
    }
    sheet, is_true = pd.DataFrame(columns, ids), np.arange(200) < 20
    return {
        name: (pd.DataFrame(8 + noise + np.outer(effect, is_true), ids, GENES[:200]), sheet, given)
        for name, (effect, given) in effects.items()
    }


@pytest.mark.slow
@pytest.mark.parametrize("design", designs(0))
def test_true_genes_replicate_and_chance_does_not(design):
    values, sheet, settings = designs(1)[design]
    results = analysed(values, sheet, validation=False, hidden_factors=0, **settings)
    values, sheet, _ = designs(2)[design]
    with warnings.catch_warnings(action="ignore", category=ElscreenWarning):
        found = results.validate(values, sheet)
        # Each gene gets the values of one that does nothing.
        swaps = (
            values.iloc[:, np.roll(range(200), -k)].set_axis(GENES[:200], axis=1)
            for k in (40, 80, 120)
        )
        p = pd.concat([results.validate(each, sheet).genes["p_value"][:20] for each in swaps])
    is_true = found.genes["feature"].isin(GENES[:20])
    assert is_true.sum() >= 15
    assert found.genes["replicated"][is_true].mean() > 0.8
    assert 0.35 < p.mean() < 0.65
    assert (found.summary["value"] is None) == (settings.get("model") == "trend")
    json.dumps(found.summary, allow_nan=False)


@pytest.mark.slow
def test_cells_are_pooled_as_in_the_study():
    def cells(seed):
        rng, donor, treated = np.random.default_rng(seed), np.arange(240) // 20, np.arange(240) % 2
        means = np.exp(np.outer(treated, np.arange(150) < 10) + LEVELS[:150] / 6)
        counts = pd.DataFrame(rng.poisson(means), columns=GENES[:150]).rename(index="c{}".format)
        return counts, pd.DataFrame({"donor": donor, "treated": treated}, counts.index)

    results = analysed(*cells(0), response="treated", subject="donor", validation=False)
    predicted = results.predict(cells(0)[0], samples=cells(0)[1])
    assert predicted["sample"].tolist() == results.samples["sample"].tolist()
    np.testing.assert_allclose(predicted["prediction"], results.samples["fitted"], atol=1e-6)
    summary = results.validate(*cells(1)).summary
    assert (summary["n_samples"], summary["value"]) == (24, 1)


@pytest.mark.slow
def test_a_gene_as_the_response():
    values, _ = cohort(1)
    results = analysed(values, None, response=GENES[0], validation=False)
    assert results.validate(cohort(2)[0]).summary["value"] > 0.3


@pytest.mark.slow
def test_the_command_writes_a_page(study, cli, tmp_path):
    from elscreen.store.results import write_results

    values, sheet = cohort(2)
    write_results(tmp_path / "results.h5", study)
    on_arrays(values).T.to_csv(tmp_path / "new.csv")
    sheet.rename(columns={"arm": "<b>arm"}).to_csv(tmp_path / "sheet.csv")
    files = [tmp_path / "results.h5", tmp_path / "new.csv", "--samples", tmp_path / "sheet.csv"]
    done = cli("validate", *files, "--response", "<b>arm", "--outdir", tmp_path / "out")
    page = (tmp_path / "out/validation.html").read_text("utf-8")
    assert "Its AUC is 1.00" in done.stdout
    assert all(text in page for text in ("SYM3", "another platform", "&lt;b&gt;arm"))
    assert json.loads((tmp_path / "out/validation.json").read_text())["rescaling"] == "gene by gene"


def test_lenz_chop_holds_in_rchop(shared_data):
    chop, rchop = (shared_data / "studies" / name for name in ("lenz_chop", "lenz_rchop"))
    files = chop / "expression.tsv.gz", chop / "samples.tsv"
    results = analysed(*files, response="years", event="dead", permutations="auto")
    with warnings.catch_warnings(action="ignore", category=ElscreenWarning):
        summary = results.validate(rchop / "expression.tsv.gz", rchop / "samples.tsv").summary
    assert summary["low"] > 0.55
    assert summary["n_replicated"] > 0
