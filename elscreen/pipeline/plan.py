"""What the rules ask of a study's size: how many jobs, with what memory and time."""

import json
import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from elscreen.core import defaults
from elscreen.core.arrays import FeatureSource
from elscreen.core.errors import InputError
from elscreen.pipeline.settings import Settings
from elscreen.screening.options import automatic_draws

if TYPE_CHECKING:
    from elscreen.design.design import Design

RESAMPLING_LIMIT = 5e7

# A shard is about ten seconds of work, since starting a cluster job takes as long.
_VALUES_PER_SHARD = 2.5e8
_VALUES_PER_MINUTE = 1e8  # a tenth of what one core does
_VALUES_PER_SECOND, _VALUES_PER_FEATURE = 5e7, 100
_HALVES_PER_JOB = 15
_LARGE_FILE_MB = 50
_SECONDS_IN_ONE_JOB, _VALUES_IN_ONE_JOB = 30, 2e7  # which holds them in memory
_line_counts: dict[tuple[Path, int], int] = {}  # the rules ask for each job


def _count_lines(path: Path) -> int:
    """0 for a file that a rule has yet to make, or of which a job will say what is wrong."""
    from elscreen.readers.decoding import read_text

    with suppress(InputError, OSError):
        if (version := (path, path.stat().st_mtime_ns)) not in _line_counts:
            _line_counts[version] = len(read_text(path).splitlines())
        return _line_counts[version]
    return 0


def _megabytes(paths: list[Path]) -> float:
    return sum(path.stat().st_size for path in paths if path.exists()) / 1e6


@dataclass(frozen=True)
class Effort:
    """A step's jobs, and a guess at the CPU time of each."""

    jobs: int
    seconds: float

    def without(self, done: int) -> "Effort":
        return Effort(max(self.jobs - done, 0), self.seconds)


@dataclass(frozen=True)
class Sizes:
    n_samples: int
    n_features: int
    n_stored: int
    why_no_refit: str | None = None
    n_classes: int = 0

    @classmethod
    def of(cls, matrix: FeatureSource, design: "Design") -> "Sizes":
        sizes = int(matrix.n_samples), int(matrix.n_features), int(matrix.n_stored)
        return cls(*sizes, design.why_no_refit, len(design.response.labels))

    def has_refit(self, settings: Settings) -> bool:
        is_among_classes = self.n_classes > 2 and settings.contrast is not None
        return not (self.why_no_refit or is_among_classes or settings.response_is_time)

    @classmethod
    def read(cls, path: str | Path) -> "Sizes":
        return cls(**json.loads(Path(path).read_text()))

    def fits_one_job(self, settings: Settings) -> bool:
        """For an analysis among several: whether its steps are too short to be jobs."""
        is_split = settings.shards != "auto" or settings.null_shards != "auto"
        is_small = self.n_stored <= _VALUES_IN_ONE_JOB
        return is_small and not is_split and self.seconds(settings) <= _SECONDS_IN_ONE_JOB

    def seconds(self, settings: Settings) -> float:
        return sum(effort.jobs * effort.seconds for effort in self.efforts(settings).values())

    def shards(self, settings: Settings) -> int:
        wanted = settings.shards
        if wanted == "auto":
            wanted = math.ceil(self.n_stored * self._slowdown(settings) / _VALUES_PER_SHARD)
        return max(min(wanted, self.n_features), 1)

    def threads(self, settings: Settings) -> int:
        """A short screen takes one, or it would wait until two cores were free together."""
        is_short = self.n_stored * self._slowdown(settings) < _VALUES_PER_SHARD / 20
        is_short &= self._null_values(settings) < _VALUES_PER_SHARD / 20
        return 1 if is_short and settings.shards == "auto" else settings.threads

    def fold_threads(self, settings: Settings) -> int:
        """Only the screens use them, which are most of a large study's fold."""
        is_large = self.n_stored * self._slowdown(settings) > _VALUES_PER_SHARD
        return settings.threads if is_large else 1

    def null_shards(self, settings: Settings) -> int:
        """0 if the draws are few enough for the merge to make."""
        if settings.null_shards != "auto":
            return settings.null_shards
        if settings.method != defaults.METHOD:
            return 0
        return int(self._null_values(settings) / _VALUES_PER_SHARD)

    def folds(self, settings: Settings) -> int:
        wanted = self.why_not_resampled(settings, "validation") is None
        wanted |= settings.predictor == "stack" and self.has_refit(settings)
        return min(settings.folds, self.n_samples) if wanted else 0

    def halves(self, settings: Settings) -> int:
        return 0 if self.why_not_resampled(settings, "stability") else settings.half_samples

    def half_jobs(self, settings: Settings) -> int:
        by_size = settings.half_samples * self.n_stored / _VALUES_PER_SHARD
        jobs = math.ceil(max(settings.half_samples / _HALVES_PER_JOB, by_size))
        return min(jobs, self.halves(settings))

    def why_not_resampled(self, settings: Settings, key: str) -> str | None:
        wanted = getattr(settings, key)
        if not self.has_refit(settings):
            return self.why_no_refit or "This analysis has no refit."
        if (
            key == "stability"
            and wanted == "auto"
            and self.n_samples * self.n_features > RESAMPLING_LIMIT
        ):
            return f"Above 5×10⁷ matrix values {key} is off. Set `{key}: true` to turn it on."
        return None if wanted else f"{key.capitalize()} is off. Set `{key}: true` to turn it on."

    def memory_mb(self, settings: Settings, step: str) -> int:
        """About twice what was measured."""
        if step == "whole":
            most = max(self.memory_mb(settings, each) for each in ("fold", "results"))
            return most + math.ceil(24 * self.n_stored / 1e6)
        needed = 800 + 2000 * self.n_features / 1e6
        if step in ("refit", "fold", "halves"):
            candidates = (settings.count or 30) + settings.max_selected
            needed += 24 * candidates * (self.n_samples + 24 * candidates) * 24 / 1e6
        if step in ("fold", "results"):
            needed += min(32 * self.n_samples * self.n_features / 1e6, 600)  # the ridges
        if step in ("findings", "results") and settings.gene_sets:
            # A set has 2 × width + 2 sums under each of 400 permutations, in about five copies.
            width = max(self.n_classes - 1, 2)
            needed += 1000 + 0.012 * (2 * width + 2) * _count_lines(Path(settings.gene_sets))
        if step == "report":
            needed += 600  # for the processes that draw side by side
        per_sample = 0.02 if self.has_refit(settings) else 0.003
        return math.ceil(needed + per_sample * self.n_samples)

    def minutes(self, settings: Settings, step: str) -> int:
        values = self.n_stored * self._slowdown(settings)
        refit = 2e4 * self.n_samples
        work = {
            "screen": values / self.shards(settings),
            "null": self._null_values(settings) / max(self.null_shards(settings), 1),
            "findings": 3 * values / self.shards(settings),
            "refit": refit,
            "fold": settings.max_rounds * (values + refit),
            "halves": settings.max_rounds * (values + refit) * _HALVES_PER_JOB / 2,
        }
        work["whole"] = settings.folds * work["fold"] + self.half_jobs(settings) * work["halves"]
        return 10 + math.ceil(work.get(step, self.n_stored) / _VALUES_PER_MINUTE)

    def efforts(self, settings: Settings) -> dict[str, Effort]:
        """After the reading, by the steps of `STEPS`. Most analyses take two rounds."""
        rounds = min(settings.max_rounds, 2) if self.has_refit(settings) else 1
        values = self.n_stored * self._slowdown(settings) + _VALUES_PER_FEATURE * self.n_features
        screen, refit = values / _VALUES_PER_SECOND, 0.05 + min(self.n_samples / 2000, 10)
        one_pass = self.n_stored / _VALUES_PER_SECOND / 4
        ridges = min(self.n_samples * self.n_features / 5e6, 5)
        shards, nulls, batches = (
            self.shards(settings),
            self.null_shards(settings),
            self.half_jobs(settings),
        )
        halves = settings.half_samples * rounds * (screen + refit) / 2
        null = self._null_values(settings) / _VALUES_PER_SECOND
        return {
            "screen": Effort(rounds * shards, screen / shards),
            "null": Effort(nulls + 1, null / (nulls + 1)),
            "findings": Effort(shards, screen / shards),
            "refit": Effort(rounds, refit),
            "fold": Effort(self.folds(settings), rounds * (screen + refit) + one_pass + ridges),
            "halves": Effort(batches, halves / max(batches, 1)),
            "results": Effort(1, 0.5 + one_pass + ridges),
            "report": Effort(1, 3.0),
        }

    def _slowdown(self, settings: Settings) -> float:
        """Cost a stored value, against the default screen's."""
        density = max(self.n_stored, 1) / (self.n_samples * self.n_features)
        if settings.method == "el_literal":
            return max(self.n_samples / 20, 1) / density
        by_rank = settings.method == defaults.METHOD and settings.screening.question.skips_zeros
        return 1.0 if by_rank else 2 / density

    def _null_values(self, settings: Settings) -> float:
        draws = settings.permutations
        if draws == "auto":
            draws = automatic_draws(self.n_samples, self.n_features)
        return draws * self.n_stored / self.n_features


def threads_to_prepare(paths: list[Path], settings: Settings) -> int:
    """One thread reads and writes, and keeps no more than two others busy."""
    return min(settings.threads, 2) if _megabytes(paths) > _LARGE_FILE_MB else 1


def memory_to_prepare(paths: list[Path]) -> int:
    """Blocks bound it, except that a spreadsheet is read whole."""
    return 1500 + min(math.ceil(20 * _megabytes(paths)), 1500)


def minutes_to_prepare(paths: list[Path]) -> int:
    return 10 + math.ceil(_megabytes(paths) / 50)
