"""`specific_p` and `specific_q`: each gene's evidence, given the hidden factors."""

import numpy as np

from elscreen.core.arrays import Block, FeatureSource, Floats, to_dense
from elscreen.core.blocks import Columns, map_blocks
from elscreen.core.linear import centred, orthonormal_basis
from elscreen.design.design import Design
from elscreen.inference.multiplicity import q_values
from elscreen.prepare.whole_samples.association import Association
from elscreen.screening.reasons import SCREENED

# The factors are estimates, and act on a gene in a line only roughly. So this share of what they
# explain counts as noise. Without it, the false genes were mostly those that they nearly determine.
_MISFIT = 0.008
# Ranks magnify any error in the factors where many of a gene's values are nearly equal, as at an
# array's floor. So the windows may only multiply the first screen's −log p by this much.
_MOST_GAIN = 2.5
_MOST_SAMPLES = 1000


def specific_columns(
    source: FeatureSource, design: Design, first: Columns, second: Columns | None, threads: int
) -> Columns:
    """`second` is the screen given the factors. If the data show none, the `first` one stands."""
    from scipy.special import ndtr, ndtri

    if second is not None:
        inflation = 1 + _MISFIT * _explained_over_noise(source, design, threads)
        least = np.minimum(
            first["p_value"] ** _MOST_GAIN,
            np.nan_to_num(second.get("p_without_windows", 1.0), nan=1.0),
        )
        p = 2 * ndtr(ndtri(np.maximum(second["p_value"], least) / 2) / np.sqrt(inflation))
    else:
        p = first["p_value"] * (np.nan if design.factors is None else 1.0)
    is_tested = first["reason"] == SCREENED
    return {
        "specific_p": p,
        "specific_q": np.where(is_tested, q_values(p + np.where(is_tested, 0, np.nan)), p),
    }


def _explained_over_noise(source: FeatureSource, design: Design, threads: int) -> Floats:
    """For each gene, the variance that the factors explain beyond the response, over the rest."""
    rows = design.evenly_spaced(_MOST_SAMPLES)
    design = design.subset(rows)
    assert design.factors is not None
    association = Association(design)
    factors = orthonormal_basis(association.residuals(design.factors.T).T)

    def scan(block: Block) -> Columns:
        residuals = association.residuals(centred(to_dense(block[:, rows])))
        whole, explained = (np.sum(each**2, axis=1) for each in (residuals, residuals @ factors))
        ratio = explained / np.maximum(whole - explained, 1e-6 * whole + 1e-300)
        return {"ratio": ratio.round(4)}

    return map_blocks(scan, source, 0, source.n_features, threads)["ratio"]
