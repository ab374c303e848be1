"""Choose the samples to analyse, and give each its response, index and covariates."""

from dataclasses import replace

import numpy as np
import pandas as pd

from elscreen.core.errors import InputError, suggest
from elscreen.core.names import find_name, trimmed
from elscreen.core.notes import first_few
from elscreen.design.building import Variables
from elscreen.design.columns import reading as variables
from elscreen.design.design import FEWEST_SAMPLES, too_few_samples
from elscreen.families.labels import label_of, spelling_key
from elscreen.prepare.normalisation.measurements import Measurements
from elscreen.prepare.normalisation.scaling import Normaliser
from elscreen.prepare.prepared import Dropped
from elscreen.prepare.settings import InputSettings
from elscreen.prepare.variables.among_genes import gene_rows
from elscreen.readers.expression import Expression
from elscreen.readers.sample_sheet import SampleSheet


def response_gene(expression: Expression, sheet: SampleSheet, name: str) -> int | None:
    """The position of the gene that is the response, or None if a column of the sheet is."""
    columns = list(sheet.cells)
    if find_name(name, columns) is not None:
        return None
    unversioned = [gene.partition(".")[0] if gene[:3] == "ENS" else "" for gene in expression.genes]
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


def read_variables(
    sheet: SampleSheet,
    settings: InputSettings,
    dropped: Dropped,
    gene_response: pd.Series | None,
    is_time: bool,
) -> tuple[Variables, dict[str, str]]:
    """Indexed by the ids of the samples that have them all. Then the units that any have."""
    source = sheet.source
    _refuse_double_roles(settings)
    variables.check_categorical(sheet, settings.categorical, settings.columns)
    response = gene_response
    if response is None:
        response = variables.read_response(
            sheet, settings.response, settings.categorical, is_time or settings.event is not None
        )
    roles = {"response": response.rename(settings.response)}
    covariates, units = variables.read_covariates(sheet, settings.covariates, settings.categorical)
    if settings.index is not None:
        index, unit = variables.read_numbers(sheet, sheet.find(settings.index, "index"))
        roles["index"], units[settings.index] = index.rename(settings.index), unit
    for role in ("event", "subject"):
        if (name := getattr(settings, role)) is not None:
            column = sheet.find(name, role)
            values = variables.numbers_or_labels(sheet, column, as_labels=role == "subject")
            roles[role] = values.rename(name)

    needed = [*roles.items(), *(("covariate", column) for _, column in covariates.items())]
    gaps = {f"no value for the {role} {c.name!r}": c.isna().to_numpy() for role, c in needed}
    ids = _without(sheet.cells.index, gaps, dropped)
    if len(ids) < FEWEST_SAMPLES:
        shortfall = too_few_samples(len(ids))
        raise source.error(" ".join([shortfall, *dropped.summary("sample")]))
    roles = {role: values.loc[ids] for role, values in roles.items()}
    return Variables(**roles, covariates=covariates.loc[ids], positive=settings.positive), units


def _refuse_double_roles(settings: InputSettings) -> None:
    roles = {role: [getattr(settings, role) or ""] for role in ("index", "event", "subject")}
    for role, names in (roles | {"covariate": settings.covariates}).items():
        if find_name(settings.response, names) is not None:
            raise InputError(
                f"The {role} {settings.response!r} is the response itself, so the two are wholly "
                f"confounded and nothing would be left to explain. Remove it as {role}."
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
