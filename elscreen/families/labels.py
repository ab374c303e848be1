"""Labels as people write them: their spellings, and which of two reads as the case."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import permutations

import pandas as pd

from elscreen.core.guesses import Guess
from elscreen.core.notes import counted
from elscreen.families.base import Listener

_CONTROL = (
    r"controls?|ctrl?s?|ctl|cntrl|normal|healthy|hc|wt|wild ?type|mock|placebo|veh(icle)?|baseline"
    r"|dmso|pbs|saline|sham|na[iï]ve|parental|scr(ambled?)?|ntc?|non ?target\w*|empty|ev|igg"
    r"|isotype|(si|sh|sg) ?(ctrl|control|con|nc|nt|neg|scr\w*|luc|gfp|lacz)|unstim|un\w{4,}ed|\+/\+"
)
_NOT = r"no|not|non|never|without"
# From the surest sign of a control to that of a case. The first that a label has counts.
_SCORES = {
    rf"(?<![^\W\d])({_CONTROL})(?![^\W\d])": -4,
    rf"\b({_NOT}|non\w+|false|neg|negative|benign|absent|alive|living|low|free)\b|^n$"
    r"|(?<![-+]/)-$": -2,
    r"\b(case|yes|true|pos|positive|tumou?r|cancer|diseased?|patient|treated|affected|infected"
    r"|stimulated|mutant|mut|ko|knock ?(out|down)|dead|deceased|present|high|responder|relapse)\b"
    r"|^y$|\+$|-/-$": 2,
}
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
    bare = re.sub(r"^0+(?=\d+$)|(?<=\d)\.0$", "", typed)
    return spelling_key(label) in map(spelling_key, [typed, bare, *others])


def are_alleles(labels: pd.Series) -> bool:
    """Whether letter case is all that tells the labels apart, as in AA, Aa and aa."""
    sizes = labels.value_counts()
    is_one_word = len({label.casefold() for label in sizes.index}) == 1
    return is_one_word and len(sizes) > 1 and sizes.min() > 1


def in_one_spelling(labels: pd.Series, title: str, listener: Listener) -> pd.Series:
    """Give each label its commonest spelling. Missing values stay missing."""
    if are_alleles(labels):
        return labels.astype(object)
    spellings: dict[str, str] = {}
    for label in labels.value_counts().index:
        usual = spellings.setdefault(spelling_key(label), label.strip())
        if usual != label.strip():
            Guess.SPELLING.tell(listener, f"in {title}, {label!r} is taken to be {usual!r}.")
    usual_of = {label: spellings[spelling_key(label)] for label in labels.dropna().unique()}
    return labels.map(usual_of).astype(object)


def warn_of_misspellings(labels: pd.Series, title: str, listener: Listener) -> None:
    """Warn of a rare label that is one slip of the finger away from a common one."""
    sizes = labels.value_counts()
    for rare, common in permutations(sizes.index if len(sizes) <= _MOST_LABELS_COMPARED else [], 2):
        if 3 * sizes[rare] <= sizes[common] + 1 and _is_misspelling(
            as_words(rare), as_words(common)
        ):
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


def control_among(labels: Sequence[str]) -> str | None:
    """The one label that reads as the control, or as the earlier time. None if none does.

    Of two labels, it may be the one that does not read as a case.
    """
    texts = [as_words(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", label)) for label in labels]
    # "WT, DMSO" and "WT, drug" are told apart by the words that they do not share.
    words = [re.split(r"[ ,;:.()]+|(?<=\w)[-+](?=\w)", text) for text in texts]
    shared = set.intersection(*map(set, words)) if words else set()
    scores = [
        _case_score(text, " ".join(word for word in own if word not in shared))
        for text, own in zip(texts, words, strict=True)
    ]
    lowest = min(scores, default=0)
    if scores.count(lowest) == 1 and (lowest < 0 or len(labels) == 2):
        return labels[scores.index(lowest)]
    return None


def _case_score(label: str, own_words: str) -> int:
    if re.search(rf"\b({_NOT})[ -]?(healthy|normal|wt|wild ?type|control)\b", label):
        return 2
    score = next((n for pattern, n in _SCORES.items() if re.search(pattern, own_words)), 0)
    return score + bool(_LATER.search(own_words))
