import numpy as np
import pytest

from elscreen.core.linear import mid_ranks
from elscreen.findings.shapes import shape_of
from elscreen.findings.smoothing import fit_smooth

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
        right += shape_of(np.exp(x), y) == shape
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
        right += shape_of(z, x * slope(z) + rng.normal(size=200), carrier=x) == shape
    assert right >= 43


@pytest.mark.parametrize(("means", "shape"), [((0, 1, 2), "rising"), ((0, 2, 0), "peak")])
def test_genotypes_have_shapes(means, shape):
    rng = np.random.default_rng(0)
    x = rng.binomial(2, 0.5, 200)
    assert shape_of(x.astype(float), np.take(means, x) + rng.normal(size=200)) == shape


def test_a_cyclic_smooth_recovers_a_wave():
    rng = np.random.default_rng(0)
    phase, cycle = rng.uniform(size=200), np.linspace(0, 1, 25)
    y = np.sin(2 * np.pi * phase) + rng.normal(scale=0.3, size=200)
    smooth = fit_smooth(phase, y, cyclic=True).at(cycle)
    np.testing.assert_allclose(smooth, np.sin(2 * np.pi * cycle), atol=0.15)
