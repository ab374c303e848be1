"""Read a whole file: into a DataFrame, or into the description that `elscreen inspect` prints."""

from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import ValidationError

from elscreen.core.errors import InputError, suggest
from elscreen.core.names import plain
from elscreen.core.notes import counted, first_few
from elscreen.design.columns.table import Column
from elscreen.readers import vocabulary
from elscreen.readers.expression import Expression, axes, oriented
from elscreen.readers.formats.detection import detect_format, read_grid, read_table
from elscreen.readers.sample_sheet import SampleSheet, own_sheet, read_sheet
from elscreen.readers.settings import ReadingSettings
from elscreen.readers.source import Source
from elscreen.readers.tables.layout import find_layout
from elscreen.readers.value_type.inference import counts_title, infer_value_type
from elscreen.readers.value_type.survey import survey_values
from elscreen.readers.values import dense, with_row_ranges

Settings = TypeVar("Settings", bound=ReadingSettings)


def read_expression(path: str | Path, **options: Any) -> pd.DataFrame:
    """Read a matrix in any known format as samples × genes, without preprocessing.

    `options` are the reading settings, such as `orientation`, `layer`, `sheet` and `decimal`.
    """
    with Source(Path(path), reading_settings(options), is_verbatim=True) as source:
        expression = oriented(source, read_grid(source))
        values = np.empty(expression.values.shape, expression.values.dtype)
        for at, block in with_row_ranges(expression.values.rows()):
            values[at] = dense(block)
    if n_infinite := int(np.isinf(values).sum()):
        source.warn(f"{n_infinite:,} of its values are infinite, as the logarithm of 0 is.")
    source.notes.emit_warnings()
    samples = pd.Index(expression.sample_ids, name="sample")
    return pd.DataFrame(values.T, samples, expression.genes, copy=False)


def read_samples(path: str | Path, **options: Any) -> pd.DataFrame:
    """Read a sample sheet, or the sample table of a matrix file, indexed by sample id.

    `options` are the reading settings, such as `id_column`, `sheet` and `decimal`.
    """
    settings = reading_settings(options)
    settings.sheet = settings.samples_sheet or settings.sheet
    with Source(Path(path), settings) as source:
        sheet = read_sheet(source)
    id_column = sheet.id_column()
    sheet = sheet.by_id(id_column)
    columns = {name: _column(sheet, name) for name in sheet.cells if name != id_column}
    for column in columns.values():
        if column.flaw:
            source.warn(f"{column.flaw} Until then the column is text.")
    source.notes.emit_warnings()
    return pd.DataFrame({name: c.values for name, c in columns.items()}, sheet.cells.index)


def _column(sheet: SampleSheet, name: str) -> Column:
    """Parquet's categories stay labels. AnnData's digits are numbers, as callers rely on."""
    if sheet.format == "Parquet" and sheet.cells[name].dtype == "category":
        return Column(sheet.labels(name))
    return sheet.column(name)


def reading_settings(options: dict[str, Any]) -> ReadingSettings:
    return checked_options(ReadingSettings, options)


def checked_options(kind: type[Settings], options: dict[str, Any]) -> Settings:
    known = kind.model_fields
    for name in options.keys() - known.keys():
        raise InputError(f"There is no reading option {name!r}.{suggest(name, known)}")
    try:
        return kind(**options)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"`{fault['loc'][0]}` is {fault['input']!r}: {fault['msg']}.") from None


_SHOWN = 4
_MOST_COLUMNS = 60


def describe(path: str | Path, **options: Any) -> str:
    """Say in plain text what would be read from a matrix or a sample sheet."""
    with Source(Path(path), reading_settings(options)) as source:
        if _is_sample_sheet(source):
            sheet = read_sheet(source)
            lines = [f"Format: {sheet.format}, read as a sample sheet", *_sheet_lines(sheet)]
        else:
            lines = _matrix_lines(oriented(source, read_grid(source)))
    notes = [
        f"{'Warning' if level == 'warning' else 'Note'}: {text}" for level, text in source.notes
    ]
    return "\n".join([f"File: {path}", *lines, *notes])


def _is_sample_sheet(source: Source) -> bool:
    """A sheet has few columns of numbers beside its text, and no sign of genes."""
    format = detect_format(source)
    if format not in ("delimited", "excel"):
        return False
    table = read_table(source, format)
    first = next(table.batches(pad_short_rows=True), None)
    if first is None:
        return False
    layout = find_layout(source, table.header, first.cells)
    if not len(layout.measurements) or not layout.annotations:
        return bool(layout.annotations)
    names = [plain(table.header[at]) for at in layout.annotations]
    first_id = first.cells[layout.annotations[0]].as_py()
    of_genes = {*vocabulary.PROTEIN_ID_NAMES, *vocabulary.ANNOTATION_NAMES} - {"id", "name"}
    if vocabulary.GENE_ID.match(first_id) or names[0] in of_genes:
        return False
    sample = vocabulary.first_named(table.header, vocabulary.LONG_SAMPLE_NAMES)
    if sample and vocabulary.first_named(table.header, vocabulary.LONG_GENE_NAMES):
        ids = first.cells[table.header.index(sample) :: len(table.header)]
        if 2 * len(ids.unique()) <= len(ids):  # a long table
            return False
    if names[0] in vocabulary.SAMPLE_ID_NAMES:
        return len(layout.measurements) < 20
    n_unexplained = sum(name not in vocabulary.ANNOTATION_NAMES for name in names[1:])
    return 4 * n_unexplained >= len(layout.measurements)


def _matrix_lines(expression: Expression) -> list[str]:
    values, survey = expression.values, survey_values(expression)
    value_type = infer_value_type(survey, values)
    title = "raw counts" if value_type.title == counts_title(survey) else value_type.title
    fate = "filters and normalises them" if value_type.holds_counts else "leaves them as they are"
    genes, samples = axes(expression.grid, expression.genes_in_rows)
    corner = dense(next(values.rows())[:_SHOWN, :_SHOWN])
    first = pd.DataFrame(corner, expression.genes[: len(corner)], expression.sample_ids[:_SHOWN])
    lines = [
        f"Format: {expression.grid.format}, read as a {'sparse ' * values.is_sparse}matrix with "
        f"{'genes' if expression.genes_in_rows else 'samples'} in rows",
        f"Shape: {counted(values.shape[1], 'sample')} × {counted(values.shape[0], 'gene')}",
        f"Values: from {survey.smallest:g} to {survey.largest:g}, "
        f"{survey.missing_per_sample.sum():,} missing or infinite",
        f"They look like: {title}; a run {fate}. {value_type.advice}".strip(),
        f"Gene symbols: {first_few([name for name in expression.symbols if name]) or 'none'}",
        f"Gene annotations: {first_few([name for name in genes.table if name], 12) or 'none'}",
        "First values:",
        *(f"  {line}" for line in first.to_string().splitlines()),
    ]
    if samples.table.shape[1]:
        lines += _sheet_lines(own_sheet(expression.source, expression.grid.format, samples))
    return lines


def _sheet_lines(sheet: SampleSheet) -> list[str]:
    id_column = sheet.id_column()
    sheet = sheet.by_id(id_column)
    names = [name for name in sheet.cells if name != id_column]
    ids = first_few(list(sheet.cells.index))
    heading = f"Samples: {len(sheet.cells):,}, by column {id_column!r}: {ids}"
    return [heading, *column_lines(sheet, names)]


def column_lines(sheet: SampleSheet, names: list[str]) -> list[str]:
    lines = [
        f"Sample columns: {len(names)}",
        *(f"  {name}: {_summary(sheet.column(name))}" for name in names[:_MOST_COLUMNS]),
    ]
    return lines + [f"  and {first_few(names[_MOST_COLUMNS:], 200)}"] * (len(names) > _MOST_COLUMNS)


def _summary(column: Column) -> str:
    present = column.values.dropna()
    if present.empty:
        return "empty"
    if column.is_numeric:
        summary = f"numbers from {present.min():g} to {present.max():g}"
    else:
        summary = (
            f"{counted(present.nunique(), 'label')}: {first_few(present.unique().tolist(), 3)}"
        )
    if n_missing := len(column.values) - len(present):
        summary += f"; {n_missing:,} missing"
    return summary + (f" ({column.flaw})" if column.flaw else "")
