"""One input file while it is open: its settings, its notes and its scratch space."""

import tempfile
from collections.abc import Callable, Collection
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, Self

from elscreen.core.errors import InputError
from elscreen.core.notes import Notes
from elscreen.readers.settings import ReadingSettings

_SCRATCH_IN_MEMORY_BYTES = 64 * 2**20


@dataclass
class Source:
    path: Path
    settings: ReadingSettings = field(default_factory=ReadingSettings)
    notes: Notes = field(default_factory=Notes)
    scratch_folder: Path | None = None
    threads: int = 1
    resources: ExitStack = field(default_factory=ExitStack)
    # What was given in the place of a file, such as a DataFrame. `path` is then only its name.
    data: Any = None
    # The values are wanted as the file has them, without a correction that its makers advise.
    is_verbatim: bool = False
    # Returns the ids that the sample sheet lists, if there is one.
    listed_samples: Callable[[], Collection[str]] | None = None
    # Given a digest and a calculation. Several analyses of one file keep its result, and share it.
    shared: Callable[[str, Callable[[], Any]], Any] = lambda digest, calculate: calculate()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.resources.close()

    def error(self, text: str) -> InputError:
        return InputError(f"{self.path}: {text}")

    def damaged(self, cause: object) -> InputError:
        return self.error(
            f"the file is truncated or damaged ({cause}). Download or write it again."
        )

    def info(self, text: str) -> None:
        self.notes.info(f"{self.path.name}: {text}")

    def warn(self, text: str) -> None:
        self.notes.warn(f"{self.path.name}: {text}")

    def scratch_file(self) -> IO[bytes]:
        """A file without a name, so that not even a killed process leaves it behind."""
        folder = None if self.scratch_folder is None else str(self.scratch_folder)
        return self.resources.enter_context(
            tempfile.SpooledTemporaryFile(_SCRATCH_IN_MEMORY_BYTES, dir=folder)
        )
