import numpy as np
import pytest

import elscreen
from elscreen.core.linear import mid_ranks
from elscreen.findings.shapes import shapes_of

PLANTED = {
    "line": ("rising", lambda x: x),
    "falling line": ("falling", lambda x: -x),
    "step": ("rising", lambda x: 1.0 * (x > 0.3)),
    "saturating": ("rising", lambda x: np.minimum(x, 0.3)),
    "parabola": ("U", lambda x: x**2),
    "hill": ("peak", lambda x: -np.abs(x)),
    "narrow bump": ("local", lambda x: np.exp(-(((mid_ranks(x) - 0.4) / 0.05) ** 2))),
    "narrow dip": ("local", lambda x: -np.exp(-(((mid_ranks(x) - 0.6) / 0.05) ** 2))),
    "top few": ("local", lambda x: 1.0 * (mid_ranks(x) > 0.93)),
    "oscillation": ("wavy", lambda x: np.sin(5 * np.pi * mid_ranks(x))),
}


@pytest.mark.parametrize("effect", PLANTED)
def test_a_planted_effect_gets_its_shape(effect):
    shape, function = PLANTED[effect]
    rng, right = np.random.default_rng(0), 0
    for _ in range(50):
        x = rng.normal(size=200)
        y = function(x) / function(x).std() + rng.normal(size=200)
        right += shapes_of(np.exp(x), y)[0] == shape
    assert right >= 43


@pytest.mark.parametrize(
    ("shape", "slope"),
    [
        ("constant", lambda z: 1.0),
        ("rising", lambda z: 4 * z - 2),
        ("U", lambda z: 1.5 * np.cos(2 * np.pi * z)),
    ],
)
def test_a_varying_slope_gets_its_shape(shape, slope):
    rng, right = np.random.default_rng(0), 0
    for _ in range(50):
        x, z = rng.normal(size=200), rng.uniform(size=200)
        right += shapes_of(z, x * slope(z) + rng.normal(size=200), carrier=x)[0] == shape
    assert right >= 43


@pytest.mark.parametrize(("means", "shape"), [((0, 1, 2), "rising"), ((0, 2, 0), "peak")])
def test_genotypes_have_shapes(means, shape):
    rng = np.random.default_rng(0)
    x = rng.binomial(2, 0.5, 200)
    assert shapes_of(x.astype(float), np.take(means, x) + rng.normal(size=200))[0] == shape


def test_missing_values_and_other_genes_leave_a_shape_as_it_is():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(40, 120))
    y = x + rng.normal(size=(40, 1)) * x**2 + rng.normal(size=x.shape)
    seen = rng.random(x.shape) < 0.7
    alone = [shapes_of(a[kept], b[kept])[0] for a, b, kept in zip(x, y, seen, strict=True)]
    assert shapes_of(np.where(seen, x, np.nan), y).tolist() == alone
    assert len(set(alone)) > 2


@pytest.mark.filterwarnings("ignore:Whole samples")
def test_a_gene_whose_spread_differs_is_called_so_and_a_shifted_one_is_not():
    rng, is_case = np.random.default_rng(0), np.arange(200) < 100
    X = rng.normal(size=(200, 3000))
    X[is_case, :100] *= 3
    X[~is_case, 100:200] *= 3
    X[:35, 200:300] += 5
    X[:35, 300:400] -= 5
    X[is_case, 400:500] += 1.5
    ranking = elscreen.screen(X, np.where(is_case, "case", "control"), threads=1)
    words = ["more variable in case", "more variable in control"]
    words += ["high in some of case", "low in some of case", "rising"]
    right = ranking["shape"][:500].to_numpy().reshape(5, 100) == np.array(words)[:, None]
    assert right.mean(axis=1).min() >= 0.85
    assert ((ranking["shape"] != "") == (ranking["q_value"] < 0.05)).all()
