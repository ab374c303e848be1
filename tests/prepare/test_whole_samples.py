import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import elscreen
from elscreen import ElscreenWarning
from elscreen.prepare.whole_samples.depth import thinned

QUICK = {"validation": False, "stability": False, "max_rounds": 1, "predictor": "additive"}
CASES = np.arange(100) < 50


def analysed(X, y, **settings):
    values = pd.DataFrame(X).add_prefix("g").add_prefix("s", axis=0)
    sheet = pd.DataFrame({"y": np.where(y, "case", "control")}, values.index)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ElscreenWarning)
        results = elscreen.analyse(
            values, sheet, response="y", threads=1, progress=False, **QUICK | settings
        )
    is_found = results.ranking.set_index("feature")["q_value"].reindex(values.columns) < 0.05
    said = [text for text in results.summary["warnings"] if text.startswith("Whole samples")]
    return results, is_found.to_numpy(), said


@pytest.mark.parametrize(("n_noisy", "ratio"), [(50, 1.3), (15, 2.0)])
def test_a_variable_class_is_one_finding_and_truly_variable_genes_are_still_found(n_noisy, ratio):
    X = np.random.default_rng(0).normal(size=(100, 2000))
    X[:n_noisy] *= ratio
    with pytest.warns(ElscreenWarning, match="as variable in class '1'.*elscreen.analyse"):
        more = np.random.default_rng(1).normal(size=(100, 10_000))
        more[:n_noisy] *= ratio
        ranking = elscreen.screen(more, 1 * CASES)
    assert np.mean(ranking["p_value"] < 0.05) > 0.12
    assert np.sum(ranking["q_value"] < 0.05) > 100 or n_noisy < 50
    X[CASES, :100] *= 3
    results, is_found, said = analysed(X, CASES)
    assert is_found[:100].sum() >= 85
    assert is_found[100:].sum() <= 16
    assert len(said) == 1
    assert results.summary["sample_effects"] == ["spread"]
    spreads = results.samples["spread"]
    assert spreads[:n_noisy].mean() / spreads[50:].mean() == pytest.approx(ratio, rel=0.1)


def test_many_shifted_genes_in_a_small_class_are_not_taken_for_a_spread():
    X, y = np.random.default_rng(1).normal(size=(100, 1000)), np.arange(100) < 6
    X[y, :500] += np.resize([4, -4], 500)
    assert np.sum(elscreen.screen(X, y)["q_value"][:500] < 0.05) > 480  # and with no warning


def deeper_cells(rng):
    y = np.arange(600) % 2 == 1
    means = np.outer((1 + y) * rng.lognormal(0, 0.3, 600), rng.lognormal(-1.2, 1, 1000))
    means[y, :50] *= np.resize([3, 1 / 3], 50)
    return rng.poisson(means), y


def test_deeper_cells_are_thinned_and_each_piece_of_advice_leads_there():
    counts, y = deeper_cells(np.random.default_rng(2))
    results, is_found, said = analysed(counts, y, hidden_factors=0)
    assert is_found[:50].sum() >= 40
    assert is_found[50:].sum() <= 12
    assert len(said) == 1
    assert "thinned" in said[0]
    assert results.summary["sample_effects"] == ["depth"]

    _, is_found, said = analysed(counts, y, hidden_factors=0, sample_effects="keep")
    assert is_found[50:].sum() > 200
    assert "Set `sample_effects` to remove" in said[0]
    with pytest.warns(ElscreenWarning) as said:
        elscreen.screen(
            np.log1p(1e3 * counts / counts.sum(axis=1, keepdims=True)), y, permutations=0
        )
    assert any(
        re.search("share of zeros.*raw counts to elscreen.analyse", str(w.message)) for w in said
    )


def test_thinning_is_binomial_and_the_same_in_any_blocks():
    counts, kept = np.random.default_rng(3).poisson(2.0, (4000, 3)) * 1.0, np.array([1, 0.5, 0.1])
    whole = thinned(counts, kept, np.random.default_rng(0))
    rng = np.random.default_rng(0)
    parts = [
        thinned(sparse.csr_array(part), kept, rng).toarray() for part in np.split(counts, [7, 900])
    ]
    assert np.array_equal(whole, np.vstack(parts))
    assert np.array_equal(whole[:, 0], counts[:, 0])
    assert whole.mean(axis=0) == pytest.approx(2 * kept, rel=0.12)
    assert whole.var(axis=0) == pytest.approx(2 * kept, rel=0.2)  # still Poisson


def confounded(rng, n, kind="classes"):
    """A hidden batch goes with the response and moves all genes. Genes 0 to 39 truly matter."""
    batch, other, own = rng.normal(size=(3, n))
    drive = 0.7 * batch + 0.7 * own
    y = {"classes": 1.0 * (drive > 0), "three": np.digitize(drive, [-0.4, 0.4])}.get(kind, drive)
    X = np.outer(batch, rng.normal(0, 0.8, 1000)) + np.outer(other, rng.normal(size=1000))
    X += rng.normal(size=X.shape)
    X[:, :40] += np.outer(y / y.std(), np.resize([1, -1], 40))
    return X, y, batch


@pytest.mark.filterwarnings("ignore:Whole samples")
@pytest.mark.parametrize(
    "kind", ["classes", "three", "number", "survival", "trend", "pairs", "many"]
)
def test_specific_q_keeps_the_true_genes_and_drops_those_of_a_hidden_batch(kind):
    rng = np.random.default_rng(4)
    X, y, _ = confounded(rng, n := 1200 if kind == "many" else 120, kind)
    design = {"covariates": rng.normal(size=n)}
    if kind == "survival":
        y, design["event"] = rng.exponential(np.exp(-2.5 * y)), rng.random(n) < 0.9
    elif kind == "pairs":
        design["subject"] = np.arange(n) // 2
        X += rng.normal(size=(n // 2, 1000))[design["subject"]]
    design["model"] = "trend" if kind == "trend" else "marginal"
    y = y.astype(str) if kind == "three" else y
    ranking = elscreen.screen(X, y, hidden_factors="auto", threads=1, **design)
    assert np.sum(ranking["q_value"][40:] < 0.05) > 100
    assert np.sum(ranking["specific_q"][:40] < 0.05) >= 30
    assert np.sum(ranking["specific_q"][40:] < 0.05) <= 12
    plain = elscreen.screen(X, y, threads=1, **design)
    assert plain.equals(ranking.drop(columns=["specific_p", "specific_q"]))


def test_the_factors_are_reported_and_span_the_batch():
    X, y, batch = confounded(np.random.default_rng(5), 100)
    results = analysed(X, y > 0)[0]
    factors = results.samples.filter(like="factor_").to_numpy()
    assert results.summary["hidden_factors"] == {"count": factors.shape[1]}
    assert 2 <= factors.shape[1] <= 3
    left = np.linalg.lstsq(factors, batch - batch.mean())[1][0]
    assert left / batch.var() / 100 < 0.03
    assert results.summary["n_specific"] == np.sum(results.ranking["specific_q"] < 0.05) < 55


def test_with_few_genes_the_specific_columns_are_empty_and_say_why():
    X = np.random.default_rng(6).normal(size=(100, 30))
    results = analysed(X, CASES)[0]
    assert results.ranking["specific_p"].isna().all()
    assert "only 30" in results.summary["hidden_factors"]["skipped"]
    with pytest.warns(ElscreenWarning, match="specific_q are empty.*only 30"):
        assert elscreen.screen(X, CASES, hidden_factors=2)["specific_q"].isna().all()
    with pytest.raises(elscreen.InputError, match="hidden_factors is 'many'"):
        elscreen.screen(X, CASES, hidden_factors="many")


@pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")
def test_genes_at_an_arrays_floor_are_not_specific_to_shuffled_labels(shared_data):
    """Hundreds of this study's genes are nearly equal in most samples, and high in one or two."""
    X = elscreen.read_expression(shared_data / "studies" / "west_breast" / "expression.tsv.gz")
    rng = np.random.default_rng(0)
    found = [
        np.sum(elscreen.screen(X, y, hidden_factors="auto", threads=1)["specific_q"] < 0.05)
        for y in (rng.permutation(len(X)) % 2 for _ in range(5))
    ]
    assert np.median(found) == 0


def test_a_depth_that_follows_the_time_in_both_groups_thins_neither():
    rng, time = np.random.default_rng(4), np.linspace(0, 1, 600)
    counts = rng.poisson(np.outer(4**time, rng.lognormal(-1.5, 1, 300)))
    values = pd.DataFrame(counts).add_prefix("g").add_prefix("c", axis=0)
    sheet = pd.DataFrame({"y": time, "line": ["WT", "KO"] * 300}, values.index)
    given = {"response": "y", "model": "trend", "group": "line", "hidden_factors": 0}
    assert elscreen.analyse(values, sheet, progress=False, **given).summary["sample_effects"] == []
