"""Effects and curves from a gene's coefficients. docs/outputs.md defines them.

They come from a fit to all samples. The screen's deciding window would exaggerate them, since that
window was picked for being extreme. Products go through `einsum`, whose rounding does not depend
on the other genes of the block.
"""

from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.blocks import Columns
from elscreen.design.hypothesis import Hypothesis

# Added to the products of the columns, so that aliased ones can be solved for. What the samples
# cannot show then has a huge variance.
RIDGE, _UNKNOWN = 1e-9, 1e6


class Solved(NamedTuple):
    coefficients: Floats  # genes × the hypothesis's columns
    covariance: Floats  # genes, or 1 if all share it, × columns × columns

    def contrast(self, weights: Floats) -> tuple[Floats, Floats]:
        """The estimates of Σ weight × coefficient, and their variances. `weights` are genes (or
        1) × anything × columns.
        """
        flat, shape = weights.reshape(len(weights), -1, weights.shape[-1]), weights.shape[1:-1]
        variances = np.einsum("gck,gck->gc", flat @ self.covariance, flat)
        found = np.einsum("gck,gk->gc", flat, self.coefficients)
        found = np.where(variances < _UNKNOWN, found, np.nan)
        return found.reshape(-1, *shape), (variances + 0 * found).reshape(-1, *shape)


def estimates(hypothesis: Hypothesis, solved: Solved, seen: Floats) -> Columns:
    """Each gene's `effects` and their `variances`, as genes × classes × groups.

    With groups they are differences from the reference, and `own` has each group's own effect.
    """
    if hypothesis.effects is None:
        return _of_curves(hypothesis, solved)
    weights, found = hypothesis.effects(seen), {}
    if hypothesis.n_groups > 1:
        found["own"] = solved.contrast(weights)[0]
        weights = weights - weights[:, :, hypothesis.reference, None]
    return found | dict(zip(("effects", "variances"), solved.contrast(weights), strict=True))


def _of_curves(hypothesis: Hypothesis, solved: Solved) -> Columns:
    """The effect is the peak less the trough: of the curve or, with groups, of the difference
    between the two curves that differ most. `own` is then each group's level.
    """
    assert hypothesis.profile is not None
    ways, found = hypothesis.profile.at_grid, {}
    if hypothesis.n_groups > 1:
        levels = (ways - ways[hypothesis.reference]).mean(axis=1)
        found["own"] = solved.contrast(levels[None, None])[0]
        first, second = np.triu_indices(len(ways), 1)
        ways = ways[first] - ways[second]
    curves = np.einsum("gk,wtk->gwt", solved.coefficients, ways)
    way = np.ptp(curves, axis=2).argmax(axis=1)
    chosen = curves[np.arange(len(way)), way]
    weights = ways[way, chosen.argmax(axis=1)] - ways[way, chosen.argmin(axis=1)]
    effects = solved.contrast(weights[:, None, None])
    return found | dict(zip(("effects", "variances"), effects, strict=True))


def peaks(curves: Floats, grid: Floats, period: float | None) -> Floats:
    """The time of each row's maximum, or NaN if it is flat."""
    top = curves.argmax(axis=1)
    found = grid[top]
    if period is not None:
        # A parabola through three points places the peak between those of the grid.
        around = (top[:, None] + [-1, 0, 1]) % len(grid)
        before, at, after = np.take_along_axis(curves, around, axis=1).T.astype(float)
        shift = (after - before) / np.maximum(2 * (2 * at - before - after), 1e-300)
        found = (found + shift * period / len(grid)).round(9) % period
    return np.where(np.ptp(curves, axis=1) > 1e-10, found, np.nan)
