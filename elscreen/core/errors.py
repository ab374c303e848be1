"""What elscreen raises, and how it words a choice that does not exist."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A fault the user can mend. The message names the file, the place and the remedy."""


class ElscreenWarning(UserWarning):
    """The result stands, but should be read with care."""


def suggest(name: str, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the nearest known name, or nothing."""
    by_folded = {str(option).casefold(): option for option in known}
    nearest = get_close_matches(name.casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
