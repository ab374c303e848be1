"""The workflow's jobs, one after another in this process."""

import operator
import tempfile
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path

from elscreen.core.blocks import in_parallel
from elscreen.pipeline.analysis import Analysis, merged
from elscreen.pipeline.assembly import assemble
from elscreen.pipeline.plan import FINAL_FILES, Effort, Sizes
from elscreen.pipeline.progress import Progress
from elscreen.pipeline.publishing import publish_files
from elscreen.pipeline.settings import Settings
from elscreen.prepare.prepared import Study
from elscreen.selection.resampling import Part
from elscreen.selection.rounds import Round
from elscreen.store.results import Results, write_results
from elscreen.store.text import write_text_files


def analyse_study(
    study: Study, settings: Settings, inputs: list[dict[str, str]], threads: int, progress: Progress
) -> Results:
    analysis, sizes = Analysis(study.matrix, study.design, settings), Sizes.of(study.matrix)
    screens, rounds = [], list[Round]()
    while not rounds or not settings.stop_reason([done.selected for done in rounds]):
        progress.stage(f"Round {len(rounds) + 1}: screening and selecting")
        screener = analysis.screener(rounds)
        scan = screener.scan(0, sizes.n_features, threads)
        progress.finish("screen")
        screens.append(merged(screener, scan, screener.draw_null(scan, threads)))
        if not rounds:
            progress.finish("null")
        rounds.append(analysis.refit(screens[-1]["ranking"], rounds))
        progress.finish("refit")

    # One pool for both, so that no core waits for the last fold.
    n_folds, n_halves = sizes.folds(settings), sizes.halves(settings)
    jobs = [partial(analysis.fold, number, n_folds) for number in range(n_folds)]
    jobs += [partial(analysis.half, number) for number in range(n_halves)]
    parts = in_parallel(operator.call, jobs, threads)

    def collected(title: str, step: str, count: int) -> list[Part]:
        if count:
            progress.stage(title)
        found = []
        for done in islice(parts, count):
            found.append(done)
            progress.finish(step)
        return found

    with closing(parts):
        folds = collected("Cross-validating", "fold", n_folds)
        halves = collected("Selecting on half-samples", "halves", n_halves)
    progress.stage("Gathering the results")
    results = assemble(study, settings, inputs, screens, rounds, folds, halves)
    progress.finish("results")
    return results


def efforts_in_process(study: Study, settings: Settings, writes: bool) -> dict[str, Effort]:
    """Here a screen and a null come whole, and the halves one by one."""
    sizes = Sizes.of(study.matrix)
    efforts = sizes.efforts(settings)
    counts = {"screen": efforts["refit"].jobs, "null": 1, "halves": sizes.halves(settings)}
    for step, count in (counts | {"report": int(writes)}).items():
        efforts[step] = Effort(count, efforts[step].jobs * efforts[step].seconds / max(count, 1))
    return efforts


def write_outputs(results: Results, outdir: Path) -> None:
    """The files of a run, put in place together."""
    from elscreen.report import write_report

    outdir.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".elscreen-", dir=outdir) as folder:
        staged = Path(folder)
        write_results(staged / "results.h5", results)
        write_text_files(results, staged)
        write_report(results, staged / "report.html", staged / "figures")
        publish_files([staged / name for name in FINAL_FILES], staged / "figures", outdir)
