"""Each tie group's lines of evidence, fitted to pilot draws when the group is first met.

The draws have a fixed seed and permute made-up features, so a feature's statistic depends neither
on the user's seed nor on the other features. The p-values come from other draws.
"""

import threading
from collections.abc import Callable

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.blocks import Columns
from elscreen.screening.kernels.evidence import EvidenceLines, fit_lines
from elscreen.screening.kernels.null import PILOT_STREAM, Pool, chunks
from elscreen.screening.kernels.ranks import Ranked, rank_block, stack_rows
from elscreen.screening.kernels.ties import typical_members
from elscreen.screening.null.permuted_features import MANY_SAMPLES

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
        pool: Pool,
        rank: Callable[[Floats], Ranked],
    ) -> None:
        self._scan, self._weights, self._pool, self._rank = scan, weights, pool, rank
        self._n, self._lock = len(pool.order), threading.Lock()
        self._under_way: dict[int, _Pilot] = {}
        self._fitted: dict[int, Floats] = {}

    def fitted(self) -> Columns:
        """The calibration of each tie group met so far. A later job can `adopt` it, and skip the
        draws.
        """
        groups = sorted(self._fitted)
        lines = np.array([self._fitted[group] for group in groups])
        return {"pilot_group": np.array(groups), "pilot_lines": lines}

    def adopt(self, fitted: Columns) -> None:
        self._fitted |= zip(fitted["pilot_group"].tolist(), fitted["pilot_lines"], strict=True)

    def lines_of(self, group: Ints) -> EvidenceLines:
        """The calibration for features of these tie groups: a line from ℓ to evidence for each
        scale.
        """
        group = np.where(group < 0, max(group.max(), 0), group)
        present = np.unique(group) if np.ptp(group) else group[:1]
        lines = np.array([self._lines(int(number)) for number in present])
        return EvidenceLines(lines, np.searchsorted(present, group), self._n / 2)

    def _members(self, group: int) -> Ranked:
        values = typical_members(group, self._n)
        if self._pool.subjects is None:
            return rank_block(values)
        # A shuffle within subjects keeps which values each has, so those must be random already.
        rng, turns = np.random.default_rng(group), np.arange(_MEMBERS_WITHIN_SUBJECTS) % len(values)
        if self._n < MANY_SAMPLES:
            return self._rank(rng.permuted(values[turns], axis=1))
        return stack_rows([self._rank(rng.permuted(values[[k]], axis=1)) for k in turns])

    def _lines(self, group: int) -> Floats:
        with self._lock:
            if group in self._fitted:
                return self._fitted[group]
            if group not in self._under_way:
                self._under_way[group] = _Pilot(group, self._members(group))
            pilot = self._under_way[group]
        # Threads that meet a group together share its draws, and then wait for each other's.
        for wait in (False, True):
            for k, chunk in enumerate(pilot.chunks):
                if pilot.locks[k].acquire(blocking=wait):
                    try:
                        if k not in pilot.drawn:
                            draws = pilot.members.rows(chunk.turns(len(pilot.members.listed)))
                            pilot.drawn[k] = self._scan(chunk.shuffle(draws, self._pool))
                    finally:
                        pilot.locks[k].release()
        with self._lock:
            if self._under_way.pop(group, None):
                drawn = np.concatenate([pilot.drawn[k] for k in range(len(pilot.chunks))])
                mirrored = self.mirrored if group == 0 else ()
                self._fitted[group] = fit_lines(drawn, self._weights, self._n, mirrored)
            return self._fitted[group]


class _Pilot:
    def __init__(self, group: int, members: Ranked) -> None:
        self.members = members
        n_draws = _OTHER_DRAWS if group else _TIE_FREE_DRAWS
        self.chunks = list(chunks((PILOT_STREAM, group), n_draws, self.members.u.shape[1]))
        self.locks = [threading.Lock() for _ in self.chunks]
        self.drawn: dict[int, Floats] = {}
