"""What every screener does: scan features block by block, then rank them all."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from elscreen.core.arrays import Block, FeatureSource, Floats, to_dense
from elscreen.core.blocks import Columns, map_blocks
from elscreen.inference.multiplicity import q_values
from elscreen.screening.reasons import SCREENED

Scan: TypeAlias = Callable[[Block], Columns]


class Screener(ABC):
    """A screen in three steps: scan the features, draw the null, and rank.

    The steps may run in different processes, and the first two may be split into any number of
    jobs.
    """

    source: FeatureSource
    weights: Floats = np.empty(0)  # of its scales of window, if it has any

    def scan(self, start: int, stop: int, threads: int, beside: Scan | None = None) -> Columns:
        """`beside` is other work on each block, which then need not be read and turned again."""

        def scan_once(block: Block) -> Columns:
            if isinstance(block, np.ndarray) and not block.flags.c_contiguous:
                block = to_dense(block)
            return self.scan_block(block) | (beside(block) if beside else {})

        return map_blocks(scan_once, self.source, start, stop, threads)

    def draw_null(self, scan: Columns, threads: int, part: int = 0, parts: int = 1) -> Columns:
        return {}

    def rank(self, scan: Columns, null: Columns) -> Columns:
        """The result's columns, for all features. Ties in rank go to the earlier feature."""
        columns, keys = self.columns_and_order(scan, null)
        unscreened = scan["reason"] != SCREENED
        for name in ("location", "bandwidth"):
            columns[name][unscreened] = np.nan
        for name in columns.keys() & {"statistic", "sign", "spearman"}:
            columns[name][unscreened] = 0
        order = _order([unscreened, *(np.where(unscreened, 0, key) for key in keys)])
        screened = order[: len(order) - np.count_nonzero(unscreened)]
        p = columns["p_value"]
        p[unscreened] = np.nan if np.isnan(p).all() else 1.0
        columns["q_value"] = p.copy()
        columns["q_value"][screened] = q_values(p[screened])
        columns["rank"] = np.empty(len(order), np.int64)
        columns["rank"][order] = np.arange(1, len(order) + 1)
        return {**columns, "reason": scan["reason"]}

    def run(self, threads: int) -> Columns:
        scan = self.scan(0, self.source.n_features, threads)
        return self.rank(scan, self.draw_null(scan, threads))

    def leaders(self, count: int, threads: int) -> Columns:
        """A ranking that need be right only in its first `count` places."""
        return self.run(threads)

    @abstractmethod
    def scan_block(self, block: Block) -> Columns:
        """What is needed of each feature, with its code in REASONS as "reason"."""

    @abstractmethod
    def columns_and_order(self, scan: Columns, null: Columns) -> tuple[Columns, list[Floats]]:
        """The ranking's columns, and the keys to sort by: first key first, best feature lowest.

        The columns include statistic, p_value, location, bandwidth, sign and column.
        """


def _order(keys: list[np.ndarray]) -> np.ndarray:
    """A quicker `np.lexsort`, first key first: the last has few ties and is sorted freely."""
    *major, minor = keys
    order = np.argsort(minor)
    if (same := minor[order[1:]] == minor[order[:-1]]).any():
        run = np.append(0, np.cumsum(~same))
        order = np.sort(run * len(order) + order) % len(order)
    for key in reversed(major):
        order = order[np.argsort(key[order], kind="stable")]
    return order
