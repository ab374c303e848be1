"""The limits of docs/inputs.md. Each is tried in a process with little memory and CPU time."""

import os
import resource
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.slow


def inspected(*arguments):
    """The exit status and all that `elscreen inspect` printed."""

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (40, 40))

    command = [sys.executable, "-m", "elscreen", "inspect", *map(str, arguments)]
    variables = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, preexec_fn=cap, env=variables, capture_output=True, text=True)
    assert "Traceback" not in done.stderr
    return done.returncode, " ".join((done.stdout + done.stderr).split())


def study(folder, n, **columns):
    rng, ids = np.random.default_rng(0), pd.Index([f"s{k}" for k in range(n)], name="sample")
    pd.DataFrame(rng.normal(size=(8, n)), list("ABCDEFGH"), ids).to_csv(folder / "matrix.csv")
    pd.DataFrame({"y": rng.normal(size=n)} | columns, ids).to_csv(folder / "sheet.csv")
    return folder / "matrix.csv", "--samples", folder / "sheet.csv", "--response", "y"


def test_an_id_as_a_covariate(tmp_path):
    files = study(tmp_path, 20_000, tube=[f"tube {k}" for k in range(20_000)])
    status, said = inspected(*files, "--covariates", "tube")
    assert status == 1
    assert "'tube' has 20,000 levels" in said


def test_a_wide_sheet(tmp_path):
    rng = np.random.default_rng(1)
    status, said = inspected(*study(tmp_path, 50, **{f"c{k}": rng.random(50) for k in range(5000)}))
    assert status == 0
    assert "50 samples" in said


def test_a_sheet_of_too_many_cells(tmp_path):
    files = study(tmp_path, 20)
    with files[2].open("w") as sheet:
        print("sample,y", *(f"c{k}" for k in range(5000)), sep=",", file=sheet)
        sheet.writelines(f"s{k},1{',1' * 5000}\n" for k in range(11_000))
    status, said = inspected(*files)
    assert status == 1
    assert "50" in said and "cells" in said


def test_too_many_classes(tmp_path):
    status, said = inspected(*study(tmp_path, 310, y=[f"kind {k % 31}x" for k in range(310)]))
    assert status == 1
    assert "30" in said


@pytest.mark.parametrize("setting", ["permutations", "null_shards"])
def test_settings_have_an_upper_bound(tmp_path, setting):
    status, said = inspected(*study(tmp_path, 20), "--set", f"{setting}={10**12}")
    assert status == 1
    assert setting in said


@pytest.mark.parametrize("size", [10**12, 2**64])
@pytest.mark.parametrize("kind", ["gct", "mtx"])
def test_sizes_in_a_header_that_no_file_could_have(tmp_path, kind, size):
    if kind == "gct":
        path = tmp_path / "matrix.gct"
        path.write_text(f"#1.2\n{size}\t2\nName\tDescription\ta\tb\ng\tna\t1\t2\n")
    else:
        path = tmp_path
        header = "%%MatrixMarket matrix coordinate integer general"
        (path / "matrix.mtx").write_text(f"{header}\n{size} 2 1\n1 1 3\n")
        (path / "features.tsv").write_text("g\tG\tGene Expression\n")
        (path / "barcodes.tsv").write_text("a\nb\n")
    status, said = inspected(path)
    assert status == 1
    assert f"matrix.{kind}" in said
