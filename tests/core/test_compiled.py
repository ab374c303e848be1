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


SCREEN = """
import numpy as np, elscreen
X = np.random.default_rng(0).normal(size=(60, 30))
print(*elscreen.screen(X, X[:, 3] ** 2 + X[:, 5])["p_value"])
"""
# numba's own modules keep working, as they would after a rename.
WITHOUT_PRIVATE_NAMES = """
import inspect, sys, numba
from numba.core import dispatcher

numba.njit(lambda: 0)()
real_lookup, ours = dispatcher.Dispatcher.__getattribute__, "elscreen.core."

def lookup(self, name):
    caller = inspect.currentframe().f_back.f_globals["__name__"]
    if caller.startswith(ours) and name in ("_cache", "compile", "get_call_template"):
        raise AttributeError(name)
    return real_lookup(self, name)

dispatcher.Dispatcher.__getattribute__ = lookup
hidden = {f"numba.core.{name}": None for name in ("cpu", "base", "types", "caching")}
real_import = __builtins__.__import__

def restricted(name, scope=None, *more, **named):
    if name in hidden and (scope or {}).get("__name__", "").startswith(ours):
        raise ImportError(name)
    return real_import(name, scope, *more, **named)

__builtins__.__import__ = restricted
from elscreen.core import compiled, numba_internals
from elscreen.screening.kernels.likelihood import likelihood_ratio
assert compiled.lesser is min and numba_internals.lean_options(True) == {}
assert not {"compile", "get_call_template"} & vars(likelihood_ratio).keys()
"""


@pytest.mark.slow
def test_without_numbas_private_names_a_screen_gives_the_same(tmp_path):
    def p_values(script, **variables):
        printed = subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | variables
        )
        return list(map(float, printed.split()))

    plain = p_values(WITHOUT_PRIVATE_NAMES + SCREEN, NUMBA_CACHE_DIR=str(tmp_path))
    assert plain == pytest.approx(p_values(SCREEN), rel=1e-9)
    assert list(tmp_path.rglob("*.nbi"))
