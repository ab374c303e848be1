"""Sorting many rows at once, several times as fast as `argsort`.

Each value is put in one of 2²² even bins of its row's range, and the bins are sorted as plain
integers. The few values that share a bin are put in order afterwards, by `sort_run`.
"""

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.compiled import greater, lesser, tight_kernel

_DIGIT_BITS = 11
_BUCKETS = 1 << _DIGIT_BITS
_LAST_BIN = _BUCKETS * _BUCKETS - 1

# Up to this length NumPy sorts 32-bit integers in registers. Longer rows go by radix.
_PLACE_BITS = 9
_SHORT_ROW = 1 << _PLACE_BITS


def sort_rows(values: Floats, lengths: Ints) -> tuple[Ints, Ints]:
    """For the first `lengths` values of each row: their places in order of bin, and those bins."""
    width = max(int(lengths.max(initial=1)), 1)
    bins, places = (
        np.empty((len(values), width), np.uint32),
        np.empty((len(values), width), np.int32),
    )
    if width <= _SHORT_ROW:
        _fill_bins(values, lengths, True, bins)
        bins.sort(axis=1)
        _unpack(bins.ravel(), places.ravel())
    else:
        _fill_bins(values, lengths, False, bins)
        counts = np.empty((2, _BUCKETS), np.uint32)
        _radix_sort(bins, lengths, np.empty(width, np.uint64), counts, places)
    return places, bins


@tight_kernel
def _fill_bins(values: Floats, lengths: Ints, with_place: bool, bins: Ints) -> None:
    shift, place_mask = (_PLACE_BITS, _SHORT_ROW - 1) if with_place else (0, 0)
    for row in range(len(values)):
        x, out = values[row, : lengths[row]], bins[row]
        low, high = 1e300, -1e300
        for i in range(len(x)):
            low, high = lesser(low, x[i]), greater(high, x[i])
        low, high = max(low, -1e300), min(high, 1e300)
        scale = _LAST_BIN / max(high - low, 1e-300)
        for i in range(len(x)):
            at = np.int32(lesser(greater((x[i] - low) * scale, 0.0), _LAST_BIN))
            out[i] = (at << shift) | (i & place_mask)
        out[len(x) :] = 2**32 - 1


@tight_kernel
def _unpack(packed: Ints, places: Ints) -> None:
    for i in range(len(packed)):
        places[i] = packed[i] & (_SHORT_ROW - 1)
        packed[i] >>= _PLACE_BITS


@tight_kernel
def _radix_sort(bins: Ints, lengths: Ints, halfway: Ints, counts: Ints, places: Ints) -> None:
    low, high = counts[0], counts[1]
    for row in range(len(bins)):
        key, place = bins[row, : lengths[row]], places[row]
        low[:], high[:] = 0, 0
        for i in range(len(key)):
            low[np.uint32(key[i] & (_BUCKETS - 1))] += 1
            high[np.uint32(key[i] >> _DIGIT_BITS)] += 1
        below_low = below_high = 0
        for bucket in range(_BUCKETS):
            low[bucket], below_low = below_low, below_low + low[bucket]
            high[bucket], below_high = below_high, below_high + high[bucket]
        for i in range(len(key)):
            digit = np.uint32(key[i] & (_BUCKETS - 1))
            halfway[low[digit]] = (np.int64(key[i]) << 32) | i
            low[digit] += 1
        for i in range(len(key)):
            entry = np.int64(halfway[i])
            digit = np.uint32(entry >> (32 + _DIGIT_BITS))
            key[high[digit]], place[high[digit]] = entry >> 32, entry & 0xFFFFFFFF
            high[digit] += 1


@tight_kernel
def sort_run(values: Floats, places: Ints) -> None:
    """Order the places of one bin by value. A Shell sort, as an outlier may crowd all into one."""
    falls = 0
    for i in range(len(places) - 1):
        falls += values[places[i]] > values[places[i + 1]]
    gap = len(places) if falls else 1
    while gap > 1:
        gap = max(gap * 4 // 9, 1)
        for i in range(gap, len(places)):
            moved, at = places[i], i
            while at >= gap and values[places[at - gap]] > values[moved]:
                places[at] = places[at - gap]
                at -= gap
            places[at] = moved
