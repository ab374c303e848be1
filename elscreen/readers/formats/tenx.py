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
from elscreen.readers.spaces import trimmed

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
    if rows and vocabulary.plain(rows[0][0]) in _HEADER_NAMES:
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
