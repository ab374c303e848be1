"""qPCR's threshold cycles, which fall as expression rises."""

import re

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.guesses import Guess
from elscreen.core.names import words
from elscreen.readers.source import Source
from elscreen.readers.values import BLOCK_VALUES, Values

MEANING = (
    "a higher value means less expression, and effects have the opposite sign. Reference genes are "
    "not allowed for, and a well without amplification (999, 0 or −1) is missing."
)
_NO_AMPLIFICATION = (999, 0, -1)
_MOST_ASSAYS = 1000
_NAMED = {"ct", "cts", "cq", "crt", "qpcr", "taqman"}
# Logged intensities span the same range. Among them the reference genes are high, and here low.
_OF_SPECTRA = re.compile(r"(?i)prot|peptid|lfq|intensit|metabol|log2|m/z|\b[OPQ]\d[A-Z\d]{3}\d\b")
_REFERENCE = re.compile(r"(?i)(gapdh|actb|b2m|rplp0|ppia|(rn)?18s)\b")


def amplified(cycles: Floats) -> Floats:
    """Without the instruments' codes for a well in which nothing was amplified."""
    return np.where(np.isin(cycles, _NO_AMPLIFICATION), np.nan, cycles)


def are_cycles(source: Source, values: Values, names: list[str], annotations: list[str]) -> bool:
    """Judge genes × samples, and warn if so. `names` are the genes' ids and then their symbols."""
    if values.is_sparse or np.prod(values.shape) > BLOCK_VALUES:
        return False
    titles = " ".join([source.path.name, source.settings.sheet or "", *annotations])
    is_named = not _NAMED.isdisjoint(words(titles))
    n_genes = values.shape[0]
    if not is_named and (n_genes > _MOST_ASSAYS or _OF_SPECTRA.search(titles)):
        return False
    if not is_named and 2 * sum(bool(_OF_SPECTRA.search(name)) for name in names) > n_genes:
        return False
    table = amplified(np.concatenate(list(values.rows())))
    is_seen = np.isfinite(table)
    seen = table[is_seen]
    if not len(seen) or not (seen.min() > 3 and seen.max() <= 50 and 17 < np.median(seen) < 38):
        return False
    is_reference = np.reshape([bool(_REFERENCE.match(n)) for n in names], (2, -1)).any(axis=0)
    references = table[is_reference][is_seen[is_reference]]
    # Counts are whole, and assays differ in their level by more than a cycle.
    levels = np.ma.masked_invalid(table).mean(axis=1)
    is_like = np.mean(seen % 1 != 0) > 0.5 and levels.std() > 1
    if not is_named and (not is_like or np.sum(references - np.median(seen)) > 0):
        return False
    Guess.CYCLES.tell(source, f"its values look like qPCR cycles (Ct). If so, {MEANING}")
    return True
