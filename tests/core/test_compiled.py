import os
import subprocess
import sys

import pytest

SOLVE = (
    "import numpy as np; from elscreen.screening.kernels.likelihood import likelihood_ratio as f; "
    "print(round(f(np.array([-1.0, 3.0])), 6), sum(f.stats.cache_hits.values()))"
)


def start(**variables):
    command = [sys.executable, "-c", SOLVE]
    return subprocess.Popen(command, env=os.environ | variables, stdout=subprocess.PIPE, text=True)


@pytest.mark.slow
def test_racing_jobs_fill_a_fallback_cache_when_home_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    variables = {"NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache"), "TMPDIR": str(tmp_path)}
    racing = [start(**variables) for _ in range(2)]
    assert [job.communicate()[0].split()[0] for job in racing] == ["0.575364"] * 2
    assert start(**variables).communicate()[0].split() == ["0.575364", "1"]
    assert list(tmp_path.glob("elscreen-*/**/*.nbi"))


@pytest.mark.slow
@pytest.mark.parametrize("refused", ["replace", "makedirs"])
def test_a_full_quota_under_the_cache_only_leaves_it_empty(tmp_path, refused):
    """numba renames each entry into place, in a subfolder that it makes."""
    over_quota = f"""
import errno, os
def refuse(path, *more, real=os.{refused}, **named):
    if str(path).startswith({str(tmp_path)!r}):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")
    return real(path, *more, **named)
os.{refused} = refuse
{SOLVE}; print(f.stats.cache_path)
"""
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", over_quota], env=variables, text=True)
    assert printed.split()[:2] == ["0.575364", "0"]
    assert "__pycache__" not in printed and not list(tmp_path.rglob("*.nb?"))
