"""Guards against a shift of all genes at once, which need no knowledge of the file."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from elscreen.core.linear import mid_ranks
from elscreen.design.design import Design
from elscreen.prepare.checks.profiles import Profiles
from elscreen.prepare.prepared import Recipe
from elscreen.prepare.whole_samples.association import Association

# Each of these warnings starts so, and goes before all other notes.
OPENING = "Global shift:"

_FEWEST_GENES = 50
_CHANCE = 1e-3
# With many samples a few real effects move the level too, but not most genes.
_MOST_GENES = 0.7
_NEARLY_ALL = 0.9
_FEWEST_SIGNIFICANT, _LEAST_SHARE_SIGNIFICANT = 20, 0.1


def shift_warnings(profiles: Profiles, design: Design, recipe: Recipe) -> list[str]:
    """Whether the samples' overall level goes with the response."""
    if profiles.n_genes < _FEWEST_GENES:
        return []
    test, levels = Association(design), mid_ranks(profiles.levels())
    if (p := test.p_value(levels)) >= _CHANCE:
        return []
    along = test.nuisance.remove(test.fitted(levels))
    if (share := profiles.share_rising(along - along.mean())) <= _MOST_GENES:
        return []
    return [
        f"{OPENING} the samples' overall level goes with the response (p = {p:.1g}), and "
        f"{share:.0%} of the genes move with it, so many may be significant for that reason "
        f"alone. {_likely_cause(recipe)}"
    ]


def zeros_warning(finding: str, recipe: Recipe, *, was_evened: bool) -> str:
    """`was_evened` is whether the depth is known to be no cause: it is even, or was made so."""
    if recipe.normalisation == "none":
        cause = (
            "The likely cause is sequencing depth, whose zeros normalising cannot undo. Give "
            "the raw counts instead, with `counts` true and `normalisation` at auto: the deeper "
            "samples are then thinned to the others' depth."
        )
    elif was_evened:
        cause = (
            "Sequencing depth is not the cause, so the samples differ in how many genes they "
            "express, as cell types and cells of unlike quality do."
        )
    else:
        cause = "Set `sample_effects` to remove, which evens out the sequencing depth."
    return f"{OPENING} {finding} {cause}"


def one_way_warnings(ranking: pd.DataFrame, recipe: Recipe, fdr: float) -> list[str]:
    """Whether a large part of the genes is significant, nearly all in one direction."""
    if "class" in ranking:  # A gene is then high in one class and low in another.
        return []
    signs = np.sign(ranking.loc[ranking["q_value"] < fdr, "spearman"].dropna())
    if len(signs) < max(_FEWEST_SIGNIFICANT, _LEAST_SHARE_SIGNIFICANT * len(ranking)):
        return []
    n_alike = int(max((signs > 0).sum(), (signs < 0).sum()))
    if n_alike < _NEARLY_ALL * len(signs):
        return []
    return [
        f"{OPENING} {n_alike:,} of the {len(signs):,} significant genes move the same way with the "
        f"response, where real effects usually go both ways. {_likely_cause(recipe)}"
    ]


def shifts_first(notes: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    return sorted(notes, key=lambda note: not note[1].startswith(OPENING))


def _likely_cause(recipe: Recipe) -> str:
    if recipe.normalisation != "none":
        other = ", or set `normalisation` to tmm" * (recipe.normalisation != "tmm")
        return (
            "Depth was removed, so the likely cause is a batch, or samples that differ in quality "
            f"or make-up. Add the batch to `covariates`{other}."
        )
    return (
        "The likely cause is sequencing depth or loading that was never corrected, or a batch. If "
        "the values are counts, set `counts` to true and leave `normalisation` at auto. Otherwise "
        "normalise them, or add the batch to `covariates`."
    )
