import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

import elscreen
from elscreen import ElscreenWarning, InputError
from elscreen.api.inputs import as_study
from elscreen.design.subjects import pooled
from elscreen.screening.kernels.null import Chunk, Pool
from elscreen.screening.kernels.ranks import rank_block
from elscreen.screening.options import ScreenOptions

few_arrangements = pytest.mark.filterwarnings("ignore:.*too few arrangements")


def noise(rng, subject, p):
    return 2 * rng.normal(size=(subject.max() + 1, p))[subject] + rng.normal(size=(len(subject), p))


@pytest.mark.parametrize("pairs", [8, 12])
@pytest.mark.slow
def test_pairs_give_no_false_genes_by_subject_or_by_covariate(pairs):
    subject, y = np.arange(2 * pairs) // 2, np.arange(2 * pairs) % 2
    X = noise(np.random.default_rng(0), subject, 10_000)
    ranking = elscreen.screen(X, y, subject=subject)
    assert ranking.equals(elscreen.screen(X, y, covariates=pd.Categorical(subject)))
    assert np.sum(ranking["p_value"] <= 0.001) <= 20
    assert 0.03 < np.mean(ranking["p_value"] <= 0.05) < 0.06


@few_arrangements
@pytest.mark.parametrize("model", ["marginal", "trend"])
@pytest.mark.parametrize("within", [0.0, 1.0])
@pytest.mark.parametrize("zeros", [False, True])
@pytest.mark.slow
def test_the_level_holds_for_unequal_donors(model, within, zeros):
    rng = np.random.default_rng(1)
    subject = np.repeat(np.arange(24), rng.integers(3, 12, 24))
    y, X = (
        rng.normal(size=24)[subject] + within * rng.normal(size=len(subject)),
        noise(rng, subject, 6000),
    )
    X = np.maximum(X - 1, 0) if zeros else X
    p = elscreen.screen(X, y, subject=subject, model=model, permutations=10_000)["p_value"]
    # The standard error is 0.003. The guard against subjects that disagree costs sparse genes half.
    assert (0.0125 if zeros and within else 0.025) < np.mean(p <= 0.05) < 0.065


@pytest.mark.slow
def test_twenty_pairs_find_about_what_a_paired_t_test_does():
    subject, y = np.arange(40) // 2, np.arange(40) % 2
    X = noise(np.random.default_rng(2), subject, 3000)
    X[:, :300] += 1.2 * y[:, None]
    theirs = stats.false_discovery_control(stats.ttest_rel(X[::2], X[1::2]).pvalue) < 0.05
    ours = elscreen.screen(X, y, subject=subject)["q_value"] < 0.05
    assert ours[:300].sum() >= 0.85 * theirs[:300].sum() > 100


@pytest.mark.slow
def test_subject_effects_select_nothing_and_a_true_gene_predicts():
    rng, subject = np.random.default_rng(3), np.arange(200) // 10
    X = noise(rng, subject, 500)
    with pytest.warns(ElscreenWarning, match="of the response's variation lies within"):
        assert elscreen.select(X, noise(rng, subject, 1), subject=subject).selected == []
    found = elscreen.select(X, X[:, 5] + rng.normal(size=200), subject=subject)
    assert found.selected == [5]
    assert np.corrcoef(found.predict(X), X[:, 5])[0, 1] > 0.95


@given(st.lists(st.integers(1, 5), min_size=2, max_size=8), st.integers(0, 100))
def test_draws_permute_within_subjects(sizes, seed):
    rng = np.random.default_rng(seed)
    subjects = rng.permutation(np.repeat(3 * np.arange(len(sizes)), sizes))
    ranked = rank_block(rng.normal(size=(1, len(subjects))))
    chunk = Chunk((seed,), 0, 20)
    draws = chunk.shuffle(ranked.rows(chunk.turns(1)), Pool(np.arange(len(subjects)), subjects))
    assert (subjects[draws.sample] == subjects[ranked.sample]).all()
    assert (np.sort(draws.sample) == np.arange(len(subjects))).all()


def test_folds_take_whole_subjects():
    subject = np.arange(60) % 12
    design = as_study(np.eye(60), np.arange(60.0), ScreenOptions(), {"subject": subject})[1]
    folds = pd.Series(design.folds(4, (0,)))
    assert (folds.groupby(subject).nunique() == 1).all()
    assert folds.value_counts().tolist() == [15] * 4


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_pooling_equals_a_grouped_mean(container):
    values, subjects = np.array([[1, 0, np.nan, 5], [np.nan, 2, np.nan, 0]]), np.array([0, 1, 0, 1])
    expected = pd.DataFrame(values.T).groupby(subjects).mean().T
    np.testing.assert_array_equal(pooled(container(values), subjects), expected)


@pytest.mark.parametrize(
    ("y", "design", "message"),
    [
        ([0, 1, 1], {}, "too few samples: 3.*two against two"),
        (list("abcd"), {}, "no replicates"),
        ([0, 1, 0, 1], {"group": list("aabb")}, "no replicates"),
        ([0, 1, 0, 1], {"covariates": [[0, 1], [1, 1], [2, 0], [5, 0]]}, "leaves too few"),
        ([0, 1, 1] * 20, {"subject": [0, 1, 2] * 20}, "60 samples count as 3"),
        ([0, 1] * 2, {"moderated": False}, "too few to search.*Leave `method` and `moderated`"),
    ],
)
def test_a_study_without_replicates_is_told_why_it_cannot_be_done(y, design, message):
    with pytest.raises(InputError, match=message):
        elscreen.screen(np.random.default_rng(0).normal(size=(len(y), 50)), y, **design)
