"""One look at a fixed sample of the genes, which tells the design what holds of whole samples."""

from dataclasses import replace

import numpy as np

from elscreen.core.arrays import Block, FeatureSource, Floats, to_dense
from elscreen.core.blas import one_blas_thread
from elscreen.core.blocks import Columns
from elscreen.core.linear import centred
from elscreen.core.sources import spaced_features
from elscreen.design.design import Design
from elscreen.design.subjects import pooled
from elscreen.families.base import Listener
from elscreen.prepare.whole_samples.association import Association
from elscreen.prepare.whole_samples.hidden_factors import Wanted, hidden_factors
from elscreen.prepare.whole_samples.spread import Spreads, spreads_with_response

# Each warning of a sample-wide effect starts so.
OPENING = "Whole samples:"

_FEWEST_GENES, _MOST_GENES, _MOST_VALUES = 50, 1000, 1e7
_MOST_CORRELATION = 0.95
_CHANCE, _NOTABLE_RATIO = 1e-3, 1.25
# As a standard deviation: half of the gap between two equal groups.
_LEAST_CHANGE_IN_ZEROS = 0.015


def examine(
    source: FeatureSource, design: Design, listener: Listener, *, removes: bool, factors: Wanted
) -> tuple[Design, Spreads | None]:
    """The design with its `correlation`, `spreads` and `factors`; and any spreads that were found.

    Those are warned of either way, and kept out of the evidence only with `removes`.
    """
    with one_blas_thread():
        if design.is_partly_paired or (
            design.subjects is not None and len(design.response.labels) > 2
        ):
            design = replace(design, correlation=_correlation_within_subjects(source, design))
        spreads = spreads_with_response(source, design)
        design = replace(design, factors=hidden_factors(source, design, factors))
    if spreads is not None:
        # A slight difference that was allowed for leaves the user nothing to do.
        tell = listener.info if removes and spreads.ratio < _NOTABLE_RATIO else listener.warn
        tell(_of_spreads(spreads, design, removes))
        design = replace(design, spreads=spreads.values if removes else None)
    return design, spreads


def given_factors(source: FeatureSource, design: Design, *, removes: bool) -> Design:
    """The design of the second screen. The factors change what spread is left in each sample."""
    design = design.given_factors()
    with one_blas_thread():
        spreads = spreads_with_response(source, design) if removes else None
    return replace(design, spreads=None if spreads is None else spreads.values)


def sample_columns(design: Design, spreads: Spreads | None, depths: Floats | None) -> Columns:
    """For the samples' table, which has `depth` and `spread` only if they go with the response."""
    columns = {} if depths is None else {"depth": depths}
    if spreads is not None:
        columns["spread"] = spreads.values
    factors = () if design.factors is None else design.factors.T
    return columns | {f"factor_{number}": each for number, each in enumerate(factors, start=1)}


def zeros_with_response(source: FeatureSource, design: Design) -> str | None:
    """The start of a warning, if the samples' share of zeros goes with the response."""
    block = _some_genes(source)
    shares = 1 - (block != design.zero).sum(axis=0) / block.shape[0]
    if block.shape[0] < _FEWEST_GENES or shares.std() < _LEAST_CHANGE_IN_ZEROS:
        return None
    association = Association(design)
    change = np.sqrt(association.explained(shares) / len(shares))
    if change < _LEAST_CHANGE_IN_ZEROS or (p := association.p_value(shares)) > _CHANCE:
        return None
    low, high = np.quantile(shares, [0.1, 0.9])
    return (
        f"the samples' share of zeros ({low:.0%} to {high:.0%}) goes with the response "
        f"(p = {p:.1g}), so weakly expressed genes may be significant for that reason alone."
    )


def _some_genes(source: FeatureSource) -> Block:
    count = np.clip(_MOST_VALUES / source.n_samples, _FEWEST_GENES, _MOST_GENES)
    return spaced_features(source, int(count))


def _correlation_within_subjects(source: FeatureSource, design: Design) -> float:
    """The mean over the genes of their residuals' intraclass correlation."""
    assert design.subjects is not None
    subjects = np.unique(design.subjects, return_inverse=True)[1]
    sizes = np.bincount(subjects)
    values = centred(to_dense(_some_genes(source)))
    residuals = Association(replace(design, subjects=None)).residuals(values)
    sums, squares = (
        pooled(each, subjects, summed=True)[:, sizes > 1] for each in (residuals, residuals**2)
    )
    products, totals = (
        np.sum((sums**2 - squares) / (sizes[sizes > 1] - 1), axis=1),
        squares.sum(axis=1),
    )
    varies = totals > 1e-16 * np.sum(values**2, axis=1)
    mean = np.mean(products[varies] / totals[varies]) if varies.any() else 0.0
    return float(np.clip(mean, 0.0, _MOST_CORRELATION).round(4))


def _of_spreads(spreads: Spreads, design: Design, removes: bool) -> str:
    response, where = design.response, "at one end of the response as at the other"
    if response.labels:
        codes = response.y.astype(np.int64)
        counts = np.bincount(codes)
        means = np.bincount(codes, np.log(spreads.values)) / np.maximum(counts, 1)
        most, least = response.labels[means.argmax()], response.labels[means.argmin()]
        where = f"in class {most!r} as in class {least!r}"
    outcome = (
        "No gene is called significant for that reason."
        if removes
        else "It makes any gene look more variable there, so many may be significant for that "
        "reason alone. To keep it out of the evidence, use elscreen.analyse or the workflow with "
        "`sample_effects` at remove."
    )
    return (
        f"{OPENING} over all genes, samples are {spreads.ratio:.2f} times as variable {where} "
        f"(p = {spreads.p_value:.1g}). That is one finding, about the samples: their quality, "
        f"their mix of cells or their copy number may differ. {outcome}"
    )
