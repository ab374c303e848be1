"""The lasso on thousands of features. With several target columns, a feature enters all or none."""

from collections.abc import Iterator

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.compiled import tight_kernel

_ENTRANTS = 60  # at a time, so that a module of correlated features does not enter whole
_SETTLED, _MOST_SWEEPS = 1e-6, 300


def lasso_path(
    values: Floats, rows: Ints, target: Floats, penalties: Floats
) -> Iterator[tuple[Ints, Floats]]:
    """For each falling penalty, the features in use and their slopes, as features × columns.

    It minimises ½ mean(residual²) + penalty · Σ‖slope‖. `values` is features × samples, of
    which it fits `rows`. `target` is those rows × columns, and is centred.
    """
    left, n = target.T.copy(), len(target)
    tolerance, aim = _SETTLED * np.sum(left**2), np.empty(len(left))

    def pulls() -> Floats:
        in_all = np.zeros((values.shape[1], len(left)), values.dtype)
        in_all[rows] = left.T / n
        return np.linalg.norm(values @ in_all, axis=1)

    used, slopes, pull = np.arange(0), np.zeros((0, len(left))), pulls()
    for penalty in penalties:
        # Features that are about to enter are taken along, which spares most second passes.
        bar = 0.85 * penalty
        while True:
            new = np.flatnonzero(pull > bar)
            new = new[np.argsort(-pull[new], kind="stable")[:_ENTRANTS]]
            used, slopes = np.append(used, new), np.pad(slopes, ((0, len(new)), (0, 0)))
            block = np.ascontiguousarray(values[used][:, rows], float)
            block -= block.mean(axis=1, keepdims=True)
            sizes = np.einsum("ij,ij->i", block, block) + 1e-9
            _descend(block, sizes, left, slopes, penalty * n, tolerance, aim)
            pull, bar = pulls(), 1.02 * penalty
            pull[used] = 0.0
            used, slopes = used[slopes.any(axis=1)], slopes[slopes.any(axis=1)]
            if pull.max() <= bar:
                break
        yield used, slopes


@tight_kernel
def _descend(block, sizes, left, slopes, penalty, tolerance, aim):  # type: ignore[no-untyped-def]
    """Coordinate descent, which updates `slopes` and the residuals `left` in place."""
    width, n = left.shape
    for _ in range(_MOST_SWEEPS):
        largest = 0.0
        for j in range(len(block)):
            length = 1e-300
            for k in range(width):
                total = sizes[j] * slopes[j, k]
                for i in range(n):
                    total += block[j, i] * left[k, i]
                aim[k] = total
                length += total * total
            kept = max(1 - penalty / length**0.5, 0.0) / sizes[j]
            for k in range(width):
                change = kept * aim[k] - slopes[j, k]
                if change != 0:
                    slopes[j, k] = kept * aim[k]
                    largest = max(largest, sizes[j] * change * change)
                    for i in range(n):
                        left[k, i] -= change * block[j, i]
        if largest <= tolerance:
            break
