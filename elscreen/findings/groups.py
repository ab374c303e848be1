"""How the groups differ in a gene: in its effect, or in its curve's level, amplitude and timing."""

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.blocks import Columns
from elscreen.design.design import Design
from elscreen.inference.estimates import peaks

_LEAST_RANGE_RATIO = 1.5


def between_effects(columns: Columns, design: Design) -> tuple[Columns, np.ndarray]:
    """Each group's own effect, and words that name the group whose difference is `effect`."""
    own = columns["own"][np.arange(len(columns["own"])), columns["column"]]
    words = [[f"effect {way} in {k}" for k in design.group_labels] for way in ("lower", "higher")]
    shapes = np.array(words, object)[1 * (columns["effect"] > 0), columns["group"]]
    return {f"effect_{label}": own[:, k] for k, label in enumerate(design.group_labels)}, shapes


def between_curves(
    columns: Columns, grid: Floats, design: Design
) -> tuple[Columns, Columns, np.ndarray]:
    """Each group's range and peak; how the most unlike group differs from the reference; words."""
    curves, labels, period = columns["curve"].astype(float), design.group_labels, design.period
    ranges = np.ptp(curves, axis=2)
    tops = np.column_stack([peaks(curves[:, k], grid, period) for k in range(len(labels))])
    own: Columns = {}
    for k, label in enumerate(labels):
        own |= {f"range_{label}": ranges[:, k], f"peak_{label}": tops[:, k]}
    reference = design.group_reference
    swings = np.nan_to_num(np.ptp(curves - curves[:, reference, None], axis=2))
    swings[:, reference] = -1.0
    other = np.arange(len(curves)), swings.argmax(axis=1)
    shift = tops[other] - tops[:, reference]
    with np.errstate(all="ignore"):
        compared = {
            "level_difference": columns["own"][:, 0][other],
            "amplitude_ratio": ranges[other] / ranges[:, reference],
            "peak_shift": shift if period is None else (shift + period / 2) % period - period / 2,
        }
    words = np.array([f"changes more in {label}" for label in labels], dtype=object)
    is_unequal = ranges.max(axis=1) >= _LEAST_RANGE_RATIO * ranges.min(axis=1)
    return own, compared, np.where(is_unequal, words[ranges.argmax(axis=1)], "different course")
