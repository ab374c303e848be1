"""Genes' names: symbols from a table of the user's, and a study's genes in another matrix."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.core.names import plain, stable_id
from elscreen.core.notes import first_few
from elscreen.readers import vocabulary
from elscreen.readers.expression import Expression
from elscreen.readers.formats.memory import ROW_NUMBERS, pointed_at
from elscreen.readers.sample_sheet import SampleSheet, read_sheet
from elscreen.readers.settings import ReadingSettings

_NO_SYMBOL = ("---", "-", ".", "null", "NULL")  # Affymetrix, NCBI and databases


class GeneFinder:
    """Finds a study's genes in a new matrix: by id or, where the ids differ, by symbol."""

    def __init__(self, new: Expression, totals: Floats, symbols: Mapping[str, str]) -> None:
        """`totals` are the new genes' sums, and `symbols` the study's symbols by id."""
        self._symbols, stable = symbols, [stable_id(gene) for gene in new.genes]
        times = Counter(stable)
        self._by_id = {gene: at for at, gene in enumerate(stable) if times[gene] == 1}
        self._by_id |= {gene: at for at, gene in enumerate(new.genes)}
        # Of several probes for one gene, the most strongly expressed is taken.
        rising = np.argsort(totals, kind="stable").tolist()
        self._by_symbol = {stable[at].casefold(): at for at in rising}
        self._by_symbol |= {new.symbols[at].casefold(): at for at in rising if new.symbols[at]}
        n_by_id = sum(self._of_id(gene) >= 0 for gene in symbols)
        self.n_found = sum(max(self._of_id(gene), self._of_symbol(gene)) >= 0 for gene in symbols)
        # Where most ids agree, a probe that is absent is not replaced by another of its gene.
        self.goes_by_symbol = 2 * n_by_id < self.n_found

    def positions(self, genes: list[str]) -> Ints:
        """Where each gene is, or −1."""
        found = np.array([self._of_id(gene) for gene in genes], np.int64)
        if self.goes_by_symbol:
            found = np.where(found < 0, [self._of_symbol(gene) for gene in genes], found)
        return found.astype(np.int64)

    def _of_id(self, gene: str) -> int:
        return self._by_id.get(gene, self._by_id.get(stable_id(gene), -1))

    def _of_symbol(self, gene: str) -> int:
        return self._by_symbol.get((self._symbols.get(gene) or stable_id(gene)).casefold(), -1)


def with_gene_names(expression: Expression, given: Any) -> Expression:
    """A gene that the table does not name keeps the symbol that the matrix gave it."""
    source = pointed_at(expression.source, given, "gene_names")
    source.settings = ReadingSettings(encoding=expression.source.settings.encoding)
    table = read_sheet(source)
    keys = [stable_id(gene) for gene in expression.genes]
    columns = {
        n: [stable_id(text) for text in table.texts(n)] for n in table.cells if n != ROW_NUMBERS
    }
    wanted = set(keys)
    shared = {name: len(wanted.intersection(ids)) for name, ids in columns.items()}
    if len(columns) < 2:
        raise source.error("it needs a column of gene ids and one of symbols. Add the other.")
    id_column = max(shared, key=shared.__getitem__)
    if not shared[id_column]:
        raise source.error(
            f"none of its columns has the matrix's gene ids ({first_few(expression.genes)}); the "
            f"first has {first_few(table.texts(id_column))}. Give `gene_names` for these ids, or "
            "leave it out."
        )
    # A table without a header has lost its first gene to the names of the columns.
    has_header = stable_id(id_column) not in wanted
    symbol_column = _symbol_column(table, [n for n in columns if n != id_column], has_header)
    pairs = [(stable_id(id_column), symbol_column)] * (not has_header)
    pairs += zip(columns[id_column], table.labels(symbol_column), strict=True)
    symbol_of = {key: name for key, name in reversed(pairs) if name and name not in _NO_SYMBOL}
    n_named = sum(key in symbol_of for key in keys)
    (source.warn if 2 * n_named < len(keys) else source.info)(
        f"{n_named:,} of the {len(keys):,} genes were given a name from column {symbol_column!r}."
    )
    symbols = [symbol_of.get(key, own) for key, own in zip(keys, expression.symbols, strict=True)]
    return replace(expression, symbols=symbols)


def _symbol_column(table: SampleSheet, names: list[str], has_header: bool) -> str:
    if (named := vocabulary.first_named(names, vocabulary.SYMBOL_NAMES)) is not None:
        return named
    for name in names:
        if "symbol" in plain(name):
            return name
    worded = [name for name in names if name and not table.column(name).is_numeric]
    if len(names) == 1 or len(worded) == 1 or (worded and not has_header):
        return (worded or names)[0]
    if (named := vocabulary.first_named(worded, ["name"])) is not None:
        return named
    raise table.source.error(
        f"which of {first_few(names, 12)} holds the symbols? Name that column 'symbol'."
    )
