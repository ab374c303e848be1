"""Each tie group's lines of evidence, fitted to pilot draws when the group is first met.

The draws have a fixed seed and permute made-up features, so a feature's statistic depends neither
on the user's seed nor on the other features. The p-values come from other draws.
"""

import threading
from collections.abc import Callable

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.screening.kernels.evidence import EvidenceLines, fit_lines
from elscreen.screening.kernels.null import PILOT_STREAM, chunks
from elscreen.screening.kernels.ranks import Ranked, rank_block
from elscreen.screening.kernels.ties import typical_members

# Nearly all features are usually in group 0, and sparse data has many other groups.
_TIE_FREE_DRAWS, _OTHER_DRAWS = 1500, 750
_MEMBERS_WITHIN_SUBJECTS = 30


class Pilots:
    # The scales whose null is the same on both sides, for features without ties.
    mirrored: tuple[bool, ...] = ()

    def __init__(
        self,
        scan: Callable[[Ranked], Floats],
        weights: Floats,
        sample_order: Ints,
        subjects: Ints | None,
        rank: Callable[[Floats], Ranked],
    ) -> None:
        self._subjects, self._rank = subjects, rank
        self._scan, self._weights, self._sample_order = scan, weights, sample_order
        self._lock = threading.Lock()
        self._pilots: dict[int, _Pilot] = {}

    def lines_of(self, group: Ints) -> EvidenceLines:
        """For rows of these groups. A row with no group borrows another's lines."""
        group = np.where(group < 0, max(group.max(), 0), group)
        present = np.unique(group) if np.ptp(group) else group[:1]
        lines = np.array([self._lines(int(number)) for number in present])
        return EvidenceLines(lines, np.searchsorted(present, group), len(self._sample_order) / 2)

    def _members(self, group: int) -> Ranked:
        values = typical_members(group, len(self._sample_order))
        if self._subjects is None:
            return rank_block(values)
        # A shuffle within subjects keeps which values each has, so those must be random already.
        values = np.resize(values, (_MEMBERS_WITHIN_SUBJECTS, values.shape[1]))
        return self._rank(np.random.default_rng(group).permuted(values, axis=1))

    def _lines(self, group: int) -> Floats:
        n = len(self._sample_order)
        with self._lock:
            if group not in self._pilots:
                self._pilots[group] = _Pilot(group, self._members(group))
            pilot = self._pilots[group]
        # Threads that meet a group together share its draws, and then wait for each other's.
        for wait in (False, True):
            for k, chunk in enumerate(pilot.chunks if pilot.lines is None else []):
                if pilot.locks[k].acquire(blocking=wait):
                    try:
                        if k not in pilot.drawn:
                            pilot.drawn[k] = self._scan(
                                chunk.shuffle(pilot.members, self._sample_order, self._subjects)
                            )
                    finally:
                        pilot.locks[k].release()
        with self._lock:
            if pilot.lines is None:
                drawn = np.concatenate([pilot.drawn[k] for k in range(len(pilot.chunks))])
                pilot.lines = fit_lines(
                    drawn, self._weights, n, self.mirrored if group == 0 else ()
                )
            return pilot.lines


class _Pilot:
    def __init__(self, group: int, members: Ranked) -> None:
        self.members = members
        n_draws = _OTHER_DRAWS if group else _TIE_FREE_DRAWS
        self.chunks = list(chunks((PILOT_STREAM, group), n_draws, self.members.u.shape[1]))
        self.locks = [threading.Lock() for _ in self.chunks]
        self.drawn: dict[int, Floats] = {}
        self.lines: Floats | None = None
