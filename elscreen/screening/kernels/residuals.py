"""Regressing covariates out of features."""

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.compiled import kernel

_FILL_PASSES = 8


@kernel
def remove_directions(values: Floats, rows: np.ndarray, directions: Floats, subjects: Ints) -> None:
    """Replace rows by their residuals, one by one so that the block's size cannot matter.

    `subjects` may be empty. Otherwise their means go too, and `directions` sum to 0 within each.
    Missing values are filled with the fit until it settles. Residuals are rounded, so that ties
    stay ties and a feature that the covariates determine becomes constant.
    """
    n = values.shape[1]
    filled, fit = np.empty(n), np.empty(n)
    sizes = np.bincount(subjects)
    sums = np.empty(len(sizes))
    for row in rows:
        x, total, observed = values[row], 0.0, 0
        for i in range(n):
            is_seen = not np.isnan(x[i])
            total, observed = total + (x[i] if is_seen else 0.0), observed + is_seen
        for i in range(n):
            fit[i] = total / max(observed, 1)
        for _ in range(1 if observed == n else _FILL_PASSES):
            mean = spread = 0.0
            for i in range(n):
                filled[i] = fit[i] if np.isnan(x[i]) else x[i]
                mean += filled[i]
            mean /= n
            for i in range(n):
                filled[i] -= mean
                spread += filled[i] * filled[i]
                fit[i] = mean
            for subject in range(len(sums)):
                sums[subject] = 0.0
            for i in range(len(subjects)):
                sums[subjects[i]] += filled[i]
            for i in range(len(subjects)):
                fit[i] += sums[subjects[i]] / sizes[subjects[i]]
            for k in range(len(directions)):
                coefficient = 0.0
                for i in range(n):
                    coefficient += directions[k, i] * filled[i]
                for i in range(n):
                    fit[i] += coefficient * directions[k, i]
        unit = 1e-9 * np.sqrt(spread / n) + 1e-13 * abs(mean) + 1e-300
        for i in range(n):
            x[i] = np.rint((x[i] - fit[i]) / unit) * unit
