"""The options of the iteration, and the rule that ends it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from elscreen.core import defaults
from elscreen.core.arrays import Ints
from elscreen.core.errors import InputError, check_choice, check_positive
from elscreen.screening.cutoff import Cutoff
from elscreen.screening.options import ScreenOptions
from elscreen.screening.questions import Model

MOST_CANDIDATES = 200  # COSSO's cost grows as the cube of their number
_ROUND_SIZES = (1, 2, 3, 5, 10, 15, 20, 30, 50, 100, 200)


@dataclass(frozen=True)
class SelectOptions:
    cutoff: Cutoff
    max_rounds: int = defaults.MAX_ROUNDS
    max_selected: int = defaults.MAX_SELECTED
    rescreen: str = defaults.RESCREEN
    predictor: str = defaults.PREDICTOR
    signature_size: int = defaults.SIGNATURE_SIZE
    fdr: float = defaults.LEVEL

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "SelectOptions":
        plain = {entry.name: settings[entry.name] for entry in fields(cls)[1:]}
        return cls(Cutoff(*(settings[entry.name] for entry in fields(Cutoff))), **plain)

    def check(self, options: ScreenOptions) -> None:
        self.cutoff.check(options)
        check_positive("max_rounds", self.max_rounds)
        check_positive("max_selected", self.max_selected)
        check_positive("signature_size", self.signature_size)
        check_choice("rescreen", self.rescreen, ("residual", "paper"))
        check_choice("predictor", self.predictor, ("stack", "additive"))
        if (self.cutoff.count or 0) > MOST_CANDIDATES and options.question.has_refit:
            raise InputError(
                f"count is {self.cutoff.count}. The refit takes up to {MOST_CANDIDATES}."
            )

    def stacks(self, question: Model) -> bool:
        return self.predictor == "stack" and question.has_refit

    @property
    def signature_sizes(self) -> list[int]:
        """The sizes that are cross-validated."""
        return [*(k for k in _ROUND_SIZES if k < self.signature_size), self.signature_size]

    def stop_reason(self, question: Model, selections: Sequence[Ints]) -> str | None:
        """Why to stop after rounds that selected these sets, or None to go on."""
        *earlier, latest = selections
        repeats = [np.array_equal(latest, past) for past in earlier]
        if not question.has_refit:
            return "screen_only"
        if len(latest) == 0:
            return "nothing_selected"
        if any(repeats):
            return "converged" if repeats[-1] else "cycle"
        if len(latest) >= self.max_selected:
            return "max_selected"
        return "max_rounds" if len(selections) >= self.max_rounds else None
