"""`nonlinear_p`: is a gene's relation to the response more than a straight line, or a shift?

Each part is safe where the relation is straight, whatever the response's distribution.
docs/method.md says why.
"""

from itertools import combinations

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats, Mask
from elscreen.core.blocks import Columns
from elscreen.core.linear import centred
from elscreen.findings.shapes import BINS, bin_means
from elscreen.inference.linear import have_floors

# The windows' χ² under a straight relation stays below this multiple of the line's own.
_MOST_FROM_A_LINE = 2.0
_STRETCHES = [(a, b) for a, b in combinations(range(0, BINS + 1, BINS // 10), 2) if b - a >= 10]
# All but the first hardly ever give a small p-value by chance, so the weights may exceed 1.
_WEIGHTS = {"bend": 0.95, "beyond": 0.3, "turn": 0.3, "spread": 0.1}


def curvature_parts(columns: Columns, looked_at: Columns) -> Columns:
    """The weighted odds, 1/p − 1, of each part that applies. `columns` are the screen's."""
    from scipy.special import ndtr, ndtri

    parts = {"bend": columns["bend_p"]} if "bend_p" in columns else {}
    if "is_straight" in columns and not np.isnan(columns.get("el_p", np.nan)).all():
        straight = np.fmin(columns["line_p"], columns["monotone_p"]).clip(1e-300)
        excess = ndtri(columns["el_p"] / 2) ** 2 - _MOST_FROM_A_LINE * ndtri(straight / 2) ** 2
        parts |= looked_at | {"beyond": 2 * ndtr(-np.sqrt(np.maximum(excess, 0.0)))}
    return {name: _WEIGHTS[name] * (1 / np.maximum(p, 1e-300) - 1) for name, p in parts.items()}


def spread_p(genes: Floats, classes: Floats, is_member: Mask, freedom: Floats) -> Floats:
    """Fligner and Killeen's test of a class's spread. `is_member` is genes × samples.

    It is 1 for a gene with a floor, since a count's spread follows its mean.
    """
    from scipy.special import ndtr, ndtri

    table = pd.DataFrame(genes.T)
    sizes = (table - table.groupby(classes).transform("median")).abs()
    scores = centred(ndtri(0.5 + sizes.rank() / (2 * sizes.count() + 2)).to_numpy().T)
    members = centred(np.where(np.isnan(genes), np.nan, is_member))
    lengths = np.linalg.norm(scores, axis=1) * np.linalg.norm(members, axis=1) + 1e-300
    z = np.sum(scores * members, axis=1) / lengths * np.sqrt(freedom)
    return np.where(have_floors(genes), 1.0, 2 * ndtr(-np.abs(z)))


def turn_p(genes: Floats, response: Floats, freedom: Floats) -> Floats:
    """Whether the response rises along one stretch of a gene's ranks, and falls along another."""
    from scipy.special import ndtr

    response = np.where(np.isnan(genes), 0.0, response)
    counts = np.sum(~np.isnan(genes), axis=1)
    means, squares = (bin_means(genes, each, counts) for each in (response, response**2))
    scores = []
    for start, stop in _STRETCHES:
        along, own = np.arange(stop - start) - (stop - start - 1) / 2, means[:, start:stop]
        variance = squares[:, start:stop].mean(axis=1) - own.mean(axis=1) ** 2
        spread = np.sqrt((variance.clip(0) + 1e-9) * (along @ along))
        scores.append(np.einsum("gb,b->g", own, along) / spread)
    both = np.minimum(np.max(scores, axis=0), -np.min(scores, axis=0))
    z = both * np.sqrt(counts * freedom / genes.shape[1] / BINS)
    return np.minimum(len(_STRETCHES) * ndtr(-z), 1.0)
