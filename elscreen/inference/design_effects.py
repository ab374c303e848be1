"""How far each gene's subjects disagree, judged with the help of the other genes.

A design effect is the variance that an estimate has between subjects, over the variance that it
would have if all samples were independent. A few subjects measure it poorly. The genes' design
effects are too uneven for one scaled inverse χ² prior, since most may be 1 and a tenth may be 10.
So their distribution is estimated without assuming a shape (Ignatiadis and Sen, arXiv:2303.02887).
"""

from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Floats, Ints

_STEPS = 60  # of the grids
_EM_STEPS = 200
# Spread evenly over all possible effects. Without other genes this leaves the subjects' own t test.
_IMAGINED_GENES = 2.0
# The two-sided levels at which a t distribution is matched to a gene's mixture of normal ones.
_NEAR, _FAR = 1e-2, 1e-5
_MOST_LENT = (
    30.0  # degrees of freedom; the genes share subjects, so they cannot teach without limit
)
_FREEDOMS = np.geomspace(1e4, 1.0, 200)


class DesignEffects(NamedTuple):
    """A z statistic of the gene, over the root of `size`, has a t distribution with `freedom`."""

    size: Floats
    freedom: Floats
    reach: Floats  # how large a z statistic is needed for a very small p-value

    @classmethod
    def none(cls, n_genes: int) -> "DesignEffects":
        return cls(np.ones(n_genes), np.full(n_genes, np.inf), np.zeros(n_genes))

    def or_worse(self, other: "DesignEffects") -> "DesignEffects":
        return DesignEffects(*np.where(other.reach > self.reach, other, self))


def design_effects(ratios: Floats, freedom: float, most: float, width: int) -> DesignEffects:
    """`ratios` estimate the mean design effect of `width` contrasts, each with `freedom`.

    The subjects may differ in only half of these contrasts, and then twice as much in those, as
    when each has an amplitude of its own but all have one phase. `most` is the largest design
    effect that the subjects' numbers of samples allow.
    """
    from scipy.special import ndtr, stdtrit

    most = max(most, ratios.max())
    if most < 1.001:
        return DesignEffects.none(len(ratios))
    effects = np.geomspace(1.0, most, _STEPS)
    excess = min(width, 2) * (effects - 1)
    # Satterthwaite's count, for contrasts of unequal variance.
    half = freedom * width * effects**2 / (effects**2 + (excess - effects + 1) ** 2) / 2
    logs = np.log(np.maximum(ratios, 1e-3))
    marks = np.linspace(logs.min() - 1e-3, logs.max() + 1e-3, 4 * _STEPS)
    counts = np.bincount(
        np.interp(logs, marks, np.arange(len(marks))).round().astype(int), None, len(marks)
    )
    posterior = _posterior(np.exp(marks)[:, None] / effects, half, counts)

    z = np.geomspace(1.0, 6 * np.sqrt(1 + excess[-1]), 4 * _STEPS)
    tails = np.einsum("me,ez->mz", posterior, 2 * ndtr(-z / np.sqrt(1 + excess)[:, None]))
    evidence = -np.log(np.maximum(tails, 1e-300))
    near, far = np.transpose([np.interp(-np.log([_NEAR, _FAR]), each, z) for each in evidence])
    t_near, t_far = (-stdtrit(_FREEDOMS, level / 2) for level in (_NEAR, _FAR))
    # Where the size would be below 1, the freedom alone has to reach the far level.
    freedoms = np.maximum(
        np.interp(far / near, t_far / t_near, _FREEDOMS), np.interp(far, t_far, _FREEDOMS)
    )
    sizes = np.maximum((far / stdtrit(freedoms, _FAR / 2)) ** 2, 1.0)
    freedoms = 1 / np.maximum(1 / freedoms, (1 - 1 / sizes) ** 2 / (freedom + _MOST_LENT))
    return DesignEffects(*(np.interp(logs, marks, each) for each in (sizes, freedoms, far)))


def _posterior(quotients: Floats, half: Floats, counts: Ints) -> Floats:
    """Observed ratios × true effects, under the prior that makes the `counts` likeliest.

    The `quotients` of the two are χ² over their degrees of freedom, which are twice `half`.
    """
    from scipy.special import gammaln

    logs = half * (np.log(half * quotients) - quotients) - gammaln(half)
    likelihood = np.exp(logs - logs.max(axis=1, keepdims=True))
    prior = np.ones(len(half))
    for _ in range(_EM_STEPS):
        posterior = likelihood * prior
        posterior /= posterior.sum(axis=1, keepdims=True)
        prior = np.einsum("m,me->e", counts, posterior) + _IMAGINED_GENES / len(half)
    # A gene must not be judged by a prior that it has made itself.
    posterior = likelihood * np.maximum(prior - posterior, _IMAGINED_GENES / len(half))
    return posterior / posterior.sum(axis=1, keepdims=True)
