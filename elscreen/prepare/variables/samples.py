"""Choose the samples to analyse, and give each its response, index and covariates."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from elscreen.core.errors import InputError, suggest
from elscreen.core.names import find_name, stable_id
from elscreen.core.notes import counted, first_few
from elscreen.design.columns.reading import Request, read_variables
from elscreen.design.refusals import FEWEST_SAMPLES, too_few_samples
from elscreen.design.roles import Variables
from elscreen.families.labels import label_of
from elscreen.prepare.checks.unused_subject import with_lanes_as_subjects
from elscreen.prepare.normalisation.measurements import Measurements
from elscreen.prepare.normalisation.scaling import Normaliser
from elscreen.prepare.prepared import Dropped
from elscreen.prepare.settings import InputSettings
from elscreen.prepare.variables.among_genes import gene_rows
from elscreen.readers.expression import Expression
from elscreen.readers.sample_sheet import SampleSheet

_NOTABLE_LOSS, _MOST_NAMED = 0.2, 12


def response_gene(expression: Expression, sheet: SampleSheet, name: str) -> int | None:
    """The position of the gene that is the response, or None if a column of the sheet is."""
    columns = list(sheet.cells)
    if find_name(name, columns) is not None:
        return None
    unversioned = [stable_id(gene) for gene in expression.genes]
    for labels in (expression.genes, expression.symbols, unversioned):
        found = [at for at, label in enumerate(labels) if label == name]
        found = found or [at for at, label in enumerate(labels) if label.lower() == name.lower()]
        if len(found) > 1:
            raise expression.source.error(
                f"the response {name!r} names {len(found)} genes: "
                f"{first_few([expression.genes[at] for at in found])}. Give one of these ids."
            )
        if found:
            return found[0]
    if sheet.source.path == expression.source.path and len(columns) == 1:
        raise expression.source.error(
            f"the response {name!r} is not one of its genes, and it has no sample table. Give "
            "the sample sheet as `samples`."
        )
    raise sheet.source.error(
        f"the response {name!r} is neither a column nor a gene of the matrix. The columns are "
        f"{first_few(columns, 12)}.{suggest(name, columns)}"
    )


def usable_samples(
    measured: Measurements,
    sheet: SampleSheet,
    normaliser: Normaliser,
    settings: InputSettings,
    dropped: Dropped,
) -> SampleSheet:
    """Leave out the samples with next to no measurements."""
    ids, most = sheet.cells.index, settings.max_missing_per_sample
    at = pd.Index(measured.expression.sample_ids).get_indexer(ids)
    faults = {
        f"more than {most:.0%} of the genes are missing": (
            measured.survey.missing_per_sample[at] > most * len(measured.expression.genes)
        ),
        "no counts at all": normaliser.sizes[at] == 0,
    }
    return replace(sheet, cells=sheet.cells.loc[_without(sheet, faults, dropped)])


def gene_values(
    expression: Expression, normaliser: Normaliser, gene: int, sample_ids: pd.Index
) -> pd.Series:
    samples = pd.Index(expression.sample_ids).get_indexer(sample_ids)
    raw = gene_rows(expression, [gene])[gene][None, samples]
    return pd.Series(normaliser.apply(raw, samples)[0], sample_ids, dtype=float)


def complete_variables(
    sheet: SampleSheet,
    settings: InputSettings,
    dropped: Dropped,
    gene_response: pd.Series | None,
    is_time: bool,
    units: Mapping[str, str] | None = None,
) -> Variables:
    """The variables of the samples that have them all, indexed by sample id."""
    _check_names(sheet, settings)
    request = replace(request_of(settings, is_time), units=units or {})
    if gene_response is None:
        variables = read_variables(sheet, request)
    else:
        columns = {role: name for role, name in request.columns.items() if role != "response"}
        variables = read_variables(sheet, replace(request, columns=columns))
        variables = replace(variables, response=gene_response.rename(settings.response))
    gaps = variables.gaps()
    faults = {f"no value for {title}": gap.to_numpy() for title, gap in gaps.items()}
    _refuse_lost_classes(sheet, variables)
    ids = _without(sheet, faults, dropped)
    if len(ids) < FEWEST_SAMPLES:
        raise sheet.source.error(" ".join([too_few_samples(len(ids)), *dropped.summary("sample")]))
    return with_lanes_as_subjects(sheet, variables.only(ids))


def request_of(settings: InputSettings, is_time: bool) -> Request:
    return Request(
        settings.roles,
        settings.covariates,
        [
            *settings.categorical,
            *[settings.response] * bool(settings.contrast or settings.reference),
        ],
        settings.missing_values,
        settings.positive,
        is_time,
        settings.period,
    )


def _check_names(sheet: SampleSheet, settings: InputSettings) -> None:
    others = {role: [name] for role, name in settings.roles.items() if role != "response"}
    for role, names in (others | {"covariate": settings.covariates}).items():
        if find_name(settings.response, names) is not None:
            raise InputError(
                f"The {role} {settings.response!r} is the response itself, so the two are wholly "
                f"confounded and nothing would be left to explain. Remove it as {role}."
            )
    for name in settings.categorical:
        if find_name(name, settings.columns) is None:
            raise sheet.source.error(
                f"{name!r} is in `categorical`, but is not the response and not in `covariates`. "
                f"Add it there.{suggest(name, settings.columns)}"
            )


def _refuse_lost_classes(sheet: SampleSheet, variables: Variables) -> None:
    """Leaving out a whole class for want of another column would change the question."""
    gaps, roles = pd.DataFrame(variables.gaps()), variables.by_role()
    is_lost = gaps.any(axis=1)
    for role in ("response", "group", "event") if is_lost.any() and not is_lost.all() else ():
        column = roles.get(role)
        most = 2 if column is None or column.dtype.kind == "f" else len(column)
        if column is None or column.nunique() > most:
            continue
        for label, lost in is_lost.groupby(column, observed=True):
            if lost.all() and len(lost) > 1:
                title = gaps.loc[lost.index].sum().idxmax()
                raise sheet.source.error(
                    f"the whole class {label_of(label)!r} of {column.name!r} would be lost: its "
                    f"{len(lost):,} samples ({first_few(list(lost.index))}) have missing values, "
                    f"{gaps.loc[lost.index, title].sum():,} of them for {title}. Fill those in, do "
                    "without that column, or leave the class out with "
                    f"--subset '{column.name}!={label_of(label)}'."
                )


def _without(sheet: SampleSheet, faults: dict[str, np.ndarray], dropped: Dropped) -> pd.Index:
    """Drop each sample for the first fault that it has, and say who is lost."""
    ids, keep = sheet.cells.index, np.ones(len(sheet.cells), dtype=bool)
    for reason, has_fault in faults.items():
        lost = ids[keep & has_fault].tolist()
        dropped.add("sample", lost, reason)
        keep &= ~has_fault
        if lost:
            bias = " The results may be biased if they are unlike the others."
            sheet.source.warn(
                f"{len(lost):,} of the {counted(len(ids), 'sample')} "
                f"{'is' if len(lost) == 1 else 'are'} left out ({reason}): "
                f"{first_few(lost, _MOST_NAMED)}.{bias * (len(lost) > _NOTABLE_LOSS * len(ids))}"
            )
    return ids[keep]
