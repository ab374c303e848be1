"""Whether a table's rows are genes or samples, judged by the file alone, and how surely."""

import re
from typing import Literal, NamedTuple

from elscreen.core.errors import InputError
from elscreen.core.notes import some
from elscreen.readers import vocabulary
from elscreen.readers.grid import Axis, Grid
from elscreen.readers.source import Source

_IDS_TO_LOOK_AT = 500
# A study has at least ten samples, and seldom a thousand.
_FEW, _MANY = 10, 1000


class Guess(NamedTuple):
    genes_in_rows: bool
    certainty: Literal["sure", "close call", "toss-up"] = "sure"


def guess_orientation(source: Source, grid: Grid) -> Guess:
    if source.settings.orientation != "auto":
        return Guess(source.settings.orientation == "genes_in_rows")
    evidence = _gene_likeness(grid.rows.ids) - _gene_likeness(grid.columns.ids)
    if grid.genes_in_rows is not None:
        return Guess(evidence > 0 if abs(evidence) > 0.9 else grid.genes_in_rows)
    if abs(evidence) > 0.02:
        return Guess(evidence > 0)
    corner = vocabulary.plain(str(next(iter(grid.rows.table), "")))
    names_genes = corner in vocabulary.ANNOTATION_NAMES or corner in vocabulary.PROTEIN_ID_NAMES
    if names_genes and corner not in ("id", "name"):
        return Guess(True)
    if (by_response := _by_response(source, grid)) is not None:
        return Guess(by_response)
    return _by_shape_and_style(grid, corner)


def settled_orientation(source: Source, grid: Grid) -> bool:
    """The guess where nothing else can tell. A close call warns, and a toss-up asks."""
    guess = guess_orientation(source, grid)
    if guess.certainty == "toss-up":
        raise orientation_question(source, grid)
    if guess.certainty == "close call":
        warn_of_close_call(source, grid, guess.genes_in_rows)
    return guess.genes_in_rows


def orientation_question(source: Source, grid: Grid) -> InputError:
    return source.error(
        f"are the samples its {len(grid.rows.ids):,} rows ({some(grid.rows.ids, 2)}) or its "
        f"{len(grid.columns.ids):,} columns ({some(grid.columns.ids, 2)})? Set `orientation` to "
        "samples_in_rows or genes_in_rows."
    )


def warn_of_close_call(source: Source, grid: Grid, genes_in_rows: bool) -> None:
    side, samples = ("columns", grid.columns) if genes_in_rows else ("rows", grid.rows)
    source.warn(
        f"the samples are taken to be its {side} ({some(samples.ids, 2)}), but that is a close "
        "call. Set `orientation` to settle it."
    )


def _by_response(source: Source, grid: Grid) -> bool | None:
    """Without a sample sheet, the response lies on the side of the genes."""
    response = getattr(source.settings, "response", "").casefold()
    if not response or getattr(source.settings, "samples", None) is not None:
        return None
    table = grid.rows.table
    symbols = vocabulary.first_named(table, vocabulary.SYMBOL_NAMES)
    in_rows, in_columns = (
        any(str(name).casefold() == response for name in names)
        for names in (
            [*grid.rows.ids, *([] if symbols is None else table[symbols])],
            [*grid.columns.ids, *table],
        )
    )
    return None if in_rows == in_columns else in_rows


def _by_shape_and_style(grid: Grid, corner: str) -> Guess:
    n_rows, n_columns = grid.values.shape
    if corner == "name":
        corner = "id"
    names_samples = corner != "id" and corner in vocabulary.SAMPLE_ID_NAMES
    # Xena heads its column of genes "sample", so that word settles only a wide table.
    if names_samples and n_rows < n_columns:
        return Guess(False)
    if max(n_rows, n_columns) >= _MANY:
        return Guess(n_columns < max(_MANY, 10 * n_rows))
    if n_rows < _FEW:
        return Guess(True)
    style = _gene_style(grid.rows) - _gene_style(grid.columns)
    style -= 0.5 * (names_samples or corner in vocabulary.SUBJECT_NAMES)
    if style >= 0.4 or (style >= 0 and _is_series(grid.columns) and not _is_series(grid.rows)):
        return Guess(True)
    if style <= -0.9:
        return Guess(False, "sure" if style <= -1.4 else "close call")
    is_one_series = _is_series(grid.rows) and not _is_series(grid.columns)
    if n_rows == n_columns or (n_columns < _FEW and (is_one_series or style <= -0.4)):
        return Guess(True, "toss-up")
    return Guess(True, "close call")


def _looked_at(ids: list[str]) -> list[str]:
    return ids[:: max(1, len(ids) // _IDS_TO_LOOK_AT)]


def _share(pattern: re.Pattern[str], ids: list[str]) -> float:
    looked_at = _looked_at(ids)
    return sum(bool(pattern.match(name)) for name in looked_at) / len(looked_at)


def _gene_likeness(ids: list[str]) -> float:
    """From 1 if all ids look like those of genes to −1 if all look like those of samples."""
    return _share(vocabulary.GENE_ID, ids) - _share(vocabulary.SAMPLE_ID, ids)


def _gene_style(axis: Axis) -> float:
    """The same from weaker signs: g1 against S1, and symbols, which share no stem."""
    style = _share(vocabulary.FEATURE_NAME, axis.ids) - _share(vocabulary.SAMPLE_NAME, axis.ids)
    if not _is_series(axis):
        style += 0.5 * _share(vocabulary.SYMBOL, axis.ids)
    return style


def _is_series(axis: Axis) -> bool:
    """Whether the ids are a few stems with numbers. Entrez ids are numbers too, but far apart."""
    if all(name.isdecimal() for name in axis.ids):
        numbers = [int(name) for name in axis.ids]
        return max(numbers) - min(numbers) < 2 * len(numbers)
    return 2 * len({re.sub(r"\d+", "", name) for name in axis.ids}) <= len(axis.ids)
