"""What was noticed or done on the way in, as sentences for the log and the report."""

import warnings
from collections.abc import Sequence
from typing import Literal, NamedTuple

from elscreen.core.errors import ElscreenWarning


class Note(NamedTuple):
    level: Literal["info", "warning"]
    text: str


class Notes(list[Note]):
    def info(self, text: str) -> None:
        self._add(Note("info", text))

    def warn(self, text: str) -> None:
        self._add(Note("warning", text))

    def emit_warnings(self) -> None:
        """Raise each warning at the line that called the public function."""
        for note in self:
            if note.level == "warning":
                warnings.warn(note.text, ElscreenWarning, stacklevel=3)

    def _add(self, note: Note) -> None:
        if note not in self:
            self.append(note)


def first_few(names: Sequence[str], most: int = 4) -> str:
    """Quote the first few names: 'a', 'b' and 7 more."""
    shown = ", ".join(repr(name if len(name) <= 60 else name[:57] + "...") for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
