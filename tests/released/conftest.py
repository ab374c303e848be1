import json
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

HERE = Path(__file__).parent


@pytest.fixture(scope="session", params=["297ef12", "b32c9da", "015d34c"])
def released(request):
    """The folder of what a released commit made."""
    return HERE / request.param


@pytest.fixture(scope="session")
def record(released):
    return json.loads((released / "record.json").read_text())


@pytest.fixture(scope="session")
def recorder():
    return SimpleNamespace(**runpy.run_path(str(HERE / "record.py")))
