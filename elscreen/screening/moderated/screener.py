"""The default screener: the windows' empirical likelihood, joined with moderated F tests."""

import numpy as np

from elscreen.core.arrays import Block, FeatureSource, Floats, entries_of, with_entries
from elscreen.core.blocks import Columns
from elscreen.core.linear import as_columns
from elscreen.design.design import Design
from elscreen.screening.adjustment import dense_ranks
from elscreen.screening.kernels.evidence import NO_EVIDENCE
from elscreen.screening.local import LocalScreener
from elscreen.screening.moderated.combining import (
    NONE_FROM,
    deflated,
    harmonic_mean,
    learn_shares,
    shares_of_f_tests,
)
from elscreen.screening.moderated.f_test import FTests
from elscreen.screening.options import ScreenOptions
from elscreen.screening.reasons import DETERMINED, SCREENED

_FEWEST_NONZERO = 200


def needs_f_tests(design: Design, options: ScreenOptions) -> bool:
    """For their evidence, or to learn how far subjects with several samples each disagree."""
    subjects = design.nuisance.subjects
    if subjects is not None and np.bincount(subjects).max() > 2:
        return True
    return _shares(design, options)[1] > 0


def _shares(design: Design, options: ScreenOptions, straight: float = 1.0) -> tuple[float, float]:
    """The weight that the F tests start with, and the most that they may be given."""
    if not options.moderated:
        return 0.0, 0.0
    # However many cells a subject has, it is worth no more than a pair of samples.
    worth = min(len(design), 2 * (design.n_subjects or len(design)))
    start, most = shares_of_f_tests(worth, straight)
    if not design.is_partly_paired:
        return start, most
    # Only the F tests see what lies between subjects.
    response = as_columns(design.response.screened(design.adjusters)).T
    within, whole = (
        np.sum(each.remove(response) ** 2)
        for each in (design.nuisance.within_subjects, design.nuisance)
    )
    share = max(within / whole, 0.01)
    return 1 - share * (1 - start), 1 - share * (1 - most)


class ModeratedScreener(LocalScreener):
    def __init__(self, source: FeatureSource, design: Design, options: ScreenOptions) -> None:
        super().__init__(source, design, options, None)
        self._tests = FTests(*self._target.linear_model())
        has_straight = options.learns_shapes and design.index is None
        self._start, self._most = _shares(design, options, self.weights[0] if has_straight else 1.0)

    def scan_block(self, block: Block, least: float = NO_EVIDENCE) -> Columns:
        found = super().scan_block(block, least)
        found |= self._tests.scan(self._for_least_squares(block))
        if self._target.design.is_partly_paired:
            # A gene that never varies within a subject may still differ between subjects.
            found["reason"][(found["reason"] == DETERMINED) & FTests.varies(found)] = SCREENED
        return found

    def _for_least_squares(self, block: Block) -> Block:
        design = self._target.design
        if design.response.event is not None:
            # Against survival a few extreme values would decide.
            return dense_ranks(block)
        if design.one_read < 0.1 or len(design) >= NONE_FROM:
            return block
        # In shallow libraries a zero lies far below a single read, and acts as an outlier. This
        # adds one read to every count, up to a constant that keeps the zeros at zero.
        logged = entries_of(block)
        return with_entries(block, np.log2(1 + (np.exp2(logged) - 1) / (1 + design.one_read)))

    def _conclude(self, scan: Columns, p: Floats) -> tuple[Columns, Floats]:
        rows = np.flatnonzero(scan["reason"] == SCREENED)
        tested = self._tests.test(scan["fitted_mean"][rows], scan["fits"][rows])
        weights = np.append(1 - self._start, self._start * self._tests.weights)
        columns = {"p_value": p}
        if self._target.nuisance.subjects is not None:
            columns |= {"design_effect": np.ones(len(p)), "design_freedom": np.ones(len(p))}
            columns["design_effect"][rows] = tested.subjects.size
            columns["design_freedom"][rows] = tested.subjects.freedom

        # The evidence is −log p. It orders equal p-values, and all genes if there are no draws.
        evidence = scan["evidence"].copy()
        if self._start:
            evidence = np.minimum(evidence, -np.log(self._least_p) + 1e-3 * np.tanh(evidence / 1e3))
        if "design_effect" in columns:
            evidence[rows] /= tested.subjects.size
        if self._start:
            linear = -np.log(harmonic_mean(tested.p, self._tests.weights) / self._start)
            evidence[rows] = np.maximum(evidence[rows] + np.log(weights[0]), linear)

        if self._permutations and len(rows):
            of_windows = np.nan_to_num(p[rows], nan=1.0)
            each = np.vstack(
                [deflated(of_windows, tested.subjects.size, tested.subjects.freedom), tested.p]
            )
            if self._target.nuisance.subjects is not None:
                # A sum over a handful of cells is far from normal: only permutations judge it.
                is_rare = scan["listed"][rows] < min(_FEWEST_NONZERO, self._n / 10)
                each[1:, is_rare] = each[0, is_rare]
            each = np.maximum(each, 1e-300)
            if self._start and self._options.shapes == "learned":
                weights = learn_shares(each, weights, self._most)
            p[rows] = harmonic_mean(each, weights)
            if self._start and self._target.design.has_factors_as_covariates:
                columns["p_without_windows"] = np.ones(len(p))
                columns["p_without_windows"][rows] = harmonic_mean(each[1:], weights[1:])
        if not self._start:
            self._warn_of_few_arrangements(p)
        return columns, evidence
