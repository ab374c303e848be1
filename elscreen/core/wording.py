"""Numbers, names and lists as a reader would write them."""

import math
from collections.abc import Sequence

MISSING = "–"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def shorten(text: str, most: int = 80) -> str:
    """Also replaces control characters, which SVG forbids."""
    text = "".join(c if c.isprintable() else " " for c in str(text))
    return text if len(text) <= most else text[: most - 1] + "…"


def gene_name(feature: str, symbol: str) -> str:
    return shorten(symbol or feature)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}" if count else f"no {noun}s"


def listed(names: Sequence[str], most: int = 6) -> str:
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def decimal(value: float, places: int = 2) -> str:
    if math.isnan(value):
        return MISSING
    return f"{value:z.{places}f}".replace("inf", "∞").replace("-", "−")


def significant(value: float) -> str:
    if not math.isfinite(value) or 100 <= abs(value) < 1e7:
        return decimal(value, 0)
    return f"{value:z.3g}".replace("-", "−")


def percent(share: float) -> str:
    return MISSING if math.isnan(share) else f"{share:.0%}"


def probability(value: float) -> str:
    if math.isnan(value):
        return MISSING
    if value >= 0.001:
        return f"{value:#.2g}"
    mantissa, exponent = f"{max(value, 1e-300):.0e}".split("e")
    return f"{mantissa}×10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
