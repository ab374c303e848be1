"""Small copies of the figures' font, for the PDFs.

A PDF holds just the glyphs that it uses. Picking them from the six thousand of DejaVu Sans, anew
for each figure and face, takes as long as drawing the figures.
"""

import zlib
from functools import cache
from pathlib import Path

import matplotlib
from fontTools import subset
from matplotlib.font_manager import FontEntry, fontManager

from elscreen.core.cache import cache_folder
from elscreen.store.atomic import atomic

FAMILY, _SMALL_FAMILY = "DejaVu Sans", "DejaVu Sans for elscreen"
_BEYOND_LATIN = "Σαβγδεηκλμρσχℓ−–—‘’“”…≤≥≈→∞₀₁₂⁰⁴⁵⁶⁷⁸⁹⁻"
_CHARACTERS = frozenset([*map(chr, range(256)), *_BEYOND_LATIN])
_WEIGHTS = {"DejaVuSans.ttf": 400, "DejaVuSans-Bold.ttf": 700}


def family_for(text: str) -> str:
    """The family to draw this text in. Both have the same glyphs."""
    return _SMALL_FAMILY if set(text) <= _CHARACTERS and load_small_fonts() else FAMILY


@cache
def load_small_fonts() -> bool:
    """Make them if this is the first time, and return whether they are there."""
    recipe = zlib.crc32(Path(__file__).read_bytes())
    if (folder := cache_folder(f"fonts-{matplotlib.__version__}-{recipe:x}")) is None:
        return False
    try:
        for name in _WEIGHTS:
            if not (folder / name).exists():
                _cut(Path(matplotlib.get_data_path(), "fonts", "ttf", name), folder / name)
    except OSError:
        return False
    fontManager.ttflist += [
        FontEntry(fname=str(folder / name), name=_SMALL_FAMILY, weight=weight, size="scalable")
        for name, weight in _WEIGHTS.items()
    ]
    return True


def _cut(whole: Path, small: Path) -> None:
    options = subset.Options(glyph_names=True, legacy_kern=True, notdef_outline=True)
    options.drop_tables += [
        "FFTM",
        "GDEF",
        "GPOS",
        "GSUB",
        "MATH",
    ]  # "kern" still spaces the letters
    with subset.load_font(whole, options) as font, atomic(small) as unfinished:
        cutter = subset.Subsetter(options)
        cutter.populate(unicodes=map(ord, _CHARACTERS))
        cutter.subset(font)
        font.save(unfinished)
