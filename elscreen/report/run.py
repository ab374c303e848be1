"""A finished run, with the few things that every part of the report derives from it."""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import stdtr

from elscreen.core.arrays import Floats
from elscreen.design.covariates import Coding
from elscreen.report.wording import gene_name, shorten
from elscreen.screening.adjustment import orthonormal_basis, standard_response, trend_basis
from elscreen.store.results import Results

LEVEL = 0.05  # the false discovery rate at which a gene counts as found


class Run:
    def __init__(self, results: Results) -> None:
        self.results, self.summary, self.config = results, results.summary, results.config
        self.model: str = self.summary["model"]
        self.response = shorten(self.summary["response"])
        self.y: Floats = results.samples["response"].to_numpy(float)
        self.is_binary = len(np.unique(self.y)) == 2 and self.model != "trend"
        self.index = results.samples["index"].to_numpy(float) if self.model == "varying" else None
        self.index_name = shorten(self.config["index"] or self.response)
        self.covariate_names = [shorten(name) for name in results.covariate_levels]
        self.covariates = np.empty((len(self.y), 0))
        if results.covariate_levels:
            self.covariates = Coding(results.covariate_levels).encode(results.covariates)
        self.screened = results.ranking[results.ranking["reason"] == ""]
        self.has_p_values = bool(self.screened["p_value"].notna().any())
        self.screener = "EL" if self.summary["method"] == "el" else str(self.summary["method"])

    @property
    def classes(self) -> list[str]:
        """A binary response's two labels, the lower first."""
        if classes := self.summary["classes"]:
            return [shorten(classes[side], 40) for side in ("negative", "positive")]
        return [f"{value:g}" for value in np.unique(self.y)]

    @cached_property
    def selected_names(self) -> list[str]:
        selected = self.results.selected
        return list(map(gene_name, selected["feature"], selected["symbol"]))

    @cached_property
    def basis(self) -> Floats:
        """What the screen removes from the response."""
        if self.index is None:
            return orthonormal_basis(self.covariates)
        return trend_basis(self.y, self.index, self.covariates)

    @cached_property
    def screened_response(self) -> Floats:
        transform = "none" if self.is_binary else self.config["response_transform"]
        return standard_response(self.y, self.basis, transform)

    @cached_property
    def against_spearman(self) -> pd.DataFrame:
        """The screened genes, with Spearman's test under the same correction as the screen's."""
        free = max(len(self.y) - 2 - self.basis.shape[1], 1)
        rho = np.nan_to_num(self.screened["spearman"].to_numpy(float))
        p = 2 * stdtr(free, -np.abs(rho) * np.sqrt(free / np.maximum(1 - rho**2, 1e-15)))
        by_screen, by_spearman = self.screened["q_value"] < LEVEL, _passes_benjamini_hochberg(p)
        return self.screened.assign(
            spearman_p=p,
            both=by_screen & by_spearman,
            only_screen=by_screen & ~by_spearman,
            only_spearman=~by_screen & by_spearman,
        )

    def values_of(self, position: int) -> Floats:
        row = np.flatnonzero(self.results.shown_positions == position)[0]
        return np.array(self.results.shown_values[row], dtype=float)


def _passes_benjamini_hochberg(p: Floats) -> np.ndarray:
    rising = np.sort(p)
    passing = rising[rising * len(p) < LEVEL * np.arange(1, len(p) + 1)]
    return p <= passing.max(initial=-1.0)
