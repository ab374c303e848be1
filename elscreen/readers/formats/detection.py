"""Tell the formats apart by content, and hand each file to its reader."""

import json
import re
from collections.abc import Iterator
from typing import Literal, TypeAlias
from zipfile import BadZipFile

from elscreen.core.errors import InputError
from elscreen.core.names import visible
from elscreen.core.notes import first_few
from elscreen.readers.decoding import open_bytes, read_lines
from elscreen.readers.files import input_files, is_matrix_market, is_zarr
from elscreen.readers.formats.delimited import Line, delimited_table
from elscreen.readers.formats.excel import excel_table
from elscreen.readers.formats.gct import gct_grid
from elscreen.readers.formats.geo import geo_grid
from elscreen.readers.formats.h5ad import h5ad_grid, zarr_grid
from elscreen.readers.formats.hdf5 import open_hdf5
from elscreen.readers.formats.loom import loom_grid
from elscreen.readers.formats.memory import memory_grid
from elscreen.readers.formats.parquet import parquet_grid
from elscreen.readers.formats.sample_folder import sample_folder_grid
from elscreen.readers.formats.tenx import tenx_folder_grid, tenx_genomes, tenx_hdf5_grid
from elscreen.readers.grid import Grid
from elscreen.readers.source import Source
from elscreen.readers.tables.cells import Table
from elscreen.readers.tables.long import pivoted
from elscreen.readers.tables.matrix import table_grid

Format: TypeAlias = Literal[
    "10x", "folder", "zarr", "hdf5", "parquet", "excel", "gct", "geo", "delimited", "memory"
]


_SIGNATURES: dict[bytes, Format] = {
    b"\x89HDF": "hdf5",
    b"PAR1": "parquet",
    b"PK\x03\x04": "excel",
    b"\xd0\xcf\x11\xe0": "excel",
}
_SIGNS_OF_DAMAGE = (
    OSError,
    KeyError,
    TypeError,
    ValueError,
    RuntimeError,
    OverflowError,
    BadZipFile,
)
_NOT_READ = {
    rb".{257}ustar": "a tar archive. Unpack it and give the file or the 10x folder",
    rb"(?i)\s*<(!doctype|html|\?xml)": "a web page or XML. Download the data file itself",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the data with `git lfs pull`",
    rb"(\xef\xbb\xbf)?\s*(\^(DATABASE|SERIES|DATASET|SAMPLE|PLATFORM)|!S(ample|eries)_\w+ = )": (
        "a GEO SOFT file. Download the series matrix file"
    ),
    rb"%%MatrixMarket": "a Matrix Market file. Name it matrix.mtx, beside its id files",
}


def detect_format(source: Source) -> Format:
    if source.data is not None:
        return "memory"
    files = input_files(source.path)
    if is_zarr(source.path):
        return "zarr"
    if len(files) > 1:
        return "10x" if is_matrix_market(files[0]) else "folder"
    with open_bytes(source) as stream:
        start = stream.read(512)
    if start[:4] in _SIGNATURES:
        return _SIGNATURES[start[:4]]
    _refuse_r_data(source, start)
    for pattern, what in _NOT_READ.items():
        if re.match(pattern, start, re.DOTALL):
            raise source.error(f"this is {what}.")
    first = next((text for _, text in numbered_lines(source) if text.strip()), "").lstrip('"')
    if re.fullmatch(r'#1\.[23]["\s]*', first):
        return "gct"
    return "geo" if first.startswith(("!Series_", "!Sample_")) else "delimited"


def _refuse_r_data(source: Source, start: bytes) -> None:
    path = json.dumps(source.path.as_posix(), ensure_ascii=False)
    if re.match(rb"RD[XAB]\d\r?\n", start):
        loaded, which = f"get(load({path})[1])", " That takes the first object in the file."
    elif re.match(rb"X\n\0\0|B\n[\2\3]\0|A\r?\n[23]\r?\n\d{6}", start):
        loaded, which = f"readRDS({path})", ""
    else:
        return
    raise source.error(
        f'this is an R data file. Export it in R with: x <- {loaded}; write.csv(x, "table.csv")\n'
        f"In write.csv, put assay(x) and then colData(x) for a SummarizedExperiment, exprs(x) and "
        f"pData(x) for an ExpressionSet, or x$counts and x$samples for a DGEList.{which}"
    )


def numbered_lines(source: Source) -> Iterator[Line]:
    lines = read_lines(source)
    source.resources.callback(lines.close)
    return enumerate(map(visible, lines), start=1)


def read_table(source: Source, format: Format) -> Table:
    if format == "excel":
        return excel_table(source)
    return delimited_table(source, numbered_lines(source))


def read_grid(source: Source) -> Grid:
    match format := detect_format(source):
        case "memory":
            grid = memory_grid(source)
        case "10x":
            grid = tenx_folder_grid(source, *input_files(source.path))
        case "folder":
            grid = sample_folder_grid(source)
        case "hdf5" | "zarr":
            try:
                grid = zarr_grid(source) if format == "zarr" else _hdf5_grid(source)
            except InputError:
                raise
            except _SIGNS_OF_DAMAGE as error:
                raise source.damaged(error) from error
        case "parquet":
            grid = parquet_grid(source)
        case "gct":
            grid = gct_grid(source, numbered_lines(source))
        case "geo":
            grid = geo_grid(source, numbered_lines(source))
        case _:
            grid = table_grid(read_table(source, format))
    if format in ("delimited", "excel", "parquet") or grid.format == "DataFrame":
        grid = pivoted(source, grid)
    n_rows, n_columns = grid.values.shape
    if (n_rows, n_columns) != (len(grid.rows.ids), len(grid.columns.ids)):
        raise source.damaged(f"its ids do not fit its {n_rows:,} × {n_columns:,} values")
    if not n_rows or not n_columns:
        raise source.error(f"the matrix is empty ({n_rows} × {n_columns}). Export it again.")
    return grid


def _hdf5_grid(source: Source) -> Grid:
    file = open_hdf5(source)
    if "obs" in file and "var" in file:
        return h5ad_grid(source, file)
    if "row_attrs" in file and "matrix" in file:
        return loom_grid(source, file)
    if tenx_genomes(file):
        return tenx_hdf5_grid(source, file)
    raise source.error(
        f"this HDF5 file holds {first_few(list(file)) or 'nothing'}, and is not h5ad, loom or 10x "
        "data. Convert it to h5ad."
    )
