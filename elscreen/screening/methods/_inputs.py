"""Put a screener's inputs in the form that its formula assumes."""

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.errors import InputError
from elscreen.screening.methods import Target


def rescale(rows: Floats) -> Floats:
    """Bring each row into (−1, 1), so that no power of it overflows. No digit is lost."""
    _, exponent = np.frexp(np.abs(rows).max(axis=-1, keepdims=True))
    return np.ldexp(rows, -exponent)


def standardise(rows: Floats) -> Floats:
    """Give each row mean 0 and mean square 1."""
    centred = rescale(rows)
    centred -= centred.mean(axis=-1, keepdims=True)
    spread = np.sqrt(np.mean(centred**2, axis=-1, keepdims=True))
    return centred / np.where(spread > 0, spread, 1.0)


def index_of(target: Target) -> Floats:
    if target.index is None or np.ptp(target.index) == 0:
        raise InputError("The varying model needs an index that differs between samples.")
    return target.index
