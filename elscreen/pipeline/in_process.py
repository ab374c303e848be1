"""The workflow's jobs, one after another in this process."""

import operator
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from elscreen.core.blocks import Columns, in_parallel
from elscreen.findings.gene_sets.collection import read_collection
from elscreen.pipeline import layout
from elscreen.pipeline.analysis import Analysis, merged
from elscreen.pipeline.assembly import assemble
from elscreen.pipeline.plan import Effort, Sizes
from elscreen.pipeline.progress import Progress
from elscreen.pipeline.settings import Settings
from elscreen.prepare.prepared import Study
from elscreen.screening.screener import Screener
from elscreen.selection.resampling import Part
from elscreen.selection.rounds import Round, all_rounds
from elscreen.store.results import Results, write_results
from elscreen.store.text import write_text_files


def analyse_study(
    study: Study, settings: Settings, inputs: list[dict[str, str]], threads: int, progress: Progress
) -> Results:
    study = study.compared(settings)
    analysis = Analysis(study.matrix, study.design, settings)
    sizes = Sizes.of(study.matrix, study.design)
    progress.stage("Describing the genes")
    sets = read_collection(settings.gene_sets, study.features) if settings.gene_sets else None
    findings = analysis.findings(0, sizes.n_features, threads, sets)
    progress.finish("findings")
    screens: list[dict[str, Any]] = []

    def rank(screener: Screener, earlier: Sequence[Round]) -> Columns:
        progress.stage(f"Round {len(earlier) + 1}: screening and selecting")
        scan = screener.scan(0, sizes.n_features, threads)
        screens.append(merged(screener, scan, screener.draw_null(scan, threads)))
        for step in ("screen", "refit") if earlier else ("screen", "null", "refit"):
            progress.finish(step)
        return screens[-1]["ranking"]

    rounds = all_rounds(study.matrix, study.design, settings.screening, settings.selection, rank)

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
    results = assemble(
        study, settings, inputs, screens, rounds, folds, halves, findings, sets, threads
    )
    progress.finish("results")
    return results


def efforts_in_process(study: Study, settings: Settings, writes: bool) -> dict[str, Effort]:
    """Here a screen and a null come whole, and the halves one by one."""
    sizes = Sizes.of(study.matrix, study.design)
    efforts = sizes.efforts(settings)
    counts = {
        "screen": efforts["refit"].jobs,
        "null": 1,
        "findings": 1,
        "halves": sizes.halves(settings),
    }
    for step, count in (counts | {"report": int(writes)}).items():
        efforts[step] = Effort(count, efforts[step].jobs * efforts[step].seconds / max(count, 1))
    return efforts


def stage(results: Results, folder: Path, overview: str | None) -> None:
    """Write an analysis's files, the report last. It links to the page `overview`."""
    from elscreen.report import write_report

    write_results(folder / layout.RESULTS_FILE, results)
    write_text_files(results, folder)
    page, figures = folder / layout.REPORT_FILE, folder / layout.FIGURES_FOLDER
    write_report(results, page, figures, overview=overview)
