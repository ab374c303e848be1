"""Names of genes, samples and columns: tidy them, make them unique, and find one as typed."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from elscreen.readers.vocabulary import plain


def repeated(names: Iterable[str]) -> list[str]:
    return [name for name, times in Counter(names).items() if times > 1]


def made_unique(names: Sequence[str]) -> list[str]:
    """Name the second and third 'A' 'A#2' and 'A#3'. R's 'A.1' could be another gene's name."""
    taken = set(names)
    if len(taken) == len(names):
        return list(names)
    times: Counter[str] = Counter()
    unique = []
    for name in names:
        times[name] += 1
        while times[name] > 1 and f"{name}#{times[name]}" in taken:
            times[name] += 1
        unique.append(name if times[name] == 1 else f"{name}#{times[name]}")
    return unique


def common_start(names: Sequence[str]) -> str:
    first, last = min(names, default=""), max(names, default="")
    return next((first[:at] for at, letter in enumerate(first) if letter != last[at]), first)


def find_name(wanted: str, names: Sequence[str]) -> str | None:
    """The name itself, or the only one that differs from it in case, spaces or punctuation."""
    if wanted in names:
        return wanted
    for simplified in (str.casefold, plain):
        key = simplified(wanted)
        alike = [name for name in names if simplified(name) == key]
        if key and len(alike) == 1:
            return alike[0]
    return None


_WIDE = "\u00a0\u1680\u2000-\u200a\u202f\u205f\u3000"
_ODD_SPACES = re.compile(f" *[{_WIDE}][ {_WIDE}]*")
# Zero-width spaces and joiners, the soft hyphen, marks of direction, and a stray byte-order mark.
_INVISIBLE = re.compile("[\u00ad\u180e\u200b-\u200f\u202a-\u202e\u2060\ufeff]")


def visible(text: str) -> str:
    return text if text.isascii() else _INVISIBLE.sub("", text)


def trimmed(text: str) -> str:
    """An id or a label as it looks: plain spaces inside, and none around."""
    return (text if text.isascii() else _ODD_SPACES.sub(" ", visible(text))).strip()


def with_plain_spaces(rows: pa.ListArray) -> pa.ListArray:
    cells = rows.values
    if pc.all(pc.string_is_ascii(cells)).as_py() is not False:
        return rows
    cells = pc.replace_substring_regex(cells, _INVISIBLE.pattern, "")
    cells = pc.replace_substring_regex(cells, _ODD_SPACES.pattern, " ")
    return pa.ListArray.from_arrays(rows.offsets, cells)
