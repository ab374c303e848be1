"""A finished run, with each count that the report gives. Older results lack many columns."""

import re
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from elscreen.core.arrays import Ints
from elscreen.core.defaults import LEVEL
from elscreen.core.linear import mid_ranks
from elscreen.core.wording import shorten
from elscreen.store.results import Results

_NO_POWER = "Nothing could have been found"  # how that warning opens
_MEANS_NOTHING_ALONE = r"[-+.\d]+|true|false|yes|no|[a-z]"


class Run:
    def __init__(self, results: Results) -> None:
        self.results, self.summary, self.config = results, results.summary, results.config
        summary, config = self.summary, self.config
        self.fdr: float = config.get("fdr", LEVEL)
        self.response = shorten(summary["response"])
        self.is_time, self.period = summary["model"] == "trend", config["period"]
        self.is_survival = results.response.event is not None
        self.index = shorten(config["index"] or "")
        self.covariates = [shorten(name) for name in results.covariate_levels]
        self.groups = results.group_labels
        self.samples = results.samples.assign(response=results.response.y)
        # The samples whose values were stored, which are all unless they are very many.
        self.stored = np.arange(len(self.samples))
        if results.shown_samples is not None:
            self.stored = results.shown_samples
        self.n_factors: int = summary.get("hidden_factors", {}).get("count") or 0
        self.sheet: dict[str, Any] = summary.get("sheet", {})
        self.suspects: list[dict[str, str]] = summary.get("suspect_samples", [])
        self.left_out: dict[str, str] = summary.get("left_out", {})
        self.is_powerless = any(text.startswith(_NO_POWER) for text in summary["warnings"])
        self.has_weights = "weight" in self.samples and self.samples["weight"].nunique() > 1
        self.has_p_values = self.has("p_value")

    def has(self, column: str) -> bool:
        return column in self.results.ranking and bool(self.results.ranking[column].notna().any())

    @cached_property
    def named(self) -> pd.DataFrame:
        """The ranking, with each gene's `name`: its symbol, or else its id."""
        genes = self.results.ranking
        return genes.assign(name=genes["symbol"].where(genes["symbol"] != "", genes["feature"]))

    @cached_property
    def genes(self) -> pd.DataFrame:
        """The tested genes, best first, each with the `sign` of its direction."""
        genes = self.named
        genes = genes[(genes["reason"] == "") | (genes.get("detection_q", 1.0) < self.fdr)]
        change = genes["effect" if self.has("effect") and not self.is_time else "spearman"]
        if self.is_time and (self.period or self.groups):
            change = change * np.nan  # a cycle goes neither up nor down
        elif self.is_time and self.results.curves is not None:
            curves = self.results.curves[genes["position"].to_numpy(), 0]
            # The side of its largest swing from the start, so that a brief rise counts as up.
            swings = curves.max(axis=1) + curves.min(axis=1) - 2 * curves[:, 0]
            change = pd.Series(swings, genes.index, float)
        return genes.assign(sign=np.sign(change))

    def with_values(self, genes: pd.DataFrame) -> pd.DataFrame:
        """Those whose values were stored."""
        return genes[genes["position"].isin(self.results.shown_positions)]

    def passing(self, column: str) -> pd.DataFrame:
        """The genes that are significant by a column of q-values."""
        return self.genes[self.genes[column] < self.fdr] if self.has(column) else self.genes[:0]

    @cached_property
    def significant(self) -> pd.DataFrame:
        return self.passing("q_value")

    @property
    def up(self) -> pd.DataFrame:
        return self.significant[self.significant["sign"] > 0]

    @property
    def down(self) -> pd.DataFrame:
        return self.significant[self.significant["sign"] < 0]

    @cached_property
    def curved(self) -> pd.DataFrame:
        """The genes whose relation is more than a line or a shift, the clearest first."""
        genes = self.passing("nonlinear_q")
        return genes.sort_values("nonlinear_p", kind="stable") if len(genes) else genes

    @cached_property
    def found_by(self) -> pd.Series:
        """Which of the two tests alone reaches the p-value of the last significant gene."""
        genes = self.significant
        if not (self.has("el_p") and self.has("f_test_p")):
            return pd.Series(dtype=object)
        by_windows, by_f = (genes[p] <= genes["p_value"].max() for p in ("el_p", "f_test_p"))
        words = np.array(
            ["the two tests together only", "the F test only", "the window test only", "both tests"]
        )
        return pd.Series(words[2 * by_windows + by_f], genes.index, object)

    @cached_property
    def classes(self) -> tuple[Ints, list[str]]:
        """Each sample's class and the classes' labels; none for a number. A control is first."""
        if (contrast := self.summary.get("contrast")) and "class" in self.samples:
            labels = [*dict.fromkeys([*contrast[::-1], *sorted(self.samples["class"])])]
            return pd.Index(labels).get_indexer(self.samples["class"]), labels
        labels = [] if self.is_time else list(self.results.response.labels)
        return (self.results.response.y * bool(labels)).astype(np.int64), labels

    @property
    def n_aside(self) -> int:
        """The samples in classes that a contrast does not compare."""
        return int(np.sum(self.classes[0] > 1)) if self.summary.get("contrast") else 0

    @cached_property
    def strata(self) -> tuple[Ints, list[str]]:
        """Each sample's group, or third of the index, and their names. Else all are in one."""
        if self.groups:
            codes = pd.Index(self.groups).get_indexer(self.samples["group"])
            return codes, [self.group_name(label) for label in self.groups]
        if self.index:
            return thirds(self.samples["index"], self.index)
        return np.zeros(len(self.samples), np.int64), [""]

    @property
    def sample_kinds(self) -> tuple[Ints, list[str]]:
        """A few kinds to sort the samples into, whatever the response is."""
        if self.classes[1]:
            return self.classes[0], [self.class_name(label) for label in self.classes[1]]
        if self.is_survival:
            return self.samples["event"].to_numpy(np.int64), ["censored", "had the event"]
        return thirds(self.samples["response"], self.response)

    def class_name(self, label: str) -> str:
        return _with_column(label, self.response)

    def group_name(self, label: str) -> str:
        return _with_column(label, self.config["group"])

    @property
    def compared_groups(self) -> tuple[str, str]:
        """The names of the group that is compared, and of its reference."""
        reference = self.summary.get("group_reference") or self.groups[0]
        others = [self.group_name(label) for label in self.groups if label != reference]
        return others[0] if len(others) == 1 else "another group", self.group_name(reference)


def thirds(values: pd.Series, name: str) -> tuple[Ints, list[str]]:
    names = [f"{part} {shorten(name, 20)}" for part in ("low", "middle", "high")]
    return (3 * mid_ranks(values.to_numpy(float))).astype(np.int64), names


def _with_column(label: str, column: str) -> str:
    """ "Higher in 1" says nothing, and "higher in relapse = 1" does."""
    is_bare = re.fullmatch(_MEANS_NOTHING_ALONE, label, re.IGNORECASE)
    return f"{shorten(column, 30)} = {label}" if is_bare else shorten(label, 40)
