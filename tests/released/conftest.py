import json
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

HERE = Path(__file__).parent


@pytest.fixture(scope="session")
def released():
    """The folder of what the released commit made."""
    return HERE / "297ef12"


@pytest.fixture(scope="session")
def record(released):
    return json.loads((released / "record.json").read_text())


@pytest.fixture(scope="session")
def recorder():
    return SimpleNamespace(**runpy.run_path(str(HERE / "record.py")))
