"""What the values of a matrix are, judged from its survey."""

from dataclasses import dataclass

import numpy as np

from elscreen.core.arrays import entries_of, with_entries
from elscreen.core.guesses import Guess
from elscreen.readers.value_type import Scale
from elscreen.readers.value_type.hidden_counts import (
    LARGEST_LOG,
    Logarithm,
    are_estimated_counts,
    are_small_estimates,
    depths,
    find_logarithm,
    fold_range,
)
from elscreen.readers.value_type.survey import Survey
from elscreen.readers.values import Values

# TPM and CPM sum to a million, and FPKM to about that.
_SMALLEST_ESTIMATED_LIBRARY = 2e6
UNLOGGED = "neither counts nor logarithms"
_INTENSITIES = "intensities, which are normalised as counts are"
_SMALLEST_INTENSITY, _USUAL_INTENSITY = 100, 1e4
_EVEN_DEPTHS, _EVEN_TOTALS = 1.15, 1.05


@dataclass(frozen=True)
class ValueType:
    scale: Scale
    # Follows "The values look like".
    title: str
    # Why it is a close call.
    doubt: str = ""
    # Set for logged counts in which depth was left.
    logarithm: Logarithm | None = None
    zero_is_missing: bool = False

    @property
    def guess(self) -> Guess:
        if self.zero_is_missing:
            return Guess.NOT_FOUND
        return Guess.COUNTS if self.holds_counts else Guess.NOT_COUNTS

    @property
    def advice(self) -> str:
        return self.doubt and f"{self.doubt} {self.guess.remedy}"

    @property
    def holds_counts(self) -> bool:
        return self.scale == "counts" or self.logarithm is not None


def infer_value_type(survey: Survey, values: Values) -> ValueType:
    """A stray cell or row does not change it."""
    is_large = survey.usual_largest > LARGEST_LOG
    if survey.quantity == "cycles":
        return ValueType("logged", "qPCR cycles")
    if not survey.is_signed:
        # Intensities carry the amount loaded as counts carry depth.
        if survey.quantity == "intensities" and is_large:
            return ValueType("counts", _INTENSITIES)
        if survey.quantity is None and not values.is_sparse and _zeros_stand_apart(survey):
            doubt = "Nothing lies between 0 and the others, so 0 is taken as not found: missing."
            return ValueType("counts", _INTENSITIES, doubt, zero_is_missing=True)
        if survey.quantity == "bulk counts" or (survey.declared_counts and survey.is_whole):
            return ValueType("counts", counts_title(survey))
        if _are_percentages(survey):
            doubt = "They are whole numbers, but stop at 100." * survey.is_whole
            return ValueType("linear", "percentages", doubt)
        if survey.is_whole:
            return _whole_numbers(survey)
    if is_large:
        return _large_values(survey)
    logarithm = None if survey.is_whole else find_logarithm(survey.excerpt)
    if logarithm is not None and _has_depth(logarithm, survey, values):
        return ValueType("logged", f"{logarithm}, never corrected for depth", "", logarithm)
    if logarithm is None and not survey.is_signed and are_small_estimates(survey.excerpt):
        return ValueType("counts", "estimated counts", "Some have fractions.")
    return ValueType("logged", "logged or scaled values")


def _zeros_stand_apart(survey: Survey) -> bool:
    """Counts run down to 0 through 2 and 1. A peak is either large or not found."""
    found = survey.excerpt[survey.excerpt > 0]
    if survey.smallest != 0 or not len(found):
        return False
    return bool(
        np.quantile(found, 0.001) > _SMALLEST_INTENSITY and np.median(found) > _USUAL_INTENSITY
    )


def _has_depth(logarithm: Logarithm, survey: Survey, values: Values) -> bool:
    """Normalised counts that were rounded are whole too, but have equal levels or equal sums."""
    if fold_range(depths(logarithm.undone(survey.excerpt))) < _EVEN_DEPTHS:
        return False
    totals = np.zeros(values.shape[1])
    for block in values.rows():
        totals += with_entries(block, np.nan_to_num(logarithm.undone(entries_of(block)))).sum(
            axis=0
        )
    return fold_range(totals) > _EVEN_TOTALS


def counts_title(survey: Survey) -> str:
    return f"raw {'single-cell' if survey.is_single_cell else 'bulk'} counts"


def _share_above(survey: Survey, limit: float) -> float:
    return int(np.sum(survey.excerpt > limit)) / max(int(np.sum(survey.excerpt > 0)), 1)


def _are_percentages(survey: Survey) -> bool:
    """Counts thin out toward their largest value. Percentages run up against 100."""
    if not 90 < survey.usual_largest <= 100:
        return False
    return bool(survey.top[0] == 100 or _share_above(survey, 90) > 0.005)


def _whole_numbers(survey: Survey) -> ValueType:
    if survey.usual_largest <= 2:
        return ValueType("logged", "codes such as genotypes")
    is_capped = _share_above(survey, 0.9 * survey.usual_largest) > 0.05
    doubt = "Many lie near the largest, as scores on a fixed scale do."
    return ValueType("counts", counts_title(survey), doubt * is_capped)


def _large_values(survey: Survey) -> ValueType:
    if survey.is_signed:
        doubt = f"They are whole numbers, but {survey.n_negative:,} are negative. Correct those."
        is_close = survey.is_whole and 20 * survey.n_negative < survey.n_nonzero
        return ValueType("linear", UNLOGGED, doubt * is_close)
    is_deep = np.median(survey.sample_totals) > _SMALLEST_ESTIMATED_LIBRARY
    # Array intensities have large sums too, but no zeros.
    if survey.is_often_whole or (is_deep and survey.zero_share > 0.001):
        return ValueType("counts", counts_title(survey))
    low, high = np.quantile(survey.sample_totals, [0.1, 0.9])
    if are_estimated_counts(survey.excerpt, survey.sample_totals[survey.excerpt_samples]):
        doubt = (
            "Few are whole numbers, but they are as noisy as counts, and the samples' totals "
            f"differ {fold_range(survey.sample_totals):.1f}-fold."
        )
        return ValueType("counts", "estimated counts", doubt)
    if 0 < 2 * low < high:
        doubt = f"The samples' totals differ {high / low:.1f}-fold, as they do before normalising."
        return ValueType("linear", UNLOGGED, doubt)
    return ValueType("linear", UNLOGGED)
