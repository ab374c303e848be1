"""What the report shows of one gene: its data, their smooth, its shape and its EL profile."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats, Ints
from elscreen.report.profiles import Profile, Profiler
from elscreen.report.run import Run
from elscreen.report.shapes import shape_of
from elscreen.report.smoothing import fit_smooth
from elscreen.report.wording import gene_name, significant
from elscreen.screening.adjustment import (
    MOST_TIED_SHARE,
    remove_from_features,
    residual,
)
from elscreen.screening.kernels.ranks import mid_ranks

TOP_GENES = 200
MOST_SELECTED = 100  # beyond the top genes
_CURVE_POINTS = 60

Curve = tuple[Floats, Floats]


@dataclass(frozen=True)
class GeneView:
    row: Any  # of the ranking, with the comparison's columns
    x: Floats
    y: Floats
    curves: list[Curve]  # the smooth or, in the varying model, a line for each third of the index
    slope: Curve | None  # along the index
    profile: Profile
    shape: str
    where: str

    @property
    def name(self) -> str:
        return gene_name(self.row.feature, self.row.symbol)


def view_genes(run: Run) -> dict[int, GeneView]:
    """The top genes and those of the model, by position, best first."""
    genes = run.against_spearman
    wanted = [*genes["position"][:TOP_GENES], *run.results.selected["position"][:MOST_SELECTED]]
    shown = genes[genes["position"].isin(np.intersect1d(wanted, run.results.shown_positions))]
    view = {"marginal": _marginal, "varying": _varying, "trend": _trend}[run.model]
    profiler = Profiler(run)
    return {row.position: view(run, row, profiler) for row in shown.itertuples(index=False)}


def axis_titles(run: Run) -> tuple[str, str]:
    adjusted = ", adjusted" if run.basis.shape[1] else ""
    if run.model == "trend":
        return run.response, f"expression{adjusted}"
    return f"expression{adjusted}", run.response + ("" if run.is_binary else adjusted)


def thirds(index: Floats) -> Ints:
    return (3 * mid_ranks(index)).astype(np.int64)


def _marginal(run: Run, row: Any, profiler: Profiler) -> GeneView:
    x, y = _adjusted_gene(run, row.position), _adjusted_response(run)
    seen = ~np.isnan(x)
    grid, smooth = _smooth_curve(x[seen], y[seen])
    if run.is_binary:
        smooth = np.clip(smooth, y.min(), y.max())
    shape = shape_of(x[seen], run.screened_response[seen])
    where = ""
    if row.direction and run.screener == "EL":
        part = ("low", "middle", "high")[min(int(3 * row.location), 2)]
        where = f"{row.direction} at {part} expression"
    return GeneView(row, x, y, [(grid, smooth)], None, profiler(x), shape, where)


def _varying(run: Run, row: Any, profiler: Profiler) -> GeneView:
    assert run.index is not None
    x, y = _adjusted_gene(run, row.position), _adjusted_response(run)
    seen, third = ~np.isnan(x), thirds(run.index)
    lines = [_line(x[seen & (third == k)], y[seen & (third == k)]) for k in range(3)]
    carrier, index = x[seen] - x[seen].mean(), run.index[seen]
    slope = _smooth_curve(index, residual(run.y, run.basis)[seen], carrier)
    shape = shape_of(index, run.screened_response[seen], carrier)
    where = ""
    if row.direction and run.screener == "EL" and pd.isna(row.location):
        where = f"slope {'positive' if row.direction == 'higher' else 'negative'} overall"
    elif row.direction and run.screener == "EL":
        where = f"slope {row.direction} near {significant(row.location)}"
    return GeneView(row, x, y, lines, slope, profiler(x), shape, where)


def _trend(run: Run, row: Any, profiler: Profiler) -> GeneView:
    gene, period = _adjusted_gene(run, row.position), run.config["period"]
    seen, profile = ~np.isnan(gene), profiler(gene)
    if period is None:
        curve, shape = _smooth_curve(run.y[seen], gene[seen]), shape_of(run.y[seen], gene[seen])
        where = row.direction and f"{row.direction} near {significant(row.location)}"
        return GeneView(row, run.y, gene, [curve], None, profile, shape, where)
    phase, cycle = run.y % period, np.linspace(0, 1, 97)
    smooth = fit_smooth(phase[seen] / period, gene[seen], cyclic=True).at(cycle)
    # A cycle has no start, so it is read from its lowest point round to the same again.
    shape = shape_of((phase[seen] / period - cycle[smooth.argmin()]) % 1.0, gene[seen])
    shape = shape if shape in ("local", "wavy") else "peak"
    where = f"highest near {significant(cycle[smooth.argmax()] % 1.0 * period)}"
    return GeneView(row, phase, gene, [(cycle * period, smooth)], None, profile, shape, where)


def _adjusted_gene(run: Run, position: int) -> Floats:
    """As the screen ranks it, about its own mean."""
    values = run.values_of(position)
    seen = values[~np.isnan(values)]
    most_tied = np.unique(seen, return_counts=True)[1].max()
    if run.basis.shape[1] == 0 or most_tied > max(MOST_TIED_SHARE * len(seen), 2):
        return values
    return remove_from_features(values[None, :], run.basis)[0] + seen.mean()


def _adjusted_response(run: Run) -> Floats:
    return run.y if run.is_binary else residual(run.y, run.basis) + run.y.mean()


def _smooth_curve(x: Floats, y: Floats, carrier: Floats | None = None) -> Curve:
    levels = np.unique(x)
    grid = levels if len(levels) <= 5 else np.linspace(levels[0], levels[-1], _CURVE_POINTS)
    middle, spread = np.median(levels), np.subtract(*np.quantile(levels, [0.75, 0.25])) or 1.0

    def place(values: Floats) -> Floats:
        # Long tails are drawn in, or they would leave the smooth no detail where the data are.
        ends = np.arcsinh((levels[[0, -1]] - middle) / spread)
        return (np.arcsinh((values - middle) / spread) - ends[0]) / (np.ptp(ends) or 1.0)

    return grid, fit_smooth(place(x), y, carrier=carrier).at(place(grid))


def _line(x: Floats, y: Floats) -> Curve:
    if len(x) < 3 or np.ptp(x) == 0:
        return np.empty(0), np.empty(0)
    ends, centred = np.array([x.min(), x.max()]), x - x.mean()
    return ends, y.mean() + (ends - x.mean()) * (centred @ y) / (centred @ centred)
