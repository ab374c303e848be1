"""A GMT file's gene sets, matched to the genes of the matrix."""

import csv
import re
from dataclasses import dataclass
from itertools import chain, zip_longest
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from elscreen.core.arrays import Ints
from elscreen.core.names import stable_id, trimmed
from elscreen.core.notes import Notes, counted, first_few
from elscreen.readers.decoding import read_lines
from elscreen.readers.source import Source

FEWEST_GENES = 5
# Shares of the file's genes, or of the matrix's if it has fewer, that must be in both.
_HARDLY_ANY, _FEW = 0.02, 0.25
_FORMAT = "A GMT file has one set a line: its name, a description and its genes, between tabs."
_WEIGHT = re.compile(r",-?[\d.]+$")  # Enrichr writes TP53,1.0
_SEVERAL_SYMBOLS = re.compile(r"\s*(?:///|;)\s*")
_KINDS_OF_ID = {
    "Ensembl ids": r"ENS[A-Z]*\d{6,}.*",
    "Entrez ids or other numbers": r"\d+",
    "probe ids": r".*_at|ILMN_\d+|A_\d+_P\d+",
    "RefSeq ids": r"[NX][MRP]_\d+.*",
    "UniProt ids": r"[OPQ]\d[A-Z\d]{3}\d.*",
}


@dataclass(frozen=True)
class Collection:
    """The sets that can be tested. Probes that share a symbol are one gene."""

    names: list[str]
    members: csr_array  # sets × genes, 1 where the set has the gene
    genes: list[str]  # each gene's symbol, or else its id
    gene_of_row: Ints  # for each row of the matrix
    counts: dict[str, int]  # how much was read and matched, for summary.json
    notes: Notes


def read_collection(path: str | Path, features: pd.DataFrame) -> Collection:
    """Read a GMT file. `features` has the "feature" and "symbol" of each row of the matrix."""
    with Source(Path(path)) as source:
        ids, symbols = features["feature"].tolist(), features["symbol"].tolist()
        sets = _read_gmt(source, _one_set_a_line(source, {*map(_key, ids + symbols)} - {""}))
    names = [symbol or stable_id(name) for name, symbol in zip(ids, symbols, strict=True)]
    gene_of_row, genes = pd.factorize(np.array(names, object))

    entries, spellings = pd.factorize(np.array([*chain(*sets.values())], object))
    key_of_spelling, listed = pd.factorize(np.array([_key(text) for text in spellings], object))
    set_of_entry = np.repeat(np.arange(len(sets)), [len(each) for each in sets.values()])
    in_set = _indicators(set_of_entry, key_of_spelling[entries], (len(sets), len(listed)))
    is_called = _names_of_genes(listed, ids, symbols, gene_of_row)
    members = (in_set @ is_called).sign()

    n_matched = int(np.count_nonzero(np.diff(is_called.indptr)))
    share = n_matched / min(len(listed), len(genes))
    matched = f"{n_matched:,} of its {len(listed):,} genes are among those analysed."
    if share < _FEW:
        cause = _cause_of_mismatch(spellings.tolist(), genes.tolist())
        if share < _HARDLY_ANY:
            raise source.error(f"only {matched} {cause}")
        source.warn(f"only {matched} {cause}")
    else:
        source.info(matched)

    sizes = np.diff(members.indptr)
    kept = np.flatnonzero((sizes >= FEWEST_GENES) & (sizes <= len(genes) - FEWEST_GENES))
    need = f"A set needs {FEWEST_GENES} of the analysed genes, and as many outside it."
    if len(kept) == 0:
        raise source.error(f"none of its {counted(len(sets), 'set')} can be tested. {need}")
    source.info(f"{len(kept):,} of its {counted(len(sets), 'set')} can be tested. {need}")
    counts = {
        "n_read": len(sets),
        "n_tested": len(kept),
        "genes_listed": len(listed),
        "genes_matched": n_matched,
    }
    tested = np.array(list(sets), object)[kept].tolist()
    return Collection(tested, members[kept], genes.tolist(), gene_of_row, counts, source.notes)


def _one_set_a_line(source: Source, genes: set[str]) -> list[str]:
    """GSEA's GMX has a set in each column, so that its first line has no genes."""
    lines = list(read_lines(source))
    rows = [line.split("\t") for line in lines if line.strip()]
    n_first = sum(_key(row[0]) in genes for row in rows[2:])
    is_gmx = n_first >= FEWEST_GENES and genes.isdisjoint(map(_key, rows[0]))
    if ".gmx" in source.path.name.lower() or (is_gmx and genes.isdisjoint(map(_key, rows[1]))):
        return ["\t".join(column) for column in zip_longest(*rows, fillvalue="")]
    return lines


def _read_gmt(source: Source, lines: list[str]) -> dict[str, list[str]]:
    sets: dict[str, list[str]] = {}
    for number, line in enumerate(lines, start=1):
        if not line.strip() or (line.startswith("#") and line.count("\t") < FEWEST_GENES):
            continue
        if "\t" not in line and not sets:
            raise source.error(f"line {number} has no tabs. {_FORMAT}")
        # A spreadsheet quotes a cell that has a comma, and fills short lines with tabs.
        cells = next(csv.reader([line], delimiter="\t")) if '"' in line else []
        if len(cells) != line.count("\t") + 1:
            cells = line.split("\t")
        name, genes = trimmed(cells[0]), list(filter(str.strip, cells[2:]))
        if genes and not name:
            raise source.error(f"the set on line {number} has no name. {_FORMAT}")
        if name in sets and set(genes) != set(sets[name]):
            source.info("sets with the name of an earlier one have their line's number added.")
            name = f"{name} (line {number})"
        sets[name] = genes
    if not any(sets.values()):
        raise source.error(f"it lists no genes. {_FORMAT}")
    return sets


def _key(name: str) -> str:
    """A name without its letter case, its version and its weight."""
    return stable_id(_WEIGHT.sub("", trimmed(name))).upper()


def _indicators(rows: Ints, columns: Ints, shape: tuple[int, int]) -> csr_array:
    return csr_array((np.ones(len(rows), np.float32), (rows, columns)), shape=shape)


def _names_of_genes(
    listed: np.ndarray, ids: list[str], symbols: list[str], gene_of_row: Ints
) -> csr_array:
    """Listed names × genes: not 0 where the name is an id or a symbol of the gene."""
    place = {name: k for k, name in enumerate(listed)}
    pairs = [
        (place[key], gene)
        for name, symbol, gene in zip(ids, symbols, gene_of_row.tolist(), strict=True)
        for text in (name, *_SEVERAL_SYMBOLS.split(symbol or name))
        if text and (key := _key(text)) in place
    ]
    names, genes = np.array(pairs, np.int64).reshape(-1, 2).T
    return _indicators(names, genes, (len(listed), gene_of_row.max() + 1))


def _kind_of_ids(names: list[str]) -> str:
    some = names[:: len(names) // 200 + 1]
    for kind, pattern in _KINDS_OF_ID.items():
        if 2 * sum(bool(re.fullmatch(pattern, name)) for name in some) > len(some):
            return kind
    return "symbols or other names"


def _cause_of_mismatch(listed: list[str], genes: list[str]) -> str:
    theirs, ours = _kind_of_ids(listed), _kind_of_ids(genes)
    examples = f"It has {theirs} ({first_few(listed, 3)}), and the matrix has "
    if theirs == ours:
        return (
            f"{examples}{first_few(genes, 3)}. Check that both are of one species, and give "
            "`gene_names` if the matrix's ids are not the sets'."
        )
    return (
        f"{examples}{ours} ({first_few(genes, 3)}). Give `gene_names`, a table from the matrix's "
        "ids to the sets' names, or use the edition of the sets that has the matrix's ids."
    )
