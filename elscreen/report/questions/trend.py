"""Each gene against the time."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats, Ints
from elscreen.core.wording import shorten
from elscreen.findings.profiles import Profiler
from elscreen.report.questions.base import Curve, GeneView, Viewer, smooth_curve


class TrendViewer(Viewer):
    title, bandwidths = "trend", (0.5, 0.2)

    @cached_property
    def _profiler(self) -> Profiler:
        run = self.run
        return Profiler.along_index(
            run.y, run.config["period"], None, run.as_screened.nuisance, self.bandwidths
        )

    def _shapes(self, genes: pd.DataFrame, adjusted: Floats) -> np.ndarray:
        if self.strata is None:
            return super()._shapes(genes, adjusted)
        return genes["shape"].to_numpy()

    def _view(self, row: Any, gene: Floats, shape: str) -> GeneView:
        run, period = self.run, self.run.config["period"]
        time = run.y if period is None else run.y % period
        if self.strata is not None:
            # The screen takes out the curve that the groups share, and a picture should keep it.
            gene, profile, groups = run.values_of(row.position), None, self.strata[0]
        else:
            profile, groups = self._profiler(gene), np.zeros(len(time), np.int64)
        seen, grid = ~np.isnan(gene), run.results.curve_times
        if run.results.curves is None or grid is None:  # an older release stored none
            smooth = smooth_curve(time[seen], gene[seen])
            where = f"highest near {run.time_text(smooth[0][smooth[1].argmax()])}"
            return GeneView(row, time, gene, [smooth], None, profile, shape, where)
        curves, lines = run.results.curves[row.position].astype(float), list[Curve]()
        if period is not None:
            grid, curves = np.append(grid, period), np.column_stack([curves, curves[:, 0]])
        for k, curve in enumerate(curves):
            own = seen & (groups == k)
            if own.any() and np.isfinite(curve).all():
                # With subjects, the fit leaves a group's level open.
                lines.append((grid, curve + np.mean(gene[own] - np.interp(time[own], grid, curve))))
            else:
                lines.append((np.empty(0), np.empty(0)))
        where = (
            "" if self.strata or np.isnan(row.peak) else f"highest near {run.time_text(row.peak)}"
        )
        return GeneView(row, time, gene, lines, None, profile, shape, where)

    @cached_property
    def strata(self) -> tuple[Ints, list[str]] | None:
        if not (labels := self.run.results.group_labels):
            return None
        codes = pd.Index(labels).get_indexer(self.run.samples["group"])
        return codes, [shorten(label, 14) for label in labels]

    @property
    def axis_titles(self) -> tuple[str, str]:
        return self.run.response, "expression" if self.strata else self.expression

    @property
    def where_heading(self) -> str:
        return "The gene is"

    @property
    def ticks(self) -> tuple[tuple[float, str], ...]:
        return ()

    @property
    def curves_reading(self) -> str:
        return "Each group has its fitted curve." if self.strata else "The curve is the gene’s fit."

    @property
    def profile_reading(self) -> str:
        return (
            f"Above zero, the gene is higher in that part of {self.run.response} than overall; "
            "below zero, lower."
        )

    @property
    def question(self) -> str:
        period = self.run.config["period"]
        text = f"change along {self.run.response}" + (f" (period {period:g})" if period else "")
        if self.strata:
            return f"{text} that differs by {shorten(self.run.config['group'])}, beyond its level"
        return text

    def relation(self, count: int) -> str:
        text = f"{'changes' if count == 1 else 'change'} with {self.run.response}"
        return f"{text} differently by {shorten(self.run.config['group'])}" if self.strata else text
