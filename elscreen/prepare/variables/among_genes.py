"""Variables that were kept in the matrix's table, beside the genes, are moved to the sheet."""

from dataclasses import replace

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats
from elscreen.core.guesses import Guess
from elscreen.core.names import find_name
from elscreen.core.notes import first_few
from elscreen.design.columns.names import names_a_variable
from elscreen.prepare.normalisation.measurements import only_genes
from elscreen.prepare.prepared import Dropped
from elscreen.prepare.settings import InputSettings
from elscreen.readers import vocabulary
from elscreen.readers.expression import Expression, axes
from elscreen.readers.sample_sheet import SampleSheet
from elscreen.readers.values import dense, with_row_ranges

# Variables are put before the genes or after them.
_EDGE = 20
_MANY_GENES = 50


def with_variables_in_sheet(
    expression: Expression, sheet: SampleSheet, settings: InputSettings, dropped: Dropped
) -> tuple[Expression, SampleSheet]:
    """Among the genes they would be normalised, and would sway what the values are taken for."""
    own = axes(expression.grid, expression.genes_in_rows)[1].table
    columns, asked = {}, []
    for name in settings.columns:
        if find_name(name, list(sheet.cells)) is not None:
            continue
        if (annotation := find_name(name, list(own))) is not None:
            columns[annotation] = own[annotation].set_axis(expression.sample_ids)
        elif (gene := find_name(name, expression.genes)) is not None:
            asked.append(expression.genes.index(gene))
    moved = _variables(expression, asked) if not expression.values.is_sparse else {}
    for at, values in moved.items():
        name = expression.genes[at]
        columns[name] = pd.Series(values, expression.sample_ids)
        is_response = find_name(settings.response, [name]) is not None
        dropped.add(
            "gene", [name], "it is the response" if is_response else "a variable, not a gene"
        )
    if moved:
        names = first_few([expression.genes[at] for at in moved], 12)
        Guess.VARIABLES.tell(expression.source, f"these are variables, not genes: {names}.")
        expression = only_genes(expression, ~np.isin(range(len(expression.genes)), list(moved)))
    cells = sheet.cells.copy(deep=False)
    for name in (name for name in columns if name not in cells):
        cells[name] = columns[name].reindex(cells.index)
    return expression, replace(sheet, cells=cells)


def gene_rows(expression: Expression, positions: list[int]) -> dict[int, Floats]:
    rows: dict[int, Floats] = {}
    for at, block in with_row_ranges(expression.values.rows()):
        here = (gene for gene in positions if at.start <= gene < at.stop)
        rows |= {gene: dense(block[[gene - at.start]])[0] for gene in here}
        if len(rows) == len(set(positions)):
            break
    return rows


def _variables(expression: Expression, asked: list[int]) -> dict[int, Floats]:
    """Those asked for that are no genes, and beside counts others whose name gives them away."""
    genes = expression.genes
    edge = [at for at in {*range(_EDGE), *range(len(genes) - _EDGE, len(genes))} if at >= 0]
    is_wide = not expression.genes_in_rows and len(genes) >= _MANY_GENES
    unasked = [at for at in edge if is_wide and at not in asked and names_a_variable(genes[at])]
    candidates = [at for at in sorted(asked + unasked) if not _is_surely_a_gene(expression, at)]
    if not candidates or len(candidates) == len(genes):
        return {}
    others = only_genes(expression, ~np.isin(range(len(genes)), candidates))
    first_rows = next(others.values.rows())[:200]
    beside_counts = np.mean([_are_counts(row) for row in first_rows]) > 0.8
    beside_ids = np.mean([_is_styled_as_a_gene(name) for name in others.genes[:500]]) > 0.8

    def is_variable(at: int, values: Floats) -> bool:
        if at in unasked:
            return bool(beside_counts)
        name, n_levels = genes[at], len(np.unique(values[~np.isnan(values)]))
        is_a_word = name.islower() or name.istitle() or " " in name
        stands_out = (beside_ids and is_a_word and not _is_styled_as_a_gene(name)) or n_levels == 2
        is_no_count = beside_counts and not _are_counts(values)
        # The fly has genes called arm and y.
        is_named = names_a_variable(name) and (at in edge or beside_ids)
        return bool(is_named or is_no_count or (at in edge and stands_out))

    rows = gene_rows(expression, candidates)
    return {at: values for at, values in rows.items() if is_variable(at, values)}


def _is_surely_a_gene(expression: Expression, at: int) -> bool:
    return bool(expression.symbols[at] or vocabulary.GENE_ID.match(expression.genes[at]))


def _is_styled_as_a_gene(name: str) -> bool:
    patterns = (vocabulary.GENE_ID, vocabulary.FEATURE_NAME)
    return name.isupper() or name.isdecimal() or any(pattern.match(name) for pattern in patterns)


def _are_counts(values: Floats) -> bool:
    values = values[np.isfinite(values)]
    return bool(np.all((values >= 0) & (values == np.rint(values))))
