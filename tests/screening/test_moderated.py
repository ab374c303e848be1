import numpy as np
import pytest
from scipy import stats

import elscreen
from elscreen import ElscreenWarning, InputError


def found(X, y, **design):
    return (elscreen.screen(X, y, threads=1, **design)["q_value"] < 0.05).to_numpy()


@pytest.mark.parametrize("size", [5, 7])
@pytest.mark.parametrize("is_scaled", [False, True])
def test_large_shifts_in_few_samples_come_first_and_are_significant(size, is_scaled):
    X, y = np.random.default_rng(4).normal(size=(2 * size, 5000)), np.arange(2 * size) % 2
    X[:, :30] += 10 * y[:, None]
    X = stats.zscore(X) if is_scaled else X
    for permutations in ("auto", 0):
        ranking = elscreen.screen(X, y, permutations=permutations, threads=1)
        assert np.sum(ranking["rank"][:30] <= 30) >= 28
    assert found(X, y)[:30].sum() >= 29


def test_ten_pairs_find_what_a_paired_t_test_does():
    rng, (subject, y) = np.random.default_rng(5), np.divmod(np.arange(20), 2)
    X = 3 * rng.normal(size=(10, 3000))[subject] + rng.normal(size=(20, 3000))
    X[:, :300] += 2 * y[:, None]
    theirs = stats.false_discovery_control(stats.ttest_rel(X[::2], X[1::2]).pvalue) < 0.05
    ours = found(X, y, subject=subject)
    assert ours[:300].sum() >= theirs[:300].sum() > 100
    assert ours[300:].sum() < 0.12 * ours.sum()


@pytest.mark.parametrize("kind", ["log-normal", "sparse"])
def test_outliers_in_a_rare_class_give_no_small_p_values(kind):
    rng = np.random.default_rng(6)
    X = (
        rng.lognormal(size=(100, 8000))
        if kind == "log-normal"
        else rng.poisson(0.1, (100, 8000)) / 2
    )
    y = np.arange(100) < 8
    assert np.sum(stats.ttest_ind(X[y], X[~y]).pvalue < 1e-3) > 20
    assert np.sum(elscreen.screen(X, y, threads=1)["p_value"] < 1e-3) <= 16


@pytest.mark.parametrize("design", [{}, {"model": "trend"}, {"subject": np.arange(12) // 2}])
def test_without_f_tests_a_small_study_is_told_that_nothing_could_be_found(design):
    X, y = np.random.default_rng(8).normal(size=(12, 3000)), np.arange(12) % 2
    X[:, :3] += 10 * y[:, None]
    with pytest.warns(ElscreenWarning, match="Nothing could have been found.*`moderated` to true"):
        assert not found(X, y, moderated=False, **design).any()
    assert found(X, y, **design)[:3].all()


def course(rng, n_groups, period):
    """Genes 0 to 49 have a curve that differs in group 1. All have levels and a curve in common."""
    time, group = (
        np.tile(np.repeat(np.arange(0.0, 24, 4), 2), n_groups),
        np.repeat(np.arange(n_groups), 12),
    )
    wave = np.cos(2 * np.pi * time / 24) if period else np.sin(time / 6)
    X = rng.normal(size=(len(time), 2000)) + np.outer(wave, rng.normal(0, 2, 2000))
    X += rng.normal(0, 3, (n_groups, 2000))[group]
    X[:, :50] += 7 * (wave * (group == 1))[:, None]
    return X, time, np.array(list("abc"))[group]


@pytest.mark.parametrize("period", [None, 24])
@pytest.mark.parametrize("n_groups", [2, 3])
@pytest.mark.parametrize("has_subjects", [False, True])
def test_only_curves_that_differ_between_groups_are_found(period, n_groups, has_subjects):
    X, time, group = course(np.random.default_rng(9), n_groups, period)
    subject = np.arange(len(time)) // 12 * 2 + np.arange(len(time)) % 2 if has_subjects else None
    genes = found(X, time, model="trend", group=group, period=period, subject=subject)
    assert genes[:50].sum() >= 40
    assert genes[50:].sum() <= 10


def test_groups_that_cannot_be_compared_are_refused():
    X, time, group = course(np.random.default_rng(10), 2, None)
    with pytest.raises(InputError, match="Under 'varying', give the column"):
        elscreen.screen(X, X[:, 0], model="varying", index=time, group=group)
    with pytest.raises(InputError, match="Group 'a' has samples at only one time"):
        elscreen.screen(X, np.where(group == "a", 0, time), model="trend", group=group)
    with pytest.raises(InputError, match="share too few times"):
        elscreen.screen(X, time + 100 * (group == "a"), model="trend", group=group)


@pytest.mark.slow
def test_among_many_cells_the_windows_alone_compare_the_groups_curves():
    rng, time = np.random.default_rng(11), np.linspace(0, 1, 2500)
    X, group = rng.normal(size=(2500, 100)), rng.permutation(2500) % 2
    X[:, 0] += 2 * time * group
    ranking = elscreen.screen(X, time, model="trend", group=group)
    assert ranking["q_value"][0] < 0.05
    assert ranking["f_test_p"].isna().all()
