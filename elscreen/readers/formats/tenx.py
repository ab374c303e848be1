"""Cell Ranger's output: a Matrix Market folder, or the same in HDF5."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

from elscreen.readers import vocabulary
from elscreen.readers.decoding import read_lines
from elscreen.readers.formats.delimited import split_line
from elscreen.readers.formats.hdf5 import chosen_layer, compressed_values, decoded
from elscreen.readers.formats.matrix_market import matrix_market_values
from elscreen.readers.grid import Axis, Grid
from elscreen.readers.source import Source

_GENE_FIELDS = ("gene_id", "gene_name", "feature_type")
_HEADER_NAMES = {"x", "", "barcodes", *vocabulary.ANNOTATION_NAMES, *vocabulary.SAMPLE_ID_NAMES}


def tenx_folder_grid(source: Source, matrix: Path, genes: Path, barcodes: Path) -> Grid:
    values = matrix_market_values(replace(source, path=matrix))
    rows = _listed(replace(source, path=genes), _GENE_FIELDS)
    columns = _listed(replace(source, path=barcodes), ("barcode",))
    listed = (len(rows.ids), len(columns.ids))
    if listed != values.shape and listed == values.shape[::-1]:
        values = values.transposed()
    if listed != values.shape:
        raise source.error(
            f"{matrix.name} is {values.shape[0]:,} × {values.shape[1]:,}, but {genes.name} lists "
            f"{listed[0]:,} genes and {barcodes.name} {listed[1]:,} cells. Use the three files "
            "of one run."
        )
    return _one_feature_type(source, Grid("10x folder", rows, columns, values, True, True))


def tenx_genomes(file: h5py.File) -> list[str]:
    """Before Cell Ranger 3 there is a group for each genome; since then one, `matrix`."""
    return [n for n, node in file.items() if isinstance(node, h5py.Group) and "barcodes" in node]


def tenx_hdf5_grid(source: Source, file: h5py.File) -> Grid:
    genomes = tenx_genomes(file)
    if genomes == ["matrix"]:
        group, places = file["matrix"], ["features/id", "features/name", "features/feature_type"]
    else:
        group, places = file[chosen_layer(source, genomes, genomes[0])], ["genes", "gene_names"]
    fields = zip(_GENE_FIELDS, places, strict=False)
    genes = pd.DataFrame({name: decoded(group[at][()]) for name, at in fields if at in group})
    n_genes, n_cells = map(int, group["shape"][()])
    values = compressed_values(source, group, (n_cells, n_genes)).transposed()
    rows = Axis(genes["gene_id"].tolist(), genes)
    columns = Axis(decoded(group["barcodes"][()]).tolist())
    return _one_feature_type(source, Grid("10x HDF5", rows, columns, values, True, True))


def _listed(source: Source, fields: tuple[str, ...]) -> Axis:
    separator = "," if ".csv" in source.path.name.lower() else "\t"
    lines: Iterator[str] = (line for line in read_lines(source) if line.strip())
    rows = [split_line(line, separator)[: len(fields)] for line in lines]
    if rows and vocabulary.plain(rows[0][0]) in _HEADER_NAMES:
        rows = rows[1:]
    table = pd.DataFrame(rows, dtype=object).fillna("")
    return Axis([row[0] for row in rows], table.set_axis(fields[: table.shape[1]], axis=1))


def _one_feature_type(source: Source, grid: Grid) -> Grid:
    """Antibody and guide counts are on scales of their own, and would distort library sizes."""
    if "feature_type" not in grid.rows.table:
        return grid
    kinds = grid.rows.table["feature_type"]
    present = kinds.unique().tolist()
    if "Gene Expression" not in present:
        return grid
    keep = np.array(kinds == chosen_layer(source, present, "Gene Expression"))
    genes = grid.rows.table[keep].reset_index(drop=True)
    rows = Axis(genes["gene_id"].tolist(), genes)
    return replace(grid, rows=rows, values=grid.values.only_rows(keep))
