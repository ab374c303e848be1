"""Each gene's scores against the response and against its permutations, added up over each set.

A score is a z statistic: the correlation of a polynomial in the gene's ranks with the response,
given the covariates. All genes meet the same permutations, which keeps their correlations.
"""

import numpy as np

from elscreen.core.arrays import Block, FeatureSource, Floats, Ints
from elscreen.core.blas import one_blas_thread
from elscreen.core.blocks import Columns, in_parallel, map_blocks
from elscreen.core.linear import as_columns, mid_ranks, orthonormal_basis, residual
from elscreen.design.design import Design
from elscreen.findings.gene_sets.collection import Collection
from elscreen.screening.adjustment import dense_ranks, remove_from_features, untied_rows
from elscreen.screening.kernels.null import Chunk
from elscreen.screening.kernels.ranks import rank_block
from elscreen.screening.options import ScreenOptions
from elscreen.screening.target import Target

_STREAM = 100  # apart from the screen's streams of random numbers
# A larger |z| counts as this, so that one outstanding gene cannot carry a set.
_LARGEST_SCORE = 4.0
# Scores are whole multiples of 1/32. Their sums are then exact, whatever the shards.
_STEPS = 32
# The sets share their null, so many sets need few permutations each.
_SET_DRAWS, _FEWEST_DRAWS, _MOST_DRAWS = 2_500_000, 400, 2000
_MOST_PERMUTED_VALUES, _FEWEST_DRAWS_IF_LARGE = 20_000_000, 100
_SCORES_PER_RUN = 1 << 22


class Scorer:
    """A gene has 2 × `width` + 2 scores under each arrangement of the samples, in this order:

    `width` signed scores of a straight relation (more than one for several classes, or a cycle),
    `width` signed scores of a bend, the mean square of the straight scores, and the mean square of
    all that are not straight. Arrangement 0 is the study as it is.
    """

    def __init__(self, design: Design, options: ScreenOptions, n_sets: int) -> None:
        target = Target(design, options.response_transform)
        self._nuisance, self._n = target.nuisance, len(design)
        with one_blas_thread():
            self.contrasts = _contrasts(target, options)
        self.width = self.contrasts[0].shape[1]
        self._bends_in_the_gene = len(self.contrasts) == 1
        columns = np.column_stack(self.contrasts)
        affordable = _MOST_PERMUTED_VALUES // columns.size
        wanted = int(np.clip(_SET_DRAWS // (n_sets * self.width), _FEWEST_DRAWS, _MOST_DRAWS))
        self.n_draws = min(wanted, max(affordable, _FEWEST_DRAWS_IF_LARGE))
        orders = _arrangements(target, self.n_draws, options.seed)
        self._permuted = columns.T[:, orders].reshape(-1, self._n).T

    def sums(
        self, source: FeatureSource, sets: Collection, start: int, stop: int, threads: int
    ) -> Columns:
        """For rows `start` to `stop`: their observed scores, and their part of each total.

        A gene's score is the mean over its probes, so that it counts once.
        """
        weights = (1 / np.bincount(sets.gene_of_row)).astype(np.float32)[sets.gene_of_row]
        members = sets.members.tocsc()
        step = max(_SCORES_PER_RUN // (self.n_draws * (2 * self.width + 2)), 1)

        def add_up(first: int) -> tuple[Floats, ...]:
            rows = slice(first, min(first + step, stop))
            scores = map_blocks(self._scores, source, rows.start, rows.stop, 1)["scores"]
            observed = scores[:, :, 0].copy()
            scores = scores.reshape(len(scores), -1)
            weighted = np.rint(scores * (_STEPS * weights[rows, None]))
            squares = np.rint(weighted * scores)
            in_sets = members[:, sets.gene_of_row[rows]].tocsr() @ weighted
            overall = [part.sum(axis=0, dtype=float) for part in (weighted, squares)]
            return observed, in_sets, np.array(overall)

        observed, overall = [], np.zeros(1)
        in_sets: Floats = np.zeros(1, np.float32)
        with one_blas_thread():
            for part in in_parallel(add_up, range(start, stop, step), threads):
                observed.append(part[0])
                in_sets, overall = in_sets + part[1], overall + part[2]
        shape = (-1, 2 * self.width + 2, self.n_draws + 1)
        return {
            "observed": np.concatenate(observed),
            "total_in_sets": np.reshape(in_sets / _STEPS, shape),
            "total_overall": np.reshape(overall / _STEPS, shape),
        }

    def _scores(self, block: Block) -> Columns:
        polynomials = self._polynomials(block, 3 if self._bends_in_the_gene else 1)
        products = [(each @ self._permuted).astype(np.float32) for each in polynomials]
        z = np.stack(products, axis=1).reshape(block.shape[0], 3, self.width, -1)
        np.clip(z, -_LARGEST_SCORE, _LARGEST_SCORE, out=z)
        squares = np.mean(z**2, axis=2, keepdims=True)
        parts = z[:, 0], z[:, 1], squares[:, 0], (squares[:, 1] + squares[:, 2]) / 2
        return {"scores": np.concatenate(parts, axis=1)}

    def _polynomials(self, block: Block, degree: int) -> list[Floats]:
        """Orthonormal polynomials in each gene's ranks, free of the covariates. A gap is 0."""
        if self._nuisance.freedom < self._n - 1:
            block = remove_from_features(block, self._nuisance, untied_rows(rank_block(block)))
        u = dense_ranks(block)
        seen, centred = ~np.isnan(u), np.nan_to_num(u - 0.5)
        n_seen, power = np.maximum(seen.sum(axis=1, keepdims=True), 1), np.ones_like(u)
        found: list[Floats] = []
        for _ in range(degree):
            power = power * centred
            left = self._nuisance.remove(seen * (power - power.sum(axis=1, keepdims=True) / n_seen))
            for lower in found:
                left -= lower * np.sum(left * lower, axis=1, keepdims=True)
            size = np.linalg.norm(left, axis=1, keepdims=True)
            found.append(left / np.where(size > 1e-8, size, np.inf))
        return found


def _contrasts(target: Target, options: ScreenOptions) -> list[Floats]:
    """What the genes are correlated with, each samples × columns with variance 1.

    In the marginal model that is the response, and a curve is a polynomial in the gene. Otherwise
    the curve is along the time or the index, and there is a straight, a bent and a wavy contrast.
    Where groups are compared over time, each is the difference between the groups' curves.
    """
    design = target.design
    r, along, is_time = as_columns(target.r), design.index, options.question.response_is_time
    if is_time:
        along = design.response.y
        r = (
            np.ones((len(r), 1))
            if design.group is None
            else orthonormal_basis(target.group_contrasts)
        )
    if along is None:
        return [r]
    if options.period:
        angle = 2 * np.pi * along[:, None] / options.period
        curves = [np.hstack([r * np.cos(k * angle), r * np.sin(k * angle)]) for k in (1, 2, 3)]
    else:
        u = mid_ranks(along)[:, None] - 0.5
        curves = [r * u ** (is_time + k) for k in range(3)]
    contrasts, taken = [], target.basis
    for curve in curves:
        left = residual(target.nuisance.remove(curve.T), taken).T
        for column in left.T:  # one at a time, so that each keeps its sign and meaning
            column[:] = residual(column, taken)
            column *= 1 / column.std() if column.std() > 1e-8 else 0.0
            taken = orthonormal_basis(taken, column)
        contrasts.append(left)
    return contrasts


def _arrangements(target: Target, n_draws: int, seed: int) -> Ints:
    """The samples as they are, and then in each of the permutations that the design allows."""
    pool, n = target.pool(), len(target.design)
    # Start from the pool's own order, so that the order of the files' samples does not matter.
    rising = rank_block(np.argsort(pool.order)[None] + 1.0)
    orders = np.tile(np.arange(n, dtype=np.int32), (n_draws + 1, 1))
    for first in range(0, n_draws, 50):
        chunk = Chunk((_STREAM, seed), first, min(first + 50, n_draws))
        dealt = chunk.shuffle(rising.rows(chunk.turns(1)), pool).sample
        orders[1 + chunk.start : 1 + chunk.stop, pool.order] = dealt
    return orders
