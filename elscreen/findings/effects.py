"""By how much each gene changes. docs/outputs.md defines the effect for each kind of response.

An effect comes from a fit to all samples. The screen's deciding window would exaggerate it, since
that window was picked for being extreme.
"""

import numpy as np

from elscreen.core.arrays import Block, Floats
from elscreen.core.blocks import Columns
from elscreen.design.design import Design
from elscreen.findings.hazard_ratios import HazardRatios
from elscreen.findings.least_squares import Fits, Regression
from elscreen.findings.time_curves import TimeCurves
from elscreen.screening.options import ScreenOptions


class Effects:
    """Each gene is treated on its own, so blocks can be scanned in any shards."""

    def __init__(self, design: Design, options: ScreenOptions) -> None:
        response, y = design.response, design.response.y
        self._groups = design.group_labels
        self.curves, self._hazards, self._classes = None, None, None
        if options.question.response_is_time:
            self.curves = TimeCurves(y, options.period, design.group)
            terms = self.curves.terms
        elif response.event is not None:
            strata = None if design.is_partly_paired else design.subjects
            self._hazards = HazardRatios(y, response.event, design.adjusters, strata)
            return
        elif len(response.shape) > 1:
            terms = self._classes = np.eye(response.shape[1])[y.astype(np.int64)]
        else:
            terms = (y if response.labels else (y - y.mean()) / y.std(ddof=1))[:, None]
        self._regression = Regression(
            terms, design.adjusters, design.subjects, correlation=design.correlation
        )

    def scan_block(self, block: Block) -> Columns:
        """`effects` is genes × contrasts × (estimate, low, high). Several classes have one each."""
        if self._hazards is not None:
            return self._hazards(block)
        found: Columns = {}
        for rows, fits in self._regression.fits(block):
            described = self._describe(fits) | {"mean": fits.means, "n_missing": fits.n_missing}
            if rows.all():
                return described
            for name, values in described.items():
                whole = np.empty((len(rows), *values.shape[1:]), values.dtype)
                found.setdefault(name, whole)[rows] = values
        return found

    def _describe(self, fits: Fits) -> Columns:
        if self.curves is not None:
            return self.curves.describe(fits)
        size = fits.scores.shape[1]
        contrasts = [np.ones((1, 1))] if self._classes is None else self._against_the_rest(fits)
        return {"effects": np.stack([fits.contrast(each, size).T for each in contrasts], axis=1)}

    def _against_the_rest(self, fits: Fits) -> list[Floats]:
        """Each class less the mean of the samples in the other classes."""
        contrasts = []
        for own in np.eye(fits.term_totals.shape[1]):
            rest = fits.term_totals * (1 - own)
            contrasts.append(own - rest / np.maximum(rest.sum(axis=1, keepdims=True), 1))
        return contrasts

    def columns(self, scan: Columns, contrast: np.ndarray | None) -> Columns:
        """The ranking's columns. `contrast` is the class that each gene sets apart, if any."""
        effects = scan["effects"]
        chosen = effects[np.arange(len(effects)), 0 if self._classes is None else contrast]
        columns = dict(zip(("effect", "effect_low", "effect_high"), chosen.T, strict=True))
        columns |= {name: scan[name] for name in ("mean", "peak") if name in scan}
        for k, label in enumerate(self._groups):
            assert self.curves is not None
            curves = scan["curve"][:, k].astype(float)
            columns[f"range_{label}"] = np.ptp(curves, axis=1)
            columns[f"peak_{label}"] = self.curves.peaks(curves)
        return columns
