"""Labels as people write them."""

import re
import unicodedata

import pandas as pd

from elscreen.families.base import Listener

_NEGATIVE = re.compile(
    r"\b(control|ctrl|ctl|normal|healthy|no|not|n|false|neg|negative|wt|wild ?type|mock|placebo"
    r"|vehicle|baseline|untreated|unaffected|benign|absent|alive|living|low|none|non\w*)\b|-$"
)
_POSITIVE = re.compile(
    r"\b(case|yes|y|true|pos|positive|tumou?r|cancer|disease|diseased|patient|treated|affected"
    r"|mutant|mut|ko|dead|deceased|present|high|responder|relapse)\b|\+$"
)


def label_of(value: float | str) -> str:
    return value if isinstance(value, str) else repr(float(value)).removesuffix(".0")


def spelling_key(label: str) -> str:
    """Equal for labels that differ only in letter case or width, spaces or a final full stop."""
    return " ".join(unicodedata.normalize("NFKC", label).split()).casefold().removesuffix(".")


def matches_typed(typed: str, label: str) -> bool:
    """Whether a setting names this label. YAML reads an unquoted yes or no as a boolean."""
    others = {"True": ["yes", "on", "1"], "False": ["no", "off", "0"]}.get(typed, [])
    return spelling_key(label) in map(spelling_key, [typed, typed.removesuffix(".0"), *others])


def in_one_spelling(labels: pd.Series, title: str, listener: Listener) -> pd.Series:
    """Text, with each label in its commonest spelling. Gaps stay."""
    spellings: dict[str, str] = {}
    for label in labels.value_counts().index:
        usual = spellings.setdefault(spelling_key(label), label.strip())
        if usual != label.strip():
            listener.warn(f"in {title}, {label!r} is taken to be {usual!r}.")
    usual_of = {label: spellings[spelling_key(label)] for label in labels.dropna().unique()}
    return labels.map(usual_of).astype(object)


def caseness(label: str) -> int:
    """1 for a label that reads as a case, −1 for one that reads as a control, else 0."""
    words = spelling_key(label.replace("_", " "))
    return -1 if _NEGATIVE.search(words) else int(bool(_POSITIVE.search(words)))
