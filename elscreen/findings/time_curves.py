"""Each gene's fitted curve over time: its peak, and the distance from its trough to its peak."""

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.blocks import Columns
from elscreen.findings.least_squares import Fits

GRID_POINTS = 48
_FEW_TIMES = 12  # with no more, the curve is given at the times themselves, and not between them
_MOST_HARMONICS, _MOST_TERMS = 4, 11
_SAMPLES_PER_TERM = 2.5
_COST_PER_TERM = 3.0  # in deviance; above AIC's 2, since a wiggle that is noise moves the peak


class TimeCurves:
    """A curve is a line and sine waves or, with a period, harmonics of it.

    Each gene takes as many terms as pay for themselves. With groups, each has its own curve.
    """

    def __init__(self, time: Floats, period: float | None, groups: Ints | None) -> None:
        self._period = period
        groups = np.zeros(len(time), np.int64) if groups is None else groups
        self._n_groups = int(groups.max()) + 1
        times = np.unique(time if period is None else (time / period).round(9) % 1 * period)
        affordable = len(time) / self._n_groups / _SAMPLES_PER_TERM
        most = int(max(min(len(times) - 1, affordable, _MOST_TERMS), 1))
        if period is None:
            self.grid, sizes = _grid(times), np.arange(1, most + 1)
            at_samples, at_grid = (_sines(_places(t, times), most) for t in (time, self.grid))
        else:
            self.grid = np.arange(GRID_POINTS) * period / GRID_POINTS
            sizes = 2 * np.arange(1, np.clip(most // 2, 1, _MOST_HARMONICS) + 1)
            at_samples, at_grid = (_harmonics(t / period, sizes[-1]) for t in (time, self.grid))
        # The groups' levels come first, then every group's first term, and so on.
        members = np.eye(self._n_groups)
        self.terms = self._with_groups(at_samples, members[groups])
        self._at_grid = np.array(
            [self._with_groups(at_grid, np.tile(own, (len(at_grid), 1))) for own in members]
        )
        self._at_grid -= self.terms.mean(axis=0)
        self._sizes = self._n_groups * (sizes + 1) - 1

    @staticmethod
    def _with_groups(functions: Floats, members: Floats) -> Floats:
        products = functions[:, :, None] * members[:, None, :]
        return np.column_stack([members[:, 1:], products.reshape(len(functions), -1)])

    def describe(self, fits: Fits) -> Columns:
        """`curve` is genes × groups × grid, and `effects` genes × 1 × (estimate, low, high).

        With groups the effect is that of the difference between the two curves that differ most,
        and the peak is that of the groups' average.
        """
        size = self._best_size(fits)
        curves = np.einsum("gk,ctk->gct", fits.coefficients(size), self._at_grid)
        pairs = np.transpose(np.triu_indices(self._n_groups, 1))
        if len(pairs):
            swings = [np.ptp(curves[:, a] - curves[:, b], axis=1) for a, b in pairs]
            a, b = pairs[np.argmax(swings, axis=0)].T
            rows = np.arange(len(curves))
            curve = curves[rows, a] - curves[rows, b]
            top, bottom = curve.argmax(axis=1), curve.argmin(axis=1)
            weights = self._at_grid[a, top] - self._at_grid[a, bottom]
            weights -= self._at_grid[b, top] - self._at_grid[b, bottom]
        else:
            top, bottom = curves[:, 0].argmax(axis=1), curves[:, 0].argmin(axis=1)
            weights = self._at_grid[0, top] - self._at_grid[0, bottom]
        effects = fits.contrast(weights, size)
        curves[np.isnan(effects[0])] = np.nan
        return {
            "effects": effects.T[:, None, :],
            "peak": self.peaks(curves.mean(axis=1)),
            "curve": (curves + fits.means[:, None, None]).astype(np.float32),
        }

    def _best_size(self, fits: Fits) -> Ints:
        """The size with the best Akaike criterion, corrected for few samples."""
        n, left = fits.freedom[:, :1], fits.freedom[:, self._sizes]
        errors = np.maximum(fits.errors[:, self._sizes], 1e-12 * fits.errors[:, :1]) + 1e-300
        charge = _COST_PER_TERM * (n - left) * n / np.maximum(left, 1e-3)
        return self._sizes[np.argmin(n * np.log(errors) + charge, axis=1)]

    def peaks(self, curves: Floats) -> Floats:
        """The time of each row's maximum, or NaN if it is flat."""
        top = curves.argmax(axis=1)
        peaks = self.grid[top]
        if self._period is not None:
            # A parabola through three points places the peak between those of the grid.
            around = (top[:, None] + [-1, 0, 1]) % GRID_POINTS
            before, at, after = np.take_along_axis(curves, around, axis=1).T
            shift = (after - before) / np.maximum(2 * (2 * at - before - after), 1e-300)
            peaks = (peaks + shift * self._period / GRID_POINTS).round(9) % self._period
        return np.where(np.ptp(curves, axis=1) > 1e-10, peaks, np.nan)


def troughs(time: Floats, period: float, centred_genes: Floats) -> Floats:
    """The time at which the cosine that best matches each gene is lowest."""
    cosine, sine = np.linalg.lstsq(_harmonics(time / period, 2), centred_genes.T, rcond=1e-6)[0]
    return np.arctan2(-sine, -cosine) * period / (2 * np.pi)


def _grid(times: Floats) -> Floats:
    if len(times) <= _FEW_TIMES:
        return times
    return np.interp(np.linspace(0, 1, GRID_POINTS), _places(times, times), times)


def _places(at: Floats, times: Floats) -> Floats:
    """Times on a scale from 0 to 1 that spreads them out, so that doubling doses are even."""
    order = np.interp(at, times, np.linspace(0, 1, len(times)))
    return order if len(times) <= _FEW_TIMES else (order + (at - times[0]) / np.ptp(times)) / 2


def _sines(places: Floats, count: int) -> Floats:
    return np.column_stack([places, np.sin(np.pi * places[:, None] * np.arange(1, count))])


def _harmonics(phases: Floats, count: int) -> Floats:
    angles = 2 * np.pi * phases[:, None] * np.arange(1, count // 2 + 1)
    # Rounding makes a wave that is zero at every sample exactly zero.
    return np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(len(phases), -1).round(12)
