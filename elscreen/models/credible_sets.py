"""Each feature's probability of being in the joint model, and sets that hold one of its effects.

Where many features are noisy readings of one factor, the luckiest of them would get nearly all of
the probability. So the leading features must also compete with the averages of their modules: the
features that correlate with them. An effect that goes to a module is shared among its members.
"""

import numpy as np
import pandas as pd
from scipy.special import betainc

from elscreen.core.arrays import Floats, Ints
from elscreen.core.linear import centred, mid_ranks
from elscreen.design.nuisance import Nuisance
from elscreen.models.effect_draws import KINDS, draw_effects

_MOST_MEMBERS = 30  # a larger set says nothing
_LEAST_CORRELATION = 0.5  # of a set's members with its first
_LEAST_CHANCE = 0.5  # of a set, however sure the others are
LEADERS = 30  # the candidates whose modules compete
_MODULE_LEVEL = 0.2  # the false discovery rate among a module's members
_NEARLY_THE_SAME = 0.8  # a correlation
_FARTHEST = 4.0  # standard deviations, so that one sample cannot carry an effect
_HIGHEST_KURTOSIS = 4.0  # that counts in full; a Gaussian has 3
_CANDIDATES_PER_STEP = 200


class JointModel:
    """`present` is draws × candidates: whether the candidate has an effect in that draw."""

    def __init__(
        self,
        values: Floats,
        target: Floats,
        nuisance: Nuisance,
        index: Floats | None,
        n_screened: int,
        seed: int,
    ) -> None:
        """`values` is candidates × samples, the most promising first. `target` is samples ×
        uncorrelated columns, already adjusted for `nuisance`."""
        self._standard = standard = _standard(nuisance.remove(_clipped(values)))
        leaders = range(min(LEADERS, len(values)))
        modules = np.vstack([_modules(standard, k, nuisance.freedom, n_screened) for k in leaders])
        # The leaders' wide modules are versions of one factor, so they share one feature's odds.
        odds, is_real = (
            np.tile([1, 1 / LEADERS], len(leaders)),
            np.count_nonzero(modules, axis=1) > 1,
        )
        modules, weights = modules[is_real], np.append(np.ones(len(values)), odds[is_real])
        competitors = np.vstack([values, modules @ standard])
        steps = np.array_split(competitors, len(competitors) // _CANDIDATES_PER_STEP + 1)
        functions = np.concatenate([_functions(step, index, nuisance) for step in steps])
        draws = list(
            draw_effects(
                functions, target.T.copy(), _worth(target, nuisance), weights, n_screened, seed
            )
        )
        draw = np.repeat(np.arange(len(draws)), [len(each) for each in draws])
        holder, rng = np.concatenate(draws), np.random.default_rng(seed)
        for k, shares in enumerate(np.abs(modules), start=len(values)):
            holder[holder == k] = rng.choice(len(values), np.sum(holder == k), p=shares)
        self.present = np.zeros((len(draws), len(values)), bool)
        self.present[draw, holder] = True

    def credible_sets(self, fdr: float) -> list[tuple[Ints, Floats]]:
        """Each set's members, likeliest first, and their parts of its chance to hold an effect.

        The likeliest free candidate starts a set, and correlated ones join until it is sure enough.
        The surest sets are kept, while their mean chance to hold no effect is within `fdr`.
        """
        chances, sets = self.present.mean(axis=0), list[tuple[Ints, Floats]]()
        is_free = chances > 0
        for first in np.argsort(-chances, kind="stable")[: np.sum(chances > 1 / _MOST_MEMBERS)]:
            if not is_free[first]:
                continue
            r = self._standard @ self._standard[first] / self._standard.shape[1]
            others = np.flatnonzero(is_free & (np.abs(r) >= _LEAST_CORRELATION))
            members, is_held = [first], self.present[:, first].copy()
            # It aims a little above the level, so that it passes even if it is the only set.
            while len(members) < _MOST_MEMBERS and len(others) and np.mean(~is_held) > 0.8 * fdr:
                gains = self.present[np.ix_(~is_held, others)].sum(axis=0) / len(is_held)
                # A member must bring its share of what the set lacks.
                if gains.max() < max((1 - is_held.mean()) * 0.1, 0.01):
                    break
                members.append(others[gains.argmax()])
                is_held |= self.present[:, members[-1]]
            if is_held.mean() >= _LEAST_CHANCE:
                is_free[members] = False
                held = self.present[:, members]
                parts = np.mean(held / np.maximum(held.sum(axis=1, keepdims=True), 1), axis=0)
                order = np.argsort(-parts, kind="stable")
                sets.append((np.array(members)[order], parts[order]))
        sets.sort(key=lambda found: -found[1].sum())
        errors = np.cumsum([1 - parts.sum() for _, parts in sets])
        return sets[: np.count_nonzero(errors <= fdr * np.arange(1, len(sets) + 1))]


def _worth(target: Floats, nuisance: Nuisance) -> float:
    """The degrees of freedom that the target is given.

    A rare class, or few events, rest on a few samples. Some gene singles those out by chance far
    more often than Gaussian noise would allow, so a heavy-tailed target counts as a smaller study.
    """
    squares, width = np.sum(target**2, axis=1), target.shape[1]
    kurtosis = 3 * width / (width + 2) * np.mean(squares**2) / np.mean(squares) ** 2
    return float(nuisance.freedom * min(1.0, _HIGHEST_KURTOSIS / kurtosis))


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


def _functions(values: Floats, index: Floats | None, nuisance: Nuisance) -> Floats:
    """Candidates × functions × samples: adjusted, and then orthonormal or 0.

    They are a line, a square and cosines of the ranks; or, with an index, the value times such
    functions of the index. A missing value counts as the mean.
    """
    z, waves = _clipped(values), np.pi * np.arange(1, KINDS.shape[1] - 1)[:, None, None]
    if index is None:
        u = (pd.DataFrame(z).rank(axis=1).to_numpy() - 0.5) / z.shape[1]
        functions = np.array([z, z**2, *np.cos(waves * u)])
    else:
        u = mid_ranks(index)[None]
        functions = z * np.array([np.ones_like(u), u, *np.cos((waves + np.pi) * u)])
    for k, function in enumerate(functions):
        function[:] = nuisance.remove(function)
        for earlier in functions[:k]:
            function -= earlier * np.einsum("ij,ij->i", earlier, function)[:, None]
        length = np.linalg.norm(function, axis=1, keepdims=True)
        function /= np.where(length > 1e-6, length, np.inf)
    return np.ascontiguousarray(functions.swapaxes(0, 1), np.float32)


def _clipped(rows: Floats) -> Floats:
    return np.clip(_standard(rows), -_FARTHEST, _FARTHEST)


def _standard(rows: Floats) -> Floats:
    rows = centred(rows)
    spread = rows.std(axis=1, keepdims=True)
    return rows / np.where(spread > 1e-12 * np.abs(rows).max(initial=0.0), spread, np.inf)
