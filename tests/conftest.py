import os
import re
import subprocess
import sys
import warnings
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from scipy.optimize import brentq

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

CHECKOUT = Path(__file__).parents[1]


# A test that needs one of these starts whole workflows, a browser or a published study.
SLOW_FIXTURES = {"tutorial", "finished", "unstarted", "shared_data", "report_of"}


def pytest_addoption(parser):
    parser.addoption("--shift-seeds", type=int, default=0, help="draw other data for the tests")


def pytest_configure(config):
    """A statistical test should hold on nearly any seed. `--shift-seeds N` tries others."""
    shift, seeded = config.getoption("--shift-seeds"), np.random.default_rng

    def shifted(seed=None):
        caller = Path(sys._getframe(1).f_code.co_filename)
        draws_data = caller.name.startswith("test_") or caller.parent.name == "simulation"
        return seeded(seed + shift if draws_data and isinstance(seed, int) else seed)

    if shift:
        np.random.default_rng = shifted


def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)


def pytest_make_parametrize_id(val):
    """Compressed bytes hold the time, and parallel workers must agree on the ids."""
    return "bytes" if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def checkout():
    return CHECKOUT


@pytest.fixture(scope="session")
def shared_data():
    folder = CHECKOUT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the published data sets are not beside the checkout, in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def cli():
    def call(*words, succeeds=True):
        command = [sys.executable, "-m", "elscreen", *map(str, words)]
        done = subprocess.run(command, capture_output=True, text=True)
        assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done

    return call


@pytest.fixture(scope="session")
def tutorial(tmp_path_factory):
    """A folder in which the tutorial was followed, and what it printed."""
    folder = tmp_path_factory.mktemp("tutorial")
    (folder / "examples").symlink_to(CHECKOUT / "examples")
    (folder / "config.yaml").write_bytes((CHECKOUT / "config.yaml").read_bytes())
    page = (CHECKOUT / "docs" / "tutorial.md").read_text("utf-8")
    script = "".join(re.findall(r"^```sh\n(.*?)^```", page, re.M | re.S))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-ec", script],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return folder, done.stdout


def _mixed_features(rng, n):
    """One feature of each kind that takes its own path through the kernel, features × samples."""
    normal = rng.normal(size=(12, n))
    return np.array(
        [
            normal[0],
            np.exp(3 * normal[1]),
            normal[2].round(),
            rng.binomial(2, 0.3, n),
            normal[3] > 0.5,
            np.exp(normal[4]) * (rng.random(n) < 0.6),
            np.exp(normal[5]) * (rng.random(n) < 0.4),
            np.exp(normal[6]) * (np.arange(n) % 10 == 0),
            normal[7] * (rng.random(n) < 0.3),
            np.where(np.arange(n) % 3 == 0, np.nan, normal[8]),
            np.where(np.arange(n) % 4 == 0, np.nan, np.maximum(normal[9], 0.5) - 0.5),
            np.append(normal[10, 1:], 1e12),
        ]
    )


@pytest.fixture(scope="session")
def mixed_features():
    return _mixed_features


def _plain_ratio(g):
    g = g[np.abs(g) > 1e-11]
    if len(g) == 0:
        return 0.0
    if g.min() > 0 or g.max() < 0:
        return np.inf
    inside = 1 - 1e-12
    ends = -inside / g.max(), -inside / g.min()
    multiplier = brentq(lambda at: np.sum(g / (1 + at * g)), *ends, xtol=1e-15, maxiter=500)
    return 2 * np.log1p(multiplier * g).sum()


@pytest.fixture(scope="session")
def plain_ratio():
    """The paper's equation (2.5), by root finding."""
    return _plain_ratio


@pytest.fixture(scope="session", autouse=True)
def anndata_writes_under_pandas_3():
    """The last anndata for Python 3.11 cannot write pandas 3's strings, so give it objects."""
    if version("pandas") < "3" or version("anndata") >= "0.13":
        yield
        return
    import anndata

    def with_objects(write):
        def written(data, *arguments, **options):
            with (
                warnings.catch_warnings(action="ignore"),
                pd.option_context("future.infer_string", False),
            ):
                for frame in (data.obs, data.var, *([data.raw.var] if data.raw else [])):
                    frame.index = frame.index.astype(object)
                    for name in frame.select_dtypes("string"):
                        frame[name] = frame[name].astype(object)
                    for name in frame.select_dtypes("category"):
                        levels = frame[name].cat.categories.tolist()
                        frame[name] = pd.Categorical.from_codes(
                            frame[name].cat.codes, levels, frame[name].cat.ordered
                        )
                return write(data, *arguments, **options)

        return written

    with pytest.MonkeyPatch.context() as patch:
        for name in ("write_h5ad", "write_zarr"):
            patch.setattr(anndata.AnnData, name, with_objects(getattr(anndata.AnnData, name)))
        yield
