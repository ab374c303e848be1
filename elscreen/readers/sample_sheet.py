"""A table with one row a sample: a file of its own, or part of a matrix file."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from elscreen.core.guesses import Guess
from elscreen.core.names import made_unique, repeated
from elscreen.core.notes import first_few
from elscreen.core.numbers import NumberReader, classify
from elscreen.design.columns.table import ColumnTable
from elscreen.readers import vocabulary
from elscreen.readers.expression import axes, guess_orientation
from elscreen.readers.formats import geo
from elscreen.readers.formats.delimited import DECLARED_TYPES
from elscreen.readers.formats.detection import detect_format, numbered_lines, read_grid, read_table
from elscreen.readers.formats.memory import memory_cells
from elscreen.readers.formats.parquet import parquet_cells
from elscreen.readers.grid import Axis
from elscreen.readers.source import Source
from elscreen.readers.tables.cells import Table
from elscreen.readers.tables.layout import is_row_numbers

MAX_SHEET_CELLS = 50_000_000


@dataclass(frozen=True)
class SampleSheet(ColumnTable):
    """A table of samples from a file or an object, with a column of ids to be found."""

    source: Source
    format: str
    # Set where the format says which column holds the ids.
    own_id_column: str | None = None
    # By column, the samples whose several rows disagree there, with what they say.
    disputes: dict[str, dict[str, list[str]]] = field(default_factory=dict)
    # The columns by which `subset` has chosen among a sample's rows.
    chosen_by: tuple[str, ...] = ()

    def find(self, wanted: str, role: str) -> str:
        name = super().find(wanted, role)
        if f"{name}#2" in self.cells:
            raise self.source.error(f"two columns are named {name!r}. Rename one of them.")
        disputed = self.disputes.get(name, {})
        for sample in (sample for sample in self.cells.index if sample in disputed):
            raise self.source.error(
                f"duplicate sample ids disagree on the {role} {name!r}: {sample!r} has "
                f"{first_few(disputed[sample])}. Correct the rows, choose one for each sample "
                "with `subset` (as PARAMCD=OS does), or set `id_column`."
            )
        return name

    def id_column(self) -> str:
        """The column of ids, judged without a matrix."""
        if self.source.settings.id_column is not None:
            return self.find(self.source.settings.id_column, "sample ids")
        names = list(self.cells)
        named = self.own_id_column or vocabulary.first_named(names, vocabulary.SAMPLE_ID_NAMES)
        if named is not None:
            return named
        first = pd.to_numeric(self.cells[names[0]], errors="coerce")
        if first.isna().all() or (first.is_unique and not is_row_numbers(names[0], first)):
            return names[0]
        worded = (name for name in names if classify(pa.array(self.texts(name)))[1].all())
        return next((name for name in worded if self.cells[name].is_unique), names[0])

    def by_id(self, id_column: str) -> "SampleSheet":
        """Index the rows by a column, leaving out those that are no sample and merging repeats."""
        ids = pd.Index(self.texts(id_column), dtype=object, name=id_column or None)
        is_sample = [bool(name) and not vocabulary.TOTAL_ROW.fullmatch(name) for name in ids]
        if not all(is_sample):
            self.source.info("rows without a sample id, or with a total, were left out.")
        sheet = replace(self, cells=self.cells.set_axis(ids)[is_sample])
        return sheet if sheet.cells.index.is_unique else sheet._one_row_a_sample(id_column)

    def _one_row_a_sample(self, id_column: str) -> "SampleSheet":
        """A pipeline's sheet has a row for each lane. A blank cell disagrees with nothing."""
        ids = self.cells.index
        cells, disputes = self.cells[~ids.duplicated()].copy(), {}
        for name in self.cells:
            said: dict[str, dict[str, str]] = {sample: {} for sample in cells.index}
            for sample, label in self.labels(name).dropna().items():
                said[sample].setdefault(label.casefold().removesuffix(".0"), label)
            disputes[name] = {
                s: list(texts.values()) for s, texts in said.items() if len(texts) > 1
            }
            merged = ["; ".join(texts.values()) for texts in said.values()]
            kind = "category" if cells[name].dtype == "category" else object
            cells[name] = pd.Series(merged, cells.index, dtype=kind)
        twice, differing = repeated(ids), [name for name in disputes if disputes[name]]
        # Lanes repeat most samples. A few repeats may be typing errors.
        Guess.REPEATS.tell(
            self.source,
            f"duplicate sample ids in column {id_column!r} ({first_few(twice)}) had their rows "
            "merged." + f" The rows differ in {first_few(differing)}." * bool(differing),
            is_doubtful=2 * len(twice) <= len(cells),
        )
        return replace(self, cells=cells, disputes=disputes)


def read_sheet(source: Source) -> SampleSheet:
    match format := detect_format(source):
        case "delimited" | "excel":
            table = read_table(source, format)
            return SampleSheet(source, _all_cells(table), table.numbers, table.format)
        case "memory":
            cells, id_column = memory_cells(source)
            numbers = NumberReader(source.settings.decimal)
            return SampleSheet(source, cells, numbers, "DataFrame", id_column)
        case "parquet":
            return SampleSheet(source, parquet_cells(source), NumberReader(), "Parquet")
        case "geo":
            return own_sheet(source, geo.FORMAT, geo.geo_samples(source, numbered_lines(source)))
    grid = read_grid(source)
    return own_sheet(
        source, grid.format, axes(grid, guess_orientation(source, grid).genes_in_rows)[1]
    )


def own_sheet(source: Source, format: str, samples: Axis) -> SampleSheet:
    """The sample table of a matrix file."""
    cells = samples.table.reindex(range(len(samples.ids)))
    holds_ids = (name for name in cells if cells[name].tolist() == samples.ids)
    id_column = next(holds_ids, None) or made_unique([*cells, "sample"])[-1]
    cells[id_column] = pd.Series(samples.ids, dtype=object)
    return SampleSheet(source, cells, NumberReader(source.settings.decimal), format, id_column)


def _all_cells(table: Table) -> pd.DataFrame:
    # Until their number is known, the cells stay packed: as Python's text they take 60 bytes each.
    packed, n_cells = [], 0
    for batch in table.batches(pad_short_rows=True):
        packed.append(batch.cells)
        if (n_cells := n_cells + len(batch.cells)) > MAX_SHEET_CELLS:
            raise table.source.error(
                f"a sample sheet may have {MAX_SHEET_CELLS:,} cells at most. If this is the "
                "matrix, give it as `expression`."
            )
    if not n_cells:
        raise table.source.error("there is a header but no data rows. Export the table again.")
    # A cell that repeats is stored once.
    cells = [pc.utf8_trim_whitespace(part).to_pandas().to_numpy(object) for part in packed]
    rows = np.concatenate(cells).reshape(-1, len(table.header))
    in_use = (rows != "").any(axis=0) | [bool(name) for name in table.header]
    names = made_unique([name for name, used in zip(table.header, in_use, strict=True) if used])
    frame = pd.DataFrame(rows[:, in_use], columns=names, dtype=object)
    if frame.iloc[0, 0] != DECLARED_TYPES:
        return frame
    declared = {name: "category" for name in names if frame[name][0].lower() == "categorical"}
    return frame[1:].reset_index(drop=True).astype(declared)
