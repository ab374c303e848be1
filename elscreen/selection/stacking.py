"""The final predictors, and from the folds' held-out predictions the stack's own honest ones."""

from collections.abc import Sequence

import numpy as np

from elscreen.core.arrays import FeatureSource, Floats
from elscreen.core.blas import one_blas_thread
from elscreen.core.blocks import Columns
from elscreen.design.design import Design
from elscreen.models.additive import AdditiveModel
from elscreen.models.adjusted import Adjusted
from elscreen.models.blend import Blend
from elscreen.models.linear import TunedLinear
from elscreen.models.signature import Signature, fit_signatures
from elscreen.models.stack import Members, Stack
from elscreen.screening.cutoff import best_first
from elscreen.selection.resampling import Part, refusal


def usable(folds: Sequence[Part]) -> list[Part]:
    """The folds that have samples. If any fold could not be analysed, there are none."""
    return [] if refusal("", folds) else [fold for fold in folds if len(fold["sample"])]


def fit_predictors(
    source: FeatureSource,
    design: Design,
    ranking: Columns,
    additive: AdditiveModel | None,
    folds: Sequence[Part],
    signature_size: int,
) -> tuple[Stack | None, Signature | None]:
    """The stack, weighted by the folds' held-out predictions, and the signature.

    There is no stack if the folds fitted no ridges. The additive fit then predicts alone.
    """
    if additive is None:
        return None, None
    with one_blas_thread():
        data, stack = Adjusted(source, design, best_first(ranking)), None
        if folds and "members" in folds[0]:
            members = Members(data, additive)
            stack = members.joined(_blend(design, folds, members.own_gain))
        return stack, fit_signatures(TunedLinear(data), [signature_size])[0]


def held_out_predictions(design: Design, folds: Sequence[Part]) -> list[Floats]:
    """Each fold's predictions for its own samples.

    The stack's weights are taken from the other folds, or the validation would flatter it.
    """
    if len(folds) < 2 or "members" not in folds[0]:
        return [fold["additive"] for fold in folds]
    with one_blas_thread():
        return [
            _blend(
                design, [other for other in folds if other is not fold], fold["own_gain"]
            ).predict(design.response.name, fold["plain"], fold["members"])
            for fold in folds
        ]


def _blend(design: Design, folds: Sequence[Part], own_gain: float) -> Blend:
    rows, plain, members = (
        np.concatenate([fold[name] for fold in folds]) for name in ("sample", "plain", "members")
    )
    return Blend.fit(design.response.subset(rows), plain, members, own_gain)
