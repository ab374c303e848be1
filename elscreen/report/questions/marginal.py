"""The response against each gene."""

from functools import cached_property
from typing import Any

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.findings.profiles import Profiler
from elscreen.findings.shapes import SPREAD_WORDS
from elscreen.report.questions.base import GeneView, Viewer, smooth_curve


class MarginalViewer(Viewer):
    title, bandwidths = "marginal", (0.5, 0.1)

    @cached_property
    def _profilers(self) -> list[Profiler]:
        run = self.run
        return [
            Profiler.along_ranks(r, run.basis, self.bandwidths) for r in run.screened_response.T
        ]

    def _view(self, row: Any, gene: Floats, shape: str) -> GeneView:
        run, x = self.run, gene
        seen, curves = ~np.isnan(x), []
        for column in [] if self.is_by_class else run.picture.smoothed.T:
            curves.append(smooth_curve(x[seen], column[seen]))
        where = ""
        if row.direction and run.screener == "EL" and not shape.startswith(SPREAD_WORDS):
            part = ("low", "middle", "high")[min(int(3 * row.location), 2)]
            where = f"{row.direction} at {part} expression"
        profile = self._profilers[row.column](x)
        return GeneView(row, x, run.picture.points, curves, None, profile, shape, where)

    def remark(self, gene: GeneView) -> str:
        side = {"rising": "higher", "falling": "lower"}.get(gene.shape)
        if self.is_by_class and side:
            return f"{side} in {gene.set_apart or self.run.family.labels[1]}"
        return gene.shape if gene.is_about_spread else gene.set_apart or gene.shape

    @property
    def is_by_class(self) -> bool:
        return bool(self.run.family.labels)

    @property
    def profile_title(self) -> str:
        return "expression percentile"

    @property
    def where_heading(self) -> str:
        return self.run.words.heading

    @property
    def curves_reading(self) -> str:
        if self.is_by_class:
            return "Each box spans a class’s quartiles, with a bar at its median."
        return self.run.words.curve

    @property
    def profile_reading(self) -> str:
        words = self.run.words
        return (
            f"Above zero, {words.higher} in that part of the gene’s range than overall; "
            f"below zero, {words.lower}."
        )

    @property
    def question(self) -> str:
        return f"association with {self.run.response}"
