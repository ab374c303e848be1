import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("elscreen.store.study", {"elscreen.readers.source", "scipy.sparse", "pydantic"}),
        ("elscreen.readers", {"pandas", "h5py", "numpy"}),
        ("elscreen.prepare.settings", {"pandas", "numpy"}),
    ],
)
@pytest.mark.slow
def test_what_every_job_imports_stays_light(module, unwanted):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not unwanted & set(loaded)
