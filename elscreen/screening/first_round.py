"""The first round's screener: each gene's fit, and beside it the windows or a comparison method."""

import numpy as np

from elscreen.core import defaults
from elscreen.core.arrays import Block, FeatureSource, Floats, Ints, to_dense
from elscreen.core.blocks import Columns
from elscreen.core.errors import InputError
from elscreen.design.design import FEWEST_POOLS_TO_RANK, Design
from elscreen.inference.combine import combined, harmonic_mean, starting_weights
from elscreen.inference.f_tests import FTests, varies
from elscreen.inference.least_squares import FREE, SPENT
from elscreen.inference.linear import LinearModel
from elscreen.screening.adjustment import dense_ranks
from elscreen.screening.comparison import ComparisonScreener
from elscreen.screening.local import LocalScreener
from elscreen.screening.monotone import RankCorrelations, monotone_p
from elscreen.screening.options import ScreenOptions
from elscreen.screening.reasons import CONSTANT, DETERMINED, SCREENED, TOO_FEW
from elscreen.screening.screener import Scan, Screener

_PASSED_ON = ("mean", "n_missing", "own", "curve", "coefficients")
_TESTED = (
    *("fits", "mean", "precision", "straight", "has_floor", "test", "effects", "variances"),
    *("evidence", "listed", "column", "monotone"),
)
_FEWEST_NONZERO = 200  # or a tenth of the samples; a gene with fewer is rare


class FirstScreener(Screener):
    def __init__(self, source: FeatureSource, design: Design, options: ScreenOptions) -> None:
        self.source, self._design, self._options = source, design, options
        self._ranks = _rank_screener(source, design, options)
        self._windows = self._ranks if isinstance(self._ranks, LocalScreener) else None
        self.weights = np.empty(0) if self._ranks is None else self._ranks.weights
        self._model = LinearModel(hypothesis := options.hypothesis(design), design)
        needs_own = self._ranks is None or design.is_partly_paired or design.classes is not None
        self._correlations = RankCorrelations(design) if needs_own else None
        has_straight = self._windows and options.learns_shapes and design.index is None
        straight = self.weights[0] if has_straight else 1.0
        self._test_weights = starting_weights(design, hypothesis, straight)
        self._test_weights[0] *= self._windows is not None
        self._test_weights[1:] *= options.moderated
        self._test_weights /= self._test_weights.sum() or 1.0

    def scan(self, start: int, stop: int, threads: int, beside: Scan | None = None) -> Columns:
        found = super().scan(start, stop, threads, beside)
        return found | (self._windows.pilots.fitted() if self._windows else {})

    def leaders(self, count: int, threads: int) -> Columns:
        if self._windows is None or self._options.permutations:
            return self.run(threads)
        return self.rank(*self._windows.scan_for_leaders(count, threads, self._with_fits))

    def draw_null(self, scan: Columns, threads: int, part: int = 0, parts: int = 1) -> Columns:
        return self._ranks.draw_null(scan, threads, part, parts) if self._ranks else {}

    def scan_block(self, block: Block) -> Columns:
        return self._with_fits(block, self._ranks.scan_block(block) if self._ranks else {})

    def _with_fits(self, block: Block, found: Columns) -> Columns:
        # Against survival a few extreme values would decide.
        is_survival = self._design.response.event is not None
        found |= self._model.scan(dense_ranks(block) if is_survival else block)
        if self._ranks is None:
            found["reason"] = _reasons(to_dense(block), found)
        elif self._design.is_partly_paired and self._windows:
            # A gene that never varies within a subject may still differ between subjects.
            found["reason"][(found["reason"] == DETERMINED) & varies(found)] = SCREENED
        return found | (self._correlations.scan(block) if self._correlations else {})

    def columns_and_order(self, scan: Columns, null: Columns) -> tuple[Columns, list[Floats]]:
        is_tested, count = scan["reason"] == SCREENED, len(scan["reason"])
        columns, keys = _without_windows(count), list[Floats]()
        if self._ranks is not None:
            columns, keys = self._ranks.columns_and_order(scan, null)
        rows = slice(None) if is_tested.all() else is_tested
        tested = {name: scan[name][rows] for name in _TESTED if name in scan}
        tests = FTests(self._model, tested)
        found = {"monotone_p": monotone_p(tested["monotone"], self._design, tests.subjects)}
        found |= self._evidence(tests, tested, columns["p_value"][rows])
        found |= _effects(tests, tested, found["is_straight"])
        for name, values in found.items():
            columns[name] = np.full(count, np.nan if values.dtype.kind == "f" else 0, values.dtype)
            columns[name][rows] = values
        if "evidence" in columns:
            keys = [np.nan_to_num(columns["p_value"]), -columns.pop("evidence").round(7)]
        correlations = scan["correlations"]
        columns["spearman"] = correlations[
            np.arange(count), columns["column"] % len(correlations.T)
        ]
        if self._design.is_time or self._design.index is not None:
            del columns["is_straight"]
        else:
            self._give_the_lines_direction(columns)
        return columns | {name: scan[name] for name in _PASSED_ON if name in scan}, keys

    def _give_the_lines_direction(self, columns: Columns) -> None:
        """Where the line was found. Its window is the whole range, which rises to the right."""
        is_straight = columns["is_straight"]
        if self._windows:
            is_straight &= columns.get("line_p", 1.0) < defaults.LEVEL
            columns["location"][is_straight], columns["bandwidth"][is_straight] = 1.0, np.inf
        columns["sign"][is_straight] = np.sign(np.nan_to_num(columns["effect"][is_straight]))

    def _evidence(self, tests: FTests, tested: Columns, of_windows: Floats) -> Columns:
        """The p-values; the `evidence`, about −log p, which orders equal ones and needs no draws;
        and whether the line describes a gene at least half as well as any window does.
        """
        of_fits, weights, hypothesis = tests.p_values(), self._test_weights, self._model.hypothesis
        found = {"fit_p": harmonic_mean(of_fits, np.array(hypothesis.weights))}
        if self._options.method != defaults.METHOD:
            return found | {"is_straight": np.zeros(len(of_windows), bool)}
        evidence, are_rare = np.zeros(len(of_windows)), np.zeros(len(of_windows), bool)
        if self._windows:
            evidence = tested["evidence"]
            if self._options.moderated:  # No order of so few samples is rarer than `least_p`.
                most = -np.log(self._windows.least_p) + 1e-3 * np.tanh(evidence / 1e3)
                evidence = np.minimum(evidence, most)
            evidence = evidence / tests.subjects.size
            if self._model.layout.n_subjects:
                are_rare = tested["listed"] < min(_FEWEST_NONZERO, len(self._design) / 10)
        found["is_straight"] = (-np.log(of_fits[0]) >= evidence / 2) & self._options.moderated
        with np.errstate(divide="ignore"):
            of_each = evidence + np.log(weights[0]), np.log(weights[1:].sum() / found["fit_p"])
        found["evidence"] = np.maximum(*of_each)
        if self._options.has_p_values:
            learns = self._options.shapes == "learned"
            found |= combined(of_windows, of_fits, tests.subjects, weights, are_rare, learns=learns)
            found |= tests.of_line_and_bends(tested)
            if self._windows and not self._options.moderated:
                self._windows.warn_of_few_arrangements(found["p_value"])
        return found


def _effects(tests: FTests, tested: Columns, is_straight: np.ndarray) -> Columns:
    """The effect for the gene's class, and for the group that is most unlike the reference."""
    genes, column = np.arange(len(is_straight)), np.zeros(len(is_straight), np.int16)
    effects, variances = tested["effects"], tested["variances"]
    clarity = np.nan_to_num(np.abs(effects) / np.sqrt(variances + 1e-300))
    found = {"column": tested.get("column", column)}
    if effects.shape[1] > 1:
        clearest = clarity.max(axis=2).argmax(axis=1)
        found["column"] = column = np.where(is_straight, clearest, found["column"])
    found["group"] = clarity[genes, column].argmax(axis=1)
    chosen = genes, column, found["group"]
    variance, _, freedom = (
        np.choose(tested["test"], each) for each in zip(*tests.noise, strict=True)
    )
    found |= {"effect": effects[chosen], "error": np.sqrt(variances[chosen] * variance)}
    size, of_subjects, _ = tests.subjects
    return found | {"freedom": freedom, "design_effect": size, "design_freedom": of_subjects}


def _rank_screener(
    source: FeatureSource, design: Design, options: ScreenOptions
) -> LocalScreener | ComparisonScreener | None:
    is_default = options.method == defaults.METHOD
    if is_default and options.moderated and design.why_no_windows:
        return None
    is_interaction = design.group is not None and not design.is_time
    if is_interaction or not design.can_rank(FEWEST_POOLS_TO_RANK):
        raise InputError(f"{design.why_no_windows} Leave `method` and `moderated` unset.")
    return (LocalScreener if is_default else ComparisonScreener)(source, design, options, None)


def _without_windows(count: int) -> Columns:
    empty = ("p_value", "statistic", "location", "bandwidth")
    return {name: np.full(count, np.nan) for name in empty} | {"sign": np.zeros(count, np.int8)}


def _reasons(values: Floats, found: Columns) -> Ints:
    is_constant = np.fmax.reduce(values, axis=1) == np.fmin.reduce(values, axis=1)
    are_too_few = (found["fits"][:, 0, FREE] < 1) | (found["fits"][:, 0, SPENT] < 1)
    faults = {TOO_FEW: are_too_few, CONSTANT: is_constant, DETERMINED: ~varies(found)}
    return np.select(list(faults.values()), list(faults), SCREENED).astype(np.int8)
