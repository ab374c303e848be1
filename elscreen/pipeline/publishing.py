"""Putting a finished analysis in the output folder, in place of the last one."""

import shutil
from contextlib import ExitStack
from pathlib import Path

from elscreen.pipeline.plan import GENE_SETS_FILE
from elscreen.store.atomic import atomic


def copy_together(copies: dict[Path, Path]) -> None:
    """Copy everything first and rename it last, so that a failure leaves the old set whole."""
    with ExitStack() as renames:
        for destination, source in copies.items():
            shutil.copyfile(source, renames.enter_context(atomic(destination)))


def publish_files(files: list[Path], figures: Path, outdir: Path) -> None:
    names = sorted(path.name for path in figures.iterdir())
    copies = {outdir / path.name: path for path in files}
    copies |= {outdir / "figures" / name: figures / name for name in names}
    names += [f"../{GENE_SETS_FILE}"] * (outdir / GENE_SETS_FILE in copies)
    # Only files of ours are ever removed, and this list says which those are.
    record = outdir / "figures" / ".written"
    earlier = record.read_text().splitlines() if record.exists() else []
    with atomic(record) as unfinished:
        unfinished.write_text("\n".join(names))
        copy_together(copies)
    for name in set(earlier) - set(names):
        folder = outdir if name == f"../{GENE_SETS_FILE}" else outdir / "figures"
        (folder / Path(name).name).unlink(missing_ok=True)
