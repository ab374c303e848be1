"""Putting a run's files in the output folder, in the place of the last run's."""

import json
import shutil
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from elscreen.pipeline import layout
from elscreen.pipeline.provenance import file_checksum
from elscreen.store.atomic import atomic

# Lists the checksums that our files have had, by name. Only such a file is ever removed. It lies
# in the one of these folders that the run has, to keep the output folder itself tidy.
_RECORD = ".written.json"
_RECORD_FOLDERS = (layout.FIGURES_FOLDER, layout.ANALYSES_FOLDER)


def files_in(staged: Path, under: str = "") -> dict[str, Path]:
    """A folder's finished files, by the names that they get in the output folder."""
    found = (path for path in sorted(staged.rglob("[!.]*")) if path.is_file())
    return {Path(under, path.relative_to(staged)).as_posix(): path for path in found}


def publish_files(files: Mapping[str, Path], outdir: Path) -> dict[str, str]:
    """Return their checksums. All are copied before any is renamed, so a failure changes none."""
    checksums = {name: file_checksum(path) for name, path in files.items()}
    is_several = any(name.startswith(f"{layout.ANALYSES_FOLDER}/") for name in files)
    record, other = (
        outdir / name / _RECORD for name in _RECORD_FOLDERS[:: -1 if is_several else 1]
    )
    ours = _written_by_earlier_releases(outdir) | _read_record(other) | _read_record(record)
    for name, checksum in checksums.items():
        ours[name] = sorted({*ours.get(name, []), checksum})
    _write_record(record, ours)  # first, so that a kill leaves no file of ours unlisted
    with ExitStack() as renames:
        for name, source in files.items():
            if not _is_one_of(outdir / name, [checksums[name]]):
                shutil.copyfile(source, renames.enter_context(atomic(outdir / name)))
    for name in sorted(ours.keys() - files.keys()):
        if _is_one_of(outdir / name, ours[name]):
            _remove(outdir / name, outdir)
    _remove(other, outdir)
    _write_record(record, {name: [checksum] for name, checksum in checksums.items()})
    return checksums


def _is_one_of(path: Path, checksums: list[str]) -> bool:
    return path.is_file() and file_checksum(path) in checksums


def _remove(path: Path, outdir: Path) -> None:
    """With the folders that this leaves empty."""
    path.unlink(missing_ok=True)
    with suppress(OSError):
        for folder in path.relative_to(outdir).parents[:-1]:
            (outdir / folder).rmdir()


def _read_record(path: Path) -> dict[str, list[str]]:
    try:
        listed = dict(json.loads(path.read_text()))
    except (OSError, ValueError, TypeError):
        return {}
    inside = (name for name in listed if not (Path(name).anchor or ".." in Path(name).parts))
    return {name: listed[name] for name in inside}


def _write_record(path: Path, checksums: Mapping[str, list[str]]) -> None:
    with atomic(path) as unfinished:
        unfinished.write_text(json.dumps(checksums, indent=0, sort_keys=True))


def _written_by_earlier_releases(outdir: Path) -> dict[str, list[str]]:
    """Up to 0.2, each analysis listed its figures in figures/.written, and ../gene_sets.tsv."""
    paths = []
    for folder in (outdir, *outdir.glob(f"{layout.ANALYSES_FOLDER}/*")):
        if (listed := folder / layout.FIGURES_FOLDER / ".written").is_file():
            names = [layout.RESULTS_FILE, layout.REPORT_FILE, *layout.TEXT_FILES]
            paths += [listed, *(folder / name for name in names)]
            paths += [outdir / "overview.tsv"] * (folder != outdir)
            for line in listed.read_text().splitlines():
                paths.append(
                    (folder if line.startswith("../") else listed.parent) / Path(line).name
                )
    found = filter(Path.is_file, paths)
    return {path.relative_to(outdir).as_posix(): [file_checksum(path)] for path in found}
