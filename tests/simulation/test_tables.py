import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from typer.testing import CliRunner

from elscreen.simulation.__main__ import app
from elscreen.simulation.markdown import render_markdown
from elscreen.simulation.settings import PAPER_SETTINGS, SETTINGS
from elscreen.simulation.summary import summarise

EXAMPLE1 = "example1 n=400 p=1000 σ²=1.74"
EXAMPLE3 = "example3 n=300 p=1000 σ²=1"


@pytest.fixture(scope="module")
def trials():
    """Of four repetitions, one misses X2 and keeps two noise features. `sirs` never finds X1."""
    return pd.DataFrame(
        [
            (setting.label, method, run, method != "sirs", run > 0, 1, 1, 2 * (run == 0), 0.0)
            for setting in SETTINGS
            for method in setting.methods
            for run in range(4)
        ],
        columns=[
            "setting",
            "method",
            "repetition",
            "X1",
            "X2",
            "X3",
            "X4",
            "n_false",
            "cpu_seconds",
        ],
    )


@pytest.fixture(scope="module")
def summary(trials):
    return summarise(trials)


def test_the_papers_64_cells_have_the_mean_86():
    cells = [setting.published["el"].found for setting in PAPER_SETTINGS if not setting.iterative]
    assert np.size(cells) == 64
    assert round(np.mean(cells), 1) == 86.0
    assert len({setting.label for setting in SETTINGS}) == len(SETTINGS)


@pytest.mark.slow
def test_figures_and_errors_equal_a_hand_calculation(summary):
    rows = summary.set_index(["setting", "method", "measure"]).sort_index()
    figures = rows[["ours", "error", "paper", "paper_error"]]
    assert list(figures.loc[EXAMPLE1, "el", "X2"]) == pytest.approx([75, 25, 96, 3.84**0.5])
    assert list(figures.loc[EXAMPLE1, "el", "mean"])[:3] == pytest.approx([93.75, 6.25, 99])
    assert list(figures.loc[EXAMPLE3, "el", "false"])[:3] == pytest.approx(
        [50 / 996, 50 / 996, 0.0351]
    )
    assert rows.loc[(EXAMPLE3, "el", "all"), "ours"] == 75


@pytest.mark.slow
def test_the_page_gives_the_headline_and_names_rows_that_are_off(summary):
    page = render_markdown(summary)
    assert "| `el` | 64 | 93.8 ± 1.6 (86.0) |" in page
    assert f"| {EXAMPLE3} | 75 ± 25 | 0.0502 ± 0.0502 (0.0351) |" in page
    far = page.split("not near the paper's")[1].split("## Table 1")[0]
    assert "| example2 n=100 p=1000 σ²=1 | `sirs` | 68.8 ± 6.2 (3.0) |" in far
    assert f"{EXAMPLE1} | `nis`" not in far


@pytest.mark.slow
def test_the_tables_job_merges_shards_in_any_order(trials, summary, tmp_path):
    shards = [tmp_path / f"{number}.tsv" for number in range(3)]
    for path, rows in zip(shards, (trials[1::2], trials[:0], trials[::2]), strict=True):
        rows.to_csv(path, sep="\t", index=False)
    outputs = [f"--{name}={tmp_path / name}" for name in ("tsv", "markdown", "plot")]
    result = CliRunner().invoke(app, ["tables", *map(str, shards), *outputs])
    assert result.exit_code == 0, result.exception
    assert (tmp_path / "markdown").read_text("utf-8") == render_markdown(summary)
    written = pd.read_csv(tmp_path / "tsv", sep="\t")
    np.testing.assert_allclose(written["ours"], summary["ours"], rtol=1e-5)
    assert imread(tmp_path / "plot", format="png").std() > 0
