"""One function a rule. Each imports what it needs, since every job pays for its imports."""

import json
import logging
from dataclasses import asdict
from pathlib import Path

import numpy as np

from elscreen.core.errors import InputError
from elscreen.pipeline.plan import Sizes
from elscreen.pipeline.publishing import publish_files
from elscreen.pipeline.settings import Settings
from elscreen.store.arrays import load, save
from elscreen.store.atomic import atomic

log = logging.getLogger("elscreen")


def prepare(settings: Settings, study: Path, sizes: Path, inputs: Path) -> None:
    from elscreen.pipeline.analysis import open_analysis
    from elscreen.pipeline.provenance import input_checksums
    from elscreen.prepare.study import prepare_study

    prepare_study(settings, study, log.info, keep_response_values=settings.model == "trend")
    with open_analysis(study, settings) as analysis:
        for level, text in analysis.study.notes.itertuples(index=False):
            log.log(logging.WARNING if level == "warning" else logging.INFO, text)
        try:
            analysis.outcome.check("marginal" if settings.index is None else "varying")
        except InputError as error:
            raise InputError(f"{settings.samples or settings.expression}: {error}") from None
        matrix = analysis.study.matrix
        found = Sizes(int(matrix.n_samples), int(matrix.n_features), int(matrix.n_stored))
    _write_text(sizes, json.dumps(asdict(found)))
    _write_text(inputs, json.dumps(input_checksums(settings)))


def screen(
    settings: Settings,
    study: Path,
    last: list[Path],
    shard: int,
    shards: int,
    threads: int,
    out: Path,
) -> None:
    from elscreen.pipeline.analysis import open_analysis

    with open_analysis(study, settings) as analysis:
        matrix = analysis.study.matrix
        start, stop = (matrix.n_features * k // shards for k in (shard - 1, shard))
        save(out, analysis.screener(last).scan(matrix, start, stop, threads))


def null(
    settings: Settings,
    study: Path,
    scans: list[Path],
    shard: int,
    shards: int,
    threads: int,
    out: Path,
) -> None:
    from elscreen.pipeline.analysis import load_parts, open_analysis

    with open_analysis(study, settings) as analysis:
        screener, matrix = analysis.screener([]), analysis.study.matrix
        save(out, screener.draw_null(matrix, load_parts(scans), threads, shard - 1, shards))


def merge(
    settings: Settings,
    study: Path,
    last: list[Path],
    scans: list[Path],
    nulls: list[Path],
    threads: int,
    out: Path,
) -> None:
    import warnings

    from elscreen.pipeline.analysis import load_parts, open_analysis

    with open_analysis(study, settings) as analysis, warnings.catch_warnings(record=True) as caught:
        screener, scan = analysis.screener(last), load_parts(scans)
        draws = (
            load_parts(nulls) if nulls else screener.draw_null(analysis.study.matrix, scan, threads)
        )
        ranking = screener.rank(scan, draws)
    messages = [str(warning.message) for warning in caught]
    for message in messages:
        log.warning(message)
    save(out, {"ranking": ranking, "warnings": json.dumps(messages)})


def refit(settings: Settings, study: Path, ranking: Path, earlier: list[Path], out: Path) -> None:
    from elscreen.pipeline.analysis import load_round, open_analysis
    from elscreen.selection.rounds import finish_round

    with open_analysis(study, settings) as analysis:
        done = finish_round(
            analysis.study.matrix,
            analysis.outcome,
            load(ranking)["ranking"],
            [load_round(path) for path in earlier],
            settings.model,
            settings.selection,
        )
    log.info(f"Round {len(earlier) + 1} selected {len(done.selected)} of the genes.")
    save(out, asdict(done))


def decide(settings: Settings, rounds: list[Path], out: Path) -> None:
    selections = [load(path)["selected"] for path in rounds]
    _write_text(out, settings.selection.stop_reason(settings.model, selections) or "")


def fold(settings: Settings, study: Path, shard: int, shards: int, out: Path) -> None:
    from elscreen.pipeline.analysis import open_analysis

    with open_analysis(study, settings) as analysis:
        try:
            save(out, analysis.procedure.fold(shard - 1, shards))
        except InputError as error:
            save(out, {"refused": str(error)})


def halves(settings: Settings, study: Path, shard: int, shards: int, out: Path) -> None:
    from elscreen.pipeline.analysis import open_analysis

    found: dict[str, dict[str, np.ndarray | str]] = {}
    with open_analysis(study, settings) as analysis:
        for number in range(shard - 1, settings.half_samples, shards):
            try:
                recruited, selected = analysis.procedure.half(number)
                found[str(number)] = {"recruited": recruited, "selected": selected}
            except InputError as error:
                found[str(number)] = {"refused": str(error)}
    save(out, found)


def results(
    settings: Settings,
    study: Path,
    inputs: Path,
    rankings: list[Path],
    rounds: list[Path],
    folds: list[Path],
    halves: list[Path],
    out: Path,
) -> None:
    from elscreen.pipeline.analysis import load_round, open_analysis
    from elscreen.pipeline.assembly import assemble
    from elscreen.store.results import write_results
    from elscreen.store.text import write_text_files

    with open_analysis(study, settings) as analysis:
        assembled = assemble(
            analysis,
            inputs=json.loads(inputs.read_text()),
            screens=[load(path) for path in rankings],
            rounds=[load_round(path) for path in rounds],
            folds=[load(path) for path in folds],
            halves=[half for path in halves for half in load(path).values()],
        )
    write_results(out, assembled)
    write_text_files(assembled, out.parent)


def report(results: Path, figures: Path, out: Path) -> None:
    from elscreen.report import write_report
    from elscreen.store.results import open_results

    write_report(open_results(results), out, figures)


def publish(files: list[Path], figures: Path, outdir: Path, out: Path) -> None:
    publish_files(files, figures, outdir)
    _write_text(out, "")


def _write_text(path: Path, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text)
