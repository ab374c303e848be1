"""Survival times as clinical tables have them: split over two columns, or below zero."""

import re

import pandas as pd

from elscreen.core.errors import InputError
from elscreen.core.guesses import Guess
from elscreen.core.names import plain
from elscreen.core.notes import Notes, counted, first_few
from elscreen.design.columns.table import ColumnTable
from elscreen.families.events import read_events

_LAST_SEEN = re.compile(r"follow|contact|alive|censor|lastseen|lastvisit|lastfu")
_UNIT = re.compile(r"day|week|month|year")
# With more negative values than this, the column is something other than a survival time.
_MOST_NEGATIVE = 0.25


def without_negative_times(table: ColumnTable, times: pd.Series) -> pd.Series:
    """A few times below zero are errors of entry, and become missing."""
    samples = [str(sample) for sample in times.index[times < 0]]
    if not samples or len(samples) > _MOST_NEGATIVE * times.count():
        return times
    table.source.warn(
        f"the survival time {times.name!r} is negative for {counted(len(samples), 'sample')}, "
        f"left out: {first_few(samples, 20)}. Correct those times to keep the samples."
    )
    return times.mask(times < 0)


def with_censoring_times(
    table: ColumnTable, times: pd.Series, status: pd.Series, positive: str | None
) -> pd.Series:
    """Complete times that only the samples with the event have, as GDC's `days_to_death`.

    Without the censored samples, the analysis would be of the dead alone.
    """
    try:
        known = status.dropna()
        is_event = pd.Series(read_events(known, positive, Notes()) == 1, known.index)
    except InputError:  # It is raised again when the design is built.
        return times
    has_time = times[is_event.index].notna()
    if _LAST_SEEN.search(plain(str(times.name))):
        _warn_of_later_deaths(table, times[is_event.index[is_event]])
    if is_event.all() or min(has_time[is_event].mean(), has_time[~is_event].mean()) >= 0.5:
        return times
    lacks_censored = has_time[~is_event].mean() < has_time[is_event].mean()
    lacking = is_event.index[~has_time & (is_event != lacks_censored)]
    who = f"{len(lacking):,} of the " + (
        "censored samples" if lacks_censored else "samples with the event"
    )
    others = _columns_that_fill(table, lacking, is_event.index[has_time])
    unit = _UNIT.findall(plain(str(times.name)))
    usable = [n for n in others if _LAST_SEEN.search(plain(n)) and _UNIT.findall(plain(n)) == unit]
    if lacks_censored and unit and len(usable) == 1:
        taken = f"{who} have no {times.name!r}, so their times were taken from {usable[0]!r}."
        Guess.FOLLOW_UP.tell(table.source, taken)
        return times.fillna(others[usable[0]][lacking])
    hint = f" Their times may be in {first_few(list(others), 6)}." * bool(others)
    text = (
        f"{who} have no {times.name!r}.{hint} Leaving them out would bias the hazards. Put every "
        "sample's time, to the event or to the last follow-up, in one column."
    )
    if others and has_time[is_event != lacks_censored].mean() < 0.1:
        raise table.source.error(text)
    table.source.warn(text)
    return times


def _columns_that_fill(
    table: ColumnTable, lacking: pd.Index, complete: pd.Index
) -> dict[str, pd.Series]:
    """The columns of numbers that may hold the times of the `lacking` samples."""
    found = {}
    for name in table.cells:
        column = table.column(name)
        if not column.is_numeric or column.values[lacking].notna().mean() < 0.5:
            continue
        is_named = _LAST_SEEN.search(plain(name)) or "death" in plain(name)
        is_complement = column.values[complete].isna().mean() > 0.5
        if is_complement or (is_named and column.values.nunique() > 2):
            found[name] = column.values.astype(float)
    return found


def _warn_of_later_deaths(table: ColumnTable, times: pd.Series) -> None:
    """GDC gives many of the dead a last follow-up too, which is earlier than their death."""
    unit = _UNIT.findall(plain(str(times.name)))
    for name in table.cells:
        if "death" not in plain(name) or not unit or _UNIT.findall(plain(name)) != unit:
            continue
        deaths = table.column(name)
        if deaths.is_numeric and (n_later := int((deaths.values[times.index] > times).sum())):
            table.source.warn(
                f"for {counted(n_later, 'sample')} with the event, {name!r} is later than "
                f"{times.name!r}, which is used as the time. If the event is death, give {name!r} "
                "as the response."
            )
