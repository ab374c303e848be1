"""The process that compiles the linear fit must round as those that load it from the cache."""

import os
import subprocess
import sys

import pytest

# A gene with a gap takes a path of its own.
FIT = """
import numpy as np, elscreen
X = np.random.default_rng(0).normal(size=(150, 100))
X[:5, ::2] = np.nan
with np.printoptions(floatmode="unique"):
    found = elscreen.screen(X, X[:, 1] + X[:, 3], group=np.arange(150) % 2)
    print(found[["effect_low", "p_value"]].to_numpy())
"""


@pytest.mark.slow
def test_the_first_run_gives_the_digits_of_later_ones(tmp_path):
    empty_cache = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, later = (
        subprocess.check_output([sys.executable, "-c", FIT], env=empty_cache) for _ in "12"
    )
    assert first == later and b"nan" not in first
