"""Cox's model for each gene alone, given the covariates, with Efron's rule for tied times."""

import numpy as np

from elscreen.core.arrays import Block, Floats, Ints, to_dense
from elscreen.core.blocks import Columns
from elscreen.core.compiled import kernel
from elscreen.core.linear import orthonormal_basis
from elscreen.design.design import Design
from elscreen.design.hypothesis import Hypothesis
from elscreen.inference.estimates import Solved, estimates

_MOST_STEPS, _SETTLED = 30, 1e-7
_LARGEST = 20.0  # a log hazard ratio beyond this is on its way to infinity


class HazardRatios:
    """The gene, in standard deviations, takes the response's place in the hypothesis's columns.

    Subjects, if any, are strata: each has a baseline hazard of its own.
    """

    def __init__(self, design: Design, hypothesis: Hypothesis) -> None:
        time, event, n = design.response.y, design.response.event, len(design)
        assert event is not None
        subjects = None if design.is_partly_paired else design.subjects
        strata = np.zeros(n, np.int64) if subjects is None else subjects.astype(np.int64)
        self._hypothesis, self._order = hypothesis, np.lexsort((-time, strata))
        groups = [] if design.group is None else [design.other_groups[design.group]]
        self._known = [
            np.ascontiguousarray(each[self._order])
            for each in (
                orthonormal_basis(design.adjusters) * np.sqrt(n),
                np.column_stack([np.ones(n), *groups]),
                time.astype(float),
                event.astype(float),
                strata,
            )
        ]

    def scan(self, block: Block) -> Columns:
        values = np.ascontiguousarray(to_dense(block)[:, self._order])
        count, width = self._hypothesis.n_groups, self._hypothesis.columns.shape[1]
        means, own = np.empty(len(values)), slice(count - 1, 2 * count - 1)
        beta, covariance = np.zeros((len(values), width)), np.zeros((len(values), width, width))
        found = _fit_genes(values, *self._known, means)
        beta[:, own], covariance[:, own, own] = found[:, count], found[:, :count]
        solved = Solved(beta, covariance)
        return {"mean": means} | estimates(self._hypothesis, solved, np.ones((1, 1)))


@kernel
def _fit_genes(
    values: Floats,
    given: Floats,
    carriers: Floats,
    time: Floats,
    event: Floats,
    strata: Ints,
    means: Floats,
) -> Floats:
    """Each gene's covariance, and below it its coefficients. The samples come latest first."""
    first, count = given.shape[1], carriers.shape[1]
    found = np.full((len(values), count + 1, count), np.nan)
    design = np.empty((len(time), first + count))
    for gene in range(len(values)):
        seen = np.flatnonzero(np.isfinite(values[gene]))
        x = values[gene][seen]
        means[gene] = x.mean() if len(x) else np.nan
        if len(x) == 0 or x.min() == x.max():
            continue
        spread = x.std() * np.sqrt(len(x) / (len(x) - 1))
        for i in range(len(x)):
            for a in range(first):
                design[i, a] = given[seen[i], a]
            for a in range(count):
                design[i, first + a] = (x[i] - means[gene]) / spread * carriers[seen[i], a]
        _newton(design, time[seen], event[seen], strata[seen], found[gene])
    return found


@kernel
def _newton(design: Floats, time: Floats, event: Floats, strata: Ints, found: Floats) -> None:
    """Fill in `found` for the last columns, unless they have no finite estimate."""
    k, count = design.shape[1], found.shape[1]
    beta, step, best, first = np.zeros(k), np.zeros(k), -1e300, k - count
    for _ in range(_MOST_STEPS):
        likelihood, score, inverse = _partial_likelihood(design, time, event, strata, beta)
        if not likelihood >= best - 1e-9:
            step *= 0.5
            beta -= step
            continue
        for a in range(k):  # Gauss and Jordan's inversion of the information, in place
            if inverse[a, a] < 1e-10 and a >= first:
                return
            pivot = inverse[a, a] if inverse[a, a] >= 1e-10 else 1e300  # aliased: it stays at 0
            inverse[a, a] = 1.0
            for c in range(k):
                inverse[a, c] /= pivot
            for b in range(k):
                if b != a:
                    factor, inverse[b, a] = inverse[b, a], 0.0
                    for c in range(k):
                        inverse[b, c] -= factor * inverse[a, c]
        best, gain, moved, largest = likelihood, 0.0, 0.0, 0.0
        for a in range(k):
            step[a] = 0.0
            for c in range(k):
                step[a] += inverse[a, c] * score[c]
            gain, beta[a] = gain + step[a] * score[a], beta[a] + step[a]
            if a >= first:
                moved, largest = max(moved, abs(step[a])), max(largest, abs(beta[a]))
        if largest > _LARGEST:
            return
        if gain < _SETTLED and moved < 1e-3:
            for a in range(count):
                found[count, a] = beta[first + a]
                for c in range(count):
                    found[a, c] = inverse[first + a, first + c]
            return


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
