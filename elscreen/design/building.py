"""The one way from a user's columns to a `Design`, for the library and the workflow alike."""

from dataclasses import dataclass

import pandas as pd

from elscreen.core.arrays import Floats
from elscreen.core.errors import InputError
from elscreen.design.covariates import Coding
from elscreen.design.design import Design
from elscreen.families import RawResponse, code_response
from elscreen.families.base import Listener
from elscreen.families.labels import in_one_spelling, label_of


@dataclass(frozen=True)
class Variables:
    """One entry a sample, in order and without gaps. Each column is numbers, text or categorical.

    Messages call a column by its name, if it has one.
    """

    response: pd.Series
    covariates: pd.DataFrame
    index: pd.Series | None = None
    event: pd.Series | None = None
    positive: str | None = None


def build_design(
    given: Variables, listener: Listener, *, is_time: bool = False, keeps_numbers: bool = False
) -> Design:
    """Code and check. A time must be numbers; `keeps_numbers` is that of `RawResponse`."""
    listener = _InSentences(listener)
    try:
        values = given.response
        if is_time and (values.nunique() > 2 or _are_numerals(values)):
            values = pd.Series(_numbers(values, "time"), name=values.name)
        raw = RawResponse(
            _varying(values, "response", listener),
            _title(values, "response"),
            listener,
            None if is_time else given.positive,
            None if given.event is None else _tidy(given.event, "event", listener),
            keeps_numbers or is_time,
        )
        response, index = code_response(raw), None
        if given.index is not None:
            index = _numbers(_varying(given.index, "index", listener), "index")
    except InputError as error:
        raise InputError(_sentence(str(error))) from None
    table = given.covariates.rename(columns=str)
    for name, column in table.items():
        if Coding.is_categorical(column):
            table[name] = in_one_spelling(
                column.astype(str).where(column.notna()), f"column {name!r}", listener
            )
    coding = Coding.learn(table)
    design = Design(response, index, coding.encode(table), coding)
    design.check()
    return design


def _title(values: pd.Series, role: str) -> str:
    return f"the {role}" if values.name is None else f"the {role} {values.name!r}"


def _tidy(values: pd.Series, role: str, listener: Listener) -> pd.Series:
    """Floats, or a categorical of text that is ordered if the user chose its order."""
    if not Coding.is_categorical(values):
        return values.astype(float)
    labels = in_one_spelling(values.astype(object).map(label_of), _title(values, role), listener)
    if isinstance(values.dtype, pd.CategoricalDtype):
        codes, given = values.cat.codes.to_numpy(), values.cat.categories
        if values.cat.ordered or not given.is_monotonic_increasing:
            order = labels.iloc[codes.argsort(kind="stable")].unique()
            return labels.astype(pd.CategoricalDtype(order, ordered=True))
    key = float if _are_numerals(labels) else str.casefold
    return labels.astype(pd.CategoricalDtype(sorted(labels.unique(), key=key)))


def _varying(values: pd.Series, role: str, listener: Listener) -> pd.Series:
    values = _tidy(values, role, listener)
    if values.nunique() == 1:
        raise InputError(
            f"{_title(values, role)} is constant: it is {label_of(values.iloc[0])} in all "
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
            f"{_title(values, role)} must be numbers, but has {found}. Give a numeric column."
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
