"""`make test-kills`: kill a run at a random moment, give the command again, and compare.

Odd kills hit all of the run's processes, and even ones only the command. Each second pair strikes
a folder that holds an earlier analysis, whose files must stay whole. Twenty kills hit a single
analysis, eight a run with two responses, and eight one with two contrasts.
"""

import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from elscreen.pipeline.layout import OVERVIEW_FILES, TEXT_FILES
from elscreen.simulation.designs import simulate
from elscreen.simulation.files import write_dataset

TWO = ["--response", "y", "--response", "gene001"]
CONTRASTS = ["--response", "third", "--reference", "low"]
# The number of kills, and the run's flags. Without shards, each of several analyses is one job.
RUNS = [(20, ["--shards", "2"])]
RUNS += [(4, [*flags, *more]) for flags in (TWO, CONTRASTS) for more in (["--shards", "2"], [])]


def published(outdir: Path) -> dict[str, bytes]:
    folders, names = [outdir, *outdir.glob("analyses/*")], {*TEXT_FILES, *OVERVIEW_FILES}
    paths = [folder / name for folder in folders for name in names]
    return {str(path.relative_to(outdir)): path.read_bytes() for path in paths if path.exists()}


def failures(folder: Path, kills: int, flags: list[str]) -> int:
    config = write_dataset(simulate("example1", n=150, p=300, seed=0), folder / "data")
    sheet = pd.read_csv(folder / "data" / "samples.tsv", sep="\t")
    sheet["third"] = pd.qcut(sheet["y"], 3, ["low", "middle", "high"])
    sheet.to_csv(folder / "data" / "samples.tsv", sep="\t", index=False)

    def command(outdir: Path, *settings: str) -> list[str]:
        words = [sys.executable, "-m", "elscreen", "run", "--config", str(config), "--cores", "2"]
        words += ["--outdir", str(outdir), *flags]
        every = ("folds=2", "half_samples=2", "max_rounds=2", *settings)
        return [*words, *(word for setting in every for word in ("--set", setting))]

    def finish(outdir: Path, *settings: str) -> dict[str, bytes]:
        done = subprocess.run(command(outdir, *settings), capture_output=True, text=True)
        print(done.stderr if done.returncode else "", end="")
        return {} if done.returncode else published(outdir)

    earlier = finish(folder / "earlier", "fdr=0.2", "response_transform=rank")
    start = time.perf_counter()
    clean = finish(folder / "clean")
    duration, rng, recovered = time.perf_counter() - start, random.Random(0), 0
    if not clean or not earlier:
        return kills

    for number in range(kills):
        outdir, moment = folder / f"killed-{number}", rng.uniform(0, duration)
        while True:
            if number % 4 >= 2:
                shutil.copytree(folder / "earlier", outdir)
            silent = subprocess.DEVNULL
            run = subprocess.Popen(
                command(outdir), stdout=silent, stderr=silent, start_new_session=True
            )
            time.sleep(moment)
            if run.poll() is None:
                break
            shutil.rmtree(outdir)  # it had finished, so there was nothing to kill
            moment *= 0.8
        (os.killpg if number % 2 else os.kill)(run.pid, signal.SIGKILL)
        run.wait()
        left = published(outdir)
        whole = all(text in (clean[name], earlier[name]) for name, text in left.items())
        kept = number % 4 < 2 or left.keys() == earlier.keys()
        good = whole and kept and finish(outdir) == clean
        recovered += good
        print(
            f"killed at {moment:4.1f} s of {duration:.1f}: {'clean' if good else 'WRONG'}",
            flush=True,
        )
    print(f"{' '.join(flags)}: {recovered} passed, {kills - recovered} failed")
    return kills - recovered


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        sys.exit(sum(failures(Path(name, str(k)), *run) for k, run in enumerate(RUNS)))
