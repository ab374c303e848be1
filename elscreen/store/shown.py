"""What is stored only to be looked at: the genes' values, a few profiles and the sets' members."""

from typing import Any

import numpy as np
import pandas as pd

from elscreen.core import defaults
from elscreen.core.arrays import FeatureSource, Floats, Ints
from elscreen.core.sources import take_samples
from elscreen.design.design import Design
from elscreen.findings.as_screened import AsScreened
from elscreen.findings.gene_sets.collection import Collection
from elscreen.screening.description import ScreenDescription

# A matrix of up to MOST_VALUES is stored whole; beyond _MOST_EXACT, in single precision.
MOST_VALUES, _MOST_EXACT = 16_000_000, 2_000_000
LEADING_GENES, LISTED_SETS = 6, 200
_FIRST_GENES = 300
# The half-widths of a profile's wide and narrow window.
_ALONG_THE_GENE, _ALONG_THE_INDEX, _ALONG_TIME = (0.5, 0.1), (0.4, 0.15), (0.5, 0.2)


def shown_parts(
    matrix: FeatureSource,
    design: Design,
    screen: ScreenDescription,
    ranking: pd.DataFrame,
    fitted: Ints,
    *,
    fdr: float,
    is_time: bool,
    has_windows: bool,
    collection: Collection | None,
    gene_sets: pd.DataFrame | None,
) -> dict[str, Any]:
    """Those fields of `Results`. `ranking` is best first, and `fitted` are the models' genes."""
    samples = design.evenly_spaced(defaults.SHOWN_SAMPLES)
    positions = by_priority(ranking, fitted, fdr)[: MOST_VALUES // len(samples)]
    is_exact = len(positions) * len(samples) <= _MOST_EXACT
    values = np.empty((len(positions), len(samples)), float if is_exact else np.float32)
    in_file_order, step = np.argsort(positions), _MOST_EXACT // len(samples)
    for rows in np.split(in_file_order, range(step, len(positions), step)):
        values[rows] = take_samples(matrix, positions[rows], samples)
    parts = {
        "shown_positions": positions,
        "shown_values": values,
        "shown_samples": samples if len(samples) < len(design) else None,
    }
    leading = ranking[ranking["reason"] == ""][:LEADING_GENES]
    if has_windows and design.group is None and len(leading):
        view = AsScreened.of(
            screen, design.response, design.index, samples, is_time=is_time, period=design.period
        )
        genes = take_samples(matrix, leading["position"].to_numpy(), samples)
        parts["profiles"] = _profiles(view, leading, view.adjusted(genes))
    if collection is not None and gene_sets is not None:
        parts["gene_set_members"] = _members(collection, gene_sets["gene_set"][:LISTED_SETS])
    return parts


def by_priority(ranking: pd.DataFrame, fitted: Ints, fdr: float) -> Ints:
    """Every position, in the order in which genes are kept where there is no room for all."""
    positions = ranking["position"].to_numpy()
    others = ranking.filter(items=["specific_q", "nonlinear_q", "detection_q"])
    is_found, is_notable = ranking["q_value"] < fdr, (others < fdr).any(axis=1)
    order = [
        positions[:_FIRST_GENES],
        fitted,
        positions[is_found],
        positions[is_notable],
        positions,
    ]
    return pd.unique(np.concatenate(order).astype(np.int64))


def _profiles(view: AsScreened, genes: pd.DataFrame, values: Floats) -> pd.DataFrame | None:
    """Each gene's signed ℓ in a wide and a narrow window, at each place."""
    from elscreen.findings.profiles import Profiler

    def profiler(label: str) -> Profiler:
        if view.is_time:
            return Profiler.along_index(
                view.family.y, view.period, None, view.nuisance, _ALONG_TIME
            )
        has_classes = view.response.shape[1] > 1 and label in view.family.labels
        response = view.response[:, view.family.labels.index(label) if has_classes else 0]
        if view.index is None:
            return Profiler.along_ranks(response, view.basis, _ALONG_THE_GENE)
        return Profiler.along_index(view.index, None, response, view.nuisance, _ALONG_THE_INDEX)

    labels = genes.get("class", [""] * len(genes))
    tables = [
        pd.DataFrame({"position": position, **vars(profiler(label)(gene))})
        for position, label, gene in zip(genes["position"], labels, values, strict=True)
        if not np.isnan(gene).all()  # among very many samples, it may be missing in all those shown
    ]
    return pd.concat(tables, ignore_index=True) if tables else None


def _members(collection: Collection, names: pd.Series) -> pd.DataFrame:
    rows = pd.Index(collection.names).get_indexer(names)
    sets, positions = collection.members[rows][:, collection.gene_of_row].nonzero()
    return pd.DataFrame({"gene_set": names.to_numpy()[sets], "position": positions.astype(int)})
