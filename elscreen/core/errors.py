"""What elscreen raises, and how it words a choice that does not exist."""

import sys
import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral


class InputError(ValueError):
    """A fault the user can mend. The message names the file, the place and the remedy."""


class ElscreenWarning(UserWarning):
    """The result stands, but should be read with care."""


def warn_caller(text: str) -> None:
    """Warn at the line that called into this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("elscreen."):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, ElscreenWarning, stacklevel=level)


def suggest(name: str, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the nearest known name, or nothing."""
    by_folded = {str(option).casefold(): option for option in known}
    nearest = get_close_matches(name.casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""


def check_choice(setting: str, value: str, possible: tuple[str, ...]) -> None:
    if value not in possible:
        raise InputError(
            f"There is no {setting} {value!r}.{suggest(str(value), possible)} "
            f"Choose from: {', '.join(possible)}."
        )


def check_positive(name: str, value: int) -> None:
    if not isinstance(value, Integral) or value < 1:
        raise InputError(f"{name} is {value!r}. Give a whole number from 1 up.")
