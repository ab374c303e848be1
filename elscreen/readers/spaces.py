"""Spaces that look like a plain one, or like none, as text pasted from pages and PDFs has them."""

import re

import pyarrow as pa
import pyarrow.compute as pc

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
