"""Cox's model for each gene alone, given the covariates, with Efron's rule for tied times."""

import numpy as np
from scipy.special import ndtri

from elscreen.core.arrays import Block, Floats, Ints, to_dense
from elscreen.core.blocks import Columns
from elscreen.core.compiled import kernel
from elscreen.core.linear import orthonormal_basis
from elscreen.findings.least_squares import CONFIDENCE

_MOST_STEPS, _SETTLED = 30, 1e-7
_LARGEST = 20.0  # a log hazard ratio beyond this is on its way to infinity


class HazardRatios:
    """Subjects, if any, are strata: each has a baseline hazard of its own."""

    def __init__(
        self, time: Floats, event: Floats, adjusters: Floats, subjects: Ints | None
    ) -> None:
        strata = np.zeros(len(time), np.int64) if subjects is None else subjects.astype(np.int64)
        self._order = order = np.lexsort((-time, strata))
        given = orthonormal_basis(adjusters) * np.sqrt(len(time))
        self._given = np.ascontiguousarray(given[order])
        self._outcome = time[order].astype(float), event[order].astype(float), strata[order]

    def __call__(self, block: Block) -> Columns:
        """`effects` has each gene's log hazard ratio per standard deviation, with the interval."""
        values = np.ascontiguousarray(to_dense(block)[:, self._order])
        means, estimates, errors = _fit_genes(values, self._given, *self._outcome)
        reach = ndtri((1 + CONFIDENCE) / 2) * errors
        effects = np.column_stack([estimates, estimates - reach, estimates + reach])
        n_missing = np.count_nonzero(~np.isfinite(values), axis=1)
        return {"mean": means, "n_missing": n_missing, "effects": effects[:, None, :]}


@kernel
def _fit_genes(values: Floats, given: Floats, time: Floats, event: Floats, strata: Ints) -> Floats:
    """Rows of means, estimates and standard errors. The samples come latest first in a stratum."""
    found, k = np.full((3, len(values)), np.nan), given.shape[1] + 1
    design = np.empty((len(time), k))
    for gene in range(len(values)):
        seen = np.flatnonzero(np.isfinite(values[gene]))
        x = values[gene][seen]
        if len(x) == 0:
            continue
        found[0, gene] = mean = x.mean()
        if x.min() == x.max():
            continue
        spread = x.std() * np.sqrt(len(x) / (len(x) - 1))
        for i in range(len(x)):
            for a in range(k - 1):
                design[i, a] = given[seen[i], a]
            design[i, k - 1] = (x[i] - mean) / spread
        found[1, gene], found[2, gene] = _newton(design, time[seen], event[seen], strata[seen])
    return found


@kernel
def _newton(design: Floats, time: Floats, event: Floats, strata: Ints) -> tuple[float, float]:
    """The last column's coefficient and standard error, or NaN if it has no finite estimate."""
    k = design.shape[1]
    beta, step, best = np.zeros(k), np.zeros(k), -1e300
    for _ in range(_MOST_STEPS):
        likelihood, score, information = _partial_likelihood(design, time, event, strata, beta)
        if not likelihood >= best - 1e-9:
            step *= 0.5
            beta -= step
            continue
        best, step, gain = likelihood, score.copy(), 0.0
        # Gauss-Jordan elimination, which leaves the gene's information given the covariates last.
        for a in range(k):
            if information[a, a] < 1e-10:
                if a == k - 1:
                    return np.nan, np.nan
                information[a, a] = 1e300  # an aliased covariate stays at 0
            for b in range(k):
                factor = 0.0 if a == b else information[b, a] / information[a, a]
                step[b] -= factor * step[a]
                for c in range(a, k):
                    information[b, c] -= factor * information[a, c]
        for a in range(k):
            step[a] /= information[a, a]
            gain += step[a] * score[a]
        beta += step
        if abs(beta[k - 1]) > _LARGEST:
            break
        if gain < _SETTLED and abs(step[k - 1]) < 1e-3:
            return beta[k - 1], information[k - 1, k - 1] ** -0.5
    return np.nan, np.nan


@kernel
def _partial_likelihood(
    design: Floats, time: Floats, event: Floats, strata: Ints, beta: Floats
) -> tuple[float, Floats, Floats]:
    n, k = len(time), len(beta)
    likelihood, score, information = 0.0, np.zeros(k), np.zeros((k, k))
    # Σ hazard × (1, x, xxᵀ): first over those at risk, then over the events of the present time.
    total, first, second = np.zeros(2), np.zeros((2, k)), np.zeros((2, k, k))
    centre, tied = np.empty(k), 0
    for i in range(n):
        eta = 0.0
        for a in range(k):
            eta += design[i, a] * beta[a]
        hazard = np.exp(eta)
        for part in range(1 + int(event[i])):
            total[part] += hazard
            for a in range(k):
                first[part, a] += hazard * design[i, a]
                for b in range(k):
                    second[part, a, b] += hazard * design[i, a] * design[i, b]
        if event[i]:
            tied, likelihood = tied + 1, likelihood + eta
            for a in range(k):
                score[a] += design[i, a]
        ends_stratum = i + 1 == n or strata[i + 1] != strata[i]
        if not ends_stratum and time[i + 1] == time[i]:
            continue
        for earlier in range(tied):
            gone = earlier / tied
            at_risk = max(total[0] - gone * total[1], 1e-300)
            likelihood -= np.log(at_risk)
            for a in range(k):
                centre[a] = (first[0, a] - gone * first[1, a]) / at_risk
                score[a] -= centre[a]
            for a in range(k):
                for b in range(k):
                    square = (second[0, a, b] - gone * second[1, a, b]) / at_risk
                    information[a, b] += square - centre[a] * centre[b]
        for part in range(0 if ends_stratum else 1, 2 if tied or ends_stratum else 1):
            total[part], first[part], second[part] = 0.0, 0.0, 0.0
        tied = 0
    return likelihood, score, information
