"""Which features cannot be told apart: a sum of single effects (Wang et al. 2020) of any shape.

Each effect belongs to one feature, or to none. Its Bayes factor is that of the feature's few basis
functions under a Gaussian prior, against what the other effects leave.

Where many features are noisy readings of one factor, the luckiest of them would get nearly all of
the probability. So each effect's leading feature must also compete with the average of its module:
the features that correlate with it. Probability that goes to a module is shared among its members.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betainc

from elscreen.core.arrays import Floats, Ints
from elscreen.core.linear import centred, mid_ranks
from elscreen.design.nuisance import Nuisance

COVERAGE = 0.95
MOST_MEMBERS = 50  # a larger set says nothing

_MOST_EFFECTS, _SWEEPS, _SETTLED = 15, 30, 1e-3
_MOST_FITS = 4  # each adds the modules of the features that led in the one before
_MODULE_LEVEL = 0.2  # the false discovery rate among a module's members
_NEARLY_THE_SAME = 0.8  # a correlation
_WAVES = np.arange(1, 9)
_FARTHEST = 4.0  # standard deviations, so that one sample cannot carry an effect
# The prior variances of the linear, quadratic and cosine terms in each kind of effect:
# straight, smooth and wavy.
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
    values: Floats, target: Floats, nuisance: Nuisance, index: Floats | None, n_screened: int
) -> list[tuple[Ints, Floats]]:
    """Return each set's candidates and their probabilities, likeliest first.

    `values` is candidates × samples, and `target` samples × uncorrelated, adjusted columns.
    """
    standard = _standard(nuisance.remove(np.clip(_standard(values), -_FARTHEST, _FARTHEST)))
    functions, freedom = nuisance.remove(_functions(values, index)), nuisance.freedom
    # A row for each competitor, which says how its probability is shared among the candidates.
    shares, examined, effects = np.eye(len(values)), set[int](), list[_Effect]()
    for _ in range(_MOST_FITS):
        effects = _fit_effects(_SingleEffect(functions, n_screened), target, freedom, effects)
        chances = [effect.chances @ shares for effect in effects]
        leaders = {int(each.argmax()) for each in chances if each.sum() > 0.5} - examined
        modules = [m for k in sorted(leaders) for m in _modules(standard, k, freedom, n_screened)]
        weights = np.array([module for module in modules if np.count_nonzero(module) > 1])
        if len(weights) == 0:
            break
        examined |= leaders
        functions = np.vstack([functions, nuisance.remove(_functions(weights @ standard, index))])
        shares = np.vstack([shares, np.abs(weights)])

    sets: list[tuple[Ints, Floats]] = []
    for each in chances:
        order = np.argsort(-each.round(9), kind="stable")
        size = np.searchsorted(np.cumsum(each[order]), COVERAGE) + 1
        # A feature whose shape takes two effects is still one finding.
        is_new = not any(order[0] in members for members, _ in sets)
        if size <= min(MOST_MEMBERS, len(order)) and is_new:
            sets.append((order[:size], each[order[:size]]))
    return sets


def _fit_effects(
    single: "_SingleEffect", target: Floats, freedom: int, start: list[_Effect]
) -> list[_Effect]:
    """Refit each effect in turn against what the others leave. The largest comes first.

    Starting from the last fit keeps a module from taking the place of several separate genes.
    """
    effects = [replace(each, chances=np.zeros(len(single))) for each in start]
    for effect, earlier in zip(effects, start, strict=True):
        effect.chances[: len(earlier.chances)] = earlier.chances

    def fit_beside(others: list[_Effect]) -> _Effect:
        left = target - sum(other.mean for other in others)
        total = float(np.sum(left**2)) + sum(other.spread for other in others)
        return single.fit(left, total, freedom * target.shape[1])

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
    return sorted(effects, key=lambda each: -np.sum(each.mean**2))


def _modules(standard: Floats, leader: int, freedom: int, n_screened: int) -> Floats:
    """Two weighted means of `leader` and the candidates that correlate with it beyond chance.

    The first has those that are nearly the same reading, as probes of one gene are, and the second
    has the rest. The leader counts with its closest. The weights best estimate one factor of which
    all are noisy readings, and their sizes add up to 1.
    """
    r = np.clip(standard @ standard[leader] / standard.shape[1], -0.999, 0.999)
    r[leader] = 0.0
    p = betainc((freedom - 1) / 2, 0.5, 1 - r**2)
    rising = np.sort(p)
    passing = rising[rising <= _MODULE_LEVEL * np.arange(1, len(p) + 1) / n_screened]
    r[p > passing.max(initial=-1.0)] = 0.0
    r[leader] = np.abs(r).max()
    is_close = np.abs(r) >= _NEARLY_THE_SAME
    weights = r / (1 - r**2) * np.array([is_close, ~is_close])
    return weights / np.maximum(np.abs(weights).sum(axis=1, keepdims=True), 1e-300)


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

    def __len__(self) -> int:
        return len(self._functions)

    def fit(self, left: Floats, total: float, freedom: int) -> _Effect:
        """One effect's posterior, given the residual `left` that the other effects leave.

        The noise's variance is integrated out. `total` is the expected sum of squares of that
        residual.
        """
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
