"""A finished run, with the few things that every part of the report derives from it."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats, Ints
from elscreen.core.defaults import LEVEL, SHOWN_SIGNIFICANT
from elscreen.core.linear import mid_ranks
from elscreen.core.wording import decimal, gene_name, listed, shorten
from elscreen.core.wording import significant as three_digits
from elscreen.families.base import Picture
from elscreen.findings.as_screened import AsScreened
from elscreen.findings.gene_groups import gene_groups
from elscreen.screening.local import NO_POWER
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
        self.group_labels = [shorten(label, 40) for label in results.group_labels]
        # Results of older releases have none of these.
        self.sample_effects: list[str] = self.summary.get("sample_effects", [])
        self.n_factors: int = self.summary.get("hidden_factors", {}).get("count") or 0
        self.suspects: list[dict[str, Any]] = self.summary.get("sheet", {}).get("suspects", [])
        self.factors_follow = self.summary.get("sheet", {}).get("factors_follow", [])
        self.factors_explain = self.summary.get("sheet", {}).get("factors_explain", {})
        self.is_powerless = any(text.startswith(NO_POWER) for text in self.summary["warnings"])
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
        """The screened genes, with who finds them at the same false discovery rate.

        A gene `holds` unless the hidden factors or a column of the sheet could account for it.
        """
        by_screen, by_spearman = (self.screened[q] < LEVEL for q in ("q_value", "monotone_q"))
        named = self.screened.get("class")
        follows = pd.Series("", self.screened.index, dtype=object)
        if (accounted := self.results.accounted) is not None:
            first = accounted.drop_duplicates("position").set_index("position")["column"]
            follows = self.screened["position"].map(first.to_dict()).astype(object).fillna("")
        is_specific = self.screened["specific_q"] < LEVEL if self.n_factors else by_screen
        if not self.compares_with_ranks:
            by_spearman = by_screen
        return self.screened.assign(
            follows=follows,
            holds=is_specific & (follows == ""),
            set_apart="" if named is None else named,
            column=0 if named is None else named.map(self.results.response.labels.index),
            both=by_screen & by_spearman,
            only_screen=by_screen & ~by_spearman,
            only_spearman=~by_screen & by_spearman,
        )

    @cached_property
    def is_partly_paired(self) -> bool:
        if (subjects := self.results.screen.subjects) is None:
            return False
        is_full = self.config["adjustment"] == "full"
        return is_full and bool(pd.Series(self.family.y).groupby(subjects).nunique().min() == 1)

    @property
    def compares_with_ranks(self) -> bool:
        """A rank correlation has no counterpart to a difference between groups' curves."""
        return self.has_p_values and not self.group_labels

    @cached_property
    def significant(self) -> pd.DataFrame:
        return self.against_spearman[self.against_spearman["q_value"] < LEVEL]

    @cached_property
    def leaders(self) -> pd.DataFrame:
        """The screened genes, with those that hold first, and then by rank."""
        genes = self.against_spearman
        holding = genes[genes["holds"]]
        if self.n_factors:
            holding = holding.sort_values("specific_p", kind="stable")
        return pd.concat([holding, genes[~genes["holds"]]])

    @cached_property
    def missed(self) -> pd.DataFrame:
        """What only the screen finds: those that hold first, and among them the clearest."""
        missed = missed_by_monotone(self.significant[self.significant["only_screen"]])
        return missed.sort_values("holds", ascending=False, kind="stable")

    @cached_property
    def detected(self) -> pd.DataFrame:
        """The genes whose being measured goes with the response."""
        ranking = self.results.ranking
        return ranking[ranking["detection_q"] < LEVEL] if "detection_q" in ranking else ranking[:0]

    @property
    def other_explanations(self) -> str:
        given = ["the hidden factors"] * bool(self.n_factors) + ["the sheet"] * bool(self.suspects)
        return listed(given)

    @cached_property
    def grouped(self) -> tuple[pd.DataFrame, Floats]:
        """The first significant genes with their `group`, and their values, in drawing order."""
        genes = self.significant[:SHOWN_SIGNIFICANT]
        genes = genes[genes["position"].isin(self.results.shown_positions)]
        values = np.reshape(
            [self.values_of(k) for k in genes["position"]], (len(genes), len(self.y))
        )
        values = self.as_screened.adjusted(values)
        groups, order = gene_groups(values)
        names = list(map(gene_name, genes["feature"], genes["symbol"]))
        return genes.assign(group=groups, name=names).iloc[order], values[order]

    @cached_property
    def sample_groups(self) -> tuple[Ints, list[str]]:
        """The classes, or else the thirds of the response."""
        picture = self.picture
        if picture.ticks:
            return picture.points.astype(int), [shorten(label, 14) for _, label in picture.ticks]
        names = [f"{part} {shorten(picture.title, 20)}" for part in ("low", "middle", "high")]
        return (3 * mid_ranks(picture.points)).astype(int), names

    @property
    def effect_title(self) -> str:
        labels, change = self.family.labels, "difference in expression"
        if self.results.recipe.log:
            change = "log₂ fold change"
        if self.group_labels:
            return f"{change} between the groups: its range along {self.response}"
        if self.model.response_is_time:
            return f"{change} from trough to peak"
        if self.family.event is not None:
            return "log hazard ratio per standard deviation of the gene"
        if len(labels) == 2:
            return f"{change}, “{labels[1]}” against “{labels[0]}”"
        if labels:
            return f"{change}, the class set apart against the rest"
        return f"{change} per standard deviation of {self.response}"

    def time_text(self, time: float) -> str:
        """A time of the trend model, to about a hundredth of the whole course."""
        span = self.config["period"] or np.ptp(self.y)
        places = int(np.clip(2 - np.floor(np.log10(span)), 0, 6))
        return decimal(time, places) if self.config["period"] else three_digits(time)

    def values_of(self, position: int) -> Floats:
        row = np.flatnonzero(self.results.shown_positions == position)[0]
        return np.array(self.results.shown_values[row], dtype=float)
