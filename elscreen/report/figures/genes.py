"""A gene's picture, for each kind of response.

All genes of a study share one layout, in which a mark's `y` is a place in the gene's row of
numbers: its values in the drawn samples, and then those of its lines. The page's script fills it in
likewise.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats, Ints
from elscreen.core.linear import centred, orthonormal_basis, residual, row_means
from elscreen.core.wording import listed, shorten
from elscreen.design.covariates import Coding
from elscreen.findings.shapes import ALONG_THE_RESPONSE
from elscreen.findings.smoothing import fit_smooths
from elscreen.report.figures.canvas import BLUE, GREY, INK, PALE, colours_of
from elscreen.report.figures.chart import Chart, Mark
from elscreen.report.run import Run

GAP = -1  # in place of a row's number, it breaks a line
_FEWEST_OF_A_CLASS, _FEWEST_IN_A_BOX, _CURVE_POINTS, _SURVIVAL_STEPS = 10, 8, 30, 60
_MOST_SUBJECTS, _MOST_JOINED, _LONGEST_PATH, _SAMPLES_A_TERM = 300, 100, 12, 5


def pictures_of(run: Run, most_samples: int | None = None) -> "Pictures":
    kind = _Survival if run.is_survival else _ByClass if run.classes[1] else _Along
    return kind(run, most_samples or len(run.stored))


class Pictures(ABC):
    """Lines are worked out from all stored samples, even where fewer are drawn as points."""

    reading: str  # the caption

    def __init__(self, run: Run, most_samples: int) -> None:
        self.run, self.samples = run, run.samples.iloc[run.stored]
        self.y = self.samples["response"].to_numpy(float)
        self.classes, self.strata = run.classes[0][run.stored], run.strata[0][run.stored]
        self.cells = self.strata * max(len(run.classes[1]), 1) + self.classes
        subjects = run.results.screen.subjects
        self.subjects = None if subjects is None else pd.factorize(subjects[run.stored])[0]
        # The first few of every class, and then samples that are evenly spaced in the response.
        is_early = pd.Series(self.cells).groupby(self.cells).cumcount() < _FEWEST_OF_A_CLASS
        rest = np.lexsort((self.y, self.cells))
        rest = rest[~is_early.to_numpy()[rest]]
        count = np.clip(most_samples - is_early.sum(), 0, len(rest))
        spaced = rest[np.linspace(0, len(rest) - 1, count).astype(int)]
        self.drawn = np.union1d(spaced, np.flatnonzero(is_early))
        self.names = [shorten(name, 40) for name in self.samples["sample"].iloc[self.drawn]]

    @abstractmethod
    def layout(self) -> list[Chart]: ...

    @abstractmethod
    def lines(self, genes: pd.DataFrame, values: Floats) -> Floats:
        """Genes × the numbers from which the layout's lines are drawn."""

    @property
    def n_line_numbers(self) -> int:
        last = max(np.max(mark.y, initial=0) for chart in self.layout() for mark in chart.marks)
        return int(last) + 1 - len(self.drawn)

    def turned(self, genes: pd.DataFrame) -> dict[int, Chart]:
        """By position, the axes and the line of each gene that is better seen on the x axis."""
        return {}

    def charts(self, genes: pd.DataFrame) -> list[list[Chart]]:
        """Each gene's panels."""
        values, layout, turned = self.values(genes), self.layout(), self.turned(genes)
        gaps = np.full(len(genes), np.nan)
        rows = np.column_stack([values[:, self.drawn], self.lines(genes, values), gaps])
        return [
            [_filled(chart, row, turned.get(position)) for chart in layout]
            for position, row in zip(genes["position"], rows, strict=True)
        ]

    def values(self, genes: pd.DataFrame) -> Floats:
        """Genes × stored samples, less what the covariates and the subjects account for."""
        results = self.run.results
        rows = pd.Index(results.shown_positions).get_indexer(genes["position"])
        values = results.shown_values[rows].astype(float)
        if not self.adjusted_for:
            return values
        nuisance, solver, whole = self._adjustment
        is_missing, known = np.isnan(values), centred(values)
        for _ in range(10 * bool(is_missing.any())):
            known = np.where(is_missing, known @ whole @ whole.T, known)
        return values - known @ solver.T @ nuisance.T

    @cached_property
    def adjusted_for(self) -> list[str]:
        has_subjects = self.subjects is not None and self.subjects.max() < _MOST_SUBJECTS
        return self.run.covariates + (["subject"] if has_subjects else [])

    @cached_property
    def _adjustment(self) -> tuple[Floats, Floats, Floats]:
        """The nuisance is fitted beside what is drawn, so that it takes none of the effect."""
        results, kept = self.run.results, self._drawn_terms()
        table = pd.DataFrame(results.covariates, self.run.samples.index)
        # A pool of samples can have a label that is none of the model's levels.
        levels = {
            k: known and sorted(set(table[k])) for k, known in results.covariate_levels.items()
        }
        coding = Coding(levels, tuple((results.covariate_knots or {}).items()))
        columns = [coding.encode(table)[self.run.stored]]
        if len(self.adjusted_for) > len(self.run.covariates):
            columns.append(pd.get_dummies(self.subjects).to_numpy(float))
        nuisance = centred(np.hstack(columns).T).T
        nuisance /= np.maximum(np.linalg.norm(nuisance, axis=0), 1e-300)
        apart = residual(nuisance.T, orthonormal_basis(kept)).T
        apart[:, np.linalg.norm(apart, axis=0) < 1e-8] = 0.0
        whole = orthonormal_basis(np.column_stack([kept, nuisance]))
        whole = np.column_stack([whole, np.full(len(whole), len(whole) ** -0.5)])
        return nuisance, np.linalg.pinv(apart, 1e-8).astype(float), whole

    def _drawn_terms(self) -> Floats:
        return pd.get_dummies(self.cells).to_numpy(float)

    @property
    def unit(self) -> str:
        unit = "log₂ expression" if self.run.results.recipe.log else "expression"
        return f"{unit}, adjusted" if self.adjusted_for else unit

    @property
    def adjustment(self) -> str:
        return f"Expression is adjusted for {listed(self.adjusted_for)}." * bool(self.adjusted_for)

    def _points(self, x: Floats, codes: Ints, labels: list[str], colours: list[str]) -> list[Mark]:
        """The drawn samples, in a colour for each code, with each subject's joined."""
        x, codes, marks = x[self.drawn], codes[self.drawn], []
        names = np.array(self.names)
        if self.subjects is not None and self.subjects.max() < _MOST_JOINED:
            subjects = self.subjects[self.drawn]
            order = np.lexsort((x, subjects))
            path = np.insert(order, np.flatnonzero(np.diff(subjects[order])) + 1, GAP)
            if np.bincount(subjects).max() <= _LONGEST_PATH:
                marks.append(Mark("line", x[path], path, PALE, width=0.5))
        for code, (label, colour) in enumerate(zip(labels, colours, strict=True)):
            own = np.flatnonzero(codes == code)
            marks.append(Mark("dots", x[own], own, colour, label, names[own].tolist()))
        return marks


def _filled(chart: Chart, row: Floats, turned: Chart | None) -> Chart:
    marks = [mark._replace(y=row[mark.y]) for mark in chart.marks]
    if turned is None:
        return chart._replace(marks=marks)
    points = [mark._replace(x=mark.y, y=mark.x) for mark in marks if mark.kind == "dots"]
    return turned._replace(marks=points + turned.marks)


class _ByClass(Pictures):
    reading = "Each point is a sample, and a bar marks each mean. Any box holds the middle half."

    def layout(self) -> list[Chart]:
        labels, groups = self.run.classes[1], self.run.groups or self.run.strata[1]
        size, has_groups = len(labels), len(groups) > 1
        cells = np.arange(size * len(groups))
        places = cells + 0.6 * (cells // size)
        # Steps of the golden ratio spread a class's points evenly.
        turn = pd.Series(self.cells).groupby(self.cells).cumcount().to_numpy()
        x = places[self.cells] + 0.44 * ((0.5 + 0.618 * turn) % 1 - 0.5)
        names = [self.run.class_name(label) * has_groups for label in labels]
        marks = self._points(x, self.classes, names, class_colours(self.run))
        low, mean, high = len(self.drawn) + 3 * cells + np.arange(3)[:, None]
        left, right, gaps = places - 0.32, places + 0.32, np.full(len(cells), GAP)
        boxed = np.bincount(self.cells, minlength=len(cells)) >= _FEWEST_IN_A_BOX
        box = np.column_stack([left, right, right, left, left, left])[boxed]
        sides = np.column_stack([low, low, high, high, low, gaps])[boxed]
        marks.append(Mark("line", box.ravel(), sides.ravel(), INK, width=0.5))
        bars = np.column_stack([left, right, right]), np.column_stack([mean, mean, gaps])
        marks.append(Mark("line", bars[0].ravel(), bars[1].ravel(), INK))
        if not has_groups:
            ticks = list(zip(places.tolist(), map(shorten, labels), strict=True))
            return [Chart("", self.run.response, self.unit, marks, ticks)]
        by_group = list(zip(places.reshape(-1, size), mean.reshape(-1, size), strict=True))
        marks += [Mark("line", x, y, GREY, width=1) for x, y in by_group]  # each group's effect
        ticks = [(float(x.mean()), name) for (x, _), name in zip(by_group, groups, strict=True)]
        return [Chart("", self.run.config["group"] or "", self.unit, marks, ticks)]

    def lines(self, genes: pd.DataFrame, values: Floats) -> Floats:
        columns = []
        for cell in range(len(self.run.classes[1]) * len(self.run.strata[1])):
            own = np.column_stack([values[:, self.cells == cell], np.full(len(values), np.nan)])
            low, high = _quantiles(own, [0.25, 0.75])
            columns += [low, np.where(np.isnan(low), np.nan, row_means(own)), high]
        return np.column_stack(columns)


class _Along(Pictures):
    reading = "Each point is a sample. The line is a fit, to guide the eye."

    @cached_property
    def x(self) -> Floats:
        return self.y % self.run.period if self.run.period else self.y

    @cached_property
    def grid(self) -> Floats:
        if self.run.results.curve_times is not None and not self.run.period:
            return self.run.results.curve_times
        start, end = (0, self.run.period) if self.run.period else (self.x.min(), self.x.max())
        return np.linspace(start, end, _CURVE_POINTS)

    def _drawn_terms(self) -> Floats:
        angles = np.pi * (self.x - self.grid[0]) / np.ptp(self.grid)
        first = [np.sin(2 * angles), np.cos(2 * angles)] if self.run.period else [angles]
        waves = [np.cos(0 * angles), *first, *(np.cos(k * angles) for k in (2, 1, 3))]
        cells = super()._drawn_terms()
        most = max(len(cells) // (_SAMPLES_A_TERM * cells.shape[1]), 1 + len(first))
        return np.hstack([cells * wave[:, None] for wave in waves[:most]])

    def layout(self) -> list[Chart]:
        names = self.run.strata[1]
        colours = colours_of(len(names))
        marks = self._points(self.x, self.strata, names, colours if len(names) > 1 else [GREY])
        places = len(self.drawn) + np.arange(len(names) * len(self.grid)).reshape(len(names), -1)
        marks += [Mark("line", self.grid, y, hue) for y, hue in zip(places, colours, strict=True)]
        return [Chart("", self.run.response, self.unit, marks)]

    def lines(self, genes: pd.DataFrame, values: Floats) -> Floats:
        stored, parts = self.run.results.curves, []
        curved = np.flatnonzero(self._are_curved(genes))
        for k in range(len(self.run.strata[1])):
            x, own = self.x[self.strata == k], values[:, self.strata == k]
            line = _straight(x, own, self.grid)
            if stored is None:  # by an older release
                for row in curved:
                    line[row] = _smooth(x, own[row], self.grid)
            elif len(curved):
                curves = stored[genes["position"].to_numpy()[curved], k].astype(float)
                at_samples, on_grid = (curves @ self._weights(at) for at in (x, self.grid))
                # With subjects or covariates, the stored curve leaves the level open.
                line[curved] = on_grid + row_means(own[curved] - at_samples)[:, None]
            if not self.run.period and len(x):
                step = np.ptp(self.grid) / _CURVE_POINTS
                line[:, (self.grid < x.min() - step) | (self.grid > x.max() + step)] = np.nan
            parts.append(np.where(np.isnan(own).all(axis=1, keepdims=True), np.nan, line))
        return np.hstack(parts)

    def _weights(self, at: Floats) -> Floats:
        """The stored times × `at`: what interpolates a stored curve."""
        times, period = np.asarray(self.run.results.curve_times), self.run.period
        return np.array([np.interp(at, times, y, period=period) for y in np.eye(len(times))])

    def _are_curved(self, genes: pd.DataFrame) -> np.ndarray:
        if self.run.is_time or len(self.run.strata[1]) > 1:
            return np.full(len(genes), self.run.is_time)
        return (genes.get("nonlinear_q", genes["q_value"]) < self.run.fdr).to_numpy()

    def turned(self, genes: pd.DataFrame) -> dict[int, Chart]:
        """A response that bends along the gene shows only with the gene on the x axis."""
        is_turned = ~genes.reindex(columns=["shape"])["shape"].isin(["", *ALONG_THE_RESPONSE])
        genes, charts = genes[self._are_curved(genes) & is_turned & (not self.run.is_time)], {}
        for position, gene in zip(genes["position"], self.values(genes), strict=True):
            grid = np.linspace(np.fmin.reduce(gene), np.fmax.reduce(gene), _CURVE_POINTS)
            line = Mark("line", grid, _smooth(gene, self.y, grid), BLUE)
            charts[position] = Chart("", self.unit, self.run.response, [line])
        return charts


class _Survival(Pictures):
    reading = "Kaplan-Meier curves, with the samples split by the gene’s expression."

    @cached_property
    def parts(self) -> list[str]:
        if len(self.run.strata[1]) > 1:
            return ["lower half", "upper half"]
        return ["lowest third", "middle third", "highest third"]

    @cached_property
    def times(self) -> Floats:
        events = self.y[self.samples["event"].to_numpy() > 0]
        steps = np.quantile(events, np.linspace(0, 1, _SURVIVAL_STEPS), method="nearest")
        return np.unique([0.0, *steps, self.y.max()])

    def layout(self) -> list[Chart]:
        size, charts = len(self.times), []
        x, steps = np.repeat(self.times, 2)[1:], np.repeat(np.arange(size), 2)[:-1]
        for k, name in enumerate(self.run.strata[1]):
            starts = len(self.drawn) + size * (k * len(self.parts) + np.arange(len(self.parts)))
            each = zip(starts, colours_of(len(self.parts)), self.parts, strict=True)
            marks = [Mark("line", x, start + steps, colour, part) for start, colour, part in each]
            charts.append(Chart(name, self.run.response, "share without the event", marks))
        return charts

    def lines(self, genes: pd.DataFrame, values: Floats) -> Floats:
        event, curves = self.samples["event"].to_numpy(float), []
        order = np.lexsort((-event, self.y))
        for k in range(len(self.run.strata[1])):
            own = order[self.strata[order] == k]
            cuts = _quantiles(values[:, own], np.arange(1, len(self.parts)) / len(self.parts))
            parts = np.sum(values[:, own] > cuts[:, :, None], axis=0)
            passed = np.searchsorted(self.y[own], self.times, "right")
            reached = np.searchsorted(self.y[own], np.append(0, self.times[:-1]))
            for part in range(len(self.parts)):
                is_in = np.pad((parts == part) & ~np.isnan(values[:, own]), ((0, 0), (0, 1)))
                at_risk = np.cumsum(is_in[:, ::-1], axis=1)[:, ::-1]
                spared = 1 - (is_in / np.maximum(at_risk, 1))[:, :-1] * event[own]
                curve = np.cumprod(np.column_stack([np.ones(len(values)), spared]), axis=1)
                curves.append(np.where(at_risk[:, reached] > 0, curve[:, passed], np.nan))
        return np.hstack(curves)


def class_colours(run: Run) -> list[str]:
    """Under a contrast, the classes that are not compared are grey."""
    coloured = 2 if run.summary.get("contrast") else len(run.classes[1])
    return colours_of(coloured) + [GREY] * (len(run.classes[1]) - coloured)


def _quantiles(values: Floats, shares: "list[float] | Floats") -> Floats:
    """Shares × genes, passing over NaN. NumPy's own would take the genes one by one."""
    ordered, last = np.sort(values, axis=1), np.maximum(np.sum(~np.isnan(values), axis=1) - 1, 0)
    at, rows = np.outer(shares, last), np.arange(len(values))
    below, above = (ordered[rows, end.astype(int)] for end in (np.floor(at), np.ceil(at)))
    return below + at % 1 * (above - below)


def _straight(x: Floats, values: Floats, at: Floats) -> Floats:
    seen = np.where(np.isnan(values), np.nan, x)
    along = centred(seen)
    slopes = np.sum(along * centred(values), axis=1) / np.maximum(np.sum(along**2, axis=1), 1e-300)
    return row_means(values)[:, None] + slopes[:, None] * (at - row_means(seen)[:, None])


def _smooth(x: Floats, y: Floats, at: Floats) -> Floats:
    is_seen = ~np.isnan(x + y)
    if len(levels := np.unique(x[is_seen])) < 3:
        return _straight(x[is_seen], y[None, is_seen], at)[0] if len(levels) else at * np.nan
    middle, spread = np.median(levels), np.subtract(*np.quantile(levels, [0.75, 0.25]))
    # Long tails are drawn in, or they would leave the smooth no detail where the data are.
    low, high = np.arcsinh((levels[[0, -1]] - middle) / spread)
    places = [(np.arcsinh((each - middle) / spread) - low) / (high - low) for each in (x, at)]
    return fit_smooths(places[0][is_seen], y[None, is_seen]).at(places[1].clip(0, 1))[0]
