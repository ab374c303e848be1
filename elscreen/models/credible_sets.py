"""Which features cannot be told apart: a sum of single effects (Wang et al. 2020) of any shape.

Each effect belongs to one feature, or to none. Its Bayes factor is that of the feature's few basis
functions under a Gaussian prior, against what the other effects leave.
"""

from dataclasses import dataclass

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.linear import centred, mid_ranks, residual

COVERAGE = 0.95
MOST_MEMBERS = 50  # a larger set says nothing

_MOST_EFFECTS, _SWEEPS, _SETTLED = 15, 30, 1e-3
_WAVES = np.arange(1, 9)
_FARTHEST = 4.0  # standard deviations, so that one sample cannot carry an effect
# The prior variances of a line, a parabola and the waves, in a straight, smooth and wavy effect.
_SHAPES = np.array(
    [[1, 0, *(0.03 / _WAVES**2)], [0.5, 0.5, *(1 / _WAVES**2.5)], [0.1, 0.1, *(1 / _WAVES)]]
)
_SHAPES /= _SHAPES.sum(axis=1, keepdims=True)


@dataclass
class _Effect:
    chances: Floats  # of each candidate; the rest is that of no effect
    mean: Floats  # samples × columns
    spread: float  # the expected sum of squares about that mean


def credible_sets(
    values: Floats, target: Floats, basis: Floats, index: Floats | None, n_screened: int
) -> list[tuple[Ints, Floats]]:
    """Each set's candidates and their probabilities, likeliest first.

    `values` is candidates × samples, and `target` samples × uncorrelated columns, free of `basis`.
    """
    single, effects = (
        _SingleEffect(residual(_functions(values, index), basis), n_screened),
        list[_Effect](),
    )
    freedom = (len(target) - 1 - basis.shape[1]) * target.shape[1]

    def fit_beside(others: list[_Effect]) -> _Effect:
        left = target - sum(other.mean for other in others)
        return single.fit(
            left, float(np.sum(left**2)) + sum(other.spread for other in others), freedom
        )

    # Effects that hide each other show only together, so a few doubtful ones are always kept.
    for _ in range(_SWEEPS):
        wanted = min(sum(each.chances.sum() > 0.5 for each in effects) + 2, _MOST_EFFECTS)
        change = float(len(effects) < wanted)
        while len(effects) < wanted:
            effects.append(fit_beside(effects))
        for k, before in enumerate(effects):
            effects[k] = fit_beside(effects[:k] + effects[k + 1 :])
            change = max(change, np.abs(effects[k].chances - before.chances).max())
        if change < _SETTLED:
            break

    sets: list[tuple[Ints, Floats]] = []
    for effect in sorted(effects, key=lambda each: -np.sum(each.mean**2)):
        order = np.argsort(-effect.chances.round(9), kind="stable")
        size = np.searchsorted(np.cumsum(effect.chances[order]), COVERAGE) + 1
        # A feature whose shape takes two effects is still one finding.
        is_new = not any(order[0] in members for members, _ in sets)
        if size <= min(MOST_MEMBERS, len(order)) and is_new:
            sets.append((order[:size], effect.chances[order[:size]]))
    return sets


def _functions(values: Floats, index: Floats | None) -> Floats:
    """Candidates × functions × samples, of variance about 1, and 0 where a value is missing."""
    z = np.clip(_standard(values), -_FARTHEST, _FARTHEST)
    if index is not None:
        u = mid_ranks(index)
        along = [
            np.ones_like(u),
            (u - 0.5) * 12**0.5,
            *(2**0.5 * np.cos(np.pi * _WAVES[:, None] * u)),
        ]
        return z[:, None, :] * np.array(along)
    u = np.full(values.shape, np.nan)
    for row, x in zip(u, values, strict=True):
        row[~np.isnan(x)] = mid_ranks(x[~np.isnan(x)])
    functions = [z, np.where(np.isnan(u), np.nan, z**2), *(np.cos(np.pi * k * u) for k in _WAVES)]
    return np.stack([_standard(each) for each in functions], axis=1)


def _standard(rows: Floats) -> Floats:
    rows = centred(rows)
    return rows / np.maximum(rows.std(axis=1, keepdims=True), 1e-9 * np.abs(rows).max() + 1e-300)


class _SingleEffect:
    def __init__(self, functions: Floats, n_screened: int) -> None:
        self._functions, n = functions, functions.shape[2]
        roots = np.sqrt(_SHAPES)[:, None, :, None]
        gram = functions @ functions.swapaxes(1, 2)
        sizes, turns = np.linalg.eigh(roots * gram * roots.swapaxes(2, 3))
        self._turns = roots * turns  # shapes × candidates × functions × directions
        # An effect's variance over the noise's, from the faintest that could be seen.
        strengths = np.geomspace(10 / n, 30.0, 6)[:, None, None, None]
        self._sizes = np.maximum(sizes, 0.0)
        self._shrink = strengths / (1 + strengths * self._sizes)
        self._log_volume = np.sum(np.log1p(strengths * self._sizes), axis=3)
        # No effect is as likely as one, which is equally likely for each feature that was screened.
        self._log_prior = -np.log(n_screened * len(strengths) * len(_SHAPES))

    def fit(self, left: Floats, total: float, freedom: int) -> _Effect:
        """With the noise's variance integrated out. `total` is the expected Σ left²."""
        n_candidates, n_functions, n = self._functions.shape
        flat, width = self._functions.reshape(-1, n), left.shape[1]
        along = self._turns.swapaxes(2, 3) @ (flat @ left).reshape(n_candidates, n_functions, width)
        squares = np.sum(along**2, axis=3)
        error = np.maximum(total - np.einsum("tscd,scd->tsc", self._shrink, squares), 1e-9 * total)
        odds = self._log_prior - 0.5 * (width * self._log_volume + freedom * np.log(error / total))
        chances = np.exp(odds - np.logaddexp(0, np.logaddexp.reduce(odds, axis=None)))

        weighted = chances[..., None] * self._shrink
        coefficients = np.sum(self._turns @ (weighted.sum(axis=0)[..., None] * along), axis=0)
        mean = flat.T @ coefficients.reshape(-1, width)
        second = self._shrink * squares + width * error[..., None] / freedom
        expected = np.sum(weighted * self._sizes * second)
        return _Effect(chances.sum(axis=(0, 1)), mean, max(float(expected - np.sum(mean**2)), 0.0))
