"""A finished study tried on a second cohort: its model's figure, and whether its genes hold."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats, Ints
from elscreen.core.errors import ElscreenWarning, InputError, suggest, warn_caller
from elscreen.core.linear import as_columns
from elscreen.core.names import find_name
from elscreen.core.notes import counted, first_few
from elscreen.core.numbers import NumberReader
from elscreen.design.building import build_design
from elscreen.design.design import Design
from elscreen.design.refusals import check_design
from elscreen.design.repeats import repeated_from
from elscreen.design.roles import ROLES, Variables
from elscreen.design.subjects import first_samples
from elscreen.families import Family
from elscreen.families.cox import FEWEST_EVENTS
from elscreen.families.labels import label_of, matches_typed
from elscreen.findings.performance import calibration, figure_with_interval, signature_figures
from elscreen.findings.replication import Windows, replicate
from elscreen.findings.score_curves import score_curves
from elscreen.findings.shapes import ALONG_THE_RESPONSE
from elscreen.inference.multiplicity import q_values
from elscreen.models.signature import Signature
from elscreen.prepare.checks.unused_subject import warn_of_unused_subject
from elscreen.prepare.matching.arrangement import arranged
from elscreen.prepare.matching.sheet import matched, open_sheet
from elscreen.prepare.matching.subset import in_subset
from elscreen.prepare.prepared import Dropped
from elscreen.prepare.settings import InputSettings
from elscreen.prepare.variables.samples import complete_variables
from elscreen.readers.formats.memory import pointed_at
from elscreen.readers.sample_sheet import SampleSheet
from elscreen.readers.settings import ReadingSettings
from elscreen.readers.source import Source
from elscreen.store.prediction import Cohort, NewFiles, StoredStudy

_OF_THE_SHEET = {*ROLES, "covariates", "positive", "missing_values", "subset"}
_OF_THE_STUDY = [
    "feature",
    "symbol",
    "rank",
    "shape",
    "class",
    "location",
    "bandwidth",
    "direction",
]


@dataclass(frozen=True)
class Validation:
    """How a study holds in a second cohort. docs/validation.md describes each part."""

    summary: dict[str, Any]
    genes: pd.DataFrame  # the study's significant and selected genes, in its order
    samples: pd.DataFrame  # each sample's response and prediction
    calibration: pd.DataFrame  # predicted and observed, in groups of rising prediction
    response: Family  # the second cohort's, coded as the study's was
    signature_curves: pd.DataFrame | None = None  # the points of its ROC or Kaplan-Meier curves


@dataclass(frozen=True)
class Discoveries:
    """What a study found, beyond what its ranking says."""

    positions: Ints
    along: Floats  # its index or time, if it has one
    response_gene: str | None
    cross_validated: float | None
    signature: Signature | None
    groups: list[str]
    curves: tuple[np.ndarray, Any] | None  # positions × groups × times, and those times


def validate_cohort(
    study: StoredStudy, found: Discoveries, files: NewFiles, options: dict[str, Any]
) -> Validation:
    """`options` are reading settings, and the cohort's own names for the study's columns."""
    for name in sorted(options.keys() - ReadingSettings.model_fields.keys() - _OF_THE_SHEET):
        known = [*ReadingSettings.model_fields, *_OF_THE_SHEET]
        raise InputError(f"`validate` has no setting {name!r}.{suggest(name, known)}")
    settings = study.settings_for_new(options)
    had = {role for role in ROLES if study.config.get(role)} - {"subject"}
    if settings.roles.keys() - {"subject"} != had or len(settings.covariates) != len(
        study.config["covariates"]
    ):
        needed = [*sorted(had), counted(len(study.config["covariates"]), "covariate")]
        raise InputError(
            f"The cohort needs a column for each of the study's: {', '.join(needed)}. Their names "
            "may differ, but none can be added or left out."
        )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ElscreenWarning)
        validation = _validate(study, found, files, settings)
    said = [str(each.message) for each in caught if each.category is ElscreenWarning]
    for text in (texts := list(dict.fromkeys(said))):
        warn_caller(text)
    return replace(validation, summary={"warnings": texts, **validation.summary})


def _validate(
    study: StoredStudy, found: Discoveries, files: NewFiles, settings: InputSettings
) -> Validation:
    signature, dropped = found.signature, Dropped()
    in_signature = np.arange(0) if signature is None else signature.features
    cohort = study.read(files, settings, np.append(found.positions, in_signature))
    variables, sheet = _variables(study, found, files, settings, cohort, dropped)
    cohort = _only(cohort, variables.response.index)
    by_sample = {"values": cohort.values}
    if study.named.model is not None:
        table = variables.covariates.set_axis(study.config["covariates"], axis=1)
        if (index_name := study.config["index"]) is not None:
            table[index_name] = variables.index
        by_sample["predicted"] = study.predicted(cohort, table)
        if signature is not None:
            by_sample |= _by_the_signature(signature, cohort, *study.encoded(cohort, table))

    if len(cohort.ids) < len(cohort.rows):
        left = variables.covariates.drop(columns=study.adjusted_for(settings))
        variables = replace(variables, covariates=left)
    variables = _one_a_row(variables, cohort.rows.to_numpy())
    design, ids = _design(variables, study, sheet), cohort.ids
    if design.pooling is not None:
        ids = ids[first_samples(design.pooling)]
        for name, each in by_sample.items():
            means = design.pooled_values(as_columns(each).T).T
            by_sample[name] = means.reshape(len(design), *each.shape[1:])
    cohort = replace(cohort, ids=ids, values=by_sample.pop("values"))
    kept, is_independent = _unseen(study, cohort, design, dropped)
    design, ids, values = design.subset(kept), ids[kept], cohort.take(found.positions)[kept].T
    by_sample = {name: each[kept] for name, each in by_sample.items()}
    predicted = by_sample.pop("predicted", None)
    for level, text in sheet.source.notes:
        if level == "warning":
            warn_caller(text)

    genes = _genes(study, found, values, design)
    response = design.response
    summary = {
        "response": settings.response,
        "family": response.name,
        "n_samples": len(design),
        "left_out": dropped.summary("sample"),
        "rescaling": cohort.rescaling,
        **dict.fromkeys(("metric", "value", "low", "high", "calibration")),
        **dict.fromkeys(("signature", "covariates_only", "signature_with_covariates", "gain")),
        "covariates": [*settings.covariates, *filter(None, [settings.index])],
        "is_independent": is_independent,
        "cross_validated": found.cross_validated,
        "fdr": study.config["fdr"],
        "n_genes": len(genes),
        "n_tested": int(genes["p_value"].count()),
        "n_same_direction": int((genes["z"] > 0).sum()),
        "n_replicated": int(genes["replicated"].sum()),
    }
    labels = np.array(response.labels, dtype=object)
    observed = labels[response.y.astype(np.int64)] if len(labels) else response.y
    table = pd.DataFrame({"sample": ids, "response": observed})
    if response.event is not None:
        table["event"] = response.event
    bins = pd.DataFrame(columns=["n_samples", "predicted", "observed"])
    if predicted is not None:
        summary |= figure_with_interval(response, predicted, design.subjects)
        summary["calibration"], bins = calibration(response, predicted)
        table = table.assign(**response.as_columns(predicted, response.labels))
    curves, one_fold = None, np.zeros(len(design), np.int64)
    if (score := by_sample.pop("score", None)) is not None:
        summary |= signature_figures(response, by_sample, one_fold, design.subjects)
        curves, summary["risk_groups"] = score_curves(response, score, one_fold)
        names = [f"signature_{label}" for label in labels] if score.ndim > 1 else ["signature"]
        table[names] = as_columns(score)
    return Validation(summary, genes, table, bins, response, curves)


def _by_the_signature(
    signature: Signature, cohort: Cohort, index: Floats | None, covariates: Floats
) -> dict[str, Floats]:
    values = cohort.take(signature.features)
    if absent := int(np.isnan(values).all(axis=0).sum()):
        warn_caller(
            f"{cohort.title} lacks {absent} of the signature's {values.shape[1]} genes. They add "
            "nothing to the scores, so the whole signature may do better."
        )
    adjusters = covariates if index is None else np.column_stack([covariates, index])
    return signature.etas(values, adjusters) | {"score": signature.score(values)}


def _unseen(
    study: StoredStudy, cohort: Cohort, design: Design, dropped: Dropped
) -> tuple[Ints, bool]:
    """The samples to judge by, and whether all of those are new.

    The study's own are left out, unless the others are too few to judge anything.
    """
    is_repeat = repeated_from(study.shown.to_numpy(), cohort.take(study.shown.index.to_numpy()).T)
    everyone, kept, repeats = (
        np.arange(len(design)),
        np.flatnonzero(~is_repeat),
        cohort.ids[is_repeat],
    )
    if repeats.empty:
        return everyone, True
    found = (
        f"{cohort.title}: {len(repeats):,} of its {len(design):,} samples are also in the study, "
        f"to judge by their values: {first_few(list(repeats))}."
    )
    try:
        check_design(rest := design.subset(kept))
        is_enough = rest.response.event is None or rest.response.event.sum() >= FEWEST_EVENTS
    except InputError:
        is_enough = False
    if not is_enough:
        warn_caller(
            f"{found} Too few others remain, so this is no validation: every figure is too good. "
            "Give a cohort of new samples."
        )
        return everyone, False
    warn_caller(f"{found} They were left out, since they would flatter every figure.")
    dropped.add("sample", repeats, "also in the study")
    return kept, True


def _variables(
    study: StoredStudy,
    found: Discoveries,
    files: NewFiles,
    settings: InputSettings,
    cohort: Cohort,
    dropped: Dropped,
) -> tuple[Variables, SampleSheet]:
    ids, is_time = cohort.rows.index, study.config["model"] == "trend"
    with pointed_at(Source(Path(), settings), files.expression, "new") as source:
        if files.samples is None and found.response_gene and not settings.columns[1:]:
            cells = pd.DataFrame({"sample": ids})
            sheet = SampleSheet(source, cells, NumberReader(), "matrix")
        else:
            sheet = open_sheet(files.expression if files.samples is None else files.samples, source)
    try:
        sheet = matched(arranged(sheet, list(ids)), list(ids))[0]
    except InputError:
        if files.samples is not None:
            raise
        raise source.error(
            "it has no sample table. Give the cohort's sheet as --samples."
        ) from None
    dropped.add("sample", ids.difference(sheet.cells.index), "not in the sample sheet")
    sheet, gene = in_subset(sheet, settings.subset, dropped), None
    if found.response_gene and find_name(settings.response, list(sheet.cells)) is None:
        values = study.as_prepared(files, settings, [found.response_gene]).values.iloc[:, 0]
        if cohort.rescaling != "none":
            values = (values - values.mean()) / values.std() * study.response.y.std(ddof=1)
            values += study.response.y.mean()
        gene = pd.Series(values.to_numpy()[cohort.rows], ids)[sheet.cells.index]
    # The cohort's columns are read as the study's were: as labels, or in the same unit.
    own = [*settings.roles.values(), *settings.covariates]
    names = [*(study.config.get(role, "") for role in settings.roles), *study.config["covariates"]]
    as_before = dict(zip(own, names, strict=True))
    labelled = [name for name in own if study.named.coding.levels.get(as_before[name])]
    labelled += [settings.response] * (len(study.response.labels) > 2)
    settings = settings.model_copy(update={"categorical": labelled})
    units = {name: study.recipe.units.get(as_before[name], "") for name in own}
    variables = complete_variables(sheet, settings, dropped, gene, is_time, units)
    warn_of_unused_subject(sheet, variables, is_time)
    return _with_the_studys_labels(variables, study, settings, sheet), sheet


def _with_the_studys_labels(
    variables: Variables, study: StoredStudy, settings: InputSettings, sheet: SampleSheet
) -> Variables:
    """Spell the classes as the study did, and leave out samples of any other class."""
    known, given = study.response.labels, variables.response.astype(object).map(label_of)
    if not known:
        positive, event = settings.positive or study.config["positive"], variables.event
        if settings.positive is None and positive is not None:
            levels = [] if event is None else event.astype(object).map(label_of).unique()
            positive = positive if any(matches_typed(positive, each) for each in levels) else None
        return replace(variables, positive=positive)
    own = list(given.unique())
    same = {label: k for label in own for k in known if matches_typed(k, label)}
    if settings.positive is not None and len(own) == len(known) == 2:
        is_positive = {label: matches_typed(settings.positive, label) for label in own}
        same = {label: known[is_positive[label]] for label in own}
    if len(set(same.values())) < 2:
        remedy = f", or set `positive` to the one that stands for {known[-1]!r}" * (len(known) == 2)
        raise sheet.source.error(
            f"the response {given.name!r} has {first_few(own, 8)}, and at least two of the study's "
            f"classes are needed: {first_few(known, 8)}. Rename them{remedy}."
        )
    if others := [label for label in own if label not in same]:
        sheet.source.warn(
            f"{counted(int(given.isin(others).sum()), 'sample')} of classes that the study did "
            f"not have were left out: {first_few(others)}."
        )
    labels = given.map(same).astype(pd.CategoricalDtype(known, ordered=True))
    return replace(variables, response=labels, positive=None).only(labels.notna())


def _only(cohort: Cohort, sample_ids: pd.Index) -> Cohort:
    rows, kept = pd.factorize(cohort.rows[sample_ids])
    return replace(
        cohort, ids=cohort.ids[kept], rows=pd.Series(rows, sample_ids), values=cohort.values[kept]
    )


def _one_a_row(variables: Variables, rows: Ints) -> Variables:
    """Where cells were pooled as they were read, each pool has its first cell's variables."""
    first = variables.response.index[first_samples(rows)]
    if len(first) == len(rows):
        return variables
    for column in variables.by_role().values():
        if column.groupby(rows).nunique().max() > 1:
            raise InputError(
                f"The study pooled each subject's samples, but here {column.name!r} differs within "
                "a subject. Keep one value for each with `subset`."
            )
    # A label that differs within a pool, such as a brain region, counts by its shares.
    table = variables.covariates
    mixed = [
        name
        for name in table.select_dtypes(exclude="number")
        if table[name].groupby(rows).nunique().max() > 1
    ]
    if mixed:
        table = pd.get_dummies(table, columns=mixed, drop_first=True, dtype=float)
    numbers = table.select_dtypes("number").groupby(rows).transform("mean")
    return replace(variables, covariates=table.assign(**numbers)).only(first)


def _design(variables: Variables, study: StoredStudy, sheet: SampleSheet) -> Design:
    known, is_time = study.response, study.config["model"] == "trend"
    try:
        design = build_design(
            variables,
            sheet.source.notes,
            is_time=is_time,
            period=study.config["period"],
            keeps_numbers=True,
        )
    except InputError as error:
        raise sheet.source.error(str(error)) from None
    own = design.response
    if known.labels:  # The cohort may lack some of the classes.
        codes = pd.Index(known.labels).get_indexer(own.labels)[own.y.astype(np.int64)]
        return replace(design, response=replace(known, y=codes.astype(float)))
    if variables.response.dtype.kind != "f":
        raise sheet.source.error(
            f"the study's response was a number, but {variables.response.name!r} has the labels "
            f"{first_few(own.labels)}. Give the column of numbers as `response`."
        )
    return replace(design, response=replace(known, y=own.y, event=own.event))


def _genes(study: StoredStudy, found: Discoveries, values: Floats, design: Design) -> pd.DataFrame:
    ranking = study.ranking.iloc[found.positions].reset_index(drop=True)
    # A gene without a window, as from a comparison screener, is tested for its rise or fall.
    has_window = ranking["direction"] != ""
    classes = pd.Index(study.response.labels).get_indexer(ranking.get("class", []))
    windows = pd.DataFrame(
        {
            "location": ranking["location"],
            "bandwidth": ranking["bandwidth"].where(has_window, np.inf),
            "sign": np.where(has_window, ranking["direction"] == "higher", ranking["spearman"] > 0),
            "column": np.maximum(classes, 0) if len(classes) else 0,
        }
    )
    windows["sign"] = 2.0 * windows["sign"] - 1
    expected = _expected(study, found, ranking, windows["column"].to_numpy(), design)
    transform = study.config["response_transform"]
    tests = replicate(values, design, Windows(windows, found.along, expected), transform)
    tests["q_value"] = q_values(tests["p_value"].to_numpy())
    tests["replicated"] = tests["q_value"] < study.config["fdr"]
    genes = ranking[[name for name in _OF_THE_STUDY if name in ranking]]
    return genes.assign(study_q=ranking["q_value"]).join(tests)


def _expected(
    study: StoredStudy, found: Discoveries, ranking: pd.DataFrame, columns: Ints, design: Design
) -> Floats:
    """Genes × samples: the study's fitted curve, or each group's effect. NaN if a gene has none."""
    y, period, groups = design.response.y, study.config["period"], np.zeros(len(design), np.int64)
    if design.group is not None:
        known, own = found.groups, design.group_labels
        same = [
            next((k for k, each in enumerate(known) if matches_typed(each, g)), -1) for g in own
        ]
        if -1 in same:
            raise InputError(
                f"The cohort has the group {own[same.index(-1)]!r}, and the study had "
                f"{first_few(known, 8)}. Rename it, or keep the study's groups with `subset`."
            )
        groups = np.array(same)[design.group]
    if design.group is not None and not design.is_time:
        effects = ranking[[f"effect_{label}" for label in found.groups]].fillna(0.0).to_numpy()
        return (
            effects[:, groups] * as_columns(design.response.screened(design.adjusters)).T[columns]
        )
    expected = np.full((len(ranking), len(design)), np.nan)
    if found.curves is not None:
        curves, grid = found.curves
        # Along a number, the curve stands for the genes that were found by their bend.
        is_curve = design.is_time | ranking["shape"].isin(ALONG_THE_RESPONSE).to_numpy()
        for at in np.flatnonzero(is_curve):
            each = [np.interp(y, grid, c, period=period) for c in curves[found.positions[at]]]
            expected[at] = np.nan_to_num(np.array(each)[groups, np.arange(len(y))])
    return expected
