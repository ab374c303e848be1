"""Which features act together: draws from a spike-and-slab posterior, by Gibbs sampling.

The target is a sum of effects and Gaussian noise. A candidate has no effect, or one of a few kinds,
each a Gaussian prior on the coefficients of its orthonormal functions. The share of candidates
with an effect, the shares of the kinds, the effects' size and the noise are all learned.
"""

from collections.abc import Iterator

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.compiled import tight_kernel

# The shares of an effect's variance that fall to each function, smoothest first, if it is
# straight, a bowl, smooth or wavy.
KINDS = np.array(
    [
        [1.0, 0.004, 0.004, 0.001, 0.001, 0.001],
        [0.1, 1.0, 0.02, 0.05, 0.005, 0.005],
        [1.0, 0.3, 0.5, 0.1, 0.1, 0.02],
        [0.3, 0.3, 1.0, 0.5, 0.5, 0.2],
    ]
)
KINDS /= KINDS.sum(axis=1, keepdims=True)

_WARM_UP, _SWEEPS = 120, 250
# Chains are added until their probabilities have at most this standard error.
_FEWEST_CHAINS, _MOST_CHAINS, _ERROR = 2, 5, 0.05
_PARTNERS, _ALIKE = 4, 0.3  # an effect may move to so many candidates, if they correlate so well
_LEAST_VISITS = 0.04  # the share of sweeps that visit a candidate of which nothing is expected
_SIZES, _FAINTEST = 16, 8.0  # of an effect's sum of squares, where the target's is n
# The number of effects has a gamma prior, of shape 1, that is cut off at a tenth of the samples.
_PRIOR_EXPECTS, _MOST_EXPECTED = 5.0, 40


def draw_effects(
    functions: Floats, target: Floats, freedom: float, weights: Floats, n_screened: int, seed: int
) -> Iterator[Ints]:
    """Yield, draw by draw, the candidates that have an effect.

    `functions` is candidates × functions × samples, and `target` columns × samples with `freedom`
    degrees of freedom each. A candidate's prior odds are `weights` times those of one feature.
    """
    n_candidates, n_functions, _ = functions.shape
    width, rng = len(target), np.random.default_rng(seed)
    target = target * np.sqrt(freedom * width / np.sum(target**2))
    sizes = np.geomspace(min(_FAINTEST, freedom / 4), freedom, _SIZES)
    pairs, alone = _pairs(functions[:, 0]), np.arange(n_candidates)
    most = min(freedom / 10, n_screened / 4, _MOST_EXPECTED)
    counts = np.zeros((_MOST_CHAINS, n_candidates))
    for chain in range(_MOST_CHAINS):
        if (
            chain >= _FEWEST_CHAINS
            and counts[:chain].std(axis=0, ddof=1).max() <= _ERROR * _SWEEPS * chain**0.5
        ):
            return
        left, kinds = target.astype(np.float32), np.full(n_candidates, -1)
        slopes = np.zeros((n_candidates, n_functions, width))
        chances, visits = np.zeros(n_candidates), np.ones(n_candidates)
        for sweep in range(_WARM_UP + _SWEEPS):
            active = np.flatnonzero(kinds >= 0)
            if sweep >= _WARM_UP:
                counts[chain, active] += 1
                yield active
            elif sweep >= 5:  # Visits may follow the chain only before its draws count.
                visits = _LEAST_VISITS + 4 * np.sqrt(chances / sweep)
            left_over = np.sum(left**2, dtype=float) + 0.01 * width
            noise = left_over / rng.chisquare(freedom * width)
            squares = np.sum(slopes[active] ** 2 / KINDS[kinds[active], :, None])
            odds = -0.5 * (slopes[active].size * np.log(sizes) + squares / sizes)
            variances = KINDS * sizes[np.argmax(odds + rng.gumbel(size=_SIZES))]
            # Effects that hide each other show only together, so a chain first looks for many.
            drawn = rng.gamma(1 + len(active)) / (1 + 1 / _PRIOR_EXPECTS)
            rate = (most if sweep < _WARM_UP / 3 else min(drawn, most)) / n_screened
            shares = rng.dirichlet(1 + np.bincount(kinds[active], minlength=len(KINDS)))
            priors = np.log(rate * shares) - 0.5 * width * np.log1p(variances / noise).sum(axis=1)
            visited = alone[rng.random(n_candidates) < visits]
            moves = np.concatenate([np.column_stack([visited, visited]), pairs])
            _sweep(
                functions, left, kinds, slopes, chances, moves, np.log(weights), priors,
                variances / (variances + noise), noise, np.empty((2, n_functions, width)),
                np.empty(2 * len(KINDS)), rng.integers(1 << 32),
            )  # fmt: skip


def _pairs(lines: Floats) -> Ints:
    """Each candidate with those that are most like it."""
    likeness = np.abs(lines @ lines.T)
    np.fill_diagonal(likeness, -1.0)
    rows, pairs = np.arange(len(lines)), []
    for _ in range(min(_PARTNERS, len(lines) - 1)):
        nearest = likeness.argmax(axis=1)
        pairs.append(np.sort(np.column_stack([rows, nearest]))[likeness[rows, nearest] >= _ALIKE])
        likeness[rows, nearest] = -1.0
    return np.unique(np.concatenate([np.empty((0, 2), np.int64), *pairs]), axis=0)


@tight_kernel
def _sweep(  # type: ignore[no-untyped-def]
    functions, left, kinds, slopes, chances, moves, log_weights, priors, shrink, noise, along, odds,
    seed,
):  # fmt: skip
    """For a move (j, j), redraw j's effect or its absence. For (j, k), if just one of the two has
    an effect, redraw which, so that correlated candidates take turns. `along` and `odds` are room.
    """
    np.random.seed(seed)  # numba's own generator, one for each thread  # noqa: NPY002
    n_kinds, n_functions = shrink.shape
    width, n = left.shape
    for move in range(len(moves)):
        first, second = moves[move, 0], moves[move, 1]
        is_pair = first != second
        if is_pair and (kinds[first] >= 0) == (kinds[second] >= 0):
            continue
        holder = first if kinds[first] >= 0 else second
        if kinds[holder] >= 0:
            _add(left, functions, slopes, holder, 1.0)
            kinds[holder] = -1
        n_options, highest = n_kinds * (1 + is_pair), -1e300 if is_pair else 0.0
        for side in range(1 + is_pair):
            j = moves[move, side]
            for kind in range(n_kinds):
                odds[side * n_kinds + kind] = priors[kind] + log_weights[j]
            for f in range(n_functions):
                for c in range(width):
                    product = np.float32(0.0)
                    for i in range(n):
                        product += functions[j, f, i] * left[c, i]
                    along[side, f, c] = product
                    for kind in range(n_kinds):
                        odds[side * n_kinds + kind] += shrink[kind, f] * product**2 / (2 * noise)
        for option in range(n_options):
            highest = max(highest, odds[option])
        none, total = 0.0 if is_pair else np.exp(-highest), 0.0
        for option in range(n_options):
            total += np.exp(odds[option] - highest)
            odds[option] = total
        if not is_pair:
            chances[first] += total / (total + none)
        drawn = np.random.random() * (total + none)  # noqa: NPY002
        for option in range(n_options):
            if drawn <= odds[option]:
                side, kind = option // n_kinds, option % n_kinds
                j = moves[move, side]
                kinds[j] = kind
                for f in range(n_functions):
                    for c in range(width):
                        error = (noise * shrink[kind, f]) ** 0.5 * np.random.randn()  # noqa: NPY002
                        slopes[j, f, c] = shrink[kind, f] * along[side, f, c] + error
                _add(left, functions, slopes, j, -1.0)
                break


@tight_kernel
def _add(left, functions, slopes, j, sign):  # type: ignore[no-untyped-def]
    for f in range(functions.shape[1]):
        for c in range(left.shape[0]):
            slope = np.float32(sign * slopes[j, f, c])
            for i in range(left.shape[1]):
                left[c, i] += slope * functions[j, f, i]
