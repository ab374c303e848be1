"""All that is known of the samples apart from their features."""

from dataclasses import dataclass, field

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.errors import InputError
from elscreen.screening.adjustment import orthonormal_basis, residual
from elscreen.screening.options import OTHER_MODELS, check_index_fits

FEWEST_SAMPLES = 10
FEWEST_FREE_SAMPLES = 5


@dataclass(frozen=True)
class Outcome:
    y: Floats
    index: Floats | None
    covariates: Floats  # samples × columns, with categories as indicators
    owners: tuple[str, ...] = field(default=())  # the covariate that each column comes from

    @property
    def is_binary(self) -> bool:
        return len(np.unique(self.y)) == 2

    @property
    def is_zero_one(self) -> bool:
        return np.array_equal(np.unique(self.y), [0, 1])

    def subset(self, rows: Ints) -> "Outcome":
        index = None if self.index is None else self.index[rows]
        return Outcome(self.y[rows], index, self.covariates[rows], self.owners)

    def check(self, model: str) -> None:
        """Refuse a design in which no feature could show anything."""
        n = len(self.y)
        if n < FEWEST_SAMPLES:
            raise InputError(f"There are {n} samples. Screening needs at least {FEWEST_SAMPLES}.")
        if np.ptp(self.y) == 0:
            raise InputError(f"The response is constant ({self.y[0]:g}). Choose one that varies.")
        self._check_index(model)
        if self.covariates.shape[1]:
            self._check_covariates()

    def _check_index(self, model: str) -> None:
        check_index_fits(model, given=self.index is not None)
        if self.index is None:
            return
        if np.ptp(self.index) == 0:
            raise InputError(f"The index is constant. Choose one that varies. {OTHER_MODELS}")
        if _is_determined(self.y, orthonormal_basis(self.index)):
            raise InputError(f"The index and the response are the same thing. {OTHER_MODELS}")

    def _check_covariates(self) -> None:
        names = list(dict.fromkeys(self.owners))
        basis = orthonormal_basis(self.covariates)
        if len(self.y) - 1 - basis.shape[1] < FEWEST_FREE_SAMPLES:
            raise InputError(
                f"The covariates ({', '.join(names)}) spend {basis.shape[1]} degrees of freedom "
                f"of {len(self.y)} samples, which leaves too few. Drop one, or merge its levels."
            )
        if not _is_determined(self.y, basis):
            return
        owners = np.array(self.owners)
        alone = [
            name
            for name in names
            if _is_determined(self.y, orthonormal_basis(self.covariates[:, owners == name]))
        ]
        culprit = f"covariate {alone[0]!r} is" if alone else f"covariates {', '.join(names)} are"
        raise InputError(
            f"The {culprit} confounded with the response: once adjusted for, nothing of the "
            "response is left to explain. Drop it from the covariates, and bear in mind that "
            "its effect cannot be told from the response's."
        )


def _is_determined(y: Floats, basis: Floats) -> bool:
    return bool(residual(y, basis).std() < 1e-6 * y.std())
