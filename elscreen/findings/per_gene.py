"""The ranking's columns that describe each gene: its effect, curvature, shape and gaps."""

import numpy as np
import pandas as pd

from elscreen.core import defaults
from elscreen.core.arrays import Block, FeatureSource, Floats, Ints
from elscreen.core.blas import one_blas_thread
from elscreen.core.blocks import Columns, concatenate, in_parallel, map_blocks
from elscreen.core.sources import take_samples
from elscreen.design.design import Design
from elscreen.findings.as_screened import AsScreened
from elscreen.findings.clusters import clusters_of
from elscreen.findings.curvature import curvature_parts, spread_p, turn_p
from elscreen.findings.detection import detection_test, ranks_with_detection
from elscreen.findings.groups import between_curves, between_effects
from elscreen.findings.shapes import SPREAD_WORDS, along_the_response
from elscreen.inference.estimates import peaks
from elscreen.inference.hazard_ratios import HazardRatios
from elscreen.inference.mean_ratios import MeanRatios
from elscreen.inference.multiplicity import q_values
from elscreen.prepare.normalisation.platform import gene_levels
from elscreen.screening.description import describe_screen
from elscreen.screening.options import ScreenOptions
from elscreen.screening.table import directions

CONFIDENCE = 0.95
_VALUES_AT_ONCE = 1 << 18


def described(
    ranking: pd.DataFrame,
    columns: Columns,
    source: FeatureSource,
    design: Design,
    options: ScreenOptions,
    threads: int,
    fdr: float = defaults.LEVEL,
) -> tuple[pd.DataFrame, Columns]:
    """`PerGene.added_to`, all in this process."""
    per_gene = PerGene(source, design, options)
    refitted = per_gene.scan(0, source.n_features, threads) if per_gene.refit else {}
    return per_gene.added_to(ranking, columns, refitted, threads, fdr)


class PerGene:
    """Least squares gives the effects, unless survival or the reads of cells need a `refit`."""

    def __init__(self, source: FeatureSource, design: Design, options: ScreenOptions) -> None:
        self._source, self._design, self._options = source, design, options
        self.hypothesis = options.hypothesis(design)
        self.refit: HazardRatios | MeanRatios | None = None
        if design.response.event is not None:
            self.refit = HazardRatios(design, self.hypothesis)
        elif design.are_cells:
            self.refit = MeanRatios(design, self.hypothesis)

    def scan(self, start: int, stop: int, threads: int) -> Columns:
        """The part that needs no ranking, and so can run beside the screen in any shards."""

        def describe(block: Block) -> Columns:
            return {"levels": gene_levels(block)} | (self.refit.scan(block) if self.refit else {})

        spares_zeros = self._design.response.event is None
        return map_blocks(describe, self._source, start, stop, threads, spares_zeros=spares_zeros)

    def added_to(
        self,
        ranking: pd.DataFrame,
        columns: Columns,
        refitted: Columns,
        threads: int,
        fdr: float,
        n_dropped: int = 0,
    ) -> tuple[pd.DataFrame, Columns]:
        """The ranking with its released columns, and the newer ones, which go after all others.

        `ranking` is in the matrix's order. `n_dropped` genes were left out as mostly missing.
        """
        design, profile = self._design, self.hypothesis.profile
        columns = columns | self._instead(columns, refitted)
        found, later = self._effects(columns), Columns()
        if "is_straight" in columns:
            signs = np.sign(np.nan_to_num(found["effect"])).astype(np.int8)
            is_signed = columns["is_straight"] & (signs != 0)
            found["direction"] = directions(np.where(is_signed, signs, columns["sign"]))
        if design.is_time and profile is not None:
            found["peak"] = peaks(columns["curve"].mean(axis=1), profile.grid, design.period)
        is_significant = (ranking["q_value"] < fdr).to_numpy()
        nonlinear = np.full(len(ranking), np.nan)
        if design.group is None:
            nonlinear, shapes = self._curvature(columns, found["effect"], fdr, threads)
        elif design.is_time and profile is not None:
            own, later, shapes = between_curves(columns, profile.grid, design)
            found |= own
        else:
            later, shapes = between_effects(columns, design)
        found["shape"] = np.where(is_significant, shapes, "").astype(object)
        if columns["n_missing"].any():
            found |= detection_test(
                self._source, design, self._options, columns["n_missing"], n_dropped, threads
            )
            ranks, p_values = ranking["rank"].to_numpy(), ranking["p_value"].to_numpy()
            found["rank"] = ranks_with_detection(ranks, p_values, found)
        newer = {name: columns.get(name, nonlinear * np.nan) for name in ("el_p", "f_test_p")}
        newer |= {"nonlinear_p": nonlinear, "nonlinear_q": q_values(nonlinear)}
        newer["cluster"] = clusters_of(columns, is_significant, self.hypothesis)
        return ranking.assign(**found), newer | later

    def _instead(self, columns: Columns, refitted: Columns) -> Columns:
        """The refit's effects, for the class and group that the screen chose."""
        if self.refit is None:
            return {}
        effects = refitted["effects"]
        chosen = np.arange(len(effects)), columns["column"] % effects.shape[1], columns["group"]
        errors = np.sqrt(refitted["variances"][chosen] * columns["design_effect"])
        found = {"effect": effects[chosen], "error": errors, "freedom": columns["design_freedom"]}
        is_own = self.hypothesis.effects is not None
        return found | {n: refitted[n] for n in ("mean", *["own"] * is_own) if n in refitted}

    def _effects(self, columns: Columns) -> Columns:
        from scipy.special import stdtrit

        effect = columns["effect"].copy()
        if self.hypothesis.effects is not None and len(self._design.response.shape) > 1:
            effect[columns["reason"] != 0] = np.nan  # such a gene has no class
        freedoms, which = np.unique(
            np.minimum(columns["freedom"], 1e9).round(2), return_inverse=True
        )
        reach = stdtrit(freedoms, (1 + CONFIDENCE) / 2)[which] * columns["error"]
        low, high = effect - reach, effect + reach
        hypothesis, n_classes = self.hypothesis, len(self._design.response.labels)
        if hypothesis.effects is None or max(hypothesis.n_groups, n_classes) > 2:
            # A peak, class or group was picked for standing out, as it may by chance.
            may_be_none = columns["fit_p"] > 1 - CONFIDENCE
            low = np.where(may_be_none, np.minimum(low, 0.0), low)
            high = np.where(may_be_none, np.maximum(high, 0.0), high)
        found = {"effect": effect, "effect_low": low, "effect_high": high}
        return found | {"mean": columns["mean"]}

    def _curvature(
        self, columns: Columns, effects: Floats, fdr: float, threads: int
    ) -> tuple[Floats, np.ndarray]:
        """`nonlinear_p`, and the significant genes' shapes. Only a proven curve is called one."""
        q, count = columns["q_value"], len(effects)
        examined = np.flatnonzero(q < max(fdr, defaults.LEVEL))
        found = {
            "shapes": np.full(count, "", object),
            "turn": np.ones(count),
            "spread": np.ones(count),
        }
        for name, values in self._look_at(examined, columns, threads).items():
            found[name][examined] = values
        shapes = found.pop("shapes")
        # A gene without any evidence has none of a curve, whatever level the user counts at.
        parts = curvature_parts(
            columns, {k: np.where(q < defaults.LEVEL, p, 1.0) for k, p in found.items()}
        )
        if not parts and (self._design.period is not None or self._design.index is not None):
            return np.full(count, np.nan), shapes
        p = 1 / sum(parts.values(), np.full(count, 1.0 if parts else np.nan))
        is_curved = q_values(p) < fdr
        if "bend" in parts and not self._design.is_time and self.hypothesis.profile is not None:
            bends = np.flatnonzero(is_curved & (parts["bend"] * p > 0.5))
            curves = columns["coefficients"][bends] @ self.hypothesis.profile.at_grid[0].T
            shapes[bends] = along_the_response(curves)
        signs = columns["spearman"] if self._design.is_time else effects
        plain = np.select([signs > 0, signs < 0], ["rising", "falling"], "unclear")
        has_line = np.fmin(columns.get("line_p", 1.0), columns["monotone_p"]) < defaults.LEVEL
        return p, np.where(is_curved, shapes, np.where(has_line, plain, "unclear"))

    def _look_at(self, genes: Ints, columns: Columns, threads: int) -> Columns:
        if len(genes) == 0:
            return {}
        design = self._design
        samples = design.evenly_spaced(defaults.SHOWN_SAMPLES)
        samples = samples[design.is_compared[samples]]
        view = AsScreened.of(
            describe_screen(design, self._options),
            design.response,
            design.index,
            samples,
            is_time=design.is_time,
            period=design.period,
        )
        # A middle class rises and falls along a gene that is merely shifted.
        can_turn = "is_straight" in columns and view.response.shape[1] == 1

        def look(some: Ints) -> Columns:
            values = view.adjusted(take_samples(self._source, some, samples))
            chosen, y = columns["column"][some], view.family.y
            found = {"shapes": view.shapes(values, chosen)}
            freedom = view.nuisance.freedom / columns["design_effect"][some]
            if can_turn:
                found["turn"] = turn_p(values, view.response[:, 0], freedom)
            if view.family.labels and "is_straight" in columns:
                is_spread = [shape.startswith(SPREAD_WORDS) for shape in found["shapes"]]
                p = spread_p(values, y, y == chosen[:, None], freedom)
                found["spread"] = np.where(is_spread, p, 1.0)
            return found

        step = _VALUES_AT_ONCE // max(len(samples), 250)
        parts = [genes[at : at + step] for at in range(0, len(genes), step)]
        with one_blas_thread():
            return concatenate(list(in_parallel(look, parts, threads)))
