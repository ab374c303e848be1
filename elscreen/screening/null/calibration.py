"""From evidence to p-values."""

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.defaults import LEVEL
from elscreen.screening.kernels.evidence import SEPARATED

_COUNTED_DRAWS = 20
_FITTED_SHARE, _MOST_FITTED = 0.05, 300
_NEAR, _FEWEST_NEAR = 3 * LEVEL, 10
_DRAWS_AT_THE_CUT, _MOST_DRAWS, _MOST_VALUES = 300, 200_000, 25_000_000


def p_values(evidence: Floats, null_evidence: Floats, least: float) -> Floats:
    """(1 + count)/(1 + B), continued by an exponential tail where too few draws are left to count.

    `least` is the smallest probability that so few samples could show.
    """
    null, n_draws = np.sort(null_evidence), len(null_evidence)
    order, count = np.argsort(evidence), np.empty(len(evidence), np.int64)
    count[order] = n_draws - np.searchsorted(null, evidence[order] - 1e-6)
    p = np.maximum((1.0 + count) / (1.0 + n_draws), least)

    finite = null[null < SEPARATED]
    fitted = finite[-int(np.clip(_FITTED_SHARE * n_draws, _COUNTED_DRAWS, _MOST_FITTED)) :]
    beyond = np.flatnonzero(count < _COUNTED_DRAWS)
    if len(fitted) < _COUNTED_DRAWS or len(beyond) == 0:
        return p
    # One standard error on the side of caution, since the far tail multiplies any error.
    decay = max(float(np.mean(fitted - fitted[0])), 1.0) * (1.0 + len(fitted) ** -0.5)
    start = _COUNTED_DRAWS / (1.0 + n_draws)
    # Rounded, so that tied features get one p-value and keep the matrix's order.
    excess = np.maximum(evidence[beyond] - null[-_COUNTED_DRAWS], 0.0).round(9)
    tail = np.maximum(start * np.exp(-np.minimum(excess / decay, 700.0)), least)
    p[beyond] = np.maximum(tail, count[beyond] / (1.0 + n_draws))
    return p


def further_draws(p: Floats, n_drawn: int, n_samples: int) -> int:
    """How many more draws would settle the length of the list, where features lie near its end.

    With 30 draws beyond the cut, the seed alone moves that length by a fifth.
    """
    tested = np.count_nonzero(~np.isnan(p))
    small = np.sort(p[p < _NEAR])
    near = np.flatnonzero(small * tested < _NEAR * np.arange(1, len(small) + 1)).max(initial=0)
    if near < _FEWEST_NEAR:
        return 0
    wanted = _DRAWS_AT_THE_CUT / (LEVEL * near / 2 / tested)
    return max(int(min(wanted, _MOST_DRAWS, _MOST_VALUES / n_samples)) - n_drawn, 0)
