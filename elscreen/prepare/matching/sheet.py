"""Line a sample sheet up with a matrix: which column has the ids, and which side the samples."""

from dataclasses import replace
from typing import Any

import pandas as pd

from elscreen.core.guesses import Guess
from elscreen.core.names import plain
from elscreen.core.notes import first_few
from elscreen.prepare.matching.ids import IdMatch, match_ids, shared_by_several
from elscreen.prepare.matching.subset import with_chosen_rows
from elscreen.readers import vocabulary
from elscreen.readers.expression import (
    Expression,
    axes,
    guess_orientation,
    orientation_question,
    oriented,
    warn_of_close_call,
)
from elscreen.readers.formats.memory import pointed_at
from elscreen.readers.grid import Axis, Grid
from elscreen.readers.sample_sheet import SampleSheet, read_sheet
from elscreen.readers.source import Source


def open_sheet(given: Any, beside: Source) -> SampleSheet:
    """Read the sample sheet, under the settings of its matrix that are not the matrix's alone."""
    own: dict[str, object] = {"sheet": beside.settings.samples_sheet, "annotation_columns": []}
    source = pointed_at(beside, given, "samples")
    if source.path != beside.path:
        own |= {"layer": None, "orientation": "auto"}
    return read_sheet(replace(source, settings=beside.settings.model_copy(update=own)))


def oriented_by_sheet(source: Source, grid: Grid, sheet: SampleSheet) -> Expression:
    genes_in_rows = _orientation(source, grid, sheet)
    samples = axes(grid, genes_in_rows)[1]
    if samples.is_numbered and not set(samples.ids) >= set(sheet.texts(sheet.id_column())) - {""}:
        raise source.error(
            "its samples have no ids, and the sheet's are not their positions from 1. Add a column "
            "of the sheet's ids to the matrix."
        )
    samples = _under_the_sheets_ids(source, samples, sheet)
    grid = replace(grid, columns=samples) if genes_in_rows else replace(grid, rows=samples)
    is_table = genes_in_rows and grid.genes_in_rows is None
    return oriented(source, grid, genes_in_rows, listed_ids(sheet) if is_table else ())


def listed_ids(sheet: SampleSheet) -> set[str]:
    """The cells of all columns that could hold the samples' ids."""
    listed = set(sheet.texts(sheet.id_column()))
    for name in sheet.cells:
        if 2 * len(texts := set(sheet.texts(name))) > len(sheet.cells):
            listed |= texts
    return listed


def _orientation(source: Source, grid: Grid, sheet: SampleSheet) -> bool:
    likely, certainty = guess_orientation(source, grid)
    if source.settings.orientation != "auto":
        return likely
    others, expected = (axis.ids for axis in axes(grid, likely))
    n_expected, n_listed = _most_matched(sheet, expected), len(sheet.cells)
    # Numeric gene ids can meet a column of numbers by chance, so half a match settles it.
    if _is_half(sheet, n_expected, expected):
        if certainty == "sure" or _most_matched(sheet, others) < n_expected:
            return likely
        # Both sides are numbered, and only their lengths can tell.
        if len(others) == len(expected):
            raise orientation_question(source, grid)
        if n_listed not in (len(others), len(expected)):
            warn_of_close_call(source, grid, likely)
        return likely != (n_listed == len(others))
    n_other = _most_matched(sheet, others)
    return likely != (n_other > n_expected and _is_half(sheet, n_other, others))


def _under_the_sheets_ids(source: Source, samples: Axis, sheet: SampleSheet) -> Axis:
    """The sheet may know the samples by another of their names: GEO's title, or a GDC folder."""
    if samples.table.empty or _most_matched(sheet, samples.ids):
        return samples
    for name, column in samples.table.items():
        ids = [str(cell) for cell in column]
        are_names = column.is_unique and not any(map(str.isdecimal, ids))
        is_text = column.dtype.kind == "O"
        if is_text and are_names and _is_half(sheet, _most_matched(sheet, ids), ids):
            Guess.SAMPLE_IDS.tell(source, f"its samples are named by {name!r}, as in the sheet.")
            return replace(samples, ids=ids)
    return samples


def matched(sheet: SampleSheet, sample_ids: list[str]) -> tuple[SampleSheet, list[str]]:
    """Return the sheet's rows under the matrix's ids and in its order, and the ids left over."""
    id_column = _best_id_column(sheet, sample_ids)
    sheet = with_chosen_rows(sheet, id_column).by_id(id_column)
    sheet_ids = list(sheet.cells.index)
    match = match_ids(sample_ids, sheet_ids, sheet.source.settings.tcga_sample_type)
    if not match.pairs and match.remark:
        raise sheet.source.error(
            f"no TCGA barcode is shared with the matrix. {match.remark} {Guess.TCGA.remedy}"
        )
    if not match.pairs and (several := shared_by_several(sample_ids, sheet_ids)):
        raise sheet.source.error(
            f"the matrix has several columns for the sample {several[0]!r}: "
            f"{first_few(several[1])}. If they are different measures, set `layer` to the prefix "
            "or suffix of one; if they are samples, give each a row in the sheet; if lanes, add "
            "them up."
        )
    if not match.pairs:
        raise sheet.source.error(
            f"no sample id is shared with the matrix. The matrix has {first_few(sample_ids)}; "
            f"column {id_column!r} has {first_few(sheet_ids)}. Make the ids agree, or set "
            "`id_column` and `orientation`."
        )
    text = f"{len(match.pairs):,} of the matrix's {len(sample_ids):,} samples were matched by "
    text += f"column {id_column!r}" if id_column else "the row names"
    if match.ignoring:
        at, row = max(match.pairs.items(), key=lambda p: sample_ids[p[0]] != sheet_ids[p[1]])
        text += f", ignoring {match.ignoring} ({sample_ids[at]!r} is {sheet_ids[row]!r})"
    is_poor = len(match.pairs) < 0.9 * min(len(sample_ids), len(sheet_ids))
    if match.ignoring or id_column != sheet.id_column():
        Guess.SAMPLE_IDS.tell(sheet.source, f"{text}.", is_doubtful=is_poor)
    else:
        (sheet.source.warn if is_poor else sheet.source.info)(f"{text}.")
    if match.remark:
        Guess.TCGA.tell(sheet.source, match.remark)
    rows = list(match.pairs.values())
    ids = pd.Index([sample_ids[at] for at in match.pairs], dtype=object)
    left_over = sheet.cells.index.delete(rows).tolist()
    renamed = {sheet_ids[row]: sample_ids[at] for at, row in match.pairs.items()}
    disputes = {
        name: {renamed[sample]: said for sample, said in disputed.items() if sample in renamed}
        for name, disputed in sheet.disputes.items()
    }
    cells = sheet.cells.iloc[rows].set_axis(ids)
    return replace(sheet, cells=cells, disputes=disputes, own_id_column=id_column), left_over


def _is_half(sheet: SampleSheet, n_pairs: int, ids: list[str]) -> bool:
    return 2 * n_pairs >= min(len(ids), len(sheet.cells))


def _match(sheet: SampleSheet, name: str, ids: list[str]) -> IdMatch:
    """A sample that has several rows is paired with the first."""
    texts = sheet.texts(name)
    first_rows = {text: row for row, text in reversed(list(enumerate(texts))) if text}
    match = match_ids(ids, list(first_rows), sheet.source.settings.tcga_sample_type)
    rows = list(first_rows.values())
    return replace(match, pairs={at: rows[place] for at, place in match.pairs.items()})


def _matches(sheet: SampleSheet, ids: list[str]) -> dict[str, IdMatch]:
    usual = sheet.id_column()
    matches = {usual: _match(sheet, usual, ids)}
    is_named = plain(usual) in vocabulary.SAMPLE_ID_NAMES or usual == sheet.own_id_column
    is_complete = len(matches[usual].pairs) == min(len(ids), len(sheet.cells))
    if sheet.source.settings.id_column is None and not (is_named and is_complete):
        others = (n for n in sheet.cells if n != usual and sheet.cells[n].dtype.kind != "f")
        for name in others:
            if not _is_half(sheet, sheet.cells[name].nunique(), ids):
                continue
            match = _match(sheet, name, ids)
            # A few ages or doses may equal numeric ids by chance.
            if _is_half(sheet, len(match.pairs), ids):
                matches[name] = match
    return matches


def _most_matched(sheet: SampleSheet, ids: list[str]) -> int:
    return max(len(match.pairs) for match in _matches(sheet, ids).values())


def _best_id_column(sheet: SampleSheet, ids: list[str]) -> str:
    matches = _matches(sheet, ids)

    def rank(name: str) -> tuple[int, bool, bool]:
        return (
            -len(matches[name].pairs),
            bool(matches[name].ignoring),
            not sheet.cells[name].is_unique,
        )

    (best, match), *others = sorted(matches.items(), key=lambda item: rank(item[0]))
    for name, rival in others:
        as_good = len(rival.pairs) == len(match.pairs) and rival.ignoring == match.ignoring
        if as_good and rival.pairs != match.pairs:
            raise sheet.source.error(
                f"columns {best!r} and {name!r} both hold the matrix's sample ids, in different "
                "orders. Set `id_column` to the right one."
            )
    return best
