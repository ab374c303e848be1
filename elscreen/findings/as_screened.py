"""The first screen's view of some samples, from which shapes are named and pictures are drawn."""

from dataclasses import dataclass

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.linear import centred, orthonormal_basis, residual, row_means
from elscreen.design.nuisance import Nuisance
from elscreen.design.subjects import pooled
from elscreen.families import Family
from elscreen.findings.shapes import shapes_of, shift_words, spread_words, troughs
from elscreen.screening.adjustment import MOST_TIED_SHARE, remove_from_features
from elscreen.screening.description import ScreenDescription


@dataclass(frozen=True)
class AsScreened:
    family: Family
    index: Floats | None
    basis: Floats  # samples × columns: what is regressed out, orthonormal
    response: Floats  # samples × columns: adjusted, transformed and standardised
    subjects: Ints | None
    is_time: bool
    period: float | None

    @classmethod
    def of(
        cls,
        screen: ScreenDescription,
        family: Family,
        index: Floats | None,
        samples: Ints,
        *,
        is_time: bool,
        period: float | None,
    ) -> "AsScreened":
        basis, response, subjects = screen.basis, screen.response, screen.subjects
        if len(samples) < len(response):
            basis = orthonormal_basis(basis[samples])
            response = residual(response[samples].T, basis).T
        if subjects is not None:
            subjects = np.unique(subjects[samples], return_inverse=True)[1]
        index = None if index is None else index[samples]
        return cls(family.subset(samples), index, basis, response, subjects, is_time, period)

    @property
    def nuisance(self) -> Nuisance:
        return Nuisance(self.basis, self.subjects)

    def adjusted(self, genes: Floats) -> Floats:
        """Genes × samples without the covariates and subjects, each about its own mean.

        A heavily tied gene is left as it is, since the covariates alone would order its ties.
        """
        if self.basis.shape[1] == 0 and self.subjects is None:
            return genes
        within = genes
        if self.subjects is not None:
            within = genes - pooled(genes, self.subjects)[:, self.subjects]
        adjusted = remove_from_features(within, Nuisance(self.basis)) + row_means(genes)[:, None]
        ordered, seen = np.sort(genes, axis=1), np.sum(~np.isnan(genes), axis=1)
        ahead = np.arange(genes.shape[1]) + np.maximum(MOST_TIED_SHARE * seen, 2)[:, None] // 1
        later = np.take_along_axis(ordered, ahead.astype(np.int64).clip(0, ahead.shape[1] - 1), 1)
        is_tied = np.any((later == ordered) & (ahead < ahead.shape[1]), axis=1)
        return np.where(is_tied[:, None], genes, adjusted)

    def shapes(self, adjusted: Floats, columns: Ints) -> np.ndarray:
        """A word for each gene. `columns` says which of the response's each is set against."""
        y, response = self.family.y, self.response.T[columns]
        if self.is_time and self.period is None:
            return shapes_of(y, adjusted)
        if self.period is not None:
            # A cycle has no start, so it is read from its lowest point round to the same again.
            start = troughs(y, self.period, centred(adjusted))
            shapes = shapes_of(((y - start[:, None]) / self.period).round(9) % 1, adjusted)
            return np.where(np.isin(shapes, ["local", "wavy"]), shapes, "peak").astype(object)
        if self.index is not None:
            return shapes_of(self.index, response, carrier=adjusted)
        return self._among_classes(shapes_of(adjusted, response), adjusted, columns)

    def _among_classes(self, shapes: np.ndarray, adjusted: Floats, columns: Ints) -> np.ndarray:
        """A class that is common at both ends of a gene's range is the more variable one."""
        labels = self.family.labels
        for code, label in enumerate(labels):
            is_two = len(labels) == 2
            rows = np.arange(len(shapes)) if is_two else np.flatnonzero(columns == code)
            at_both_ends = shapes[rows] == ("peak" if is_two and code == 0 else "U")
            shapes[rows[at_both_ends]] = f"more variable in {label}"
            is_member = self.family.y == code
            if code or not is_two:
                local = rows[shapes[rows] == "local"]
                shapes[local] = shift_words(adjusted[local], is_member, otherwise="local")
            words = spread_words(adjusted[rows], is_member, label)
            shapes[rows] = np.where(words == "", shapes[rows], words)
        return shapes
