"""The options of the iteration, and the rule that ends it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from elscreen.core.arrays import Ints
from elscreen.core.errors import InputError
from elscreen.screening.cutoff import Cutoff
from elscreen.screening.options import ScreenOptions, check_choice, check_positive

MOST_CANDIDATES = 200  # COSSO's cost grows as the cube of their number

STOP_REASONS = {
    "converged": "the last round kept the same features as the one before",
    "cycle": "the last round returned to the features of an earlier round",
    "nothing_selected": "no candidate explained enough of the response to be kept",
    "max_selected": "the limit on selected features was reached",
    "max_rounds": "the limit on rounds was reached",
    "screen_only": "the trend model has no refit",
}


@dataclass(frozen=True)
class SelectOptions:
    cutoff: Cutoff
    max_rounds: int = 6
    max_selected: int = 30
    rescreen: str = "residual"

    @classmethod
    def taken_from(cls, holder: Any) -> "SelectOptions":
        cutoff = Cutoff(holder.count, holder.threshold, holder.q_value)
        return cls(cutoff, holder.max_rounds, holder.max_selected, holder.rescreen)

    def check(self, options: ScreenOptions) -> None:
        self.cutoff.check(options)
        check_positive("max_rounds", self.max_rounds)
        check_positive("max_selected", self.max_selected)
        check_choice("rescreen", self.rescreen, ("residual", "paper"))
        if (self.cutoff.count or 0) > MOST_CANDIDATES and options.model != "trend":
            raise InputError(
                f"count is {self.cutoff.count}. The refit takes up to {MOST_CANDIDATES}."
            )

    def stop_reason(self, model: str, selections: Sequence[Ints]) -> str | None:
        """Why to stop after rounds that selected these sets, as a key of STOP_REASONS."""
        *earlier, latest = selections
        repeats = [np.array_equal(latest, past) for past in earlier]
        if model == "trend":
            return "screen_only"
        if len(latest) == 0:
            return "nothing_selected"
        if any(repeats):
            return "converged" if repeats[-1] else "cycle"
        if len(latest) >= self.max_selected:
            return "max_selected"
        return "max_rounds" if len(selections) >= self.max_rounds else None
