"""The response against each gene, by third of the index, and the slope along it."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats, Ints
from elscreen.core.linear import residual
from elscreen.core.wording import shorten, significant
from elscreen.findings.profiles import Profiler
from elscreen.report.questions.base import (
    Curve,
    GeneView,
    Viewer,
    smooth_curve,
    thirds,
)


class VaryingViewer(Viewer):
    title, bandwidths = "varying-coefficient", (0.4, 0.15)
    shape_suffix, shape_hint = " slope", "Of the slope along the index"

    @cached_property
    def _profilers(self) -> list[Profiler]:
        run = self.run
        assert run.index is not None
        return [
            Profiler.along_index(run.index, None, r, run.as_screened.nuisance, self.bandwidths)
            for r in run.screened_response.T
        ]

    def _view(self, row: Any, gene: Floats, shape: str) -> GeneView:
        run, x = self.run, gene
        assert run.index is not None
        y, seen, third = run.picture.points, ~np.isnan(x), thirds(run.index)
        lines = [_line(x[seen & (third == k)], y[seen & (third == k)]) for k in range(3)]
        carrier, index = x[seen] - x[seen].mean(), run.index[seen]
        slope = smooth_curve(index, residual(y, run.basis)[seen], carrier)
        where = ""
        if row.direction and run.screener == "EL" and pd.isna(row.location):
            where = f"slope {'positive' if row.direction == 'higher' else 'negative'} overall"
        elif row.direction and run.screener == "EL":
            where = f"slope {row.direction} near {significant(row.location)}"
        profile = self._profilers[row.column](x)
        return GeneView(row, x, y, lines, slope, profile, shape, where)

    @property
    def strata(self) -> tuple[Ints, list[str]]:
        assert self.run.index is not None
        name = shorten(self.run.index_name, 12)
        return thirds(self.run.index), [f"{part} {name}" for part in ("low", "middle", "high")]

    @property
    def curves_reading(self) -> str:
        return (
            f"The lines are fitted within each third of {self.run.index_name}: where they differ, "
            "the gene’s effect changes."
        )

    @property
    def profile_reading(self) -> str:
        return (
            f"Above zero, the gene’s slope is higher in that part of {self.run.index_name} than "
            "overall; below zero, lower. A constant slope leaves the profile flat."
        )

    @property
    def question(self) -> str:
        return f"an effect on {self.run.response} that may vary with {self.run.index_name}"

    def relation(self, count: int) -> str:
        return f"{super().relation(count)}, given {self.run.index_name}"


def _line(x: Floats, y: Floats) -> Curve:
    if len(x) < 3 or np.ptp(x) == 0:
        return np.empty(0), np.empty(0)
    ends, centred = np.array([x.min(), x.max()]), x - x.mean()
    return ends, y.mean() + (ends - x.mean()) * (centred @ y) / (centred @ centred)
