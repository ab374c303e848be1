"""The ranking's columns that describe each gene: its effect, its shape and its missing values."""

import numpy as np
import pandas as pd

from elscreen.core import defaults
from elscreen.core.arrays import Block, FeatureSource
from elscreen.core.blas import one_blas_thread
from elscreen.core.blocks import Columns, in_parallel, map_blocks
from elscreen.core.sources import take_samples
from elscreen.design.design import Design
from elscreen.findings.as_screened import AsScreened
from elscreen.findings.detection import detection_test, ranks_with_detection
from elscreen.findings.effects import Effects
from elscreen.findings.shapes import between_groups
from elscreen.prepare.normalisation.platform import gene_levels
from elscreen.screening.description import describe_screen
from elscreen.screening.options import ScreenOptions

_VALUES_AT_ONCE = 1 << 18


def with_descriptions(
    ranking: pd.DataFrame,
    source: FeatureSource,
    design: Design,
    options: ScreenOptions,
    threads: int,
) -> pd.DataFrame:
    per_gene = PerGene(source, design, options)
    return per_gene.added_to(ranking, per_gene.scan(0, source.n_features, threads), threads)


class PerGene:
    def __init__(self, source: FeatureSource, design: Design, options: ScreenOptions) -> None:
        self._source, self._design, self._options = source, design, options
        self.effects = Effects(design, options)

    def scan_block(self, block: Block) -> Columns:
        return self.effects.scan_block(block)

    def scan(self, start: int, stop: int, threads: int, *, with_levels: bool = False) -> Columns:
        """The part that needs no ranking, and so can run beside the screen in any shards."""

        def describe(block: Block) -> Columns:
            found = self.scan_block(block)
            return found | {"levels": gene_levels(block)} if with_levels else found

        spares_zeros = self._design.response.event is None
        return map_blocks(describe, self._source, start, stop, threads, spares_zeros=spares_zeros)

    def added_to(
        self, ranking: pd.DataFrame, scan: Columns, threads: int, n_dropped: int = 0
    ) -> pd.DataFrame:
        """`ranking` is in the matrix's order. `n_dropped` genes were left out as mostly missing."""
        columns = np.zeros(len(ranking), np.int64)
        if "class" in ranking:
            classes = pd.Index(self._design.response.labels)
            columns = np.maximum(classes.get_indexer(ranking["class"]), 0)
        found = self.effects.columns(scan, columns)
        if "class" in ranking:
            for name in ("effect", "effect_low", "effect_high"):
                found[name] = np.where(ranking["class"] == "", np.nan, found[name])
        significant = np.flatnonzero(ranking["q_value"] < defaults.LEVEL)
        found["shape"] = np.full(len(ranking), "", dtype=object)
        if labels := self._design.group_labels:
            found["shape"][significant] = between_groups(scan["curve"][significant], labels)
        elif len(significant):
            found["shape"][significant] = self._shapes(significant, columns, threads)
        if scan["n_missing"].any():
            found |= detection_test(
                self._source, self._design, self._options, scan["n_missing"], n_dropped, threads
            )
            ranks, p_values = ranking["rank"].to_numpy(), ranking["p_value"].to_numpy()
            found["rank"] = ranks_with_detection(ranks, p_values, found)
        return ranking.assign(**found)

    def _shapes(self, significant: np.ndarray, columns: np.ndarray, threads: int) -> np.ndarray:
        design, options = self._design, self._options
        samples = design.evenly_spaced(defaults.SHOWN_SAMPLES)
        view = AsScreened.of(
            describe_screen(design, options),
            design.response,
            design.index,
            samples,
            is_time=options.question.response_is_time,
            period=options.period,
        )

        def name(genes: np.ndarray) -> np.ndarray:
            values = take_samples(self._source, genes, samples)
            return view.shapes(view.adjusted(values), columns[genes])

        step = _VALUES_AT_ONCE // max(len(samples), 250)
        parts = [significant[at : at + step] for at in range(0, len(significant), step)]
        with one_blas_thread():
            return np.concatenate(list(in_parallel(name, parts, threads)))
