"""One function a rule. Each imports what it needs, since every job pays for its imports."""

import json
import logging
import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from elscreen.core.blocks import Columns, concatenate
from elscreen.core.sources import MemorySource
from elscreen.pipeline import layout
from elscreen.pipeline.plan import Sizes
from elscreen.pipeline.project import Project, Question
from elscreen.pipeline.provenance import data_files, file_times, input_checksums
from elscreen.pipeline.refusals import refusal_in
from elscreen.pipeline.settings import Settings
from elscreen.prepare.settings import INPUT_KEYS
from elscreen.store.arrays import load, save
from elscreen.store.atomic import atomic

if TYPE_CHECKING:
    from elscreen.findings.gene_sets.collection import Collection
    from elscreen.pipeline.analysis import Analysis
    from elscreen.selection.rounds import Round

log = logging.getLogger("elscreen")


def read(settings: Settings, matrix: Path, levels: Path, inputs: Path, threads: int) -> None:
    from elscreen.pipeline.several import levels_of, reading_once

    reading = {"read": reading_once(matrix), "scratch_folder": matrix.parent, "threads": threads}
    with _recording_inputs(settings, inputs):
        found = levels_of(settings, **reading)
    _write_text(levels, json.dumps(found))


def list_analyses(settings: Settings, asked: str, matrix: Path, levels: Path, out: Path) -> None:
    from elscreen.pipeline.several import questions_of, reading_once

    project, found = Project(settings, *json.loads(asked)), json.loads(levels.read_text())
    reading = {"read": reading_once(matrix), "scratch_folder": matrix.parent}
    _write_text(out, json.dumps(questions_of(project, found, **reading)))


def prepare(
    settings: Settings,
    matrix: Path | None,
    sizes: Path,
    inputs: Path | None,
    threads: int,
    out: Path,
) -> None:
    """Among several analyses it is given the `matrix` that `read` kept."""
    from elscreen.prepare.decisions import as_lines
    from elscreen.prepare.study import prepare_study
    from elscreen.readers.formats.detection import read_grid
    from elscreen.store.grid import stored_grid
    from elscreen.store.study import write_study

    make = partial(
        prepare_study,
        settings,
        progress=log.info,
        is_time=settings.response_is_time,
        scratch_folder=out.parent,
        read=read_grid if matrix is None else partial(stored_grid, matrix),
        threads=threads,
    )
    with nullcontext() if inputs is None else _recording_inputs(settings, inputs):
        prepared = write_study(out, make)
    for level, text in as_lines(prepared.decided, prepared.notes):
        log.log(logging.WARNING if level == "warning" else logging.INFO, text)
    _write_text(sizes, json.dumps(asdict(Sizes.of(prepared.matrix, prepared.design))))


def screen(
    settings: Settings,
    study: Path,
    last: list[Path],
    shard: int,
    shards: int,
    threads: int,
    out: Path,
) -> None:
    with _opened(study, settings) as analysis:
        start, stop = _genes_of_shard(analysis, shard, shards)
        save(out, analysis.screener(_rounds(last)).scan(start, stop, threads))


def null(
    settings: Settings,
    study: Path,
    scans: list[Path],
    shard: int,
    shards: int,
    threads: int,
    out: Path,
) -> None:
    with _opened(study, settings) as analysis:
        save(out, analysis.screener([]).draw_null(_joined(scans), threads, shard - 1, shards))


def merge(
    settings: Settings,
    study: Path,
    last: list[Path],
    scans: list[Path],
    nulls: list[Path],
    threads: int,
    out: Path,
) -> None:
    from elscreen.pipeline.analysis import merged

    with _opened(study, settings) as analysis:
        screener, scan = analysis.screener(_rounds(last)), _joined(scans)
        found = merged(
            screener, scan, _joined(nulls) if nulls else screener.draw_null(scan, threads)
        )
    save(out, found)


def refit(settings: Settings, study: Path, ranking: Path, earlier: list[Path], out: Path) -> None:
    with _opened(study, settings) as analysis:
        done = analysis.refit(load(ranking)["ranking"], _rounds(earlier))
    log.info(f"Round {len(earlier) + 1} selected {len(done.selected)} of the genes.")
    save(out, asdict(done))


def decide(settings: Settings, rounds: list[Path], out: Path) -> None:
    done = [load(path) for path in rounds]
    reason = settings.stop_reason([each["selected"] for each in done])
    _write_text(out, (reason or "") if "model" in done[-1] else "screen_only")


def findings(
    settings: Settings, study: Path, shard: int, shards: int, threads: int, out: Path
) -> None:
    sets = _gene_sets(study, settings)
    with _opened(study, settings) as analysis:
        save(out, analysis.findings(*_genes_of_shard(analysis, shard, shards), threads, sets))


def fold(settings: Settings, study: Path, shard: int, shards: int, threads: int, out: Path) -> None:
    with _opened(study, settings) as analysis:
        save(out, analysis.fold(shard - 1, shards, threads))


def halves(settings: Settings, study: Path, shard: int, shards: int, out: Path) -> None:
    numbers = range(shard - 1, settings.half_samples, shards)
    with _opened(study, settings) as analysis:
        save(out, {str(number): analysis.half(number) for number in numbers})


def results(
    settings: Settings,
    study: Path,
    inputs: Path,
    rankings: list[Path],
    rounds: list[Path],
    folds: list[Path],
    halves: list[Path],
    findings: list[Path],
    threads: int,
    out: Path,
) -> None:
    from elscreen.pipeline.analysis import joined_findings
    from elscreen.pipeline.assembly import assemble
    from elscreen.store.results import write_results
    from elscreen.store.study import open_study
    from elscreen.store.text import write_text_files

    with open_study(study) as prepared:
        assembled = assemble(
            prepared.compared(settings),
            settings,
            inputs=_checksums(settings, inputs),
            screens=[load(path) for path in rankings],
            rounds=_rounds(rounds),
            folds=[load(path) for path in folds],
            halves=[half for path in halves for half in load(path).values()],
            findings=joined_findings(map(load, findings)),
            collection=_gene_sets(study, settings),
            threads=threads,
        )
    for text in assembled.summary["warnings"]:
        if text not in set(prepared.notes["text"]):  # `prepare` has logged those
            log.warning(text)
    for of_an_earlier_run in out.parent.glob("*.tsv"):
        of_an_earlier_run.unlink()
    write_results(out, assembled)
    write_text_files(assembled, out.parent)


def report(results: Path, overview: str, threads: int, out: Path) -> None:
    from elscreen.pipeline.processes import run_in_forks
    from elscreen.report import write_report
    from elscreen.store.results import open_results

    figures = out.parent / layout.FIGURES_FOLDER
    shutil.rmtree(figures, ignore_errors=True)
    side_by_side = partial(run_in_forks, processes=threads)
    write_report(open_results(results), out, figures, side_by_side, overview or None)


def whole(settings: Settings, study: Path, inputs: Path, overview: str, out: Path) -> None:
    """All steps from `prepare` to the report, for a small analysis among several."""
    from elscreen.pipeline.in_process import analyse_study, stage
    from elscreen.pipeline.progress import Progress
    from elscreen.store.study import open_study

    shutil.rmtree(out.parent, ignore_errors=True)
    with open_study(study) as prepared:
        matrix = MemorySource(prepared.matrix.read(0, prepared.matrix.n_features))
    checksums = _checksums(settings, inputs)
    found = analyse_study(replace(prepared, matrix=matrix), settings, checksums, 1, Progress())
    stage(found, out.parent, overview or None)


def publish(settings: Settings, questions: Path | None, ends: list[Path], out: Path) -> None:
    """`ends` has each analysis's staged report, or else the file with its refusal."""
    from elscreen.pipeline.gathering import Outcome, publish_all

    listed = [[settings.response]] if questions is None else json.loads(questions.read_text())
    outcomes = [
        Outcome(Question(*asked), refusal_in([end]), end.parent)
        for asked, end in zip(listed, ends, strict=True)
    ]
    published = publish_all(
        outcomes, settings.by, out.parent / layout.OVERVIEW_FOLDER, out.parents[1]
    )
    _write_text(out, json.dumps(published))


@contextmanager
def _recording_inputs(settings: Settings, out: Path) -> Iterator[None]:
    """Their times are noted first, so that a change during the reading is noticed afterwards."""
    times = [file_times(path) for _, path in data_files(settings)]
    with ThreadPoolExecutor(1) as beside:
        checksums = beside.submit(input_checksums, settings, INPUT_KEYS)
        yield
    rows = zip(checksums.result(), times, strict=True)
    _write_text(out, json.dumps([row | {"times": found} for row, found in rows]))


def _checksums(settings: Settings, recorded: Path) -> list[dict[str, str]]:
    rows = json.loads(recorded.read_text())
    for row in rows:
        del row["times"]
    return rows + input_checksums(settings, ["gene_sets"])


@contextmanager
def _opened(study: Path, settings: Settings) -> Iterator["Analysis"]:
    from elscreen.design.comparisons import Comparison
    from elscreen.pipeline.analysis import Analysis
    from elscreen.store.study import open_data

    with open_data(study) as (matrix, design):
        yield Analysis(matrix, Comparison.of(settings).applied_to(design), settings)


def _gene_sets(study: Path, settings: Settings) -> "Collection | None":
    from elscreen.findings.gene_sets.collection import read_collection
    from elscreen.store.study import read_features

    return read_collection(settings.gene_sets, read_features(study)) if settings.gene_sets else None


def _genes_of_shard(analysis: "Analysis", shard: int, shards: int) -> tuple[int, int]:
    n_features = analysis.matrix.n_features
    return n_features * (shard - 1) // shards, n_features * shard // shards


def _joined(paths: list[Path]) -> Columns:
    return concatenate([load(path) for path in paths])


def _rounds(paths: list[Path]) -> list["Round"]:
    from elscreen.selection.rounds import Round

    return [Round.from_stored(load(path)) for path in paths]


def _write_text(path: Path, text: str) -> None:
    with atomic(path) as unfinished:
        unfinished.write_text(text)
