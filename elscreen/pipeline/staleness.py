"""Which files do not belong to the settings and inputs that are asked for.

Snakemake decides that from .snakemake/ and its rerun triggers, and a user may remove either. So
jobs leave receipts, and a file without a valid one is made again whatever Snakemake thinks.
"""

import filecmp
import os
from functools import cache
from pathlib import Path

from elscreen.pipeline import plan
from elscreen.pipeline.settings import Settings
from elscreen.store.receipts import RECEIPTS_FOLDER, Order, digest, read_receipts

STAGED_FOLDER = "staged"
PUBLISHED_MARK = "published"
_READS_THE_DATA = "prepare"


def order_for(settings: Settings, step: str) -> Order:
    recipe = digest([plan.step_settings(settings, step), plan.step_code(step)])
    return Order(step, recipe, _data_stamp(settings) if step == _READS_THE_DATA else None)


def _data_stamp(settings: Settings) -> str | None:
    """None if a file is absent: under `module` it may be temporary, or yet to be made."""
    try:
        found = {str(path): path.stat() for _, path in plan.data_files(settings)}
    except FileNotFoundError:
        return None
    # Two files from an archive can share size and mtime, but nothing sets a ctime back.
    return digest({name: [s.st_size, s.st_mtime_ns, s.st_ctime_ns] for name, s in found.items()})


def stale_files(settings: Settings) -> set[str]:
    """Relative to the work folder. May name files that no rule makes."""
    work = Path(settings.outdir) / plan.WORK_FOLDER
    receipts = read_receipts(work)

    @cache
    def is_asked_for(order: Order) -> bool:
        try:
            asked = order_for(settings, order.step)
        except KeyError:  # a step of another version
            return False
        return asked.recipe == order.recipe and asked.data in (None, order.data)

    keys = {name: receipt.key for name, receipt in receipts.items()}

    @cache
    def is_fresh(name: str) -> bool:
        return (
            name in receipts
            and is_asked_for(receipts[name].order)
            and all(keys.get(f) == key and is_fresh(f) for f, key in receipts[name].inputs.items())
        )

    present = set(receipts)
    for folder, folders, files in os.walk(work):
        folders[:] = [name for name in folders if name not in (RECEIPTS_FOLDER, "logs")]
        present.update(os.path.relpath(Path(folder, name), work) for name in [*folders, *files])
    stale = {name for name in present if not is_fresh(name)}
    return stale if _published_as_staged(work) else stale | {PUBLISHED_MARK}


def _published_as_staged(work: Path) -> bool:
    """Something else may have removed a final file, or written over it."""
    filecmp.clear_cache()
    same, _, _ = filecmp.cmpfiles(work / STAGED_FOLDER, work.parent, plan.FINAL_FILES, False)
    return len(same) == len(plan.FINAL_FILES)
