import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

CHECKOUT = Path(__file__).parents[1]


# A test that needs one of these starts whole workflows, a browser or a published study.
SLOW_FIXTURES = {"tutorial", "finished", "unstarted", "shared_data", "report_of"}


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
