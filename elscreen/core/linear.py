"""Projections and ranks of a few columns, which every layer needs."""

import numpy as np

from elscreen.core.arrays import Floats


def orthonormal_basis(*parts: Floats) -> Floats:
    """An orthonormal basis for the centred columns of all parts, each samples × anything."""
    columns = np.column_stack(parts)
    columns = columns[:, np.ptp(columns, axis=0) > 0]
    columns = (columns - columns.mean(axis=0)) / columns.std(axis=0)
    if columns.shape[1] == 0:
        return columns
    _, sizes, directions = np.linalg.svd(columns, full_matrices=False)
    kept = sizes > 1e-8 * sizes[0]
    return columns @ (directions[kept].T / sizes[kept])


def residual(values: Floats, basis: Floats) -> Floats:
    """What the intercept and `basis` leave of a vector, or of each row of a matrix."""
    centred = values - values.mean(axis=-1, keepdims=True)
    return centred - (centred @ basis) @ basis.T if basis.shape[1] else centred


def mid_ranks(values: Floats) -> Floats:
    """(Mid-rank − ½)/n for each value of a vector without gaps, so between 0 and 1."""
    _, level, sizes = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(sizes) - 0.5 * sizes)[level] / len(values)


def as_columns(values: Floats) -> Floats:
    """Samples × columns, whether there is one or several."""
    return values[:, None] if values.ndim == 1 else values


def spreads(columns: Floats) -> Floats:
    """Standard deviations that are safe to divide by."""
    return np.where(np.ptp(columns, axis=0) > 0, columns.std(axis=0), 1.0)


def of_length_one(rows: Floats) -> Floats:
    """Each row over its length. One that is only rounding errors becomes 0."""
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(lengths > 1e-9, lengths, np.inf)


def row_means(rows: Floats) -> Floats:
    """The mean of each row's finite values, or 0 if it has none."""
    if np.isfinite(means := rows.mean(axis=1)).all():
        return means
    seen = np.isfinite(rows)
    return np.sum(rows, axis=1, where=seen) / np.maximum(seen.sum(axis=1), 1)


def centred(rows: Floats) -> Floats:
    """Each row less its mean, with 0 for what is missing. A constant row becomes exactly 0."""
    rows = rows - np.nan_to_num(rows[:, :1], posinf=0, neginf=0)
    rows -= row_means(rows)[:, None]
    return rows if np.isfinite(rows.sum()) else np.nan_to_num(rows, posinf=0, neginf=0)
