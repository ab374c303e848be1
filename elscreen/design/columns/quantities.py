"""Numbers that were typed with a unit ("45 years", "10 nM", "D7"), clock times and dates."""

import re
from dataclasses import replace

import pandas as pd

from elscreen.core.guesses import Guess
from elscreen.core.notes import first_few
from elscreen.core.numbers import MISSING_AMONG_NUMBERS
from elscreen.design.columns.table import ColumnTable

DAYS, _HOURS_SINCE = "days since 1970", "hours since "
_DAY_FIRST, _MONTH_FIRST = ", read day first", ", read month first"

# GEO writes "age: 45 years".
_QUANTITY = re.compile(
    r"(?:[^\W\d][^:]*:\s*)?(?P<before>[^\W\d_]+[ _.]?|[<>≤≥~]=? ?)?"
    r"(?P<number>[-+−]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?)"
    r"(?P<gap>[ _-]?)(?P<unit>(?:[^\W\d_]|[%°])[^\d]*[23²³]?|\+)?"
)
_DAYS_IN = {
    "years": (365.25, r"y|yrs?|years?|y/?o|y\.o"),
    "months": (365.25 / 12, r"mos?|mths?|months?"),
    "weeks": (7, r"w|wks?|weeks?|wpi"),
    "days": (1, r"d|days?|dp[ifa]|div|pnd"),
    "hours": (1 / 24, r"h|hrs?|hours?|hp[ifa]|zt|ct"),
    "minutes": (1 / 1440, r"mins?|minutes?"),
    "seconds": (1 / 86400, r"secs?|seconds?"),
}
# Letters that number time points without giving a unit: T0, V2, P7, E14.5.
_TIME_POINT = re.compile(r"t|tp|time|timepoint|v|visit|c|cycle|e|p|m")
# Units are compared in lower case, in which mM is mm, and scales as it does.
_METRIC = re.compile(r"([kdcmuμnpf]?)(g|l|mol|m|gy|iu|u)")
_PREFIXES = {"": 0} | dict(zip("kdcmuμnpf", (3, -1, -2, -3, -6, -6, -9, -12, -15), strict=True))
# Without a space before them, other letters may be part of a name: 12A, 101T.
_OTHER_UNITS = re.compile(rf"%|°[cf]?|({_METRIC.pattern}|lbs?|mmhg|bp)(/.+)?")
_ZERO = re.compile(
    r"(veh(icle)?|dmso|pbs|saline|water|ethanol|etoh|solvent|placebo|mock|untreated)([ _]control)?"
    r"|control|ctrl|baseline",
    re.IGNORECASE,
)
_CLOCK = (
    r"(?P<hour>\d{1,3}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
)
_CLOCK_TIME = re.compile(rf"(?:[zc]t ?|(?P<days>\d+) days?,? )?{_CLOCK}(?: ?h)?", re.IGNORECASE)
_DATE = re.compile(
    r"(?:(?P<iso>\d{4}[-/.]\d\d?[-/.]\d\d?)|(?P<numeric>\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d))"
    r"|(?P<worded>\d\d?[-. ]*[a-z]{3,9}[-., ]*\d{2,4}|[a-z]{3,9}\.? \d\d?,? \d{4}))"
    rf"(?:,?[ T:]{_CLOCK}.*)?",
    re.IGNORECASE,
)


def present_texts(table: ColumnTable, name: str) -> pd.Series:
    if table.cells[name].dtype.kind in "iuf":
        return pd.Series(dtype=object)
    labels = table.labels(name).dropna()
    return labels[~labels.str.casefold().isin(MISSING_AMONG_NUMBERS)]


def are_stamps(texts: pd.Series) -> bool:
    return _mostly_match(_DATE, texts)


def are_quantities(texts: pd.Series, *, needed: bool = False) -> bool:
    """Whether most are dates, clock times, or numbers of which some have a unit.

    D7 may be a donor, so it is a day only in a column where numbers are `needed`.
    """
    if are_stamps(texts) or _mostly_match(_CLOCK_TIME, texts):
        return True
    distinct = texts.unique()[:1000]
    parts = [found for text in distinct if (found := _QUANTITY.fullmatch(text))]
    units = [_unit_of(part, needed) for part in parts]
    usable = [unit for unit in units if unit is not None]
    kinds = {_dimension(unit)[0] for unit in usable} - {"", "+"}
    n_zeros = sum(_ZERO.fullmatch(text) is not None for text in distinct) if needed else 0
    has_key = all(":" in part.string for part in parts)
    is_most = len(usable) > 0 and 2 * (len(usable) + n_zeros) > len(distinct)
    return is_most and (0 < len(kinds) <= 3 or has_key or n_zeros > 0)


def read_quantities(table: ColumnTable, name: str, unit: str = "") -> tuple[pd.Series, str]:
    """Floats, null where missing, and their unit: `unit` if it is given, or else the commonest."""
    texts = present_texts(table, name)
    distinct = texts.drop_duplicates()
    if are_stamps(distinct):
        numbers, unit = _since_origin(table, name, distinct, unit)
    elif _mostly_match(_CLOCK_TIME, distinct):
        numbers, unit = _clock_hours(table, name, distinct), "hours"
    else:
        numbers, unit = _in_one_unit(table, name, distinct, unit)
    by_text = dict(zip(distinct, numbers, strict=True))
    return texts.map(by_text).reindex(table.cells.index).astype(float), unit


def unit_of_stamps(table: ColumnTable, name: str, period: float | None) -> str:
    """Time stamps have no unit, so choose the one in which `period` makes sense: hours or days."""
    if period is None:
        return ""
    stamps = _stamps(table, name, present_texts(table, name).drop_duplicates(), "")[0]
    if stamps.dt.time.nunique() == 1:
        return ""
    days = (stamps.max() - stamps.min()) / pd.Timedelta(days=1)
    in_hours = 20 <= period <= 26 or 2 * days < period <= 48
    if period not in (1, 24):
        Guess.PERIOD.tell(
            table.source,
            f"column {name!r} holds time stamps, and the period of {period:g} is taken to be in "
            f"{'hours' if in_hours else 'days'}.",
        )
    return f"{_HOURS_SINCE}{stamps.min():%Y-%m-%d}" if in_hours else ""


def _mostly_match(pattern: re.Pattern[str], texts: pd.Series) -> bool:
    distinct = texts.unique()[:1000]
    return 2 * sum(pattern.fullmatch(text) is not None for text in distinct) > len(distinct)


def _unit_of(part: re.Match[str], needed: bool) -> str | None:
    """Empty for a bare number, and None if the letters are no unit."""
    typed = re.sub(r"[ -]old$|\.$", "", (part["unit"] or "").strip())
    before = (part["before"] or "").rstrip(" _.").casefold()
    if before.isalpha() and not (needed or part["before"].endswith(" ")):
        return None
    if part["gap"] == "_" and not needed:
        return None
    for unit, (_, spellings) in _DAYS_IN.items():
        if re.fullmatch(spellings, typed.casefold() or before):
            return unit
    if before.isalpha():
        return before.upper() if needed and not typed and _TIME_POINT.fullmatch(before) else None
    is_word = part["gap"] == " " and (len(typed) > 1 or needed)
    # 12M may be a male.
    is_known = _OTHER_UNITS.fullmatch(typed.casefold()) and (len(typed) > 1 or not typed.isupper())
    return typed.casefold() if typed in ("", "+") or is_word or is_known else None


def _dimension(unit: str) -> tuple[str, float]:
    """A unit without its metric prefixes, and its size in that unit: mg/kg is 1e-6 g/g."""
    if unit in _DAYS_IN:
        return "time", _DAYS_IN[unit][0]
    bases, power = [], 0
    for at, part in enumerate(unit.replace("mcg", "ug").split("/")):
        metric = _METRIC.fullmatch(part.strip())
        bases.append(metric[2] if metric else part)
        power += (-1 if at else 1) * _PREFIXES[metric[1] if metric else ""]
    return "/".join(bases), 10.0**power


def _in_one_unit(
    table: ColumnTable, name: str, texts: pd.Series, wanted: str
) -> tuple[pd.Series, str]:
    digits, units, zeros = [], [], []
    for sample, text in texts.items():
        if _ZERO.fullmatch(text):
            zeros.append(text)
        part = _QUANTITY.fullmatch("0" if text in zeros else text)
        unit = None if part is None else _unit_of(part, needed=True)
        if part is None or unit in (None, "+") or not (part["before"] or "a")[0].isalpha():
            raise _fault(table, name, sample, text, "is not a number")
        digits.append(part["number"])
        units.append(unit or "")
    cells = pd.DataFrame({name: digits}, texts.index, dtype=object)
    column = replace(table, cells=cells).column(name)
    if not column.is_numeric:
        raise table.source.error(column.flaw or f"column {name!r} has no numbers. Correct it.")
    if zeros:
        Guess.ZERO_DOSE.tell(table.source, f"in column {name!r}, {first_few(zeros)} is taken as 0.")
    wanted = wanted or max(sorted(set(units) - {""}), key=units.count, default="")
    (kind, size), numbers = _dimension(wanted), []
    are_mixed = len(set(units) - {""}) > 1
    for (sample, text), unit, number in zip(texts.items(), units, column.values, strict=True):
        if are_mixed and number and not unit:
            raise _fault(table, name, sample, text, "has no unit, and the column has several")
        if unit in ("", wanted) or number == 0:
            numbers.append(number)
        elif _dimension(unit)[0] == kind:
            # Rounding keeps 1000 nM and 1 uM the same dose.
            numbers.append(float(f"{number * _dimension(unit)[1] / size:.13g}"))
        else:
            raise _fault(table, name, sample, text, f"is not in the column's unit, {wanted}")
    return pd.Series(numbers), wanted


def _hours(parts: pd.DataFrame) -> pd.Series:
    """The time of day that `_CLOCK` found, in hours, or 0 where there is none."""
    hour, minute, second = (
        parts[part].fillna("0").astype(float) for part in ("hour", "minute", "second")
    )
    half = parts["half"].fillna("").str.lower().to_numpy(object)
    return hour.where(half == "", hour % 12 + 12.0 * (half == "pm")) + minute / 60 + second / 3600


def _parts(pattern: re.Pattern[str], texts: pd.Series) -> pd.DataFrame:
    return texts.str.extract(f"^{pattern.pattern}$", flags=re.IGNORECASE).astype("string")


def _clock_hours(table: ColumnTable, name: str, texts: pd.Series) -> pd.Series:
    parts = _parts(_CLOCK_TIME, texts)
    for sample in parts.index[parts["hour"].isna()]:
        raise _fault(table, name, sample, texts[sample], "is not a time of day")
    return _hours(parts) + 24 * parts["days"].fillna("0").astype(float)


def _since_origin(
    table: ColumnTable, name: str, texts: pd.Series, known: str
) -> tuple[pd.Series, str]:
    stamps, order = _stamps(table, name, texts, known)
    unit = known.partition(",")[0]
    if unit.startswith(_HOURS_SINCE):
        origin = pd.Timestamp(unit.removeprefix(_HOURS_SINCE))
        return (stamps - origin) / pd.Timedelta(hours=1), unit + order
    return (stamps - pd.Timestamp(1970, 1, 1)) / pd.Timedelta(days=1), DAYS + order


def _stamps(table: ColumnTable, name: str, texts: pd.Series, known: str) -> tuple[pd.Series, str]:
    """Local dates and times, and the order in which days and months were read, if that mattered."""
    parts = _parts(_DATE, texts)
    dates = pd.to_datetime(parts["iso"].fillna(parts["worded"]), format="mixed", errors="coerce")
    numeric, order = parts["numeric"].dropna().str.replace(r"[-.]", "/", regex=True), ""
    if len(numeric):
        readings = {
            order: pd.to_datetime(numeric, format=f"{start}/%Y", errors="coerce").fillna(
                pd.to_datetime(numeric, format=f"{start}/%y", errors="coerce")
            )
            for order, start in ((_DAY_FIRST, "%d/%m"), (_MONTH_FIRST, "%m/%d"))
        }
        day_first, month_first = readings.values()
        order = _DAY_FIRST if day_first.count() >= month_first.count() else _MONTH_FIRST
        if day_first.count() == month_first.count() and not day_first.equals(month_first):
            if known.endswith(tuple(readings)):
                order = known[known.index(",") :]
            elif not parts["numeric"].str.contains(".", regex=False).all():
                raise table.source.error(
                    f"column {name!r}: does the day or the month come first in "
                    f"{first_few(texts[numeric.index].tolist(), 2)}? Write the dates as "
                    "2020-12-31 or, if the column only names batches, list it in `categorical`."
                )
        dates = dates.fillna(readings[order])
    for sample in dates.index[dates.isna()]:
        raise _fault(table, name, sample, texts[sample], "is not a date")
    return dates + pd.to_timedelta((3600 * _hours(parts)).round(3), unit="s"), order


def _fault(table: ColumnTable, name: str, sample: object, text: str, what: str) -> Exception:
    return table.source.error(
        f"column {name!r}, sample {sample!r}: {first_few([text])} {what}. Correct it, or write NA "
        f"if it is missing. {Guess.QUANTITY.remedy}"
    )
