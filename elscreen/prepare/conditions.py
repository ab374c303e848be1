"""The conditions of `subset` as they are typed: `qc!=fail`, `age>=50` or `tissue=liver,lung`.

They are stored by column, each value behind its operator: {"qc": ["!=fail"], "tissue": ["liver"]}.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any

FORMS = "COLUMN=A,B, COLUMN!=A,B, or COLUMN>VALUE with one of >, >=, < and <="
_SPELLINGS = {"==": "=", "<>": "!=", "≠": "!=", "≥": ">=", "≤": "<="}
_OPERATOR = r"!=|<>|[<>=]=|[=<>≠≥≤]"
# A column may be named "age>50", so an operator with = is sought before a bare < or >.
_CONDITIONS = [
    re.compile(rf"(.*?)({operators})(.*)", re.DOTALL)
    for operators in (r"!=|<>|[<>=]=|[=≠≥≤]", "[<>]")
]


def as_subset(given: Any) -> dict[str, list[str]]:
    """From a condition, from a mapping of columns to values, or from a list of either."""
    subset: dict[str, list[str]] = {}
    for part in given if isinstance(given, list | tuple) else [given] * bool(given):
        if isinstance(part, str):
            found = next(filter(None, (form.fullmatch(part) for form in _CONDITIONS)), None)
            part = found and {found[1]: found[2] + found[3]}
        if not isinstance(part, Mapping):
            raise ValueError(f"write {FORMS}")
        for column, values in part.items():
            name, texts = str(column).strip(), _as_texts(values)
            if not name or not texts:
                raise ValueError(f"give a column and at least one value, as {FORMS}")
            subset.setdefault(name, []).extend(texts)
    return subset


def operator_and_value(text: str) -> tuple[str, str]:
    found = re.match(_OPERATOR, text)
    if found is None:
        return "=", text
    return _SPELLINGS.get(found[0], found[0]), text[found.end() :].strip()


def _as_texts(values: Any) -> list[str]:
    if isinstance(values, str):
        operator, listed = operator_and_value(values.strip())
        # A comma in a limit is its decimal mark.
        texts = map(str.strip, listed.split(",") if operator in ("=", "!=") else [listed])
        # The = stays before a label such as ">50", which is then no comparison.
        return [
            text if operator == "=" and not re.match(_OPERATOR, text) else operator + text
            for text in filter(None, texts)
        ]
    if not isinstance(values, Iterable):
        values = [] if values is None else [values]
    if isinstance(values, set | frozenset):
        values = sorted(map(str, values))
    return [text for value in values if (text := str(value).strip())]
