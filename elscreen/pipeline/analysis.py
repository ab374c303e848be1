"""The work of each job, apart from its files. The rules and `elscreen.analyse` both call it."""

import json
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from elscreen.core.arrays import FeatureSource
from elscreen.core.blocks import Columns
from elscreen.design.design import Design
from elscreen.findings.gene_sets.collection import Collection
from elscreen.findings.gene_sets.scores import Scorer
from elscreen.findings.per_gene import PerGene
from elscreen.pipeline.settings import Settings
from elscreen.prepare.whole_samples.examination import given_factors
from elscreen.screening.screener import Screener
from elscreen.selection.resampling import Part, Procedure
from elscreen.selection.rounds import Round, finish_round, next_screener


@dataclass(frozen=True)
class Analysis:
    matrix: FeatureSource
    design: Design
    settings: Settings

    def screener(self, earlier: Sequence[Round]) -> Screener:
        model, settings = earlier[-1].model if earlier else None, self.settings
        return next_screener(self.matrix, self.design, settings.screening, settings.rescreen, model)

    def specific_screener(self) -> Screener | None:
        """The first screen again, given the hidden factors. None if there is no need of one."""
        factors, options = self.design.factors, self.settings.screening
        if factors is None or factors.shape[1] == 0 or not options.has_p_values:
            return None
        removes = self.settings.sample_effects == "remove"
        design = given_factors(self.matrix, self.design, removes=removes)
        return next_screener(self.matrix, design, options, self.settings.rescreen, None)

    def refit(self, ranking: Columns, earlier: Sequence[Round]) -> Round:
        return finish_round(self.matrix, self.design, ranking, earlier, self.settings.selection)

    def findings(
        self, start: int, stop: int, threads: int, sets: Collection | None
    ) -> dict[str, Columns]:
        """What is worked out for genes `start` to `stop` beside the screen, by name.

        None of it needs the ranking. `assemble` gets each entry through `joined_findings`.
        """
        per_gene = PerGene(self.matrix, self.design, self.settings.screening)
        found = {"per_gene": per_gene.scan(start, stop, threads)}
        if sets is not None:
            scorer = Scorer(self.design, self.settings.screening, len(sets.names))
            found["gene_sets"] = scorer.sums(self.matrix, sets, start, stop, threads)
        if (screener := self.specific_screener()) is not None:
            found["specific"] = screener.scan(start, stop, threads)
        return found

    def fold(self, number: int, count: int, threads: int = 1) -> Part:
        procedure = replace(self._procedure, threads=threads)
        return procedure.fold(number, count, baselines=bool(self.settings.validation))

    def half(self, number: int) -> Part:
        return self._procedure.half(number)

    @property
    def _procedure(self) -> Procedure:
        return Procedure(self.matrix, self.design, self.settings.screening, self.settings.selection)


def joined_findings(shards: Iterable[dict[str, Columns]]) -> dict[str, Columns]:
    """Put the shards' arrays end to end, or add them up if their name starts with "total_"."""
    joined: dict[str, Columns] = {}
    for shard in shards:
        for finding, columns in shard.items():
            so_far = joined.setdefault(finding, {})
            for name, values in columns.items():
                if name not in so_far:
                    so_far[name] = values
                elif name.startswith("total_"):
                    so_far[name] += values
                else:
                    so_far[name] = np.concatenate([so_far[name], values])
    return joined


def merged(screener: Screener, scan: Columns, null: Columns) -> dict[str, Any]:
    """A round's ranking, with what the screener warned of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ranking = screener.rank(scan, null)
    texts = json.dumps([str(each.message) for each in caught])
    return {"ranking": ranking, "weights": screener.weights, "warnings": texts}
