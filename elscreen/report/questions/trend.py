"""Each gene against the time."""

from functools import cached_property
from typing import Any

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.wording import significant
from elscreen.findings.least_squares import Regression
from elscreen.findings.profiles import Profiler
from elscreen.findings.time_curves import TimeCurves
from elscreen.report.questions.base import GeneView, Viewer


class TrendViewer(Viewer):
    title, bandwidths = "trend", (0.5, 0.2)

    @cached_property
    def _curves(self) -> TimeCurves:
        return TimeCurves(self.run.y, self.run.config["period"], None)

    @cached_property
    def _regression(self) -> Regression:
        return Regression(self._curves.terms, self.run.basis, self.run.as_screened.subjects)

    @cached_property
    def _profiler(self) -> Profiler:
        run = self.run
        return Profiler.along_index(run.y, run.config["period"], None, run.basis, self.bandwidths)

    def _view(self, row: Any, gene: Floats, shape: str) -> GeneView:
        time, period = self.run.y, self.run.config["period"]
        grid, curves = self._curves.grid, np.empty((0, 0))
        for _, fits in self._regression.fits(gene[None]):
            fitted = self._curves.describe(fits)
            curves, peak = fitted["curve"][0].astype(float), fitted["peak"][0]
        if period is not None:
            time, grid = time % period, np.append(grid, period)
            curves = np.column_stack([curves, curves[:, 0]])
        lines = [(grid, curve) for curve in curves if np.isfinite(curve).all()]
        where = f"highest near {significant(peak)}" if np.isfinite(peak) else ""
        return GeneView(row, time, gene, lines, None, self._profiler(gene), shape, where)

    @property
    def axis_titles(self) -> tuple[str, str]:
        return self.run.response, self.expression

    @property
    def ticks(self) -> tuple[tuple[float, str], ...]:
        return ()

    @property
    def curves_reading(self) -> str:
        return "The curve is a smooth of that gene alone."

    @property
    def profile_reading(self) -> str:
        return (
            f"Above zero, the gene is higher in that part of {self.run.response} than overall; "
            "below zero, lower."
        )

    @property
    def question(self) -> str:
        period = self.run.config["period"]
        return f"change along {self.run.response}" + (f" (period {period:g})" if period else "")

    def relation(self, count: int) -> str:
        return f"{'changes' if count == 1 else 'change'} with {self.run.response}"
