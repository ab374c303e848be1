import io

import numpy as np
import pandas as pd
import pytest
from rich.console import Console

import elscreen
from elscreen.pipeline import progress as module
from elscreen.pipeline.plan import Effort
from elscreen.pipeline.progress import Progress


def shown(on_terminal):
    console = Console(
        file=io.StringIO(), force_terminal=on_terminal, markup=False, _environ={"TERM": "xterm"}
    )
    with Progress(console) as progress:
        progress.expect({"fold": Effort(5, 100.0)}, cores=2)
        progress.stage("Screening [bold]g1")
        progress.note("warning: look")
    return console.file.getvalue()


def test_a_pipe_gets_plain_lines():
    assert shown(on_terminal=False) == "Screening [bold]g1\n  warning: look\n"


def test_a_terminal_gets_a_bar_with_the_stage_and_the_time_left():
    text = shown(on_terminal=True)
    assert all(part in text for part in ("━", "about 4 min left", "[bold]g1", "warning: look"))


def test_the_estimate_follows_the_pace_of_the_run(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(module.time, "monotonic", lambda: now[0])
    progress = Progress()
    progress.expect({"fold": Effort(10, 100.0)}, cores=1)
    for _ in range(4):
        now[0] += 300
        progress.finish("fold")
    assert progress.seconds_left() == pytest.approx(6 * 300, rel=0.01)


@pytest.mark.parametrize("wanted", [True, False])
def test_analyse_can_be_silenced(capsys, wanted):
    rng, ids = np.random.default_rng(0), [f"s{k}" for k in range(30)]
    X = pd.DataFrame(rng.normal(size=(30, 40)), ids).add_prefix("g")
    quick = {"validation": False, "stability": False, "predictor": "additive"}
    elscreen.analyse(X, X[["g0"]].set_axis(["y"], axis=1), response="y", progress=wanted, **quick)
    printed = capsys.readouterr()
    assert (printed.out, "Round 1" in printed.err, bool(printed.err)) == ("", wanted, wanted)
