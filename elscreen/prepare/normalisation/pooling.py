"""One column for each subject and value of the response: pseudobulk, or the mean."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from elscreen.core.arrays import Block, Floats, Ints, entries_of, with_entries
from elscreen.design.design import Design
from elscreen.design.roles import Variables
from elscreen.design.subjects import first_samples, pooled
from elscreen.families.labels import label_of
from elscreen.prepare.normalisation.measurements import Measurements, only_samples
from elscreen.prepare.prepared import Pooling
from elscreen.prepare.settings import InputSettings
from elscreen.readers.expression import Expression
from elscreen.readers.value_type.survey import survey_values
from elscreen.readers.values import Spool, dense_values


def pool_measurements(
    measured: Measurements, variables: Variables, design: Design, settings: InputSettings
) -> Measurements:
    """A pool is named by its subject and, if that has several pools, by what sets them apart."""
    subjects, rows = variables.subject, design.pooling
    assert subjects is not None and rows is not None
    roles = variables.by_role() if design.subjects is not None else {}
    others = [column for role, column in roles.items() if role != "subject"]
    # A sum that is not normalised afterwards would show how many samples went into it.
    is_summed = measured.are_counts and measured.normalisation(settings) != "none"
    how: Pooling = "sum" if is_summed else "mean"
    takes_part = pd.Index(measured.expression.sample_ids).isin(subjects.index)
    labels = (column.iloc[first_samples(rows)].map(label_of) for column in (subjects, *others))
    names = [": ".join(parts) for parts in zip(*labels, strict=True)]
    given = only_samples(measured.expression, takes_part)
    expression = pool_expression(given, rows, names, how, design.pooled_values)
    return replace(
        measured,
        expression=expression,
        survey=survey_values(expression),
        is_single_cell=False,
        recipe=replace(
            measured.recipe, pooling=how, pooled_by=[str(column.name) for column in others]
        ),
    )


def pool_expression(
    expression: Expression,
    rows: Ints,
    names: list[str],
    how: Pooling,
    average: Callable[[Block], Floats],
) -> Expression:
    spool, values = Spool(expression.source), expression.values
    libraries = survey_values(expression).sample_totals if how == "sum" else None
    for block in values.rows():
        block = with_entries(
            block, np.where(np.isinf(entries_of(block)), np.nan, entries_of(block))
        )
        spool.put(average(block) if libraries is None else _summed(block, rows, libraries))
    shape = (values.shape[0], len(names))
    values = dense_values(expression.source, shape, np.dtype(float), spool.blocks)
    return replace(expression, sample_ids=names, values=values)


def _summed(block: Block, rows: Ints, libraries: Floats) -> Floats:
    """A missing count is made up for at the rate of the subject's other samples."""
    sums, gaps = pooled(block, rows, summed=True), np.isnan(entries_of(block))
    if not gaps.any():
        return sums
    whole = np.bincount(rows, libraries)
    lost = with_entries(block, gaps) * libraries
    seen = whole - pooled(lost if isinstance(lost, np.ndarray) else lost.tocsr(), rows, summed=True)
    return sums * np.divide(whole, seen, out=np.ones_like(sums), where=seen > 0)


def pool_covariates(covariates: pd.DataFrame, rows: Ints) -> pd.DataFrame:
    """The mean of numbers, and a subject's commonest label."""
    table = pd.DataFrame(index=pd.RangeIndex(rows.max() + 1))
    for name, column in covariates.items():
        groups = column.groupby(rows)
        is_number = pd.api.types.is_numeric_dtype(column)
        table[name] = groups.mean() if is_number else groups.agg(lambda own: own.mode().iloc[0])
    return table
