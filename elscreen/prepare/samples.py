"""Choose the samples to analyse, and give each its response, index and covariates."""

from dataclasses import replace

import numpy as np
import pandas as pd

from elscreen.core.errors import InputError, suggest
from elscreen.design.building import Variables
from elscreen.design.design import FEWEST_SAMPLES, too_few_samples
from elscreen.prepare import variables
from elscreen.prepare.filtering import Dropped
from elscreen.prepare.normalising import Normaliser
from elscreen.prepare.settings import InputSettings
from elscreen.readers.expression import Expression
from elscreen.readers.names import find_name
from elscreen.readers.notes import some
from elscreen.readers.sample_sheet import SampleSheet
from elscreen.readers.scale import Survey
from elscreen.readers.values import dense, placed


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
                f"{some([expression.genes[at] for at in found])}. Give one of these ids."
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
        f"{some(columns, 12)}.{suggest(name, columns)}"
    )


def usable_samples(
    expression: Expression,
    sheet: SampleSheet,
    survey: Survey,
    normaliser: Normaliser,
    settings: InputSettings,
    dropped: Dropped,
) -> SampleSheet:
    """Leave out the samples that the sheet lacks, and those with next to no measurements."""
    ids, most = pd.Index(expression.sample_ids), settings.max_missing_per_sample
    faults = {
        "not in the sample sheet": ~ids.isin(sheet.cells.index),
        f"more than {most:.0%} of the genes are missing": (
            survey.missing_per_sample > most * len(expression.genes)
        ),
        "no counts at all": normaliser.sizes == 0,
    }
    return replace(sheet, cells=sheet.cells.loc[_without(ids, faults, dropped)])


def gene_values(
    expression: Expression, normaliser: Normaliser, gene: int, sample_ids: pd.Index
) -> pd.Series:
    samples = pd.Index(expression.sample_ids).get_indexer(sample_ids)
    at, block = next(pair for pair in placed(expression.values.rows()) if gene < pair[0].stop)
    raw = dense(block[[gene - at.start]])[:, samples]
    return pd.Series(normaliser.apply(raw, samples)[0], sample_ids, dtype=float)


def read_variables(
    sheet: SampleSheet, settings: InputSettings, dropped: Dropped, gene_response: pd.Series | None
) -> Variables:
    """Indexed by the ids of the samples that have them all."""
    source = sheet.source
    _refuse_double_roles(settings)
    response = gene_response
    if response is None:
        response = variables.numbers_or_labels(sheet, sheet.find(settings.response, "response"))
    roles = {"response": response.rename(settings.response)}
    for role in ("index", "event", "subject"):
        if (name := getattr(settings, role)) is not None:
            column = sheet.find(name, role)
            values = variables.numbers_or_labels(sheet, column, as_labels=role == "subject")
            roles[role] = values.rename(name)
    covariates = variables.read_covariates(sheet, settings.covariates, settings.categorical)

    needed = [*roles.items(), *(("covariate", column) for _, column in covariates.items())]
    gaps = {f"no value for the {role} {c.name!r}": c.isna().to_numpy() for role, c in needed}
    ids = _without(sheet.cells.index, gaps, dropped)
    if len(ids) < FEWEST_SAMPLES:
        shortfall = too_few_samples(len(ids))
        raise source.error(" ".join([shortfall, *dropped.summary("sample")]))
    roles = {role: values.loc[ids] for role, values in roles.items()}
    return Variables(**roles, covariates=covariates.loc[ids], positive=settings.positive)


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
