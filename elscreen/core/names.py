"""Names of genes, samples and columns: tidy them, make them unique, and find one as typed."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence


def plain(name: str) -> str:
    """A column name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.casefold())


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


_VERSIONED_ID = re.compile(r"^(ENS\w+|[NX][MRP]_\d+)\.\d+(#\d+)?$|#\d+$|^(\d+)\.0$")
_WIDE = "\u00a0\u1680\u2000-\u200a\u202f\u205f\u3000"
ODD_SPACES = re.compile(f" *[{_WIDE}][ {_WIDE}]*")
# Zero-width spaces and joiners, the soft hyphen, marks of direction, and a stray byte-order mark.
INVISIBLE = re.compile("[\u00ad\u180e\u200b-\u200f\u202a-\u202e\u2060\ufeff]")


def visible(text: str) -> str:
    return text if text.isascii() else INVISIBLE.sub("", text)


def trimmed(text: str) -> str:
    """An id or a label as it looks: plain spaces inside, and none around."""
    return (text if text.isascii() else ODD_SPACES.sub(" ", visible(text))).strip()


def stable_id(gene: str) -> str:
    """A gene's id without its Ensembl or RefSeq version, the mark of a repeat, or a float's .0."""
    return _VERSIONED_ID.sub(r"\1\3", gene) if "." in gene or "#" in gene else gene
