"""A finished run, with the few things that every part of the report derives from it."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats
from elscreen.core.defaults import LEVEL
from elscreen.core.wording import gene_name, shorten
from elscreen.families.base import Picture
from elscreen.findings.as_screened import AsScreened
from elscreen.screening.monotone import missed_by_monotone
from elscreen.screening.questions import MODELS
from elscreen.store.results import Results


class Run:
    def __init__(self, results: Results) -> None:
        self.results, self.summary, self.config = results, results.summary, results.config
        self.model = MODELS[self.summary["model"]]
        self.response = shorten(self.summary["response"])
        labels = tuple(shorten(label, 40) for label in results.response.labels)
        self.family = replace(results.response, labels=labels)
        self.n_samples, self.words = len(self.family.y), self.family.words(self.response)
        # What follows is of the samples that are drawn, which are all unless they are very many.
        self.drawn = slice(None) if results.shown_samples is None else results.shown_samples
        self.samples, self.y = results.samples.iloc[self.drawn], self.family.y[self.drawn]
        self.index = self.samples["index"].to_numpy(float) if self.config["index"] else None
        everyone = results.samples["index"].to_numpy(float) if self.config["index"] else None
        self.as_screened = AsScreened.of(
            results.screen,
            results.response,
            everyone,
            np.arange(self.n_samples)[self.drawn],
            is_time=self.model.response_is_time,
            period=self.config["period"],
        )
        self.basis, self.screened_response = self.as_screened.basis, self.as_screened.response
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
        screen = self.results.screen
        whole = self.family.picture(self.response, screen.response, screen.basis)
        return whole._replace(points=whole.points[self.drawn], smoothed=whole.smoothed[self.drawn])

    @cached_property
    def selected_names(self) -> list[str]:
        selected = self.results.selected
        return list(map(gene_name, selected["feature"], selected["symbol"]))

    @cached_property
    def against_spearman(self) -> pd.DataFrame:
        """The screened genes, with who finds them at the same false discovery rate."""
        by_screen, by_spearman = (self.screened[q] < LEVEL for q in ("q_value", "monotone_q"))
        named = self.screened.get("class")
        return self.screened.assign(
            set_apart="" if named is None else named,
            column=0 if named is None else named.map(self.results.response.labels.index),
            both=by_screen & by_spearman,
            only_screen=by_screen & ~by_spearman,
            only_spearman=~by_screen & by_spearman,
        )

    @cached_property
    def missed(self) -> pd.DataFrame:
        """What only the screen finds, the clearest first."""
        return missed_by_monotone(self.against_spearman)

    def values_of(self, position: int) -> Floats:
        row = np.flatnonzero(self.results.shown_positions == position)[0]
        return np.array(self.results.shown_values[row], dtype=float)
