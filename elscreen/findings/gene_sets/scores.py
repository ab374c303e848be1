"""Each gene's scores against the response and against its permutations, added up over each set.

A score is a z statistic: the correlation of a polynomial in the gene's ranks with a column of the
hypothesis, given the rest of it. All genes meet the same arrangements, which keeps
their correlations.
"""

import numpy as np
import pandas as pd

from elscreen.core.arrays import Block, FeatureSource, Floats, to_dense
from elscreen.core.blas import one_blas_thread
from elscreen.core.blocks import Columns, in_parallel, map_blocks
from elscreen.core.linear import centred
from elscreen.design.design import FEWEST_TO_RANK, Design
from elscreen.design.hypothesis import Hypothesis
from elscreen.design.nuisance import Nuisance
from elscreen.findings.gene_sets.collection import Collection
from elscreen.inference.f_tests import FEWEST_SUBJECTS_TO_AGREE
from elscreen.screening.adjustment import dense_ranks, remove_from_features, untied_rows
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
_FEWEST_ARRANGEMENTS = 2000
_SCORES_PER_RUN = 1 << 22


class Scorer:
    """A gene has 2 × `width` + 2 scores under each arrangement of the samples, in this order:

    `width` signed scores of a straight relation (more than one for several classes, or a cycle),
    `width` signed scores of a bend, the mean square of the straight scores, and the mean square of
    all that are not straight. Arrangement 0 is the study as it is.
    """

    def __init__(self, design: Design, options: ScreenOptions, n_sets: int) -> None:
        hypothesis, self._n = options.hypothesis(design), len(design)
        self._nuisance, self._ranks = hypothesis.nuisance, design.can_rank(FEWEST_TO_RANK)
        with one_blas_thread():
            contrasts = contrasts_of(hypothesis, design)
        self.width = contrasts[0].shape[1]
        # For each of the three kinds of score: the gene's polynomial, and the contrast.
        self._kinds = [(0, 0), (0, 1), (0, 2)]
        if not design.is_time and design.index is None:
            self._kinds = [(0, 0), (1, 0), (0, 1) if len(hypothesis.sizes) > 1 else (2, 0)]
        columns = np.array(contrasts[: 1 + max(kind[1] for kind in self._kinds)])
        affordable = _MOST_PERMUTED_VALUES // columns.size
        wanted = int(np.clip(_SET_DRAWS // (n_sets * self.width), _FEWEST_DRAWS, _MOST_DRAWS))
        self.n_draws = min(wanted, max(affordable, _FEWEST_DRAWS_IF_LARGE))
        with one_blas_thread():
            drawn = _arranged(
                columns.transpose(0, 2, 1), design, self._nuisance, self.n_draws, options
            )
        self._arranged = drawn.reshape(len(columns), -1, self._n).transpose(0, 2, 1)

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
        polynomials = self._polynomials(block, 1 + max(kind[0] for kind in self._kinds))
        products = [(polynomials[a] @ self._arranged[b]).astype(np.float32) for a, b in self._kinds]
        z = np.stack(products, axis=1).reshape(block.shape[0], 3, self.width, -1)
        if self._nuisance.subjects is not None:  # Where they disagree, chance gives large scores.
            z /= np.sqrt(np.maximum(np.mean(z[..., 1:] ** 2, axis=3, keepdims=True), 1.0))
        np.clip(z, -_LARGEST_SCORE, _LARGEST_SCORE, out=z)
        squares = np.mean(z**2, axis=2, keepdims=True)
        parts = z[:, 0], z[:, 1], squares[:, 0], (squares[:, 1] + squares[:, 2]) / 2
        return {"scores": np.concatenate(parts, axis=1)}

    def _polynomials(self, block: Block, degree: int) -> list[Floats]:
        """Orthonormal polynomials in each gene's ranks, free of the covariates. A gap is 0.

        The few samples of a small study keep their values.
        """
        if self._nuisance.freedom < self._n - 1 and self._nuisance.correlation == 1 and self._ranks:
            block = remove_from_features(block, self._nuisance, untied_rows(rank_block(block)))
        u = dense_ranks(block) - 0.5 if self._ranks else to_dense(block)
        seen, values = ~np.isnan(u), np.nan_to_num(u) if self._ranks else centred(u)
        n_seen, power = np.maximum(seen.sum(axis=1, keepdims=True), 1), np.ones_like(u)
        found: list[Floats] = []
        for _ in range(degree):
            power = power * values
            left = self._nuisance.remove(seen * (power - power.sum(axis=1, keepdims=True) / n_seen))
            for lower in found:
                left -= lower * np.sum(left * lower, axis=1, keepdims=True)
            size = np.linalg.norm(left, axis=1, keepdims=True)
            found.append(left / np.where(size > 1e-8, size, np.inf))
        return found


def contrasts_of(hypothesis: Hypothesis, design: Design) -> list[Floats]:
    """The tested columns in three kinds: straight, bent and wavy. Each has variance 1, or is 0."""
    columns, width = hypothesis.nuisance.remove(hypothesis.tested(-1).T), hypothesis.sizes[0]
    found = np.zeros((3 * width, len(design)))
    for k, column in enumerate(columns[: len(found)]):  # one at a time, so that each keeps its sign
        column = column - found.T @ (found @ column) / len(column)
        found[k] = column / size if (size := np.sqrt(np.mean(column**2))) > 1e-8 else 0.0
    return np.hsplit(found.T, 3)


def _arranged(
    columns: Floats, design: Design, nuisance: Nuisance, n_draws: int, options: ScreenOptions
) -> Floats:
    """Kinds × columns × arrangements × samples: as they are, and then as chance might have them.

    Samples are permuted, unless they are not the units of evidence or are too few. Then the units
    are rotated: subjects' parts get random weights, or the columns random directions.
    """
    pool, n = Target(design, options.response_transform).pool(), len(design)
    rng, places = np.random.default_rng([_STREAM, options.seed]), np.argsort(pool.order)
    if nuisance.subjects is not None and nuisance.subjects.max() + 1 >= FEWEST_SUBJECTS_TO_AGREE:
        units = pd.factorize(nuisance.subjects[pool.order])[0][places]
        drawn = columns[:, :, None] * rng.normal(size=(n_draws, units.max() + 1))[:, units]
    elif design.log_arrangements(design.conditions) < np.log(_FEWEST_ARRANGEMENTS):
        drawn = rng.normal(size=(*columns.shape[:2], n_draws, n))[..., places]
    else:
        # Start from the pool's own order, so that the order of the files' samples does not matter.
        blocks = np.zeros(n) if pool.subjects is None else pool.subjects[pool.order]
        shuffled = np.argsort(blocks + rng.random((n_draws, n)), axis=1)
        back = np.argsort(np.argsort(blocks, kind="stable"))
        drawn = columns[:, :, pool.order[shuffled[:, back]][:, places]]
    if nuisance.correlation == 1:  # Adjusting takes some of each away, so it is scaled back.
        drawn = nuisance.remove(drawn.reshape(-1, n)).reshape(drawn.shape)
    drawn = np.concatenate([columns[:, :, None], drawn], axis=2)
    sizes = np.sqrt(np.mean(drawn**2, axis=3, keepdims=True))
    return drawn * np.any(columns[..., None], axis=2, keepdims=True) / np.maximum(sizes, 1e-8)
