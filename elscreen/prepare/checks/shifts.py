"""Guards against a shift of all genes at once, which need no knowledge of the file."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from elscreen.core.arrays import Floats
from elscreen.core.defaults import LEVEL
from elscreen.core.linear import as_columns, mid_ranks, orthonormal_basis, residual
from elscreen.design.design import Design
from elscreen.design.subjects import pooled
from elscreen.prepare.checks.profiles import Profiles
from elscreen.prepare.prepared import Recipe

# Each of these warnings starts so, and goes before all other notes.
OPENING = "Global shift:"

_FEWEST_GENES = 50
_CHANCE = 1e-3
# With many samples a few real effects move the level too, but not most genes.
_MOST_GENES = 0.7
# As a standard deviation: half of the gap between two equal groups.
_LEAST_CHANGE_IN_ZEROS = 0.015
_NEARLY_ALL = 0.9
_FEWEST_SIGNIFICANT, _LEAST_SHARE_SIGNIFICANT = 20, 0.1


def shift_warnings(
    profiles: Profiles, zero_shares: Floats, design: Design, recipe: Recipe
) -> list[str]:
    """Whether the samples' overall level, or their share of zeros, goes with the response."""
    if profiles.n_genes < _FEWEST_GENES:
        return []
    test, found = _Association(design), []
    levels = mid_ranks(profiles.levels())
    if (p := test.p_value(levels)) < _CHANCE and (
        share := profiles.share_rising(test.fitted(levels))
    ) > _MOST_GENES:
        found.append(
            f"{OPENING} the samples' overall level goes with the response (p = {p:.1g}), and "
            f"{share:.0%} of the genes move with it, so many may be significant for that reason "
            f"alone. {_likely_cause(recipe)}"
        )
    change = test.fitted(zero_shares).std()
    if change > _LEAST_CHANGE_IN_ZEROS and (p := test.p_value(mid_ranks(zero_shares))) < _CHANCE:
        low, high = np.quantile(zero_shares, [0.1, 0.9])
        cause = (
            "The likely cause is sequencing depth, whose zeros normalising cannot undo, or a "
            "difference in cell type or quality. Raise `min_count` and `min_samples`, or add each "
            "sample's depth to `covariates`."
        )
        found.append(
            f"{OPENING} the samples' share of zeros ({low:.0%} to {high:.0%}) goes with the "
            f"response (p = {p:.1g}), so weakly expressed genes may be significant for that reason "
            f"alone. {_likely_cause(recipe) if recipe.normalisation == 'none' else cause}"
        )
    return found


def one_way_warnings(ranking: pd.DataFrame, recipe: Recipe) -> list[str]:
    """Whether a large part of the genes is significant, nearly all in one direction."""
    if "class" in ranking:  # A gene is then high in one class and low in another.
        return []
    signs = np.sign(ranking.loc[ranking["q_value"] < LEVEL, "spearman"].dropna())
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


class _Association:
    """The F test of one number a sample against the response, given the rest of the design."""

    def __init__(self, design: Design) -> None:
        subjects = np.zeros(len(design)) if design.subjects is None else design.subjects
        self._subjects = np.unique(subjects, return_inverse=True)[1]
        self._nuisance = orthonormal_basis(self._within(design.adjusters).round(12))
        target = self._within(as_columns(design.response.screened(design.adjusters)))
        self._target = orthonormal_basis(residual(target.T, self._nuisance).T)
        spent = self._subjects.max() + 1 + self._nuisance.shape[1] + self._target.shape[1]
        self._free = len(design) - spent

    def _within(self, columns: Floats) -> Floats:
        """Less each subject's mean."""
        return columns - pooled(columns.T, self._subjects).T[self._subjects]

    def fitted(self, values: Floats) -> Floats:
        return self._target @ (self._target.T @ values)

    def p_value(self, values: Floats) -> float:
        left, width = (
            residual(self._within(values[:, None])[:, 0], self._nuisance),
            self._target.shape[1],
        )
        explained, total = np.sum(self.fitted(left) ** 2), np.sum(left**2)
        if not width or self._free < 1 or total < 1e-12:
            return 1.0
        ratio = explained / width / (max(total - explained, 1e-12) / self._free)
        return max(float(fdtrc(width, self._free, ratio)), 1e-300)
