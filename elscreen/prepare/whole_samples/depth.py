"""Sequencing depth that goes with the response.

Normalising cannot undo it where counts are low: a deeper sample has fewer zeros in every gene.
Thinning does. Each read of a deeper sample is kept with a chance that evens the depths out.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from elscreen.core.arrays import Block, Floats, entries_of, with_entries
from elscreen.design.design import Design
from elscreen.prepare.whole_samples.association import Association
from elscreen.prepare.whole_samples.examination import OPENING

_CHANCE = 0.01
_LEAST_GAIN = 0.1  # to the χ² of an average gene
_LEAST_KEPT = 0.02


class Thinning(NamedTuple):
    kept: Floats  # the share of each sample's reads
    p_value: float

    @property
    def ratio(self) -> float:
        """Of the depths at the two ends of the response."""
        return float(1 / np.quantile(self.kept, 0.02))


def thinning_for(depths: Floats, design: Design, counts: Iterable[Block]) -> Thinning | None:
    """None unless depth would give false genes. `counts` are read only if it might."""
    association, logs = Association(design, with_group_levels=True), np.log(depths)
    if (p := association.p_value(logs)) > _CHANCE:
        return None
    zeros = np.concatenate([1 - (block != 0).sum(axis=1) / block.shape[1] for block in counts])
    # For a Poisson count: how much its zeros tell of the log depth, as Fisher's information.
    some = zeros[(zeros > 0) & (zeros < 1)]
    information = np.sum(some * np.log(some) ** 2 / (1 - some)) / max(len(zeros), 1)
    if association.explained(logs) * information < _LEAST_GAIN:
        return None
    fitted = association.fitted(logs)
    kept = np.exp(np.quantile(fitted, 0.005) - fitted)
    return Thinning(np.clip(kept, _LEAST_KEPT, 1.0).round(6), p)


def about_depth(thinning: Thinning, *, removes: bool) -> str:
    outcome = (
        "The deeper samples' reads were thinned at random to the others' depth, which keeps this "
        "out of each gene's evidence."
        if removes
        else "Many may be significant for that reason alone. Set `sample_effects` to remove."
    )
    return (
        f"{OPENING} sequencing depth goes with the response (p = {thinning.p_value:.1g}), and is "
        f"{thinning.ratio:.1f} times as great in some samples for that reason. A deeper sample has "
        f"fewer zeros in every weakly expressed gene, even after normalising. {outcome}"
    )


def thinned(block: Block, kept: Floats, rng: np.random.Generator) -> Block:
    """Counts take their turns gene by gene, so the blocks' sizes and sparseness cannot matter."""
    if isinstance(block, np.ndarray):
        shares = np.broadcast_to(kept, block.shape)
    else:
        block = block.sorted_indices()
        shares = kept[block.indices]
    counts = entries_of(block).astype(float)
    are_reads = np.isfinite(counts) & (counts > 0) & (shares < 1)
    # An estimated count is thinned as the next whole one is, in proportion.
    whole = np.ceil(counts[are_reads])
    counts[are_reads] *= rng.binomial(whole.astype(np.int64), shares[are_reads]) / whole
    return with_entries(block, counts)
