"""The paper's formula as printed: the largest ℓ over windows centred on every observed point.

Both models test E{K((point_i − centre) / h) · value_i} = 0. In the marginal one (equations 2.5
and 2.6) the points are the feature and the values the centred y. In the varying one (section
3.3) the points are the index, and the values the feature times the residual of y on the index.
"""

from collections.abc import Callable
from numbers import Real

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.compiled import kernel
from elscreen.core.errors import InputError
from elscreen.screening.kernels.likelihood import likelihood_ratio, ratio_bound
from elscreen.screening.methods import Method, Scorer, Scores, Target
from elscreen.screening.methods._inputs import index_of, rescale
from elscreen.screening.methods._smoothing import (
    cross_validated_bandwidth,
    epanechnikov,
    reference_bandwidth,
    smoothing_residuals,
    window_limits,
)

# Takes rows of sorted points and of their values, and gives one bandwidth a row.
BandwidthRule = Callable[[Floats, Floats], Floats]


def _bandwidth_rule(bandwidth: float | str | None) -> BandwidthRule:
    if bandwidth in (None, "cv"):
        return cross_validated_bandwidth
    if bandwidth == "reference":
        return lambda points, _: reference_bandwidth(points)
    if isinstance(bandwidth, Real) and not isinstance(bandwidth, bool) and 0 < bandwidth <= 1:
        fraction = float(bandwidth)
        return lambda points, _: fraction * (points[:, -1] - points[:, 0])
    raise InputError(
        f"bandwidth is {bandwidth!r}. Give 'cv' (leave-one-out cross-validation), 'reference' "
        "(the normal reference rule), or a fraction of the range, above 0 and at most 1."
    )


@kernel
def _power_sums(
    points: Floats, values: Floats, centre: float, bandwidth: float
) -> tuple[float, float, float]:
    """Σg, Σg² and Σg³ of one window. Summed directly: running sums of x⁶ lose too many digits."""
    curvature = 1 / bandwidth**2
    s = q = t = 0.0
    for k in range(len(points)):
        g = (1 - curvature * (points[k] - centre) ** 2) * values[k]
        s += g
        q += g * g
        t += g * g * g
    return s, q, t


@kernel
def _scan(points: Floats, values: Floats, bandwidth: float) -> tuple[float, float, int, float]:
    """The largest ℓ, the largest score statistic, and the centre and Σg of ℓ's window."""
    n = len(points)
    starts, stops = window_limits(points, bandwidth)
    positives, negatives = np.zeros(n + 1, np.int64), np.zeros(n + 1, np.int64)
    for k in range(n):
        positives[k + 1] = positives[k] + (values[k] > 0)
        negatives[k + 1] = negatives[k] + (values[k] < 0)

    totals, bounds = np.zeros(n), np.zeros(n)
    top_score, one_sided_score, best = 0.0, -1.0, 0
    for k in range(n):
        if k > 0 and points[k] == points[k - 1]:
            continue
        start, stop = starts[k], stops[k]
        s, q, t = _power_sums(points[start:stop], values[start:stop], points[k], bandwidth)
        totals[k] = s
        score = s * s / q if q > 0 else 0.0
        top_score = max(top_score, score)
        if (positives[stop] > positives[start]) != (negatives[stop] > negatives[start]):
            if score > one_sided_score:
                one_sided_score, best = score, k
        elif q > 0 and one_sided_score < 0:
            bounds[k] = ratio_bound(s, q, t)
    if one_sided_score >= 0:
        return np.inf, top_score, best, totals[best]

    # Solve windows from the highest bound down, until none that is left can win.
    largest = 0.0
    g = np.empty(n)
    for _ in range(n):
        k = int(np.argmax(bounds))
        if bounds[k] <= largest:
            break
        bounds[k] = 0.0
        near, near_values = points[starts[k] : stops[k]], values[starts[k] : stops[k]]
        for i in range(len(near)):
            g[i] = epanechnikov(near[i] - points[k], bandwidth) * near_values[i]
        ratio = likelihood_ratio(g[: len(near)])
        if ratio > largest:
            largest, best = ratio, k
    return largest, top_score, best, totals[best]


@kernel
def _scan_rows(
    points: Floats, values: Floats, bandwidths: Floats
) -> tuple[Floats, Floats, Ints, Floats]:
    n_rows = len(points)
    ratios, scores, totals = np.empty(n_rows), np.empty(n_rows), np.empty(n_rows)
    centres = np.empty(n_rows, np.int64)
    for row in range(n_rows):
        ratios[row], scores[row], centres[row], totals[row] = _scan(
            points[row], values[row], bandwidths[row]
        )
    return ratios, scores, centres, totals


def _score(points: Floats, values: Floats, rule: BandwidthRule) -> Scores:
    scaled = rescale(points)
    ratios, scores, centres, totals = _scan_rows(scaled, values, rule(scaled, values))
    location = points[np.arange(len(points)), centres]
    return Scores(ratios, tiebreak=scores, location=location, sign=np.sign(totals))


def _marginal(target: Target) -> Scorer:
    rule = _bandwidth_rule(target.bandwidth)
    y = rescale(target.y - target.y.mean())

    def score(features: Floats) -> Scores:
        order = np.argsort(features, axis=1)
        return _score(np.take_along_axis(features, order, axis=1), y[order], rule)

    return score


def _varying(target: Target) -> Scorer:
    rule = _bandwidth_rule(target.bandwidth)
    order = np.argsort(index_of(target), kind="stable")
    index, y = index_of(target)[order], rescale(target.y)[order]
    scaled = rescale(index)
    residuals = smoothing_residuals(scaled, y, rule(scaled[None], y[None])[0])

    def score(features: Floats) -> Scores:
        values = rescale(features).take(order, axis=1) * residuals
        return _score(np.tile(index, (len(features), 1)), values, rule)

    return score


METHOD = Method(
    title="local empirical likelihood, as printed",
    citation="Chang, Tang and Wu (2016)",
    models={"marginal": _marginal, "varying": _varying},
    takes_bandwidth=True,
)
