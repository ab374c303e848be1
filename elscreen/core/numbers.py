"""Text cells to numbers, correctly rounded, in either decimal convention."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from elscreen.core.arrays import Floats, Mask

# The words for a missing value, in lower case. These mean missing wherever they stand.
MISSING = frozenset(
    {"", "na", "n/a", "nan", "null", "<na>", "--", "'--", "[not available]", "[not applicable]"}
    | {"[unknown]", "[not evaluated]", "#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?"}
)
# These mean missing among numbers. Among labels they get a warning, since one can be a class.
UNKNOWN = frozenset(
    {"unknown", "unk", "missing", "?", ".", "nd", "n.d.", "n.a.", "no data", "don't know"}
    | {"unspecified", "unreported", "undetermined", "refused", "discrepancy"}
    | {f"not {done}" for done in ("known", "reported", "available", "applicable", "specified")}
    | {f"not {done}" for done in ("determined", "evaluated", "evaluable", "assessed", "recorded")}
    | {f"not {done}" for done in ("done", "collected", "provided", "measured", "tested", "stated")}
)
# Among labels the first two are levels: no treatment, and the opposite of "+".
MISSING_AMONG_NUMBERS = (
    {"none", "-", "-nan", "+nan", "-nan(ind)", "filtered", "not detected", "no ct", "no cq"}
    | MISSING
    | UNKNOWN
)

_NUMBER = r"^[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)$"
_NUMBER_IN_ANY_CONVENTION = r"^[-+−]?(([.,]?\d[\d.,' \x{a0}\x{202f}]*)(e[-+]?\d+)?|inf|infinity)$"
_CELLS_FOR_EVIDENCE = 20_000


class AmbiguousNumberError(Exception):
    def __init__(self, cell: str) -> None:
        super().__init__(
            f"{cell!r} may have a decimal mark or a thousands separator. Set `decimal` to '.' or "
            "',' to say which is the decimal mark."
        )
        self.cell = cell


@dataclass
class NumberReader:
    """Reads a file's cells in turn, and keeps to the first decimal mark that they prove."""

    preferred_mark: str = "auto"
    # Semicolons are what spreadsheets write where the comma is the decimal mark.
    between_semicolons: bool = False
    _proven_mark: str | None = None
    _needs_cleaning: bool = False

    def read(self, cells: pa.Array) -> tuple[Floats, Mask]:
        """Return the numbers, NaN where missing, and a mask of the cells that are other text."""
        mark = self._proven_mark or self._decimal_mark(cells)
        no_text = np.zeros(len(cells), dtype=bool)
        if mark == "." and not self._needs_cleaning:
            with suppress(pa.ArrowInvalid):
                return _as_floats(cells), no_text
        self._needs_cleaning = True
        cells = _tidied(cells)
        cells = pc.if_else(_is_missing(cells), None, cells)
        if mark == ".":
            with suppress(pa.ArrowInvalid):
                return _as_floats(cells), no_text
        cells = _with_decimal_point(cells, mark)
        is_text = pc.invert(pc.match_substring_regex(cells, _NUMBER)).fill_null(False)
        return _as_floats(pc.if_else(is_text, None, cells)), _as_mask(is_text)

    def _decimal_mark(self, cells: pa.Array) -> str:
        has_mark = pc.or_(pc.match_substring(cells, ","), pc.match_substring(cells, "."))
        marked = _tidied(cells.filter(has_mark)[:_CELLS_FOR_EVIDENCE])
        for_point, for_comma = mark_proofs(marked)
        if for_point or for_comma:
            self._proven_mark = "." if for_point >= for_comma else ","
            return self._proven_mark
        if self.preferred_mark != "auto":
            return self.preferred_mark
        # What is left is 1,234 or 1.234. Only beside whole numbers can it well be a thousand.
        has_whole = len(_matching(cells[:_CELLS_FOR_EVIDENCE], r"^\s*-?\d+\s*$")) > 0
        with_comma = _matching(marked, _grouped(",") + "$")
        with_point = _matching(marked, _grouped(".") + "$")
        if len(with_comma) and self.between_semicolons and not has_whole:
            return ","
        if len(with_comma):
            raise AmbiguousNumberError(with_comma[0].as_py())
        if len(with_point) and has_whole and (self.between_semicolons or _like_counts(cells)):
            raise AmbiguousNumberError(with_point[0].as_py())
        return "."


def classify(cells: pa.Array) -> tuple[Mask, Mask]:
    """Mark the cells that look like numbers, and those that are words. The rest are missing."""
    cells = _tidied(cells)
    is_number = _as_mask(pc.match_substring_regex(cells, _NUMBER_IN_ANY_CONVENTION))
    return is_number, ~is_number & ~_as_mask(_is_missing(cells))


def mark_proofs(cells: pa.Array) -> tuple[int, int]:
    """How many cells prove the point to be the decimal mark, and how many the comma."""
    return _proofs(cells, ".", ","), _proofs(cells, ",", ".")


def _like_counts(cells: pa.Array) -> bool:
    """Whether the numbers look like counts below a thousand, so that 1.234 may mean 1,234."""
    cells = _tidied(cells[:_CELLS_FOR_EVIDENCE])
    n_small = len(_matching(cells, r"^[1-9]\d{0,2}$"))
    return n_small >= max(3, len(cells) / 50) and not len(_matching(cells, r"^\d{4,}$"))


def _grouped(separator: str) -> str:
    return rf"^[-+−]?[1-9]\d{{0,2}}([{separator}]\d{{3}})+"


def _proofs(cells: pa.Array, mark: str, other: str) -> int:
    """Count the cells that are numbers only if `mark` is the decimal mark."""
    fractions = _matching(
        cells, rf"^[-+−]?[\d{other}' \x{{a0}}\x{{202f}}]*[{mark}]\d+(e[-+]?\d+)?$"
    )
    could_be_grouped = _matching(fractions, _grouped(mark) + "$")
    millions = _matching(cells, _grouped(other) + rf"[{other}]\d{{3}}$")
    return len(fractions) - len(could_be_grouped) + len(millions)


def _with_decimal_point(cells: pa.Array, mark: str) -> pa.Array:
    other = "," if mark == "." else "."
    separators = rf"{other}' \x{{a0}}\x{{202f}}"
    is_grouped = pc.match_substring_regex(cells, _grouped(separators) + rf"([{mark}]\d*)?$")
    ungrouped = pc.replace_substring_regex(cells, f"[{separators}]", "")
    # A stray mark of the other convention must not pass for a decimal point.
    cells = pc.if_else(is_grouped, ungrouped, pc.replace_substring(cells, other, "?"))
    return pc.replace_substring(pc.replace_substring(cells, mark, "."), "−", "-")


def _matching(cells: pa.Array, pattern: str) -> pa.Array:
    return cells.filter(pc.match_substring_regex(cells, pattern))


def _tidied(cells: pa.Array) -> pa.Array:
    return pc.ascii_lower(pc.utf8_trim_whitespace(cells))


def _is_missing(tidied: pa.Array) -> pa.Array:
    return pc.is_in(tidied, pa.array(sorted(MISSING_AMONG_NUMBERS)))


def _as_floats(cells: pa.Array) -> Floats:
    return cells.cast(pa.float64()).to_numpy(zero_copy_only=False)


def _as_mask(flags: pa.Array) -> Mask:
    return flags.to_numpy(zero_copy_only=False)
