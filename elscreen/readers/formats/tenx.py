"""Cell Ranger's output: a Matrix Market folder, or the same in HDF5."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from elscreen.core.arrays import Block, Floats
from elscreen.core.names import plain, trimmed
from elscreen.readers import vocabulary
from elscreen.readers.decoding import MAX_LINE_CHARACTERS, open_bytes, read_lines
from elscreen.readers.formats.delimited import split_line
from elscreen.readers.formats.hdf5 import chosen_layer, compressed_values, decoded
from elscreen.readers.grid import Axis, Grid
from elscreen.readers.source import Source
from elscreen.readers.values import Spool, Values, gathered_rows

_GENES = "Gene Expression"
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
    if "features/genome" in group:
        genes["genome"] = decoded(group["features/genome"][()])
    n_genes, n_cells = map(int, group["shape"][()])
    values = compressed_values(source, group, (n_cells, n_genes)).transposed()
    rows = Axis(genes["gene_id"].tolist(), genes)
    columns = Axis(decoded(group["barcodes"][()]).tolist())
    grid = Grid("10x HDF5", rows, columns, values, True, True)
    return _one_feature_type(source, grid) if genomes == ["matrix"] else grid


def _listed(source: Source, fields: tuple[str, ...]) -> Axis:
    separator = "," if ".csv" in source.path.name.lower() else "\t"
    lines: Iterator[str] = (line for line in read_lines(source) if line.strip())
    rows = [list(map(trimmed, split_line(line, separator)[: len(fields)])) for line in lines]
    if rows and plain(rows[0][0]) in _HEADER_NAMES:
        rows = rows[1:]
    table = pd.DataFrame(rows, dtype=object).fillna("")
    return Axis([row[0] for row in rows], table.set_axis(fields[: table.shape[1]], axis=1))


def _one_feature_type(source: Source, grid: Grid) -> Grid:
    """Antibody and guide counts are on scales of their own, and would distort library sizes."""
    table = grid.rows.table
    if table.empty:
        return grid
    kinds = table.get("feature_type", pd.Series(_GENES, table.index))
    # A folder names the genomes of a mixed reference only in its ids: GRCh38_ENSG00000243485.
    in_ids = table["gene_id"].str.extract(r"^(.+?)_+ENS[A-Z]*G\d", expand=False).fillna("")
    genomes = table.get("genome", in_ids)
    present, species = kinds.unique().tolist(), [name for name in genomes.unique() if name]
    wanted = source.settings.layer
    if wanted in species:
        keep = (genomes == wanted) & ((kinds == _GENES) | (_GENES not in present))
    elif wanted not in (None, _GENES) and "feature_type" not in table and not species:
        source.warn(f"`layer` is {wanted!r}, but there is one kind of feature. All were read.")
        return grid
    else:
        offered = present + species * (len(species) > 1)
        keep = kinds == chosen_layer(source, offered, present[0] if len(present) == 1 else _GENES)
    rows = np.array(keep)
    return replace(grid, rows=grid.rows.only(rows), values=grid.values.only_rows(rows))


_BATCH_BYTES = 2**23


def matrix_market_values(source: Source) -> Values:
    spool, n_read = Spool(source), 0
    with open_bytes(source) as stream:
        n_rows, n_columns, n_entries = _declared_sizes(source, stream)
        spool.put(
            sparse.coo_array((n_rows, n_columns))
        )  # So that a file of no entries has a piece.
        try:
            for entries in _entries(stream):
                row, column = entries[:, :2].T.astype(np.int32) - 1
                spool.put(sparse.coo_array((entries[:, 2], (row, column)), (n_rows, n_columns)))
                n_read += len(entries)
        except ValueError as error:
            raise source.damaged(error) from error
    if n_read != n_entries:
        raise source.damaged(f"it declares {n_entries:,} entries and has {n_read:,}")

    def transposed_pieces() -> Iterator[Block]:
        return (piece.T for piece in spool.blocks())

    rows = gathered_rows(source, (n_rows, n_columns), spool.blocks)
    columns = gathered_rows(source, (n_columns, n_rows), transposed_pieces)
    return Values((n_rows, n_columns), np.dtype(float), True, rows, columns)


def _declared_sizes(source: Source, stream: Any) -> list[int]:
    banner = stream.readline(MAX_LINE_CHARACTERS).lower().split()
    if banner[2:3] != [b"coordinate"] or banner[4:] != [b"general"] or b"pattern" in banner:
        raise source.error(
            "line 1 must be '%%MatrixMarket matrix coordinate integer general', or the same with "
            "'real'. Write the file from a sparse matrix of numbers."
        )
    while line := stream.readline(MAX_LINE_CHARACTERS):
        if line.strip() and not line.startswith(b"%"):
            break
    sizes = line.split()
    if len(sizes) != 3 or not all(size.isdigit() for size in sizes):
        raise source.damaged("it has no line of sizes")
    if any(len(size) > 18 for size in sizes) or max(map(int, sizes[:2])) >= 2**31:
        raise source.damaged("it declares more rows, columns or entries than there can be")
    return [int(size) for size in sizes]


def _entries(stream: Any) -> Iterator[Floats]:
    while batch := stream.read(_BATCH_BYTES) + stream.readline(MAX_LINE_CHARACTERS):
        if text := batch.decode().strip():
            numbers = pc.ascii_split_whitespace(pa.array([text])).flatten().cast(pa.float64())
            if len(numbers) % 3:
                raise ValueError("a line does not have a row, a column and a value")
            yield numbers.to_numpy().reshape(-1, 3)
