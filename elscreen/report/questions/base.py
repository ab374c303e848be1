"""What the report shows of one gene: its data, their smooth, its shape and its EL profile."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats, Ints
from elscreen.core.defaults import LEVEL
from elscreen.core.linear import mid_ranks
from elscreen.core.wording import gene_name, shorten
from elscreen.findings.profiles import Profile
from elscreen.findings.shapes import SPREAD_WORDS
from elscreen.findings.smoothing import fit_smooths
from elscreen.report.run import Run

_CURVE_POINTS = 60

Curve = tuple[Floats, Floats]


@dataclass(frozen=True)
class GeneView:
    row: Any  # of the ranking, with the comparison's columns
    x: Floats
    y: Floats
    curves: list[Curve]  # the smooth or, in the varying model, a line for each third of the index
    slope: Curve | None  # along the index
    profile: Profile | None
    shape: str
    where: str

    @property
    def name(self) -> str:
        return gene_name(self.row.feature, self.row.symbol)

    @property
    def set_apart(self) -> str:
        """The class that it sets apart, if there are several."""
        return shorten(self.row.set_apart, 20)

    @property
    def is_significant(self) -> bool:
        return bool(self.row.q_value < LEVEL)

    @property
    def is_about_spread(self) -> bool:
        return self.shape.startswith(SPREAD_WORDS)


class Viewer(ABC):
    """How the report shows the genes of one model."""

    title: ClassVar[str]
    bandwidths: ClassVar[tuple[float, float]]  # of a profile's wide and narrow window
    shape_suffix: ClassVar[str] = ""
    shape_hint: ClassVar[str] = "Of the smooth"

    def __init__(self, run: Run) -> None:
        self.run = run
        self.expression = "expression, adjusted" if run.basis.shape[1] else "expression"

    def view_genes(self) -> dict[int, GeneView]:
        """The genes whose values were kept, by position, best first."""
        genes, results = self.run.against_spearman, self.run.results
        # Among very many samples, a gene may be missing in all that are drawn.
        kept = results.shown_positions[~np.isnan(results.shown_values).all(axis=1)]
        shown = genes[genes["position"].isin(kept)]
        if shown.empty:
            return {}
        as_screened = self.run.as_screened
        values = as_screened.adjusted(np.array([self.run.values_of(k) for k in shown["position"]]))
        shapes = self._shapes(shown, values)
        each = zip(shown.itertuples(index=False), values, shapes, strict=True)
        return {row.position: self._view(row, gene, shorten(shape)) for row, gene, shape in each}

    def _shapes(self, genes: pd.DataFrame, adjusted: Floats) -> np.ndarray:
        return self.run.as_screened.shapes(adjusted, genes["column"].to_numpy())

    @abstractmethod
    def _view(self, row: Any, gene: Floats, shape: str) -> GeneView:
        """`gene` has the values as the screen ranks them."""

    @property
    def axis_titles(self) -> tuple[str, str]:
        return self.expression, self.run.picture.title

    @property
    def ticks(self) -> tuple[tuple[float, str], ...]:
        return self.run.picture.ticks

    def remark(self, gene: GeneView) -> str:
        """The gene's shape, in the words that suit its picture."""
        return gene.shape

    @property
    def is_by_class(self) -> bool:
        """Whether a gene's picture is its values by class."""
        return False

    @property
    def strata(self) -> tuple[Ints, list[str]] | None:
        """If sets of samples each have a colour and a curve: each sample's set, and their names."""
        return None

    @property
    def profile_title(self) -> str:
        return self.run.index_name

    @property
    def where_heading(self) -> str:
        return "Strongest evidence:"

    @property
    @abstractmethod
    def curves_reading(self) -> str: ...

    @property
    @abstractmethod
    def profile_reading(self) -> str: ...

    @property
    @abstractmethod
    def question(self) -> str:
        """What the genes were screened for."""

    def relation(self, count: int) -> str:
        return f"{'is' if count == 1 else 'are'} associated with {self.run.response}"


def thirds(index: Floats) -> Ints:
    return (3 * mid_ranks(index)).astype(np.int64)


def smooth_curve(x: Floats, y: Floats, carrier: Floats | None = None) -> Curve:
    levels = np.unique(x)
    grid = levels if len(levels) <= 5 else np.linspace(levels[0], levels[-1], _CURVE_POINTS)
    middle, spread = np.median(levels), np.subtract(*np.quantile(levels, [0.75, 0.25])) or 1.0

    def place(values: Floats) -> Floats:
        # Long tails are drawn in, or they would leave the smooth no detail where the data are.
        ends = np.arcsinh((levels[[0, -1]] - middle) / spread)
        return (np.arcsinh((values - middle) / spread) - ends[0]) / (np.ptp(ends) or 1.0)

    return grid, fit_smooths(place(x), y[None], carrier=carrier).at(place(grid))[0]
