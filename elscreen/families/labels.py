"""Labels as people write them: their spellings, and which of two reads as the case."""

import re
import unicodedata
from itertools import permutations

import pandas as pd

from elscreen.core.notes import counted
from elscreen.families.base import Listener

_NEGATIVE = re.compile(
    r"\b(control|ctrl|ctl|normal|healthy|no|not|n|false|neg|negative|wt|wild ?type|mock|placebo"
    r"|vehicle|baseline|untreated|unaffected|benign|absent|alive|living|low|none|non\w*)\b|-$"
)
_POSITIVE = re.compile(
    r"\b(case|yes|y|true|pos|positive|tumou?r|cancer|disease|diseased|patient|treated|affected"
    r"|mutant|mut|ko|dead|deceased|present|high|responder|relapse)\b|\+$"
)
_LATER = re.compile(r"\b(post(?!erior)|after|follow.?up|on.?treatment)")
# More labels than this are ids, which resemble each other by design.
_MOST_LABELS_COMPARED = 60


def label_of(value: float | str) -> str:
    return value if isinstance(value, str) else repr(float(value)).removesuffix(".0")


def as_words(label: str) -> str:
    """A label in lower case, with single spaces for underscores and no final full stop."""
    text = unicodedata.normalize("NFKC", label).replace("_", " ")
    return " ".join(text.split()).casefold().removesuffix(".")


def spelling_key(label: str) -> str:
    """Equal for labels that differ only in letter case or in what separates their words."""
    return re.sub(r"(?<=[^\W\d]{2})[ -](?=[^\W\d]{2})", "", as_words(label))


def matches_typed(typed: str, label: str) -> bool:
    """Whether a setting names this label. YAML reads an unquoted yes or no as a boolean."""
    others = {"True": ["yes", "on", "1"], "False": ["no", "off", "0"]}.get(typed, [])
    return spelling_key(label) in map(spelling_key, [typed, typed.removesuffix(".0"), *others])


def in_one_spelling(labels: pd.Series, title: str, listener: Listener) -> pd.Series:
    """Give each label its commonest spelling. Missing values stay missing."""
    spellings: dict[str, str] = {}
    for label in labels.value_counts().index:
        usual = spellings.setdefault(spelling_key(label), label.strip())
        if usual != label.strip():
            listener.warn(f"in {title}, {label!r} is taken to be {usual!r}.")
    usual_of = {label: spellings[spelling_key(label)] for label in labels.dropna().unique()}
    return labels.map(usual_of).astype(object)


def warn_of_misspellings(labels: pd.Series, title: str, listener: Listener) -> None:
    """Warn of a rare label that is one slip of the finger away from a common one."""
    sizes = labels.value_counts()
    for rare, common in permutations(sizes.index if len(sizes) <= _MOST_LABELS_COMPARED else [], 2):
        if 3 * sizes[rare] <= sizes[common] and _is_misspelling(as_words(rare), as_words(common)):
            listener.warn(
                f"in {title}, {rare!r} ({counted(sizes[rare], 'sample')}) nearly spells {common!r} "
                f"({sizes[common]:,}), but is kept as a label of its own. If they are the same, "
                "correct the spelling."
            )


def _is_misspelling(label: str, other: str) -> bool:
    """Whether one word differs by one letter or by two that are swapped."""
    ours, theirs = (re.findall(r"[^\W\d]+|\S", text) for text in (label, other))
    pairs = [
        sorted(pair, key=len) for pair in zip(ours, theirs, strict=False) if len(set(pair)) > 1
    ]
    if len(ours) != len(theirs) or len(pairs) != 1:
        return False
    short, long = pairs[0]
    # Stage III, LumB, asymptomatic and responder2 are labels in their own right.
    if len(long) < 4 or re.search(r"\b[ivx]+[abc]?$", long) or long == f"a{short}":
        return False
    if len(short) < len(long):
        return any(long[:at] + long[at + 1 :] == short for at in range(len(long)))
    places = [at for at in range(len(long)) if short[at] != long[at]]
    if len(places) == 1:
        return not (places[0] == len(long) - 1 and {short[-1], long[-1]} <= set("abcd"))
    return len(places) == 2 and places[1] == places[0] + 1 and sorted(short) == sorted(long)


def case_score(label: str) -> int:
    """Higher for a label that reads as a case or as the later time, and lower for a control."""
    words = as_words(label)
    is_case = -1 if _NEGATIVE.search(words) else int(bool(_POSITIVE.search(words)))
    return 2 * is_case + bool(_LATER.search(words))
