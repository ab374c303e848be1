"""Each gene against the time."""

from functools import cached_property
from typing import Any

import numpy as np

from elscreen.core.wording import significant
from elscreen.findings.profiles import Profiler
from elscreen.findings.shapes import shape_of
from elscreen.findings.smoothing import fit_smooth
from elscreen.report.questions.base import GeneView, Viewer, adjusted_gene, smooth_curve


class TrendViewer(Viewer):
    title, bandwidths = "trend", (0.5, 0.2)

    @cached_property
    def _profiler(self) -> Profiler:
        run = self.run
        return Profiler.along_index(run.y, run.config["period"], None, run.basis, self.bandwidths)

    def _view(self, row: Any) -> GeneView:
        time, period = self.run.y, self.run.config["period"]
        gene = adjusted_gene(self.run, row.position)
        seen, profile = ~np.isnan(gene), self._profiler(gene)
        if period is None:
            curve, shape = smooth_curve(time[seen], gene[seen]), shape_of(time[seen], gene[seen])
            where = row.direction and f"{row.direction} near {significant(row.location)}"
            return GeneView(row, time, gene, [curve], None, profile, shape, where)
        phase, cycle = time % period, np.linspace(0, 1, 97)
        smooth = fit_smooth(phase[seen] / period, gene[seen], cyclic=True).at(cycle)
        # A cycle has no start, so it is read from its lowest point round to the same again.
        shape = shape_of((phase[seen] / period - cycle[smooth.argmin()]) % 1.0, gene[seen])
        shape = shape if shape in ("local", "wavy") else "peak"
        where = f"highest near {significant(cycle[smooth.argmax()] % 1.0 * period)}"
        return GeneView(row, phase, gene, [(cycle * period, smooth)], None, profile, shape, where)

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
