"""A finished run, with the few things that every part of the report derives from it."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr

from elscreen.core.arrays import Floats
from elscreen.core.defaults import LEVEL
from elscreen.families.base import Picture
from elscreen.report.wording import gene_name, shorten
from elscreen.screening.models import MODELS
from elscreen.store.results import Results


class Run:
    def __init__(self, results: Results) -> None:
        self.results, self.summary, self.config = results, results.summary, results.config
        self.model = MODELS[self.summary["model"]]
        self.response = shorten(self.summary["response"])
        labels = tuple(shorten(label, 40) for label in results.response.labels)
        self.family = replace(results.response, labels=labels)
        self.y, self.words = self.family.y, self.family.words(self.response)
        self.basis, self.screened_response = results.screen.basis, results.screen.response
        self.index = results.samples["index"].to_numpy(float) if self.config["index"] else None
        self.index_name = shorten(self.config["index"] or self.response)
        self.covariate_names = [shorten(name) for name in results.covariate_levels]
        self.screened = results.ranking[results.ranking["reason"] == ""]
        self.has_p_values = bool(self.screened["p_value"].notna().any())
        self.screener = "EL" if self.summary["method"] == "el" else str(self.summary["method"])

    @property
    def has_model(self) -> bool:
        """Whether genes were selected by a fit, and so have curves."""
        return self.results.model is not None and bool(self.selected_names)

    @cached_property
    def picture(self) -> Picture:
        return self.family.picture(self.response, self.screened_response, self.basis)

    @cached_property
    def selected_names(self) -> list[str]:
        selected = self.results.selected
        return list(map(gene_name, selected["feature"], selected["symbol"]))

    @cached_property
    def against_spearman(self) -> pd.DataFrame:
        """The screened genes, with Spearman's test under the same correction as the screen's."""
        free = max(len(self.y) - 2 - self.basis.shape[1], 1)
        rho = np.nan_to_num(self.screened["spearman"].to_numpy(float))
        p = 2 * stdtr(free, -np.abs(rho) * np.sqrt(free / np.maximum(1 - rho**2, 1e-15)))
        by_screen, by_spearman = self.screened["q_value"] < LEVEL, _passes_benjamini_hochberg(p)
        named = self.screened.get("class")
        return self.screened.assign(
            column=0 if named is None else named.map(self.results.response.labels.index),
            spearman_p=p,
            both=by_screen & by_spearman,
            only_screen=by_screen & ~by_spearman,
            only_spearman=~by_screen & by_spearman,
        )

    def screened_for(self, row: Any) -> Floats:
        """The column of the screened response that a gene's best window bears on."""
        return self.screened_response[:, row.column]

    def values_of(self, position: int) -> Floats:
        row = np.flatnonzero(self.results.shown_positions == position)[0]
        return np.array(self.results.shown_values[row], dtype=float)


def _passes_benjamini_hochberg(p: Floats) -> np.ndarray:
    rising = np.sort(p)
    passing = rising[rising * len(p) < LEVEL * np.arange(1, len(p) + 1)]
    return p <= passing.max(initial=-1.0)
