"""Choose the samples to analyse, and give each its response, index and covariates."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from elscreen.core.errors import InputError, suggest
from elscreen.core.names import find_name, stable_id, trimmed
from elscreen.core.notes import first_few
from elscreen.design.columns.reading import Request, read_variables
from elscreen.design.design import FEWEST_SAMPLES, too_few_samples
from elscreen.design.roles import Variables
from elscreen.families.labels import label_of, spelling_key
from elscreen.prepare.checks.unused_subject import with_lanes_as_subjects
from elscreen.prepare.normalisation.measurements import Measurements
from elscreen.prepare.normalisation.scaling import Normaliser
from elscreen.prepare.prepared import Dropped
from elscreen.prepare.settings import InputSettings
from elscreen.prepare.variables.among_genes import gene_rows
from elscreen.readers.expression import Expression
from elscreen.readers.sample_sheet import SampleSheet

_NOTABLE_LOSS = 0.2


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
    return replace(sheet, cells=sheet.cells.loc[_without(ids, faults, dropped)])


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
    ids = _without(sheet.cells.index, faults, dropped)
    if len(ids) < FEWEST_SAMPLES:
        raise sheet.source.error(" ".join([too_few_samples(len(ids)), *dropped.summary("sample")]))
    if (n_lost := len(sheet.cells) - len(ids)) > _NOTABLE_LOSS * len(sheet.cells):
        title = max(gaps, key=lambda title: gaps[title].sum())
        sheet.source.warn(
            f"{n_lost:,} of the {len(sheet.cells):,} samples are left out for missing values; "
            f"{gaps[title].sum():,} have none for {title}. The results hold for the others only, "
            "and may be biased if the values are not missing at random."
        )
    return with_lanes_as_subjects(sheet, variables.only(ids))


def request_of(settings: InputSettings, is_time: bool) -> Request:
    return Request(
        settings.roles,
        settings.covariates,
        settings.categorical,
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


def _without(ids: pd.Index, faults: dict[str, np.ndarray], dropped: Dropped) -> pd.Index:
    """Drop each sample for the first fault that it has."""
    keep = np.ones(len(ids), dtype=bool)
    for reason, has_fault in faults.items():
        dropped.add("sample", ids[keep & has_fault], reason)
        keep &= ~has_fault
    return ids[keep]


def in_subset(sheet: SampleSheet, subset: dict[str, list[str]], dropped: Dropped) -> SampleSheet:
    """A sample must match in every column. Values are compared as text, and never evaluated."""
    keep = pd.Series(True, sheet.cells.index)
    for name, values in subset.items():
        matches = has_one_of(sheet, sheet.find(name, "subset"), values)
        reason = f"outside the subset {name}={','.join(values)}"
        dropped.add("sample", keep.index[keep & ~matches], reason)
        keep &= matches
    if not keep.any():
        raise sheet.source.error(
            f"no sample is in the subsets of {first_few(list(subset), 12)} at once. Widen one of "
            "them."
        )
    return replace(sheet, cells=sheet.cells[keep])


def has_one_of(
    sheet: SampleSheet, name: str, values: list[str], *, must_occur: bool = True
) -> pd.Series:
    texts = pd.Series(sheet.texts(name), sheet.cells.index, dtype=object)
    keys = texts.map({text: _key(text) for text in texts.unique()})
    column = sheet.column(name)
    numbers = column.values if column.is_numeric else pd.to_numeric(texts, errors="coerce")
    # Among labels, 1.1 and 1.10 may be two clusters.
    by_number = column.is_numeric and sheet.cells[name].dtype != "category"
    known, matches, at = set(keys), pd.Series(False, texts.index), 0
    while at < len(values):
        # A label may have commas of its own, as in "T cell, CD4".
        stops = range(len(values), at, -1)
        stop = next((s for s in stops if _key(",".join(values[at:s])) in known), at + 1)
        value, at = ",".join(values[at:stop]), stop
        found = keys == _key(value)
        if by_number or not found.any():
            found |= numbers == pd.to_numeric(value, errors="coerce")
        if must_occur and not found.any():
            present = column.values.dropna().map(label_of) if by_number else texts[texts != ""]
            listed = present.value_counts().index.tolist()
            raise sheet.source.error(
                f"`subset` asks for {value!r} in column {name!r}, which no sample has. The values "
                f"are {first_few(listed, 30) or 'all missing'}.{suggest(value, listed[:1000])}"
            )
        matches |= found
    return matches


def _key(text: str) -> str:
    return ",".join(map(spelling_key, trimmed(text).split(",")))
