"""Pair two lists of sample ids, through the ways in which programs rewrite them."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from elscreen.core.names import common_start, words
from elscreen.prepare.matching.barcodes import match_barcodes

_EXTENSIONS = re.compile(
    r"([._-]?(aligned|sortedbycoord|out|sorted|markdup|dedup))*"
    r"\.(bam|sam|cram|cel|fastq|fq|txt|tsv|counts?|sf|rcc|bw|raw|mzx?ml|wiff)(\.gz)?$",
    re.IGNORECASE,
)
_LONGEST_SUFFIX = 60
_TELLING_IDS = 100


@dataclass(frozen=True)
class IdMatch:
    # Position in the matrix -> position in the sheet.
    pairs: dict[int, int] = field(default_factory=dict)
    # What had to be ignored, or nothing if the ids are equal.
    ignoring: str = ""
    # A choice that was made, as a sentence.
    remark: str = ""


def match_ids(matrix_ids: list[str], sheet_ids: list[str], tcga_type: str = "tumour") -> IdMatch:
    """Equal ids, unless one rewriting of all of them pairs more, one to one."""
    row_of = {name: row for row, name in enumerate(sheet_ids) if name}
    exact = IdMatch({at: row_of[name] for at, name in enumerate(matrix_ids) if name in row_of})
    best, most = exact, min(len(matrix_ids), len(row_of))
    # A column of a few labels cannot be the ids, however it is rewritten.
    if 2 * len(row_of) <= sum(map(bool, sheet_ids)):
        return exact
    barcodes = match_barcodes(matrix_ids, sheet_ids, tcga_type) if len(best.pairs) < most else None
    if barcodes and exact.pairs.items() <= barcodes.pairs.items():
        # No rewriting may undo the choice of tissue.
        return IdMatch(barcodes.pairs, barcodes.ignoring, barcodes.remark)
    rewritings = _rewritings(matrix_ids, sheet_ids)
    while len(best.pairs) < most and (rewriting := next(rewritings, None)):
        ignoring, matrix_keys, sheet_keys = rewriting
        pairs = _one_to_one(matrix_keys, sheet_keys)
        if len(pairs) > len(best.pairs) and exact.pairs.items() <= pairs.items():
            best = IdMatch(pairs, ignoring)
    # Where most ids agree as they are, S31_rerun is not the sheet's S31.
    if 2 * len(best.pairs) < most:
        for ignoring, matrix_keys, sheet_keys in _containments(matrix_ids, sheet_ids):
            pairs = _one_to_one(matrix_keys, sheet_keys)
            if 2 * len(pairs) >= most and exact.pairs.items() <= pairs.items():
                return IdMatch(pairs, ignoring)
    return best


def shared_by_several(matrix_ids: list[str], sheet_ids: list[str]) -> tuple[str, list[str]] | None:
    """An id of the sheet that several of the matrix's contain, and those."""
    keys = _contained(matrix_ids, sheet_ids, "anywhere")
    for name in sheet_ids[:_TELLING_IDS]:
        key = _key(name)
        holders = [whole for whole, held in zip(matrix_ids, keys, strict=True) if held == key]
        if key and len(holders) > 1:
            return name, holders
    return None


def _containments(
    matrix: list[str], sheet: list[str]
) -> Iterator[tuple[str, list[str], list[str]]]:
    for where in ("start", "end", "anywhere"):
        yield "the rest of the matrix's ids", _contained(matrix, sheet, where), [*map(_key, sheet)]
        yield "the rest of the sheet's ids", [*map(_key, matrix)], _contained(sheet, matrix, where)


def _key(name: str) -> str:
    return " ".join(words(_as_r_name(name)))


def _contained(wholes: list[str], parts: list[str], where: str) -> list[str]:
    """For each whole, the one part that it holds as whole words, or nothing."""
    # The 1 of sample_1 and the A of lane_A could be anything.
    known = {key for key in map(_key, parts) if len(key) > 1 + key.isdecimal()}
    lengths = sorted({key.count(" ") + 1 for key in known}, reverse=True)

    def held(whole: str) -> str:
        tokens = _key(whole).split()
        for length in lengths:
            last = len(tokens) - length
            starts = {"start": [0], "end": [last], "anywhere": range(last + 1)}[where]
            found = known.intersection(" ".join(tokens[at : at + length]) for at in starts)
            if found and last >= 0:
                return found.pop() if len(found) == 1 else ""
        return ""

    # A few spare a pass over all the genes, when those are tried as samples.
    if not any(map(held, wholes[:: max(1, len(wholes) // (10 * _TELLING_IDS))])):
        return [""] * len(wholes)
    return [held(whole) for whole in wholes]


def _one_to_one(matrix_keys: list[str], sheet_keys: list[str]) -> dict[int, int]:
    row_of = {key: row for row, key in enumerate(sheet_keys) if key}
    pairs = {at: row_of[key] for at, key in enumerate(matrix_keys) if key in row_of}
    times = Counter(sheet_keys)
    if len(set(pairs.values())) < len(pairs) or any(times[matrix_keys[at]] > 1 for at in pairs):
        return {}
    return pairs


def _rewritings(matrix: list[str], sheet: list[str]) -> Iterator[tuple[str, list[str], list[str]]]:
    """From the mildest to the boldest."""
    steps: dict[str, Callable[[str], str]] = {
        "letter case": str.casefold,
        "R's renaming of punctuation and leading digits": _as_r_name,
        "leading zeros": lambda name: re.sub(r"^0+(?=\d)|\.0$", "", _as_r_name(name)),
        "folders and file endings": lambda name: _as_r_name(_file_stem(name)),
        "all of a path but its last folder": lambda name: _as_r_name(_last_folder(name)),
    }
    for ignoring, step in steps.items():
        yield ignoring, [step(name) for name in matrix], [step(name) for name in sheet]
    are_files = all(_EXTENSIONS.search(name) for name in matrix)
    matrix, sheet = ([_as_r_name(_file_stem(name)) for name in ids] for ids in (matrix, sheet))
    # From one side only: P1_tumour and P1_normal are not the same sample.
    for suffix, cut in _without_common_suffix(matrix):
        yield f"the matrix's suffix {suffix!r}", cut, sheet
    for suffix, cut in _without_common_suffix(sheet):
        yield f"the sheet's suffix {suffix!r}", matrix, cut
    # R turns the slashes of featureCounts' paths into dots, which hides where the name starts.
    folders = common_start(matrix) if are_files else ""
    for end in (dot.end() for dot in re.finditer(r"\.", folders)):
        yield f"the matrix's prefix {folders[:end]!r}", [name[end:] for name in matrix], sheet


def _as_r_name(name: str) -> str:
    return re.sub(r"^x(?=[\d.])", "", re.sub(r"[\W_]", ".", name.casefold()))


def _file_stem(name: str) -> str:
    return _EXTENSIONS.sub("", re.split(r"[/\\]", name)[-1])


def _last_folder(name: str) -> str:
    return re.split(r"[/\\]", name)[-2:][0]


def _without_common_suffix(ids: list[str]) -> Iterator[tuple[str, list[str]]]:
    named = [name for name in ids if name]
    common = common_start([name[::-1] for name in named])[::-1]
    for length in range(min(len(common), _LONGEST_SUFFIX) if len(named) > 1 else 0, 0, -1):
        cut = [name[:-length] for name in ids]
        # S10 and S20 are not S1 and S2 with a suffix.
        if not (common[-length].isdigit() and any(name[-1:].isdigit() for name in cut)):
            yield common[-length:], cut
