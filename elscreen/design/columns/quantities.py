"""Numbers that were typed with their unit, such as "45 years", and dates."""

import re
from dataclasses import replace

import pandas as pd

from elscreen.core.notes import first_few
from elscreen.core.numbers import MISSING_AMONG_NUMBERS
from elscreen.readers.sample_sheet import SampleSheet

DATE = "days since 1970"
_DAY_FIRST, _MONTH_FIRST = f"{DATE}, read day first", f"{DATE}, read month first"

# GEO writes "age: 45 years".
_QUANTITY = re.compile(
    r"(?:[^\W\d][^:]*:\s*)?(?P<before>[^\W\d_]+ |[<>≤≥~]=? ?)?(?P<number>[-+−]?[.,]?\d[\d.,]*)"
    r"(?P<gap>[ -]?)(?P<unit>(?:[^\W\d_]|[%°])[^\d]*[23²³]?|\+)?"
)
_DAYS_IN = {
    "years": (365.25, r"y|yrs?|years?|y/?o|y\.o"),
    "months": (365.25 / 12, r"mos?|mths?|months?"),
    "weeks": (7, r"w|wks?|weeks?"),
    "days": (1, r"d|days?"),
    "hours": (1 / 24, r"h|hrs?|hours?"),
    "minutes": (1 / 1440, r"mins?|minutes?"),
}
# Without a space before them, other letters may be part of a name: 12A, 101T.
_OTHER_UNITS = re.compile(r"%|°[cf]?|([kmuµμnpcd]?(g|l|m|mol|gy|iu|u)|lbs?|mmhg|bp)(/.+)?")
_DATE = re.compile(
    r"(?:(?P<iso>\d{4}[-/.]\d\d?[-/.]\d\d?)|(?P<numeric>\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d))"
    r"|(?P<worded>\d\d?[-. ]*[a-z]{3,9}[-., ]*\d{2,4}|[a-z]{3,9}\.? \d\d?,? \d{4}))"
    r"(?:[ T]\d\d?:\d\d.*)?",
    re.IGNORECASE,
)


def present_texts(sheet: SampleSheet, name: str) -> pd.Series:
    labels = sheet.labels(name).dropna()
    return labels[~labels.str.casefold().isin(MISSING_AMONG_NUMBERS)]


def are_quantities(texts: pd.Series) -> bool:
    """Whether most are dates, or numbers of which some have a unit."""
    distinct = texts.unique()[:1000]
    if 2 * sum(_DATE.fullmatch(text) is not None for text in distinct) > len(distinct):
        return True
    parts = [found for text in distinct if (found := _QUANTITY.fullmatch(text))]
    units = [_unit_of(part) for part in parts]
    kinds = {"time" if unit in _DAYS_IN else unit for unit in units} - {"", "+"}
    has_prefix = all(":" in part.string for part in parts)
    n_usable = sum(unit is not None for unit in units)
    return 2 * n_usable > len(distinct) and (0 < len(kinds - {None}) <= 3 or has_prefix)


def read_quantities(sheet: SampleSheet, name: str, unit: str = "") -> tuple[pd.Series, str]:
    """Floats, null where missing, and their unit: `unit` if it is given, or else the commonest."""
    texts = present_texts(sheet, name)
    distinct = texts.drop_duplicates()
    if 2 * sum(_DATE.fullmatch(text) is not None for text in distinct) > len(distinct):
        numbers, unit = _days(sheet, name, distinct, unit)
    else:
        numbers, unit = _in_one_unit(sheet, name, distinct, unit)
    by_text = dict(zip(distinct, numbers, strict=True))
    return texts.map(by_text).reindex(sheet.cells.index).astype(float), unit


def _unit_of(part: re.Match[str]) -> str | None:
    """Empty for a bare number, and None if the letters are no unit."""
    typed = re.sub(r"[ -]old$|\.$", "", (part["unit"] or "").strip())
    before = (part["before"] or "").strip().casefold()
    for unit, (_, spellings) in _DAYS_IN.items():
        if re.fullmatch(spellings, typed.casefold() or before):
            return unit
    if before.isalpha():
        return None
    is_word = part["gap"] == " " and len(typed) > 1
    # 5 mM is not 5 mm, and 12M may be a male.
    is_known = _OTHER_UNITS.fullmatch(typed.casefold()) and (len(typed) > 1 or not typed.isupper())
    return typed.casefold() if typed in ("", "+") or is_word or is_known else None


def _in_one_unit(
    sheet: SampleSheet, name: str, texts: pd.Series, wanted: str
) -> tuple[pd.Series, str]:
    digits, units = [], []
    for sample, text in texts.items():
        part = _QUANTITY.fullmatch(text)
        unit = None if part is None else _unit_of(part)
        if part is None or unit in (None, "+") or not (part["before"] or "a").strip().isalpha():
            raise _fault(sheet, name, sample, text, "is not a number")
        digits.append(part["number"])
        units.append(unit or "")
    bare = pd.DataFrame({name: digits}, texts.index, dtype=object)
    column = replace(sheet, cells=bare).column(name)
    if not column.is_numeric:
        raise sheet.source.error(column.flaw or f"column {name!r} has no numbers. Correct it.")
    wanted = wanted or max(sorted(set(units) - {""}), key=units.count, default="")
    factors = []
    for (sample, text), unit in zip(texts.items(), units, strict=True):
        are_times = unit in _DAYS_IN and wanted in _DAYS_IN
        if unit not in ("", wanted) and not are_times:
            raise _fault(sheet, name, sample, text, f"is not in the column's unit, {wanted}")
        factors.append(_DAYS_IN[unit][0] / _DAYS_IN[wanted][0] if are_times else 1.0)
    return column.values * factors, wanted


def _days(sheet: SampleSheet, name: str, texts: pd.Series, known: str) -> tuple[pd.Series, str]:
    parts = texts.str.extract(f"^{_DATE.pattern}$", flags=re.IGNORECASE).astype("string")
    dates = pd.to_datetime(parts["iso"].fillna(parts["worded"]), format="mixed", errors="coerce")
    numeric, unit = parts["numeric"].dropna().str.replace(r"[-.]", "/", regex=True), DATE
    if len(numeric):
        readings = {
            order: pd.to_datetime(numeric, format=f"{start}/%Y", errors="coerce").fillna(
                pd.to_datetime(numeric, format=f"{start}/%y", errors="coerce")
            )
            for order, start in ((_DAY_FIRST, "%d/%m"), (_MONTH_FIRST, "%m/%d"))
        }
        day_first, month_first = readings.values()
        unit = _DAY_FIRST if day_first.count() >= month_first.count() else _MONTH_FIRST
        if day_first.count() == month_first.count() and not day_first.equals(month_first):
            if known in readings:
                unit = known
            elif not parts["numeric"].str.contains(".", regex=False).all():
                raise sheet.source.error(
                    f"column {name!r}: does the day or the month come first in "
                    f"{first_few(texts[numeric.index].tolist(), 2)}? Write the dates as "
                    "2020-12-31, or list the column in `categorical` if they only name batches."
                )
        dates = dates.fillna(readings[unit])
    for sample in dates.index[dates.isna()]:
        raise _fault(sheet, name, sample, texts[sample], "is not a date")
    return (dates - pd.Timestamp(1970, 1, 1)).dt.days, unit


def _fault(sheet: SampleSheet, name: str, sample: object, text: str, what: str) -> Exception:
    return sheet.source.error(
        f"column {name!r}, sample {sample!r}: {first_few([text])} {what}. Correct it, or write NA "
        "if it is missing. If the column holds labels, list it in `categorical`."
    )
