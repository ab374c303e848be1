"""A column that says whether the event was seen, as people code it."""

import re

import pandas as pd

from elscreen.core.arrays import Floats
from elscreen.core.errors import InputError
from elscreen.core.guesses import Guess
from elscreen.core.notes import first_few
from elscreen.families.base import Listener
from elscreen.families.labels import as_words, label_of, matches_typed

_EVENT = (
    "dead|deceased|died|death|expired|event|fail(ure|ed)|(metasta|relaps|recurr|progress)[a-z]*"
)
_SEEN = re.compile(f"({_EVENT})( ?(/|or) ?({_EVENT}))?|dead (with|of|from) (disease|tumou?r)|dod")
_NOT_SEEN = re.compile(
    rf"(alive|living)( .*)?|censored|survived|survivor|ned|awd|lost to follow.?up"
    rf"|(no|not|non)[ -]?({_EVENT})|({_EVENT}|disease|tumou?r)[ -]?free"
)
# These say only that the column's name holds, whatever that is.
_TRUTH = {"1": True, "true": True, "t": True, "yes": True, "y": True}
_TRUTH |= {"0": False, "false": False, "f": False, "no": False, "n": False}
# Names under which 1 or "yes" may well say that the event was absent.
_OPPOSITE_NAME = re.compile(
    r"cens|cnsr|alive|living|surviv(ed|or|ing)|free\W*((at|after) .*|\d.*|flag|yn)?$"
    r"|^(is )?(no|not|non|never|without|ned)\b|\bfree (of|from)\b"
)
# Under these, 1 is usually the event, but some well-known tables have it the other way round.
_DOUBTFUL_NAME = re.compile(r"survival$|remission$|free (status|indicator)$")


def read_events(values: pd.Series, positive: str | None, listener: Listener) -> Floats:
    """1 where the event was seen, and 0 where the time is censored."""
    labels = values.astype(object).map(label_of)
    levels, title = (
        sorted(labels.unique()),
        f"the event column {values.name or ''!r}".removesuffix(" ''"),
    )
    listed = ", ".join(map(repr, levels[:6])) + (", ..." if len(levels) > 6 else "")
    remedy = (
        "Set `positive` to the value that means the event, or recode it as 1 for the event and 0."
    )
    name = as_words(re.sub(r"(?<=[a-z])(?=[A-Z])|[.-]", " ", str(values.name)))
    seen: dict[str, bool | None]
    doubt = ""
    if positive is not None:
        seen = {level: matches_typed(positive, level) for level in levels}
        others = [level for level in levels if not seen[level]]
        unclear = [level for level in others if _means_event(level, levels, name) is not False]
        if len(others) > 1 and unclear and any(seen.values()):
            listener.warn(
                f"in {title}, every value but {positive!r} is taken as censored, also "
                f"{first_few(unclear, 6)}. Write NA for a status that is not known."
            )
    elif name == "cnsr" and "0" in levels and all(map(str.isdecimal, levels)):
        seen = {level: level == "0" for level in levels}
        doubt = " That is how CDISC defines it."
    else:
        seen = {level: _means_event(level, levels, name) for level in levels}
        if None in seen.values():
            why = " Its name suggests that it marks the censored samples."
            raise InputError(
                f"{title} has {listed}, and it is unclear which is the event."
                f"{why * bool(_OPPOSITE_NAME.search(name))} {remedy}"
            )
        if _DOUBTFUL_NAME.search(name) and all(as_words(level) in _TRUTH for level in levels):
            doubt = " By the column's name, it may mean free of the event."
    events = labels.map(seen).to_numpy(float)
    if not events.any():
        raise InputError(f"{title} has {listed}, so no event was seen. {remedy}")
    named = ", ".join(repr(level) for level in levels if seen[level])
    text = (
        f"in {title}, {named} is taken as the event ({events.sum():,.0f} samples). The other "
        f"{len(events) - events.sum():,.0f} are censored.{doubt}"
    )
    if positive is None:
        Guess.EVENT.tell(listener, text, is_doubtful=bool(doubt))
    else:
        listener.info(text)
    return events


def warn_of_odd_censoring(times: Floats, events: Floats, listener: Listener) -> None:
    """Signs of a misread status that need no knowledge of its name or its labels."""
    is_longest = times == times.max()
    if events.all():
        listener.warn(
            "no sample is censored: all have the event. If some were followed without it, check "
            "that they have a time, and that the event column says so."
        )
    # Follow-up that ends on a fixed day leaves a heap of censored times, never one of events.
    elif is_longest.sum() >= max(5, len(times) / 10) and events[is_longest].mean() > 0.9:
        listener.warn(
            f"{events[is_longest].sum():,.0f} events fall at the longest time, {times.max():g}, "
            "where censored samples are expected. If the event column is read the wrong way "
            "round, set `positive` to the value that means the event."
        )


def _means_event(label: str, levels: list[str], name: str) -> bool | None:
    code, _, words = as_words(label).rpartition(":")
    if _NOT_SEEN.fullmatch(words.strip()):
        return False
    if _SEEN.fullmatch(words.strip()):
        return True
    if _OPPOSITE_NAME.search(name):
        return None
    if levels == ["1", "2"]:  # as R's survival has it
        return label == "2"
    return _TRUTH.get(code.strip() or words)
