"""What the first screen worked with, kept so that the report need not work it out again."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.design.design import Design
from elscreen.design.nuisance import Nuisance
from elscreen.screening.options import ScreenOptions
from elscreen.screening.target import Target


@dataclass(frozen=True)
class ScreenDescription:
    basis: Floats  # samples × columns: what was regressed out beside the subjects' means
    response: Floats  # samples × columns, as screened: adjusted, transformed and standardised
    transform: str  # the one that applied
    bandwidths: Floats  # of the scales; none for a comparison method
    subjects: Ints | None = None  # within which samples were compared

    @property
    def nuisance(self) -> Nuisance:
        """All that was taken out of the response and the features."""
        if self.subjects is None:
            return Nuisance(self.basis)
        return Nuisance(self.basis, np.unique(self.subjects, return_inverse=True)[1])


def describe_screen(design: Design, options: ScreenOptions) -> ScreenDescription:
    target = Target(design, options.response_transform)
    scales = options.scales(len(design))
    bandwidths = np.array([scale.bandwidth for scale in scales])
    return ScreenDescription(
        target.basis, target.columns, target.transform, bandwidths, design.subjects
    )


def learned_shapes(
    options: ScreenOptions, n_samples: int, weights: Floats
) -> dict[str, float] | None:
    """The weight that each shape got, largest first."""
    if not options.learns_shapes or len(weights) == 0:
        return None
    shapes = Counter[str]()
    for scale, weight in zip(options.scales(n_samples), weights, strict=True):
        shapes[scale.shape] += round(1e4 * weight)
    return {shape: weight / 1e4 for shape, weight in shapes.most_common()}
