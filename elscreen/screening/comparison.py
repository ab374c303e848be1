"""Runs any screener of `methods/`, so that those need not mind gaps, covariates or constants."""

import warnings

import numpy as np

from elscreen.core.arrays import Block, FeatureSource, Floats, to_dense
from elscreen.core.blocks import Columns
from elscreen.core.errors import ElscreenWarning, InputError
from elscreen.core.linear import mid_ranks
from elscreen.design.design import Design
from elscreen.screening import adjustment
from elscreen.screening.kernels.ranks import rank_block, rank_correlation
from elscreen.screening.methods import Target, load_method
from elscreen.screening.options import ScreenOptions
from elscreen.screening.reasons import CONSTANT, DETERMINED, FEWEST_OBSERVED, SCREENED, TOO_FEW
from elscreen.screening.screener import Screener
from elscreen.screening.target import Retained

_SCORE_FIELDS = ("statistic", "p_value", "tiebreak", "location", "sign")
_MANY_INFINITE = 0.01


class ComparisonScreener(Screener):
    def __init__(
        self,
        source: FeatureSource,
        design: Design,
        options: ScreenOptions,
        retained: Retained | None,
    ) -> None:
        self.source, self._first_round = source, retained is None
        y = design.response.screened(design.adjusters)
        if y.ndim > 1:
            raise InputError(
                f"Method {options.method!r} takes a response of one column, and this one has "
                f"{y.shape[1]}. Use the default method, or compare two with `subset`."
            )
        if design.group is not None:
            raise InputError(
                f"Method {options.method!r} cannot compare curves between groups. Use the default "
                "method, or drop `group`."
            )
        self._nuisance = design.nuisance.within_subjects
        if retained is not None and retained.residual is not None:
            y = retained.residual
        self._n_covariates = len(design) - 1 - self._nuisance.freedom
        if self._n_covariates:
            y = self._nuisance.remove(y)
        if retained is not None:
            self._nuisance = self._nuisance.plus(retained.features)
        self._method = options.method
        self._response_u = mid_ranks(y) - 0.5
        set_up = load_method(options.method).models[options.model]
        self._score = set_up(Target(y, design.index, options.bandwidth))

    def scan_block(self, block: Block) -> Columns:
        values = to_dense(block)
        missing = np.isnan(values)
        observed = values.shape[1] - missing.sum(axis=1)
        reason = np.zeros(len(values), np.int8)
        reason[np.fmax.reduce(values, axis=1) == np.fmin.reduce(values, axis=1)] = CONSTANT
        reason[observed < FEWEST_OBSERVED] = TOO_FEW
        if missing.any():
            means = np.nansum(values, axis=1) / np.maximum(observed, 1)
            values = np.where(missing, means[:, None], values)
        if self._nuisance.freedom < values.shape[1] - 1:
            values = adjustment.remove_from_features(values, self._nuisance)
            reason[(reason == SCREENED) & (np.ptp(values, axis=1) == 0)] = DETERMINED

        columns = {name: np.full(len(values), np.nan) for name in (*_SCORE_FIELDS, "spearman")}
        rank_correlation(rank_block(values), self._response_u, columns["spearman"])
        if (screened := reason == SCREENED).any():
            scores = self._score(values[screened])
            for name in _SCORE_FIELDS:
                if (score := getattr(scores, name)) is not None:
                    columns[name][screened] = score
        spearman = columns.pop("spearman")
        return columns | {
            "reason": reason,
            "correlations": spearman[:, None],
            "monotone": spearman**2,
        }

    def columns_and_order(self, scan: Columns, null: Columns) -> tuple[Columns, list[Floats]]:
        statistic = scan["statistic"].copy()
        infinite = int(np.isinf(statistic).sum())
        if self._first_round and infinite > max(1, _MANY_INFINITE * len(statistic)):
            warnings.warn(
                f"Method {self._method!r} ties {infinite} of {len(statistic)} features at "
                "infinity, which noise alone does too. They are ordered by the score statistic. "
                "Use the default method 'el', or a wider bandwidth.",
                ElscreenWarning,
                stacklevel=2,
            )
        columns = {
            "statistic": statistic,
            "p_value": self._p_values(scan["p_value"]),
            "location": scan["location"].copy(),
            "bandwidth": np.full(len(statistic), np.nan),
            "sign": np.nan_to_num(scan["sign"]).astype(np.int8),
            "column": np.zeros(len(statistic), np.int16),
        }
        # Single precision, since a matrix product's last bits depend on the block it is done in.
        keys = [-np.nan_to_num(key, posinf=np.inf) for key in (statistic, scan["tiebreak"])]
        with np.errstate(over="ignore"):
            return columns, [key.astype(np.float32) for key in keys]

    def _p_values(self, nominal: Floats) -> Floats:
        """The comparison method's own p-values, made larger for the degrees of freedom that
        covariates spend.
        """
        if not self._first_round:
            return np.full(len(nominal), np.nan)
        if self._n_covariates == 0:
            return nominal.copy()
        from scipy.special import ndtr, ndtri

        free = len(self._response_u) - 1
        return 2 * ndtr(ndtri(nominal / 2) * np.sqrt((free - self._n_covariates) / free))
