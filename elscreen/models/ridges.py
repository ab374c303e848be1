"""Ridge fits to thousands of features, from dense to sparse. Each has one slope a feature."""

import numpy as np

from elscreen.core.arrays import Floats

# A feature's prior variance is exp(−rank/k) in the screen. The last fit reweights the first.
_REACHES = (np.inf, 300, 50, 10)
RIDGE_NAMES = ("all", "top_300", "top_50", "top_10", "sparse")

# Over the mean eigenvalue of the samples' Gram matrix.
_PENALTIES = np.array([0.01, 0.1, 0.3, 1.0, 3.0, 10.0])
_REWEIGHTINGS, _REWEIGHTING_PENALTY = 3, np.array([1.0])
_NEGLIGIBLE = 1e-4
# With more samples the Gram matrix is never formed, which keeps the cost linear in them.
_MOST_EXACT, _KRYLOV_STEPS = 1000, 25
_VALUES_PER_BLOCK = 1 << 21


def fit_ridges(values: Floats, target: Floats) -> Floats:
    """Fit each of the stack's ridge regressions to standardised features × samples, best first.

    Returns the slopes, as features × columns of `target` × ridges.
    """
    rank = np.arange(len(values))
    slopes = [_ridge(values, target, np.exp(-rank / reach), _PENALTIES) for reach in _REACHES]
    # Each pass takes the last one's squared slopes as prior variances, which ends near a lasso.
    sparse = slopes[0]
    for penalties in [_REWEIGHTING_PENALTY] * (_REWEIGHTINGS - 1) + [_PENALTIES[-1:]]:
        sparse = _ridge(values, target, np.sum(sparse**2, axis=1), penalties)
    return np.stack([*slopes, sparse], axis=2)


def _ridge(values: Floats, target: Floats, prior: Floats, penalties: Floats) -> Floats:
    """One ridge regression, with the penalty that has the highest marginal likelihood."""
    prior = np.where(prior > _NEGLIGIBLE * prior.max(initial=0.0), prior, 0.0)
    if not prior.any():
        return np.zeros((len(values), target.shape[1]))
    prior /= prior.sum()
    sizes, vectors, counts = _spectrum(values, prior, target)
    along, growth = vectors.T @ target, 1 + np.maximum(sizes, 0.0) / penalties[:, None]
    error = np.maximum(np.sum(along**2, axis=1) @ (1 / growth.T), 1e-300)
    best = np.argmin((len(target) - 1) * np.log(error) + np.log(growth) @ counts)
    return prior[:, None] * (values @ (vectors @ (along / growth[best, :, None]))) / penalties[best]


def ridge_duals(values: Floats, target: Floats, penalties: Floats) -> Floats:
    """A plain ridge, as samples × columns × penalties. `values` times these are its slopes."""
    sizes, vectors, _ = _spectrum(values, np.full(len(values), 1 / len(values)), target)
    shrunk = (vectors.T @ target)[:, :, None] / (np.maximum(sizes, 0.0)[:, None, None] + penalties)
    return np.tensordot(vectors, shrunk / len(values), 1).astype(values.dtype)


def like_features(values: Floats) -> Floats:
    """As few features as samples, on which a plain ridge predicts the same; if that saves time."""
    if (n := values.shape[1]) > min(len(values), _MOST_EXACT):
        return values
    sizes, vectors = np.linalg.eigh((values.T @ values).astype(float) * (n / len(values)))
    return (vectors * np.sqrt(np.maximum(sizes, 0.0))).T


def _spectrum(values: Floats, prior: Floats, target: Floats) -> tuple[Floats, Floats, Floats]:
    """The Gram matrix's eigenvalues and eigenvectors, and how many eigenvalues each stands for."""
    n, used = len(target), np.flatnonzero(prior)
    if n > _MOST_EXACT:
        return _krylov_spectrum(values, prior, target)
    gram = np.zeros((n, n))
    for rows in np.array_split(used, -(-len(used) * n // _VALUES_PER_BLOCK)):
        block = values[rows]
        block *= np.sqrt(prior[rows, None])
        gram += block.T @ block
    return *np.linalg.eigh(gram), np.ones(n)


def _krylov_spectrum(
    values: Floats, prior: Floats, target: Floats
) -> tuple[Floats, Floats, Floats]:
    """Approximate the Gram matrix's spectrum by a few Lanczos steps, for many samples.

    A random probe estimates how many eigenvalues each of the few stands for.
    """
    used = np.flatnonzero(prior)
    rows = used if 4 * len(used) < used[-1] else slice(used[-1] + 1)
    values, prior = values[rows], prior[rows, None].astype(values.dtype)
    probe = np.random.default_rng(0).choice([-1.0, 1.0], len(target))
    basis, images = np.empty((len(target), 0)), list[Floats]()
    ahead = np.column_stack([target / np.linalg.norm(target), probe / np.linalg.norm(probe)])
    for _ in range(_KRYLOV_STEPS):
        size = np.linalg.norm(ahead)
        for _ in range(2):  # once leaves rounding errors that grow
            ahead = ahead - basis @ (basis.T @ ahead)
        directions, lengths, _ = np.linalg.svd(ahead, full_matrices=False)
        if (fresh := directions[:, lengths > 1e-7 * size]).size == 0:
            break
        ahead = ((prior * (values @ fresh.astype(values.dtype))).T @ values).T.astype(float)
        basis, images = np.column_stack([basis, fresh]), [*images, ahead]
    sizes, turn = np.linalg.eigh(basis.T @ np.column_stack(images))
    return sizes, basis @ turn, (probe @ basis @ turn) ** 2
