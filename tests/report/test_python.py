"""A stored result at the prompt, and the pictures' numbers against plain calculations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.duration.survfunc import SurvfuncRight

import elscreen
from elscreen.store import shown
from elscreen.store.results import write_results


@pytest.fixture(scope="module")
def stored(results_of, tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    write_results(folder / "results.h5", results_of("continuous"))
    return elscreen.open_results(folder)


def points_of(figure):
    return [line.get_xydata() for line in figure.axes[0].lines if line.get_marker() == "o"]


def test_values_are_those_of_the_file_by_id_or_symbol(stored):
    matrix = pd.read_csv(stored.config["expression"], sep="\t", index_col=0).T
    values = stored.values(["gene118", "u1", "ABC1", "gene1"])
    assert list(values)[:2] == ["gene118", "gene1"] and sorted(values)[::3] == ["gene0", "gene2"]
    pd.testing.assert_frame_equal(values, matrix[list(values)], check_names=False)
    assert list(stored.values("gene5")) == ["gene5"]


def test_what_is_not_there_is_named(stored):
    with pytest.raises(elscreen.InputError, match="No gene has the id or the symbol 'TP53'"):
        stored.values(["gene1", "TP53"])
    with pytest.raises(elscreen.InputError, match=r"no figure 'manhattan'\. It has .*volcano"):
        stored.plot("manhattan")
    few = replace(stored, shown_positions=np.array([0]), shown_values=stored.shown_values[:1])
    with pytest.raises(elscreen.InputError, match="values of 'gene5' are not stored"):
        few.plot_gene("gene5")


def test_each_figure_of_the_report_is_there_by_name(stored, report_of):
    files = list((report_of("continuous").parent / "figures").iterdir())
    names = {path.stem for path in files}
    assert {"volcano", "heatmap", "genes", "samples", "p_values"} <= names
    assert len(files) == 2 * len(names)
    assert all(stored.plot(name).axes for name in names)
    assert stored.plot("volcano")._repr_svg_().startswith("<?xml")


def test_the_volcano_colours_by_the_runs_own_level(stored):
    genes = stored.ranking.query("reason == ''")
    is_found = genes["q_value"] < 0.1
    kinds = [~is_found, is_found & (genes["effect"] < 0), is_found & (genes["effect"] > 0)]
    for points, own in zip(points_of(stored.plot("volcano")), kinds, strict=True):
        expected = np.column_stack([genes["effect"][own], -np.log10(genes["p_value"][own])])
        np.testing.assert_allclose(points, expected)


def test_a_result_prints_briefly_and_keeps_names_as_text(stored, results_of):
    found = (stored.ranking["q_value"] < 0.1).sum()
    assert repr(stored).startswith(f"Results: {found} of 119 genes change with y")
    assert "Abc1" in repr(stored) and len(repr(stored)) < 500
    page = results_of("markup")._repr_html_()
    assert "&lt;img src=x" in page and "<img" not in page


def test_a_response_that_bends_along_a_gene_is_drawn_along_it(stored):
    (points,) = points_of(stored.plot_gene("U1"))
    np.testing.assert_allclose(points[:, 0], stored.values("U1")["gene1"])
    curve = stored.plot_gene("U1").axes[0].lines[-1].get_ydata()
    assert min(curve[3], curve[-4]) > curve.min() + 3


def test_a_pictures_adjustment_keeps_the_effect_of_a_regression(results_of):
    results = results_of("pairs")
    table = results.values("gene0").assign(y=results.response.y, donor=np.arange(150) // 2)
    fit = smf.ols("gene0 ~ y + C(donor)", table).fit()
    before, after = (each[:, 1] for each in points_of(results.plot_gene("gene0")))
    assert after.mean() - before.mean() == pytest.approx(fit.params["y"])
    np.testing.assert_allclose(after - after.mean(), fit.resid[table["y"] == 1], atol=1e-8)


def test_an_interactions_picture_has_each_groups_effect(results_of):
    results = results_of("interaction")
    gene = results.ranking.set_index("feature").loc["gene2"]
    lines = results.plot_gene("gene2").axes[0].lines[-2:]
    for label, line in zip(results.group_labels, lines, strict=True):
        assert np.diff(line.get_ydata())[0] == pytest.approx(gene[f"effect_{label}"], abs=0.05)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning")
@pytest.mark.parametrize(("kind", "wide"), [("continuous", 0.5), ("varying", 0.4), ("trend", 0.5)])
def test_a_profile_has_the_screens_statistic_at_its_window(results_of, monkeypatch, kind, wide):
    config = results_of(kind).config | {"max_rounds": 1, "hidden_factors": 0, "bandwidth": wide}
    monkeypatch.setattr(shown, "LEADING_GENES", 120)
    results = elscreen.analyse(**config)
    table = results.profiles.merge(results.ranking.query("bandwidth == @wide"), on="position")
    places = table["location"] * (100 if kind == "continuous" else 1)
    table = table[np.isclose(table["places"], places)]
    assert len(table) >= 5
    np.testing.assert_allclose(table["wide"].abs(), table["statistic"], rtol=1e-4)


def test_spearmans_p_value_is_scipys(stored):
    genes = stored.ranking.query("reason == ''")
    values = stored.values(genes["feature"])
    expected = [stats.spearmanr(values[gene], stored.response.y).pvalue for gene in values]
    np.testing.assert_allclose(genes["monotone_p"], expected, rtol=1e-4)


def test_survival_curves_are_kaplan_meiers(results_of):
    results = results_of("survival")
    thirds = pd.qcut(results.values("gene0")["gene0"].to_numpy(), 3, labels=False)
    for third, line in enumerate(results.plot_gene("gene0").axes[0].lines):
        own = results.samples[thirds == third]
        fit = SurvfuncRight(own["response"], own["event"])
        times, shares = line.get_xydata()[::2].T
        expected = np.append(1, fit.surv_prob)[np.searchsorted(fit.surv_times, times, "right")]
        is_drawn = ~np.isnan(shares)
        assert is_drawn[times <= own["response"].max()].all()
        np.testing.assert_allclose(shares[is_drawn], expected[is_drawn], atol=1e-12)
