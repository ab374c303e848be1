"""The workflow's jobs, one after another in this process."""

import tempfile
from pathlib import Path

from elscreen.core.blocks import in_parallel
from elscreen.pipeline.analysis import Analysis, merged
from elscreen.pipeline.assembly import assemble
from elscreen.pipeline.plan import FINAL_FILES, Sizes
from elscreen.pipeline.publishing import publish_files
from elscreen.pipeline.settings import Settings
from elscreen.prepare.prepared import Study
from elscreen.selection.rounds import Round
from elscreen.store.results import Results, write_results
from elscreen.store.text import write_text_files


def analyse_study(
    study: Study, settings: Settings, inputs: list[dict[str, str]], threads: int
) -> Results:
    analysis, sizes = Analysis(study.matrix, study.design, settings), Sizes.of(study.matrix)
    screens, rounds = [], list[Round]()
    while not rounds or not settings.stop_reason([done.selected for done in rounds]):
        screener = analysis.screener(rounds)
        scan = screener.scan(0, sizes.n_features, threads)
        screens.append(merged(screener, scan, screener.draw_null(scan, threads)))
        rounds.append(analysis.refit(screens[-1]["ranking"], rounds))

    n_folds = sizes.folds(settings)
    n_halves = settings.half_samples if sizes.half_jobs(settings) else 0
    folds = list(in_parallel(lambda k: analysis.fold(k, n_folds), range(n_folds), threads))
    halves = list(in_parallel(analysis.half, range(n_halves), threads))
    return assemble(study, settings, inputs, screens, rounds, folds, halves)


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
