"""Right-censored times, by Cox's partial likelihood with Efron's rule for ties."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.errors import InputError
from elscreen.core.linear import orthonormal_basis
from elscreen.families.base import Curvature, Family, RawResponse
from elscreen.families.events import read_events, warn_of_odd_censoring

FEWEST_EVENTS = 5
_LARGEST_SPAN = 60.0  # of log hazards, so that no total vanishes


class RiskSets:
    """Who was at risk at each event. Of d tied events, the kth counts the others at 1 − k/d."""

    def __init__(self, time: Floats, event: Floats) -> None:
        self._order, self._died = np.argsort(time, kind="stable"), event[:, None]
        self._events = self._order[event[self._order] == 1]
        times = time[self._events]
        self._at_risk_from = np.searchsorted(time[self._order], times)
        self._tie = [np.searchsorted(times, times, side) for side in ("left", "right")]
        self._gone = ((np.arange(len(times)) - self._tie[0]) / (self._tie[1] - self._tie[0]))[
            :, None
        ]
        self._events_by = [np.searchsorted(times, time, side) for side in ("left", "right")]

    def totals(self, values: Floats) -> Floats:
        """For each event, the sum of each column over the samples that were at risk."""
        later = np.cumsum(values[self._order[::-1]], axis=0)[::-1][self._at_risk_from]
        return later - self._gone * _between(values[self._events], *self._tie)

    def spread(self, values: Floats) -> Floats:
        """For each sample, the sum of each column over the events at which it was at risk."""
        before, until = self._events_by
        own = self._died * _between(self._gone * values, before, until)
        return _between(values, np.zeros_like(until), until) - own


def _between(values: Floats, start: Ints, stop: Ints) -> Floats:
    running = np.concatenate([np.zeros((1, values.shape[1])), np.cumsum(values, axis=0)])
    return running[stop] - running[start]


class Cox(Family):
    name, metric, metric_title = "cox", "c_index", "Harrell’s C"
    event: Floats

    @classmethod
    def read(cls, raw: RawResponse) -> Self | None:
        if raw.event is None:
            return None
        if raw.is_text or raw.values.min() < 0:
            odd = raw.values.iloc[0] if raw.is_text else float(raw.values.min())
            raise InputError(
                f"with `event`, {raw.title} must be times from 0 up, but it has {odd!r}. Correct "
                "it, or check that the two columns are not swapped."
            )
        event = read_events(raw.event, raw.positive, raw.listener)
        if event.sum() < FEWEST_EVENTS:
            raise InputError(
                f"only {event.sum():.0f} events were seen, and at least {FEWEST_EVENTS} are "
                "needed. Check the event column, or follow the samples for longer."
            )
        times = raw.values.to_numpy(float)
        warn_of_odd_censoring(times, event, raw.listener)
        return cls(times, event=event)

    @cached_property
    def _sets(self) -> RiskSets:
        return RiskSets(self.y, self.event)

    def _hazards(self, eta: Floats) -> tuple[Floats, Floats]:
        """Each sample's hazard over the largest, and each event's total of those at risk."""
        hazards = np.exp(np.maximum(eta - eta.max(), -_LARGEST_SPAN))[:, None]
        return hazards, np.maximum(self._sets.totals(hazards), np.exp(-_LARGEST_SPAN))

    @property
    def strata(self) -> Floats:
        return self.event

    def summary(self) -> dict[str, Any]:
        return super().summary() | {"n_events": int(self.event.sum())}

    def screened(self, adjusters: Floats) -> Floats:
        """The martingale residuals of the model with the adjusters alone."""
        basis = orthonormal_basis(adjusters)
        return self.residual(basis @ self.fit(basis, np.full(basis.shape[1], 1e-8)))

    @staticmethod
    def mean(eta: Floats) -> Floats:
        return eta

    def residual(self, eta: Floats) -> Floats:
        hazards, totals = self._hazards(eta)
        return self.event - (hazards * self._sets.spread(1 / totals))[:, 0]

    def deviance(self, eta: Floats) -> float:
        hazards, totals = self._hazards(eta)
        return float(2 * (np.log(totals).sum() - self.event @ np.log(hazards[:, 0])))

    def curvature(self, eta: Floats) -> Curvature:
        sets, (hazards, totals) = self._sets, self._hazards(eta)
        expected = hazards * sets.spread(1 / totals)
        return lambda columns: (
            expected * columns - hazards * sets.spread(sets.totals(hazards * columns) / totals**2)
        )

    def score(self, rows: Ints, predicted: Floats) -> float:
        """The share of comparable pairs in which the higher risk failed first."""
        time, is_event = self.y[rows], self.event[rows] == 1
        agreeing = pairs = 0
        for some in np.array_split(np.flatnonzero(is_event), len(time) // 300 + 1):
            failed = time[some, None]
            is_later = (time > failed) | ((time == failed) & ~is_event)
            agreeing += np.sum(np.sign(predicted[some, None] - predicted), where=is_later)
            pairs += int(is_later.sum())
        return 0.5 + 0.5 * agreeing / pairs if pairs else np.nan


def kaplan_meier(time: Floats, event: Floats) -> tuple[Floats, Floats]:
    """The times, from 0, and the share that survives each."""
    times, place, sizes = np.unique(time, return_inverse=True, return_counts=True)
    at_risk = len(time) - np.cumsum(sizes) + sizes
    return np.append(0.0, times), np.append(
        1.0, np.cumprod(1 - np.bincount(place, event) / at_risk)
    )
