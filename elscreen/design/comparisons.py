"""Which classes or groups the user asked to compare, by their labels."""

import re
from collections.abc import Sequence

from elscreen.core.errors import InputError, suggest
from elscreen.core.notes import first_few
from elscreen.families.labels import matches_typed

_VERSUS = re.compile(r"(?=(\s+(?:vs\.?|versus)\s+))", re.IGNORECASE)
_MOST_LISTED = 30


def contrasts_asked(
    labels: Sequence[str], contrasts: Sequence[str], reference: str | None
) -> list[str]:
    """Each contrast once, as "A vs B" in the sheet's spelling. Those with `reference` are first."""
    pairs = []
    if reference is not None:
        base = place_of(reference, labels, "reference", "the response")
        pairs += [(other, base) for other in range(len(labels)) if other != base]
    pairs += [classes_of(contrast, labels) for contrast in contrasts]
    return [f"{labels[a]} vs {labels[b]}" for a, b in dict.fromkeys(pairs)]


def classes_of(contrast: str, labels: Sequence[str]) -> tuple[int, int]:
    """The places of A and B among the labels. A label may itself hold a "vs"."""
    text = contrast.strip()
    splits = [(text[: found.start()], text[found.end(1) :]) for found in _VERSUS.finditer(text)]
    if not splits:
        raise InputError(
            f"`contrast` is {contrast!r}. Write it as 'A vs B', with two of the response's "
            f"labels: {first_few(labels, _MOST_LISTED)}."
        )
    readings = {(a, b) for x, y in splits for a in _places(x, labels) for b in _places(y, labels)}
    if len(readings) > 1:
        ways = " or as ".join(f"{labels[a]!r} against {labels[b]!r}" for a, b in sorted(readings))
        raise InputError(f"`contrast` {contrast!r} can be read as {ways}. Rename a label.")
    if not readings:
        nearest = max(splits, key=lambda sides: sum(bool(_places(s, labels)) for s in sides))
        for side in nearest:
            place_of(side, labels, "contrast", "the response")
    first, second = readings.pop()
    if first == second:
        raise InputError(f"`contrast` {contrast!r} sets a class against itself. Name two classes.")
    return first, second


def place_of(typed: str, labels: Sequence[str], setting: str, column: str) -> int:
    if len(places := _places(typed, labels)) != 1:
        raise InputError(
            f"`{setting}` names {typed.strip()!r}, which is not a label of {column}."
            f"{suggest(typed, labels)} Its labels are: {first_few(labels, _MOST_LISTED)}."
        )
    return places[0]


def _places(typed: str, labels: Sequence[str]) -> list[int]:
    typed = typed.strip()
    exact = [place for place, label in enumerate(labels) if label == typed]
    return exact or [place for place, label in enumerate(labels) if matches_typed(typed, label)]
