"""Which classes or groups the user asked to compare, by their labels."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from elscreen.core.errors import InputError, suggest
from elscreen.core.notes import first_few
from elscreen.design.design import Design
from elscreen.design.refusals import check_design
from elscreen.families.base import Listener
from elscreen.families.labels import control_among, matches_typed

if TYPE_CHECKING:
    import pandas as pd

_VERSUS = re.compile(r"(?=(\s+(?:vs\.?|versus)\s+))", re.IGNORECASE)
_MOST_LISTED = 30


class Comparison(NamedTuple):
    """The settings of these names, for one analysis. `contrast` wins over `reference`."""

    contrast: str | None = None
    reference: str | None = None
    group_reference: str | None = None

    @classmethod
    def of(cls, settings: object) -> "Comparison":
        return cls(*(getattr(settings, name) for name in cls._fields))

    @property
    def names_classes(self) -> bool:
        return self.contrast is not None or self.reference is not None

    def case_among(self, values: "pd.Series", positive: str | None) -> str | None:
        """With two classes, a contrast or a reference only says which is the case."""
        if not self.names_classes or values.nunique() != 2:
            return positive
        labels = list(values.cat.categories)
        case = labels[self._pair(labels)[0]]
        if positive is not None and not matches_typed(positive, case):
            raise InputError(
                f"`positive` makes {positive!r} the case, and `contrast` or `reference` makes it "
                f"{case!r}. Give only one of them."
            )
        return case

    def applied_to(self, design: Design) -> Design:
        labels = design.response.labels
        if not self.names_classes or (len(labels) == 2 and self._pair(labels) == (1, 0)):
            return design
        design = design.contrasted(*self._pair(labels))
        check_design(design)
        return design

    def _pair(self, labels: Sequence[str]) -> tuple[int, int]:
        if self.contrast is not None:
            return classes_of(self.contrast, labels)
        each = contrasts_asked(labels, [], self.reference)
        if len(each) > 1:
            raise InputError(
                f"`reference` asks for {len(each)} contrasts, and this is one analysis. Use "
                f"`analyse_each`, or name one as `contrast`, such as {each[0]!r}."
            )
        base = place_of(str(self.reference), labels, "reference", "the response")
        return 1 - base, base

    def reference_among(self, groups: Sequence[str], listener: Listener) -> int:
        if self.group_reference is not None:
            if not groups:
                raise InputError("`group_reference` names one of the groups. Set `group` too.")
            return place_of(self.group_reference, groups, "group_reference", "`group`")
        if not groups:
            return 0
        control = control_among(groups)
        why = "reads as the control" if control else "comes first"
        listener.info(
            f"the other groups are compared with {control or groups[0]!r}, which {why}. To choose "
            "another, set `group_reference`."
        )
        return 0 if control is None else groups.index(control)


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
