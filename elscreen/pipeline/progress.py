"""Progress on standard error: one bar on a terminal, and plain lines anywhere else."""

import time
from collections.abc import Mapping
from typing import Self

from rich.console import Console, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from elscreen.pipeline.plan import Effort

# The plan's own guess counts as much as so many seconds of watching the run.
_TRUSTED_SECONDS = 3.0


def error_console() -> Console:
    """Names from users' files are printed as they are, never read as markup."""
    return Console(
        stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True, force_jupyter=False
    )


class Progress:
    """With no console it is silent."""

    def __init__(self, console: Console | None = None) -> None:
        self._console, self._stage = console, "Planning"
        self._efforts: dict[str, Effort] = {}
        self._noted: set[str] = set()
        self._done, self._cores = 0.0, 1
        self._started = self._advanced = time.monotonic()
        self._live = None
        if console is not None and console.is_interactive:
            self._live = Live(
                console=console, get_renderable=self._bar, transient=True, redirect_stdout=False
            )

    def __enter__(self) -> Self:
        if self._live is not None:
            self._live.start(refresh=True)
        return self

    def __exit__(self, *_: object) -> None:
        if self._live is not None:
            self._live.stop()

    def expect(self, efforts: Mapping[str, Effort], cores: int) -> None:
        """Add the jobs of an analysis, by step. They are known once its study has been read."""
        if not self._efforts:
            self._started = self._advanced = time.monotonic()
        self._efforts |= efforts
        self._cores = cores

    def stage(self, text: str) -> None:
        self._stage = text
        if self._live is not None:
            self._live.refresh()
        elif self._console is not None:
            self._console.print(text)

    def note(self, text: str) -> None:
        """Print a note or a warning, unless it has been printed already."""
        if self._console is not None and text not in self._noted:
            self._noted.add(text)
            self._console.print(f"  {text}", style="yellow" if text.startswith("warning") else None)

    def finish(self, step: str) -> None:
        """One job. It may be one more than expected, as in a third round."""
        if effort := self._efforts.get(step):
            self._efforts[step] = effort.without(1)
            self._done, self._advanced = self._done + effort.seconds, time.monotonic()

    @property
    def _left(self) -> float:
        return sum(effort.jobs * effort.seconds for effort in self._efforts.values())

    def seconds_left(self) -> float:
        watched = self._advanced - self._started + _TRUSTED_SECONDS
        pace = watched / (self._done + _TRUSTED_SECONDS * self._cores)
        shortest = min((e.seconds for e in self._efforts.values() if e.jobs), default=0.0)
        longest = max((e.seconds for e in self._efforts.values() if e.jobs), default=0.0)
        # Between two jobs' ends, count down by no more than the running ones can be worth.
        since = min(time.monotonic() - self._advanced, pace * longest * self._cores)
        return max(pace * self._left - since, pace * shortest, 1.0)

    def _bar(self) -> RenderableType:
        row = Table.grid(padding=(0, 1))
        total = self._done + self._left if self._efforts else None
        row.add_row(
            ProgressBar(total, self._done, width=20),
            Text(f"about {_duration(self.seconds_left())} left" if total else "", no_wrap=True),
            Text(self._stage, no_wrap=True, overflow="ellipsis"),
        )
        return row


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
