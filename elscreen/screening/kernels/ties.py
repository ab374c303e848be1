"""Groups of features with a like pattern of ties and gaps. Each group has its own null.

A group's number has the digits: share missing (two), count outside the largest tied block (two),
what those others are like, and where the block lies. Group 0 is complete and all but tie-free.
"""

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.compiled import tight_kernel
from elscreen.screening.kernels.ranks import BELOW, CUBES, LARGEST, SECOND, Ranked

NO_GROUP = -1  # the feature cannot be screened
MEMBERS_PERMUTED = 100

_NEARLY_TIE_FREE = 0.05
_OUTSIDE_STEP, _GAP_STEP = np.log(1.35), np.log(1.2)
_RARE_LEVEL = 5
_ONE_LEVEL, _CONTINUOUS, _A_RARE_LEVEL, _SEVERAL_LEVELS = range(4)
_LOWEST, _MIDDLE, _HIGHEST = range(3)
# Of features that are zero but for about 2,000 values.
LIMIT_GROUP = 100 * 26 + 10 * _SEVERAL_LEVELS + _LOWEST


@tight_kernel
def tie_groups(ranked: Ranked, n: int, group: Ints, pattern: Ints) -> None:
    """Give each feature a group, and a number that orders the tie patterns within it."""
    for row in range(len(group)):
        observed, ties = ranked.listed[row] + ranked.zeros[row], ranked.ties[row]
        outside = observed - ties[LARGEST]
        pattern[row] = ties[CUBES] + n - observed
        if outside == 0:
            group[row] = NO_GROUP
            continue
        group[row] = 0 if observed == n else 10_000 * int(np.log(n / observed) / _GAP_STEP)
        if ties[LARGEST] > max(2.0, _NEARLY_TIE_FREE * observed):
            if outside == ties[SECOND]:
                others = _ONE_LEVEL
            elif 3 * ties[SECOND] < outside or ties[SECOND] == 1:
                others = _CONTINUOUS
            else:
                others = _A_RARE_LEVEL if outside - ties[SECOND] <= _RARE_LEVEL else _SEVERAL_LEVELS
            place = _LOWEST if ties[BELOW] == 0 else _HIGHEST if ties[BELOW] == outside else _MIDDLE
            group[row] += 100 * (1 + int(np.log(outside) / _OUTSIDE_STEP)) + 10 * others + place


def with_limit_law(group: Ints) -> Ints:
    """Join the groups of complete features that have thousands of values outside their largest tie.

    Where windows lie on an index, a window's sum over so many values is as good as normal, whatever
    the ties. These features all get the null of the sparsest of them, which is quickest to draw.
    """
    return np.where(
        (group >= LIMIT_GROUP // 100 * 100) & (group < 10_000) | (group == 0), LIMIT_GROUP, group
    )


def typical_members(group: int, n: int) -> Floats:
    """Made-up features that span a group. They let a shard weigh scales without seeing the rest."""
    gaps, size_bin, others, place = (
        group // 10_000,
        group // 100 % 100,
        group // 10 % 10,
        group % 10,
    )
    observed = max(round(n * np.exp(-_GAP_STEP * (gaps + 0.5))), 3) if gaps else n
    sizes = np.ceil(np.exp(_OUTSIDE_STEP * (size_bin - np.linspace(1, 0.2, 5))) - 1e-9)
    sizes = np.unique(np.minimum(sizes, observed - 2)) if size_bin else np.array([observed])
    members = np.full((len(sizes), n), np.nan)
    for member, outside in zip(members, sizes.astype(int), strict=True):
        steps = np.arange(outside)
        values = {
            _ONE_LEVEL: np.ones(outside),
            _CONTINUOUS: 1.0 + steps,
            _A_RARE_LEVEL: 1.0 + (steps < min(3, outside // 3)),
            _SEVERAL_LEVELS: 1.0 + (steps < outside / 3),
        }[others if size_bin else _CONTINUOUS]
        if place == _MIDDLE:
            values = np.where(steps < outside / 3, -values, values)
        member[:observed] = 0.0
        member[:outside] = -values if place == _HIGHEST else values
    return members


def members_by_group(group: Ints) -> list[tuple[int, Ints]]:
    order = np.argsort(group, kind="stable")
    runs = np.split(order, np.flatnonzero(np.diff(group[order])) + 1)
    return [(int(group[run[0]]), run) for run in runs if group[run[0]] != NO_GROUP]


def representatives(members: Ints, pattern: Ints, *, are_alike: bool = True) -> Ints:
    """The members whose permutations make the group's null, spread evenly over its patterns.

    Within subjects, features of one pattern are not alike: each subject has other ranks.
    """
    if are_alike and np.ptp(pattern[members]) == 0:
        return members[:1]
    by_pattern = members[np.argsort(pattern[members], kind="stable")]
    count = min(len(members), MEMBERS_PERMUTED)
    return by_pattern[((np.arange(count) + 0.5) * len(members) / count).astype(np.int64)]
