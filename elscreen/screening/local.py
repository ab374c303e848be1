"""The windows: local empirical likelihood at several scales, calibrated by permutation."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from elscreen.core.arrays import Block, FeatureSource, Floats, Ints
from elscreen.core.blocks import Columns, concatenate, in_parallel, map_blocks
from elscreen.core.defaults import LEVEL
from elscreen.core.errors import warn_caller
from elscreen.core.sources import MemorySource
from elscreen.design.design import Design
from elscreen.inference.multiplicity import q_values
from elscreen.screening import adjustment
from elscreen.screening.kernels.evidence import NO_EVIDENCE, weigh
from elscreen.screening.kernels.null import FURTHER_STREAM, TEST_STREAM, Chunk, Pool, chunks
from elscreen.screening.kernels.ranks import (
    LARGEST,
    Ranked,
    rank_block,
    rank_correlation,
    weighted_spread,
)
from elscreen.screening.kernels.search import INFINITE, KEY, LOCATION, N_FIELDS, SIGN
from elscreen.screening.kernels.ties import (
    LIMIT_GROUP,
    MEMBERS_PERMUTED,
    NO_GROUP,
    members_by_group,
    representatives,
    tie_groups,
    with_limit_law,
)
from elscreen.screening.kernels.windows import Windows, lay_out
from elscreen.screening.null.calibration import further_draws, p_values
from elscreen.screening.null.permuted_features import MANY_SAMPLES, with_ranked_features
from elscreen.screening.null.pilot import Pilots
from elscreen.screening.options import FEWEST_DRAWS, ScreenOptions, automatic_draws
from elscreen.screening.reasons import CONSTANT, DETERMINED, FEWEST_OBSERVED, SCREENED, TOO_FEW
from elscreen.screening.screener import Scan, Screener
from elscreen.screening.shapes import learn_weights, learning_features, mean_squared_correlation
from elscreen.screening.target import Retained, Target

_STAGE_GROWTH, _NEARLY_TIED = 16, 1e-3


class LocalScreener(Screener):
    def __init__(
        self,
        source: FeatureSource,
        design: Design,
        options: ScreenOptions,
        retained: Retained | None,
    ) -> None:
        self.source, self._options, self._n = source, options, len(design)
        self._permutations = options.permutations if retained is None else 0
        self._target = target = Target(design, options.response_transform, retained)
        self._scales = options.scales(self._n)
        windows = lay_out(self._scales)
        self._scanner = options.question.scanner(target, windows, options.period)
        self.least_p = target.least_p(options.question.positives(target))
        self._response_u = target.centred_ranks()
        self._pool, self._batch_variances = target.pool(), target.batch_variances()
        is_on_index = design.is_time or design.index is not None
        self._has_limit_law = options.moderated and is_on_index and self._n >= MANY_SAMPLES
        self.weights = np.array([scale.weight for scale in self._scales])
        # What a fit leaves has too few effects to learn from.
        if options.learns_shapes and retained is None:
            self.weights = self._learned_weights(windows)
        # The pilot only weighs the scales, so among many cells it can ignore the donors.
        pool = Pool(self._pool.order, None) if self._has_limit_law else self._pool
        self.pilots = Pilots(self._scanner.scan, self.weights, pool, self._screened)
        if options.learns_shapes and target.r.ndim == 1:
            self.pilots.mirrored = tuple(math.isinf(scale.bandwidth) for scale in self._scales)

    def _learned_weights(self, windows: Windows) -> Floats:
        sample = MemorySource(learning_features(self.source))

        def score(block: Block) -> Columns:
            return {"scores": self._scanner.scores(self._screened(block))}

        scores = map_blocks(score, sample, 0, sample.n_features, 1)["scores"]
        # Subjects' means take their share of the samples, which the scores do not allow for.
        nuisance = self._target.nuisance
        scores *= nuisance.freedom / (nuisance.freedom + nuisance.n_levels - 1)
        correlation = mean_squared_correlation(sample.values, self._target.basis)
        return learn_weights(scores, windows.first, self.weights, self._target.freedom, correlation)

    def _rank(self, block: Block) -> tuple[Ranked, Ranked]:
        """The features as given, and as screened."""
        given = rank_block(block)
        if self._target.removed is not None:
            return given, rank_block(adjustment.remove_from_features(block, self._target.removed))
        return given, adjustment.rank_adjusted(block, given, self._target.nuisance)

    def _screened(self, block: Block) -> Ranked:
        return self._rank(block)[1]

    def _weigh(self, ranked: Ranked, group: Ints, least: float = NO_EVIDENCE) -> Columns:
        lines_of, k = self.pilots.lines_of(group)._replace(least=least), len(group)
        found: Columns = {
            "evidence": np.empty(k),
            "scale": np.empty(k, np.int8),
            "window": np.empty((k, N_FIELDS)),
        }
        weigh(self._scanner.scan(ranked, lines_of), lines_of, *found.values())
        return found

    def scan(self, start: int, stop: int, threads: int, beside: Scan | None = None) -> Columns:
        return super().scan(start, stop, threads, beside) | self.pilots.fitted()

    def leaders(self, count: int, threads: int) -> Columns:
        if self._permutations:
            return self.run(threads)
        return self.rank(*self.scan_for_leaders(count, threads, lambda _, found: found))

    def scan_for_leaders(
        self, count: int, threads: int, add_to: Callable[[Block, Columns], Columns]
    ) -> tuple[Columns, Columns]:
        """A quick scan that is right for the best `count` features, and an empty null.

        Once that many have been seen, a cheap upper bound rules out most of the others, whose
        likelihood ratios are then never solved.
        """
        n_features, parts, least = self.source.n_features, list[Columns](), NO_EVIDENCE

        def work(block: Block) -> Columns:
            return add_to(block, self.scan_block(block, least))

        start, stop = 0, _STAGE_GROWTH * count
        while start < n_features:
            parts.append(map_blocks(work, self.source, start, min(stop, n_features), threads))
            found = np.concatenate([part["evidence"][part["reason"] == SCREENED] for part in parts])
            if len(found) >= count:
                least = max(np.partition(found, -count)[-count] - _NEARLY_TIED, NO_EVIDENCE)
            start, stop = stop, _STAGE_GROWTH * stop
        return concatenate(parts), {"group": np.empty(0, np.int64)}

    def scan_block(self, block: Block, least: float = NO_EVIDENCE) -> Columns:
        given, ranked = self._rank(block)
        k, observed = block.shape[0], given.listed + given.zeros
        group, pattern = np.empty(k, np.int64), np.empty(k, np.int64)
        tie_groups(ranked, self._n, group, pattern)
        if self._has_limit_law:
            group = with_limit_law(group)

        reason = np.zeros(k, np.int8)
        reason[group == NO_GROUP] = DETERMINED
        reason[given.ties[:, LARGEST] == observed] = CONSTANT
        reason[observed < FEWEST_OBSERVED] = TOO_FEW
        group[reason != 0] = NO_GROUP
        found = {"group": group, "pattern": pattern, "listed": ranked.listed, "reason": reason}
        found |= self._weigh(ranked, group, least)
        self._allow_for_spreads(block, adjustment.untied_rows(given), found, least)
        column = np.maximum(np.abs(found["window"][:, SIGN]) - 1, 0).astype(np.int16)
        correlations = _correlations(ranked, self._response_u)
        monotone = correlations[:, 0] ** 2
        if self._target.r.ndim > 1:
            monotone = np.sum(_correlations(ranked, self._target.r.T) ** 2, axis=1)
        if self._batch_variances is not None:
            # A correlation varies more by chance if gene and response are noisy in the same batch.
            weighted_spread(ranked, self._batch_variances, inflation := np.empty(k))
            monotone /= np.maximum(inflation, 1.0)
        return found | {"column": column, "correlations": correlations, "monotone": monotone}

    def _allow_for_spreads(self, block: Block, rows: Ints, found: Columns, least: float) -> None:
        """Screen these rows again with all samples scaled to one spread. The weaker result counts.

        Scaling alone would not do: it gives a difference in spread to each gene that had none.
        """
        target = self._target
        rows = rows[found["evidence"][rows] >= least] if least > NO_EVIDENCE else rows
        if target.design.spreads is None or len(rows) == 0:
            return
        scaled = adjustment.remove_from_features(block[rows], target.removed or target.nuisance)
        again = self._weigh(rank_block(scaled / target.design.spreads), found["group"][rows], least)
        is_weaker = again["evidence"] < found["evidence"][rows]
        for name, values in again.items():
            found[name][rows[is_weaker]] = values[is_weaker]

    def draw_null(self, scan: Columns, threads: int, part: int = 0, parts: int = 1) -> Columns:
        """Screen permuted features, to learn how much evidence chance gives.

        Returns, for each permutation, its tie "group" and its "evidence".
        A job does one `part` of the permutations.
        """
        return self._draw(scan, TEST_STREAM, self._n_draws, threads, part, parts)

    def _draw(
        self,
        scan: Columns,
        stream: int,
        n_draws: Callable[[int], int],
        threads: int,
        part: int = 0,
        parts: int = 1,
    ) -> Columns:
        self.pilots.adopt(scan)
        are_alike, numbers = self._pool.subjects is None, itertools.count()

        def jobs() -> Iterator[tuple[int, Chunk, Callable[[], Ranked]]]:
            for group, members in members_by_group(scan["group"]) if self._permutations else []:
                n_members = len(members)
                if self._has_limit_law and group == LIMIT_GROUP:
                    sparsest = np.argsort(scan["listed"][members], kind="stable")
                    members = members[sparsest[: min(MEMBERS_PERMUTED, n_members // 4 + 1)]]
                permuted = representatives(members, scan["pattern"], are_alike=are_alike)
                width = int(scan["listed"][permuted].max(initial=1))
                every = chunks((stream, group, self._options.seed), n_draws(n_members), width)
                if own := [chunk for chunk in every if next(numbers) % parts == part]:
                    for job in with_ranked_features(
                        own, self.source, permuted, width, self._screened
                    ):
                        yield group, *job

        def draw(job: tuple[int, Chunk, Callable[[], Ranked]]) -> Columns:
            group, chunk, rows = job
            groups = np.full(chunk.stop - chunk.start, group)
            found = self._weigh(chunk.shuffle(rows(), self._pool), groups)
            return {"group": groups, "evidence": found["evidence"]}

        nothing: Columns = {"group": np.empty(0, np.int64), "evidence": np.empty(0)}
        return concatenate([nothing, *in_parallel(draw, jobs(), threads)])

    def _n_draws(self, n_members: int) -> int:
        if self._permutations != "auto":
            return int(self._permutations)
        n_features = self.source.n_features
        return max(automatic_draws(self._n, n_features) * n_members // n_features, FEWEST_DRAWS)

    def _p_values(self, scan: Columns, null: Columns) -> Floats:
        p = np.full(len(scan["evidence"]), np.nan)
        for group, members in members_by_group(scan["group"]) if self._permutations else []:
            drawn = null["evidence"][null["group"] == group]
            p[members] = p_values(scan["evidence"][members], drawn, self.least_p)
        return p

    def warn_of_few_arrangements(self, p: Floats) -> None:
        tested = np.count_nonzero(~np.isnan(p))
        needed = math.ceil(self.least_p * tested / LEVEL)
        if needed <= 1 or np.any(q_values(p) < LEVEL):
            return
        count = self._target.design.n_subjects
        units = f"{self._n} samples" if count is None else f"{count} subjects"
        outlook = f"A gene could reach q < {LEVEL} only if {needed:,} were that extreme together"
        if needed > tested:
            outlook = f"No gene can reach q < {LEVEL}"
        remedy = "" if self._options.moderated else " Set `moderated` to true, which needs fewer."
        warn_caller(
            f"Nothing could have been found: the {units} allow too few arrangements, and no "
            f"p-value can be below {min(self.least_p, 1):.2g}. {outlook}, so finding none says "
            f"nothing.{remedy}"
        )

    def columns_and_order(self, scan: Columns, null: Columns) -> tuple[Columns, list[Floats]]:
        window, p = scan["window"], self._p_values(scan, null)
        wants_more = self._options.learns_shapes and self._permutations == "auto"
        wants_more &= not self._target.design.has_factors_as_covariates  # twice the time otherwise
        if wants_more and (more := further_draws(p, len(null["group"]), self._n)):
            shared = self._draw(scan, FURTHER_STREAM, lambda size: more * size // len(p), 1)
            p = self._p_values(scan, concatenate([null, shared]))
        columns = {
            "p_value": p,
            "statistic": np.where(window[:, KEY] < INFINITE, window[:, KEY], np.inf),
            "location": window[:, LOCATION].copy(),
            "bandwidth": np.array([scale.bandwidth for scale in self._scales])[scan["scale"]],
            "sign": np.sign(window[:, SIGN]).astype(np.int8),
            "column": scan["column"],
        }
        return columns, [np.nan_to_num(p), -scan["evidence"].round(7)]


def _correlations(ranked: Ranked, centred: Floats) -> Floats:
    """Each feature's rank correlation with each row of `centred`."""
    found = np.empty((len(centred), len(ranked.listed)))
    for values, out in zip(np.ascontiguousarray(centred), found, strict=True):
        rank_correlation(ranked, values, out)
    return found.T
