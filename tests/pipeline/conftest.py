"""One small study, run once. Tests that change its results work on a copy."""

import re
import shutil
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

# Every character that a shell or Snakemake would take for its own.
AWKWARD = 'it\'s {a} "$HOME" dir'


@dataclass(frozen=True)
class Run:
    data: Path
    outdir: Path
    settings: tuple[str, ...]

    def command(self, *more):
        files = ["--expression", self.data / "counts.tsv", "--samples", self.data / "samples.csv"]
        assignments = [word for setting in (*self.settings, *more) for word in ("--set", setting)]
        options = ["--response", "y", "--outdir", self.outdir, "--cores", "2", *assignments]
        return [sys.executable, "-m", "elscreen", "run", *map(str, files + options)]

    def go(self, *more, succeeds=True, **options):
        done = subprocess.run(self.command(*more), capture_output=True, text=True, **options)
        assert (done.returncode == 0) == succeeds, done.stderr
        assert "Traceback" not in done.stderr
        return done

    def rules_run(self):
        log = (self.outdir / "work" / "snakemake.log").read_text()
        return set(re.findall(r"Finished jobid: \d+ \(Rule: (\w+)\)", log)) - {"all"}

    def published(self):
        return {path.name: path.read_bytes() for path in self.outdir.iterdir() if path.is_file()}

    def copied_to(self, outdir):
        shutil.copytree(self.outdir, outdir, symlinks=True)
        return replace(self, outdir=outdir)


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """Raw counts in two batches. The third gene matters only once the first two are fitted."""
    folder = tmp_path_factory.mktemp("study") / AWKWARD
    folder.mkdir()
    rng, n = np.random.default_rng(0), 90
    level = rng.normal(size=(n, 120))
    batch = np.arange(n) % 2
    y = (
        2 * level[:, 0]
        + 2 * level[:, 1] ** 2
        + 0.6 * level[:, 2]
        + batch
        + 0.2 * rng.normal(size=n)
    )
    counts = rng.poisson(500 * np.exp(0.7 * level) * rng.uniform(0.5, 2, (n, 1)))
    genes = ["=SUM(A1)", "<b>$x$</b>", *(f"gene{k}" for k in range(2, 120))]
    ids = pd.Index([f"{k:05d}" for k in range(n)], name="sample")
    pd.DataFrame(counts, ids, genes).T.to_csv(folder / "counts.tsv", sep="\t", index_label="gene")
    pd.DataFrame({"y": y, "batch": batch + 1}, ids)[::-1].to_csv(folder / "samples.csv")
    return folder


@pytest.fixture(scope="session")
def finished(study):
    resampling = ("max_rounds=2", "folds=2", "half_samples=2")
    run = Run(
        study, study / "out {x}", ("covariates=batch", "categorical=batch", "count=4", *resampling)
    )
    run.go()
    return run


@pytest.fixture
def unstarted(study, tmp_path):
    """The cheapest whole run."""
    return Run(study, tmp_path / "out", ("max_rounds=1", "validation=false", "stability=false"))
