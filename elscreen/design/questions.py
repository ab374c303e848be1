"""Each question that can be asked of a gene, as a `Hypothesis`."""

from dataclasses import replace

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.linear import mid_ranks
from elscreen.design.curves import spline_bends, time_curves
from elscreen.design.design import Design
from elscreen.design.hypothesis import Hypothesis, Profile
from elscreen.design.index_trend import with_trend
from elscreen.design.nuisance import Nuisance

# For each test, how many curves it fits, and the share of the genes that it is expected to suit.
_CYCLE = {2: 0.85, 4: 0.15}
_COURSE = {1: 0.2, 2: 0.2, 3: 0.25, 4: 0.15, 8: 0.2}
_CHANGING_SLOPE = {1: 0.4, 2: 0.3, 4: 0.3}
_ALONG_A_NUMBER = {1: 0.2, 2: 0.25, 3: 0.55}
# A second harmonic must leave this many degrees of freedom among the phases. A curve that passes
# through nearly all of them would take what the samples of one harvest share for a rhythm.
_UNFITTED = 3
_LEFT_FREE = 4  # a more flexible test leaves so many degrees of freedom, or else half of them
_FEW_TIMES, _TIMES_DRAWN, _NUMBERS_DRAWN = 12, 48, 16


def hypothesis_of(
    design: Design, *, ranked: bool = False, bends: bool = False, in_full: bool = False
) -> Hypothesis:
    """A numeric response may be `ranked` first, and genes may be allowed `bends` along it.

    Only `in_full` is the response's trend along an index adjusted for, which takes some time.
    """
    if design.is_time:
        return _trend(design)
    if design.group is not None:
        return _interaction(design)
    is_number, y = design.response.takes_transform, design.response.y
    if ranked and is_number:
        design = replace(design, response=replace(design.response, y=mid_ranks(y)))
    if design.index is not None:
        return _changing_slope(design, design.index, in_full)
    return _along_a_number(design, y) if bends and is_number else _marginal(design)


def _marginal(design: Design) -> Hypothesis:
    """Does the gene differ between the classes, or follow the response in a line?"""
    hypothesis = _nested(design, np.ones((len(design), 1)), design.terms, {1: 1.0})
    if (count := design.terms.shape[1]) > 1:
        at_classes = np.eye(count + 1)[None, :, 1:] - design.terms.mean(axis=0)
        hypothesis = replace(hypothesis, profile=Profile(np.arange(count + 1.0), at_classes))
    return _with_effects(hypothesis, design)


def _along_a_number(design: Design, line: Floats) -> Hypothesis:
    """Or does it bend? The widest test is a natural spline of three degrees of freedom."""
    y = design.terms[:, 0]
    if len(values := np.unique(y)) < 3:
        return _marginal(design)
    knots = np.quantile(y, np.linspace(0, 1, min(len(values), 4)))
    if not np.diff(knots).all():  # many samples share a value
        knots = np.quantile(values, np.linspace(0, 1, len(knots)))
    bends, beyond = spline_bends(y, knots), Nuisance(y[:, None]).remove
    # The first bend is the spline that is most like a parabola in the ranks.
    first = np.linalg.lstsq(beyond(bends.T).T, beyond((mid_ranks(y) - 0.5) ** 2))[0]
    turn = np.array([first, first[::-1] * [1, -1]]).T if len(first) == 2 else np.eye(1)
    turn /= beyond((bends @ turn).T).std(axis=1)
    places = np.quantile(values, np.linspace(0, 1, min(len(values), _NUMBERS_DRAWN)))
    curves, at_grid = (np.column_stack([v, spline_bends(v, knots) @ turn]) for v in (y, places))
    hypothesis = _nested(design, curves, np.ones((len(y), 1)), _ALONG_A_NUMBER)
    grid, size = np.interp(places, np.sort(y), np.sort(line)), hypothesis.sizes[-1]
    profile = Profile(grid, (at_grid - curves.mean(axis=0))[None, :, :size])
    return _with_effects(replace(hypothesis, profile=profile, line=line), design)


def _interaction(design: Design) -> Hypothesis:
    """Does the gene's relation to the response differ between the groups?"""
    ones = np.ones((len(design), 1))
    return _with_effects(_nested(design, ones, design.differences, {1: 1.0}), design)


def _changing_slope(design: Design, index: Floats, adjusts: bool) -> Hypothesis:
    """Does the gene go with the response anywhere along the index?"""
    given = design.given
    if adjusts:
        given = replace(
            given, columns=with_trend(design.terms, index, given.within_subjects).columns
        )
    terms = (Nuisance(given.columns) if design.is_partly_paired else given).remove(design.terms.T).T
    curves = time_curves(mid_ranks(index), None, max(_CHANGING_SLOPE) - 1)
    hypothesis = _nested(design, np.insert(curves, 0, 1.0, axis=1), terms, _CHANGING_SLOPE)
    return _with_effects(replace(hypothesis, given=given), design)


def _trend(design: Design) -> Hypothesis:
    """Does the gene change along the time or, with groups, do their curves differ?"""
    time, period = design.response.y, design.period
    tests = _COURSE if period is None else _CYCLE
    count = time_curves(time, period, max(tests) + _UNFITTED).shape[1]
    if period is not None and count < max(tests) + _UNFITTED:
        count = min(count, min(tests))
    if design.group is not None:
        count = min(count, design.terms.shape[1])
    # Each group's weight in the tested columns. Without groups there is one curve, which is tested.
    members = np.ones((1, 1)) if design.group is None else design.other_groups
    own = members[np.zeros(len(time), np.int64) if design.group is None else design.group]
    hypothesis = _nested(design, time_curves(time, period, count), own, tests)

    grid, count = _grid(time, period), hypothesis.sizes[-1] // members.shape[1]
    at_grid = [_products(time_curves(time, period, count, grid), each[None]) for each in members]
    if design.group is not None:
        shared = time_curves(time, period, design.terms.shape[1], grid)
        levels = np.repeat(members[:, None], len(grid), axis=1)
        at_grid = [np.hstack([a, shared, b]) for a, b in zip(levels, at_grid, strict=True)]
    profile = Profile(grid, np.array(at_grid) - hypothesis.columns.mean(axis=0))
    can_bend = period is None and design.group is None
    return replace(hypothesis, profile=profile, line=time if can_bend else None)


def _grid(time: Floats, period: float | None) -> Floats:
    """A few times as they are. Among many, a compromise between even steps and equal shares."""
    if period is not None:
        return np.arange(_TIMES_DRAWN) * period / _TIMES_DRAWN
    if len(times := np.unique(time)) <= _FEW_TIMES:
        return times
    places = (np.linspace(0, 1, len(times)) + (times - times[0]) / np.ptp(times)) / 2
    return np.interp(np.linspace(0, 1, _TIMES_DRAWN), places, times)


def _nested(design: Design, curves: Floats, terms: Floats, tests: dict[int, float]) -> Hypothesis:
    """Each curve times each term. Tests that want more curves than there are become one."""
    free, weights = design.freedom, dict[int, float]()
    for count, weight in tests.items():
        size = min(count, curves.shape[1]) * terms.shape[1]
        if not weights or size <= free - min(_LEFT_FREE, free // 2):
            weights[size] = weights.get(size, 0.0) + weight
    return Hypothesis(
        design.given,
        np.hstack([design.common, _products(curves, terms)[:, : max(weights)]]),
        tuple(weights),
        tuple(weight / sum(weights.values()) for weight in weights.values()),
        design.common.shape[1],
        max(len(design.group_labels), 1),
        design.group_reference,
    )


def _products(curves: Floats, terms: Floats) -> Floats:
    return (curves[:, :, None] * terms[:, None, :]).reshape(len(curves), -1)


def _with_effects(hypothesis: Hypothesis, design: Design) -> Hypothesis:
    """The effect is the term's coefficient. A class among several is set against the rest."""
    count, n_levels = design.terms.shape[1], hypothesis.n_groups - 1
    # Groups × terms × columns: a group has the common coefficients, and its own differences.
    own = np.zeros((n_levels + 1, count, hypothesis.columns.shape[1]))
    own[:, :, n_levels : n_levels + count] = np.eye(count)
    if design.group is not None:
        own[:, :, hypothesis.n_common :] = [np.kron(np.eye(count), k) for k in design.other_groups]

    def effects(seen: Floats) -> Floats:
        if count == 1:
            return own.transpose(1, 0, 2)[None]
        sizes = seen @ np.column_stack([1 - design.terms.sum(axis=1), design.terms])
        rest = sizes[:, None, :] * (1 - np.eye(count + 1))
        against = np.eye(count + 1) - rest / np.maximum(rest.sum(axis=2, keepdims=True), 1)
        return np.einsum("gct,mtk->gcmk", against[:, :, 1:], own)

    return replace(hypothesis, effects=effects)
