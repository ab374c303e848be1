"""The one way from a user's columns to a `Design`, for the library and the workflow alike."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from elscreen.core import defaults
from elscreen.core.arrays import Floats, Ints
from elscreen.core.errors import InputError, check_choice
from elscreen.core.linear import as_columns
from elscreen.core.notes import counted
from elscreen.core.wording import listed
from elscreen.design.bends import choose_knots
from elscreen.design.comparisons import Comparison
from elscreen.design.covariates import MOST_LEVELS, Coding
from elscreen.design.design import Design
from elscreen.design.nuisance import Nuisance
from elscreen.design.refusals import check_design
from elscreen.design.roles import Variables, title_of
from elscreen.design.subjects import first_samples, is_pairing, pooled, varies_within
from elscreen.families import Family, RawResponse, code_response
from elscreen.families.base import Listener
from elscreen.families.labels import label_of

_LITTLE = 0.2
# With so many samples for each subject and condition, they are cells or replicates, and are pooled.
_MANY_IN_A_POOL = 3
_FEWEST_SUBJECTS, _MOST_GROUPS = 3, 30


def build_design(
    given: Variables,
    listener: Listener,
    *,
    is_time: bool = False,
    period: float | None = None,
    adjustment: str = defaults.ADJUSTMENT,
    keeps_numbers: bool = False,
    asked: Comparison = Comparison(),  # noqa: B008
    sums: bool = False,
) -> Design:
    """Code and check variables that have no missing values.

    A time must be numbers. `keeps_numbers` is that of `RawResponse`. `sums` says that a subject's
    samples would be pooled by adding up their counts. A contrast among more than two classes is
    left to `asked.applied_to`, since all classes are prepared together.
    """
    check_choice("adjustment", adjustment, ("full", "basic"))
    listener = _InSentences(listener)
    try:
        values = given.response
        if is_time and given.event is not None:
            raise InputError(
                "model 'trend' follows genes along a time that every sample has, so it takes no "
                "`event`. For survival, use the default model."
            )
        if is_time and (values.nunique() > 2 or _are_numerals(values)):
            values = pd.Series(_numbers(values, "time"), name=values.name)
        if asked.names_classes and (is_time or given.event is not None):
            raise InputError(
                "`contrast` and `reference` name classes of the response, and a time has none. To "
                "compare groups along it, use `group` and `group_reference`."
            )
        values = _varying(values.map(label_of) if asked.names_classes else values, "response")
        raw = RawResponse(
            values,
            title_of(values, "response"),
            listener,
            None if is_time else asked.case_among(values, given.positive),
            None if given.event is None else with_ordered_levels(given.event),
            keeps_numbers or is_time,
        )
        response, index = code_response(raw), None
        if given.index is not None:
            index = _numbers(_varying(given.index, "index"), "index")
        group, group_labels = _groups(given.group, index is not None)
        reference = asked.reference_among(group_labels, listener)
    except InputError as error:
        raise InputError(_sentence(str(error))) from None
    table = given.covariates
    subjects, table = _find_subjects(given.subject, table, response, listener)
    within = None
    if subjects is not None and not sums and not _varies_within(subjects, response, group):
        within, table = _within_subjects_only(table, subjects, listener)
    coding = Coding.learn(table)
    coding.check_size(len(table))
    design = Design(
        response,
        index,
        coding.encode(table),
        coding,
        is_time=is_time,
        period=period,
        group=group,
        group_labels=group_labels,
        group_reference=reference,
        within=within,
        is_fully_adjusted=adjustment == "full",
    )
    if subjects is not None:
        design = _with_subjects(design, subjects, listener)
    check_design(design)
    return _with_bends(design, table, listener) if design.is_fully_adjusted else design


def _groups(column: pd.Series | None, has_index: bool) -> tuple[Ints | None, tuple[str, ...]]:
    if column is None:
        return None, ()
    if has_index:
        raise InputError(
            "`group` belongs to the default model and to 'trend'. Under 'varying', give the column "
            "in `covariates`, or keep one group with `subset`."
        )
    codes, labels = pd.factorize(_varying(column, "group"), sort=True)
    if len(labels) > _MOST_GROUPS:
        raise InputError(
            f"{title_of(column, 'group')} has {len(labels):,} values, and at most {_MOST_GROUPS} "
            "groups can be compared. If it says whom each sample came from, give it as `subject`."
        )
    return codes.astype(np.int64), tuple(map(label_of, labels))


def _with_bends(design: Design, table: pd.DataFrame, listener: Listener) -> Design:
    if not (knots := choose_knots(design)):
        return design
    coding = replace(design.coding, knots=knots)
    covariates = coding.encode(table)
    if design.pooling is not None:
        covariates = pooled(covariates.T, design.pooling).T.round(12)
    bent = replace(design, covariates=covariates, coding=coding)
    try:
        check_design(bent)
    except InputError:  # The bends would leave too little to test.
        return design
    for name, at in knots:
        listener.info(
            f"the response bends with covariate {name!r}, so that is adjusted for by a spline of "
            f"{len(at) - 1} degrees of freedom."
        )
    return bent


def _find_subjects(
    subject: pd.Series | None, table: pd.DataFrame, response: Family, listener: Listener
) -> tuple[Ints | None, pd.DataFrame]:
    """The subjects, numbered as they first appear, and the covariates that are not just those."""
    labelled = {name: column for name, column in table.items() if Coding.is_categorical(column)}
    if subject is not None:
        codes = pd.factorize(subject)[0]
        same = [
            n for n, column in labelled.items() if np.array_equal(pd.factorize(column)[0], codes)
        ]
        return codes if codes.max() + 1 < len(codes) else None, table.drop(columns=same)
    for name, column in labelled.items():
        codes = pd.factorize(column)[0]
        if (
            codes.min() >= 0
            and is_pairing(column)
            and varies_within(codes, response.y, response.event)
        ):
            listener.info(f"covariate {name!r} pairs the samples, so it is taken as the subject.")
            return codes, table.drop(columns=name)
    return None, table


def _varies_within(subjects: Ints, response: Family, group: Ints | None) -> bool:
    return varies_within(subjects, response.y, response.event, group)


def _within_subjects_only(
    table: pd.DataFrame, subjects: Ints, listener: Listener
) -> tuple[Floats | None, pd.DataFrame]:
    """Split off the labels, such as a brain region, whose effects each subject's own samples show.

    They are taken out before the samples are averaged, and so cost the subjects no freedom.
    """
    inside, names = Nuisance(np.empty((len(table), 0)), subjects), list[Hashable]()
    for name, column in table.items():
        if Coding.is_categorical(column) and 1 < column.nunique() <= MOST_LEVELS:
            coded = Coding.learn(table[[*names, name]]).encode(table)
            names += [name] * (inside.directions(coded).shape[1] == coded.shape[1] < inside.freedom)
    if not names:
        return None, table
    listener.info(f"each sample is adjusted for {listed(list(map(repr, names)))} before pooling.")
    return Coding.learn(table[names]).encode(table), table.drop(columns=names)


def _with_subjects(design: Design, subjects: Ints, listener: Listener) -> Design:
    count = subjects.max() + 1
    if _varies_within(subjects, design.response, design.group):
        return _within_subjects(replace(design, subjects=subjects), listener)
    if varies_within(subjects, design.index):
        raise InputError(
            "The response is a subject's, so each subject counts as one sample, but the index "
            "differs between its samples. Keep one value of the index with `subset`, or use model "
            "'trend' within each group."
        )
    listener.info(
        f"the response is the same in all samples of a subject, so the {len(subjects):,} samples "
        f"are pooled into {count:,} subjects."
    )
    return _pooled(design, subjects)


def _within_subjects(design: Design, listener: Listener) -> Design:
    count, response = design.n_subjects or 0, design.response
    if design.is_fully_adjusted and count >= _FEWEST_SUBJECTS:
        kinds = design.subjects, response.y, response.event, design.index, design.group
        known = pd.DataFrame(dict(enumerate(kind for kind in kinds if kind is not None)))
        pools = known.groupby(list(known), sort=False).ngroup().to_numpy()
        if len(design) >= _MANY_IN_A_POOL * (pools.max() + 1):
            # If the pools are too few, the samples stay, and the screen asks if subjects agree.
            with suppress(InputError):
                check_design(summed := _pooled(design, pools))
                listener.info(
                    f"one subject's samples share its luck, so the {len(design):,} samples are "
                    f"pooled into {len(summed):,}: one for each subject and value of the response."
                )
                design = summed
    if design.is_partly_paired:
        listener.info(
            f"the response varies within some of the {count:,} subjects only, so samples are "
            "compared both within and between subjects."
        )
    else:
        listener.info(f"samples are compared within each of the {count:,} subjects.")
        if design.group is None or design.is_time:
            _warn_if_little_lies_within(design, listener)
    is_repeated = len(design) > count * (design.conditions.max() + 1) or not response.labels
    if design.is_fully_adjusted and count < _FEWEST_SUBJECTS and is_repeated:
        listener.warn(
            f"{counted(count, 'subject')} cannot tell whether subjects agree: that is too few. The "
            "p-values count samples or cells, so the result holds for these subjects (donors) "
            f"only. The ranking is still of use, but a claim about others needs {_FEWEST_SUBJECTS}."
        )
    return design


def _warn_if_little_lies_within(design: Design, listener: Listener) -> None:
    target = as_columns(design.response.screened(design.adjusters)).T
    within = Nuisance(np.empty((len(design), 0)), design.subjects).remove(target)
    if (share := np.sum(within.var(axis=1)) / np.sum(target.var(axis=1))) < _LITTLE:
        listener.warn(
            f"only {share:.0%} of the response's variation lies within subjects, and only that "
            "is tested. To compare the subjects instead, give each one value."
        )


def _pooled(design: Design, pools: Ints) -> Design:
    covariates = pooled(design.covariates.T, pools).T.round(12)
    return replace(design.subset(first_samples(pools)), covariates=covariates, pooling=pools)


def with_ordered_levels(values: pd.Series) -> pd.Series:
    """Floats, or a categorical of text. It is marked as ordered if the user chose its order."""
    if not Coding.is_categorical(values):
        return values.astype(float)
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.cat.remove_unused_categories()
    key = float if _are_numerals(values) else str.casefold
    return values.astype(pd.CategoricalDtype(sorted(values.unique(), key=key)))


def _varying(values: pd.Series, role: str) -> pd.Series:
    values = with_ordered_levels(values)
    if values.nunique() == 1:
        raise InputError(
            f"{title_of(values, role)} is constant: it is {label_of(values.iloc[0])} in all "
            f"{len(values):,} samples. Choose one that varies."
        )
    return values


def _are_numerals(values: pd.Series) -> bool:
    return bool(
        pd.to_numeric(pd.Series(values.unique(), dtype=object), errors="coerce").notna().all()
    )


def _numbers(values: pd.Series, role: str) -> Floats:
    if not _are_numerals(values):
        found = ", ".join(repr(label) for label in list(values.unique())[:4])
        raise InputError(
            f"{title_of(values, role)} must be numbers, but has {found}. Give a numeric column."
        )
    return values.to_numpy(float)


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


@dataclass(frozen=True)
class _InSentences:
    listener: Listener

    def info(self, text: str) -> None:
        self.listener.info(_sentence(text))

    def warn(self, text: str) -> None:
        self.listener.warn(_sentence(text))
