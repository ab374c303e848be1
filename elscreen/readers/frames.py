"""Whole files as DataFrames, for use from Python."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from elscreen.core.errors import InputError, suggest
from elscreen.readers.expression import oriented
from elscreen.readers.formats.detection import read_grid
from elscreen.readers.sample_sheet import Column, SampleSheet, read_sheet
from elscreen.readers.settings import ReadingSettings
from elscreen.readers.source import Source
from elscreen.readers.values import dense, placed


def read_expression(path: str | Path, **options: Any) -> pd.DataFrame:
    """Read a matrix in any known format as samples × genes, without preprocessing.

    `options` are the reading settings, such as `orientation`, `layer`, `sheet` and `decimal`.
    """
    with Source(Path(path), reading_settings(options)) as source:
        expression = oriented(source, read_grid(source))
        values = np.empty(expression.values.shape, expression.values.dtype)
        for at, block in placed(expression.values.rows()):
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
    known = ReadingSettings.model_fields
    for name in options.keys() - known.keys():
        raise InputError(f"There is no reading option {name!r}.{suggest(name, known)}")
    try:
        return ReadingSettings(**options)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"`{fault['loc'][0]}` is {fault['input']!r}: {fault['msg']}.") from None
