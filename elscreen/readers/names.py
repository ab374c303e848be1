"""Names of genes, samples and columns: repeated ones, and finding one that a user typed."""

from collections import Counter
from collections.abc import Iterable, Sequence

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
