"""The corrections that can change a released result, which `elscreen rerun` names.

A new default is not a correction: an old result keeps its setting, through store/migrations.py.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from elscreen.core.guesses import Guess
from elscreen.store.results import Results

# By results format, since both call themselves 0.1.0.
_EARLY_RELEASES = {"1": "0.1.0 (commit 297ef12)", "2": "0.1.0 (commit b32c9da)"}


@dataclass(frozen=True)
class Correction:
    release: str  # the first that has it
    text: str  # what is different, in a sentence for the user
    applies: Callable[[Results, Results], bool]  # is given the stored and the repeated result


def _ties_are_in_another_order(stored: Results, repeated: Results) -> bool:
    """Whether other genes stand at ranks whose statistics are what they were."""
    old, new = stored.ranking, repeated.ranking
    return (
        len(old) == len(new)
        and not old["feature"].equals(new["feature"])
        and np.allclose(old["statistic"], new["statistic"])
    )


def _inputs_are_read_otherwise(stored: Results, repeated: Results) -> bool:
    return (
        not stored.samples["sample"].equals(repeated.samples["sample"])
        or set(stored.ranking["feature"]) != set(repeated.ranking["feature"])
        or stored.covariate_levels != repeated.covariate_levels
        or stored.recipe.layer != repeated.recipe.layer
        or not np.array_equal(stored.response.y, repeated.response.y)
        or stored.summary.get("n_events") != repeated.summary.get("n_events")
    )


def _values_are_read_otherwise(stored: Results, repeated: Results) -> bool:
    changes = (Guess.LENGTHS, Guess.ABSENT, Guess.NOT_FOUND, Guess.CYCLES)
    topics = {guess["topic"] for guess in repeated.summary.get("guesses", [])}
    was, now = ("intensities" in str(r.summary.get("decisions")) for r in (stored, repeated))
    return any(guess.topic in topics for guess in changes) or was != now


CORRECTIONS = [
    Correction(
        "0.2.0",
        "The inputs are read differently: other samples or genes take part, or a column is coded "
        "otherwise. The notes of the two results show where.",
        _inputs_are_read_otherwise,
    ),
    Correction(
        "0.2.0",
        "Genes with equal evidence are ranked in the matrix's order. Rounding errors used to "
        "order them, which could decide which of them reached the refit.",
        _ties_are_in_another_order,
    ),
    Correction(
        "0.2.0",
        "A gene that is measured in most of one class is no longer dropped as missing, and one "
        "whose being measured goes with the response is ranked by that evidence.",
        lambda stored, repeated: "detection_p" in repeated.ranking,
    ),
    Correction(
        "0.3.0",
        "Labels, `subset` or the matrix's rows and columns are read differently, or another label "
        "is the control. The notes of the two results show where.",
        _inputs_are_read_otherwise,
    ),
    Correction(
        "0.3.0",
        "The values are read as their makers advise: counts allow for effective lengths, a long "
        "table's absent counts are 0, a peak of 0 or a Ct of 999 is missing, intensities are "
        "normalised, and DIA-NN's PG.MaxLFQ is taken before PG.Quantity.",
        _values_are_read_otherwise,
    ),
    Correction(
        "0.3.0",
        "Credible sets come from a joint model that holds their expected share of errors at `fdr`, "
        "and the linear baseline is a tuned lasso or ridge on all genes.",
        lambda stored, repeated: "probability" in repeated.ranking and stored.model is not None,
    ),
    Correction(
        "0.3.0",
        "Half a read is added to bulk counts before the logarithm, where one per million used to "
        "flatten the fold changes of weak genes. Each count is weighed by its precision.",
        lambda stored, repeated: stored.recipe.prior != repeated.recipe.prior,
    ),
    Correction(
        "0.3.0",
        "The effect, its interval and the curve come from the fit that gives the p-value, with its "
        "moderated variance and with subjects as the units. In single cells the effect is a ratio "
        "of means. `direction` and `class` follow the effect.",
        lambda stored, repeated: "effect" in stored.ranking,
    ),
    Correction(
        "0.3.0",
        "The moderated tests fit the response as it is, give noisy samples less weight, and are "
        "joined with the windows by a simpler rule. The evidence of narrow windows is no longer "
        "lowered.",
        lambda stored, repeated: stored.config["moderated"] or stored.config["shapes"] == "learned",
    ),
    Correction(
        "0.3.0",
        "Gene sets are tested with subjects as the units, and with other random draws.",
        lambda stored, repeated: stored.gene_sets is not None,
    ),
    Correction(
        "0.3.0",
        "A label that differs within a subject, such as a region, is adjusted for before pooling.",
        lambda stored, repeated: stored.recipe.pooling == "mean" and bool(stored.covariate_levels),
    ),
]


def explanations(stored: Results, repeated: Results) -> list[str]:
    """Why a result of another release may differ from its repetition, and how to get it back."""
    made_by = stored.versions["elscreen"]
    if made_by == repeated.versions["elscreen"]:
        return []
    lines = [
        f"Corrected in {correction.release}: {correction.text}"
        for correction in CORRECTIONS
        if _numbers(made_by) < _numbers(correction.release) and correction.applies(stored, repeated)
    ]
    release = release_of(stored)
    return [*lines, f"To repeat the stored result exactly, use elscreen {release}, which made it."]


def release_of(stored: Results) -> str:
    return _EARLY_RELEASES.get(stored.versions["results_format"], stored.versions["elscreen"])


def _numbers(release: str) -> list[int]:
    return [int(part) for part in release.split(".") if part.isdigit()]
