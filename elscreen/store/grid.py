"""A matrix file as it was read, kept so that several analyses need not read it again."""

import pickle
import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from elscreen.core.arrays import Block
from elscreen.readers.formats.detection import read_grid
from elscreen.readers.grid import Grid
from elscreen.readers.source import Source
from elscreen.readers.values import Values
from elscreen.store.atomic import atomic

_OFFSET_BYTES, _SHARED = 8, ".shared"


def store_grid(path: Path, source: Source) -> Grid:
    """Read the source, and keep its blocks of rows, those of columns, and all else in `path`.

    The last bytes say where the rest begins. Only this run's own jobs load the file, so pickle
    serves, and keeps every block as it was.
    """
    n_notes, grid = len(source.notes), read_grid(source)
    shutil.rmtree(path.with_suffix(_SHARED), ignore_errors=True)
    with atomic(path) as unfinished, unfinished.open("wb") as file:
        walks = []
        for walk in (grid.values.rows, grid.values.columns):
            offsets = []
            for block in walk():
                offsets.append(file.tell())
                pickle.dump(block, file, protocol=5)
            walks.append(offsets)
        layout, start = (grid.values.shape, grid.values.dtype, grid.values.is_sparse), file.tell()
        parts, notes = vars(grid) | {"values": None}, source.notes[n_notes:]
        pickle.dump((source.settings.layer, parts, layout, walks, notes), file)
        file.write(start.to_bytes(_OFFSET_BYTES))
    return stored_grid(path, source)


def stored_grid(path: Path, source: Source) -> Grid:
    """What `read_grid(source)` would return, and with the same notes."""
    with path.open("rb") as file:
        file.seek(-_OFFSET_BYTES, 2)
        file.seek(int.from_bytes(file.read()))
        layer, parts, (shape, dtype, is_sparse), walks, notes = pickle.load(file)
    if source.settings.layer != layer:  # pooling cells may turn to the layer of raw counts
        return read_grid(source)
    source.notes.extend([note for note in notes if note not in source.notes])
    source.shared = partial(_shared, path.with_suffix(_SHARED))
    rows, columns = (partial(_blocks, path, offsets) for offsets in walks)
    return replace(Grid(**parts), values=Values(shape, dtype, is_sparse, rows, columns))


def _shared(folder: Path, digest: str, calculate: Callable[[], Any]) -> Any:
    with suppress(FileNotFoundError):
        return pickle.loads((folder / digest).read_bytes())
    found = calculate()
    # A job that writes the same at the same moment takes our unfinished file for a dead one's.
    with suppress(FileNotFoundError), atomic(folder / digest) as unfinished:
        unfinished.write_bytes(pickle.dumps(found))
    return found


def _blocks(path: Path, offsets: list[int]) -> Iterator[Block]:
    for offset in offsets:
        with path.open("rb") as file:
            file.seek(offset)
            block = pickle.load(file)
        yield block
