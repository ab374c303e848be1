"""A column that says whether the event was seen, as people code it."""

import re

import pandas as pd

from elscreen.core.arrays import Floats
from elscreen.core.errors import InputError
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
_OPPOSITE_NAME = re.compile(r"cens|alive|living|survived")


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
    if positive is not None:
        seen: dict[str, bool | None] = {level: matches_typed(positive, level) for level in levels}
    else:
        seen = {level: _means_event(level, levels, str(values.name)) for level in levels}
        if None in seen.values():
            raise InputError(
                f"{title} has {listed}, and it is unclear which is the event. {remedy}"
            )
    events = labels.map(seen).to_numpy(float)
    if not events.any():
        raise InputError(f"{title} has {listed}, so no event was seen. {remedy}")
    named = ", ".join(repr(level) for level in levels if seen[level])
    listener.info(
        f"in {title}, {named} is taken as the event ({events.sum():,.0f} samples). The other "
        f"{len(events) - events.sum():,.0f} are censored."
    )
    return events


def _means_event(label: str, levels: list[str], name: str) -> bool | None:
    code, _, words = as_words(label).rpartition(":")
    if _NOT_SEEN.fullmatch(words.strip()):
        return False
    if _SEEN.fullmatch(words.strip()):
        return True
    if _OPPOSITE_NAME.search(name.casefold()):
        return None
    if levels == ["1", "2"]:  # as R's survival has it
        return label == "2"
    return _TRUTH.get(code.strip() or words)
