"""Loom: genes in rows, with row and column attributes."""

import html

import h5py
import pandas as pd

from elscreen.core.names import find_name, trimmed
from elscreen.core.notes import first_few
from elscreen.readers import vocabulary
from elscreen.readers.formats.hdf5 import chosen_layer, dataset_values, decoded
from elscreen.readers.grid import Axis, Grid
from elscreen.readers.source import Source

_GENE_NAMES = ["gene", "varnames", "accession", *vocabulary.GENE_ID_NAMES, *vocabulary.SYMBOL_NAMES]
_CELL_NAMES = ["cellid", "obsnames", "cellnames", *vocabulary.SAMPLE_ID_NAMES]


def loom_grid(source: Source, file: h5py.File) -> Grid:
    layers = ["matrix", *file.get("layers", [])]
    layer = chosen_layer(source, layers, "matrix")
    values = dataset_values(source, file["matrix" if layer == "matrix" else f"layers/{layer}"])
    genes = _axis(source, file["row_attrs"], [*_GENE_NAMES, "rownames"], values.shape[0])
    cells = _axis(source, file["col_attrs"], [*_CELL_NAMES, "colnames"], values.shape[1])
    cells, others = _by_id_column(source, cells), [name for name in layers if name != layer]
    return Grid("loom", genes, cells, values, genes_in_rows=True, other_layers=others)


def _by_id_column(source: Source, cells: Axis) -> Axis:
    """Loom marks no attribute as the ids. With a sample sheet, the setting may be the sheet's."""
    wanted, names = source.settings.id_column, list(cells.table)
    if wanted is None:
        return cells
    name, has_sheet = find_name(wanted, names), bool(getattr(source.settings, "samples", None))
    if name is not None and (cells.table[name].is_unique or not has_sheet):
        return Axis([str(cell) for cell in cells.table[name]], cells.table)
    if not has_sheet:
        source.warn(f"`id_column` is {wanted!r}, but the cells have only {first_few(names, 10)}.")
    return cells


def _axis(source: Source, group: h5py.Group, id_names: list[str], length: int) -> Axis:
    columns = {
        name: decoded(node[()])
        for name, node in group.items()
        if isinstance(node, h5py.Dataset) and node.shape == (length,)
    }
    table = pd.DataFrame(columns)
    texts = [name for name, column in columns.items() if column.dtype == object]
    for name in texts:  # Loom 2 writes what is not ASCII as XML character references.
        table[name] = [
            trimmed(html.unescape(cell)) if "&#" in cell else cell for cell in table[name]
        ]
    distinct = (name for name in texts if table[name].is_unique)
    id_name = vocabulary.first_named(table, id_names) or next(distinct, None)
    if id_name is None:
        source.warn(f"{group.name} has no ids, so they are numbered from 1.")
        return Axis([str(at + 1) for at in range(length)], table, is_numbered=True)
    return Axis([str(name) for name in table[id_name]], table)
