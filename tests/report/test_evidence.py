"""What the report works out for itself: profiles, and the comparison with Spearman."""

import numpy as np
import pytest
from scipy import stats

from elscreen.report.questions import viewer_of
from elscreen.report.run import Run


@pytest.mark.parametrize("kind", ["continuous", "markup", "varying", "trend"])
@pytest.mark.slow
def test_the_profile_has_the_screens_statistic_at_the_screens_window(results_of, kind):
    run, compared = Run(results_of(kind)), 0
    viewer = viewer_of(run)
    for gene in viewer.view_genes().values():
        ratios = dict(zip(viewer.bandwidths, (gene.profile.wide, gene.profile.narrow), strict=True))
        location = gene.row.location * (100 if run.model.name == "marginal" else 1)
        at = np.flatnonzero(np.abs(gene.profile.places - location) < 1e-6)
        if gene.row.bandwidth in ratios and len(at) and not np.isnan(gene.x).any():
            sign = 1 if gene.row.direction == "higher" else -1
            assert ratios[gene.row.bandwidth][at[0]] == pytest.approx(
                sign * gene.row.statistic, 1e-4
            )
            compared += 1
    assert compared >= 5


@pytest.mark.slow
def test_spearman_is_held_to_the_same_false_discovery_rate(results_of):
    run = Run(results_of("continuous"))
    genes = run.against_spearman
    p = [stats.spearmanr(run.values_of(position), run.y).pvalue for position in genes["position"]]
    np.testing.assert_allclose(genes["monotone_p"], p, rtol=1e-4)
    by_spearman = stats.false_discovery_control(p) < 0.05
    assert list(genes["both"] | genes["only_spearman"]) == list(by_spearman)
    assert list(genes.loc[genes["only_screen"], "feature"]) == ["gene1"]
