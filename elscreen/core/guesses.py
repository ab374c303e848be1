"""Every guess about an input that can change a result, and how a user overrides it.

A guess that is safe on ordinary files is a note. Any other is a warning. Both end in the remedy,
by which they are found again among a run's notes. `docs/inputs.md` says when each is made.
"""

from collections.abc import Iterable
from enum import Enum
from typing import Protocol


class _Listener(Protocol):
    def info(self, text: str) -> None: ...

    def warn(self, text: str) -> None: ...


class Guess(Enum):
    """Each is its topic, whether it is a "note" or a "warning", and its remedy."""

    # The matrix
    ENCODING = "Encoding", "warning", "If names look wrong, set `encoding`."
    ORIENTATION = "Orientation", "warning", "Set `orientation` to settle it."
    WORKSHEET = "Worksheet", "warning", "Set `sheet`, or `samples_sheet` for the sheet, to choose."
    MERGED = "Merged cells", "warning", "If that is wrong, unmerge and fill them."
    HEADER = "The header", "note", "If it is an earlier line, give each column its own name there."
    ANNOTATIONS = "Annotations", "note", "If one is a measurement, rename it and give it numbers."
    GENE_IDS = "Gene ids", "note", "Set `gene_column` for other ids."
    LABEL_ROWS = "Rows of labels", "note", "If they are genes, write numbers or NA in them."
    MEASURE = "Which measure", "note", "Set `layer` to read another."
    STATISTICS = "Statistics", "note", "If one is a sample, list it in the sheet."
    NOT_GENES = "Rows that are no genes", "note", "To keep one, change its name or its flag."
    VARIABLES = "Variables among the genes", "note", "If one is a gene, use its Ensembl id."
    REPEATS = "Repeated rows", "note", "If they are separate samples, give each its own id."
    ABSENT = "Absent rows", "note", "For another value, add a row with it, or with NA."
    LENGTHS = "Lengths", "note", "For 3′ libraries, name the counts as `layer`, which avoids that."
    # Its values
    COUNTS = "Counts", "note", "If they are not counts, set `counts` to false."
    NOT_COUNTS = "Not counts", "note", "If they are counts, set `counts` to true."
    NOT_FOUND = "Zeros as not found", "warning", "If a 0 is a true count, set `counts` to true."
    UNLOGGED = "Not logged", "warning", "Set `log_transform` to true, or to false to keep them so."
    CYCLES = "qPCR cycles", "warning", "Give −ΔCt instead: the reference's Ct less the gene's."
    # The samples
    SIDEWAYS = "A sheet on its side", "note", "If that is wrong, give it one row a sample."
    LANES = "Lanes", "warning", "If they are independent, give their ids' column as `subject`."
    SAMPLE_IDS = (
        "Sample ids",
        "note",
        "If that pairs them wrongly, make the ids agree or set `id_column`.",
    )
    TCGA = "TCGA samples", "note", "Set `tcga_sample_type` for another."
    # The sheet's columns
    CONTROL = "The control", "note", "For the opposite sign, set `positive` to the other label."
    ALPHABET = "The case", "warning", "Set `positive` (--positive) to the label that is the case."
    SPELLING = "Spellings", "warning", "If they differ, rename one of them."
    MISSING_WORD = (
        "A word for missing",
        "warning",
        "If it is a label, set `missing_values` to the column's name with = after it.",
    )
    MISSING_CODE = "A missing code", "warning", "If it is a real value, set `missing_values` to NA."
    KEPT = "A doubtful value", "warning", "If it means missing, list it in `missing_values`."
    QUANTITY = "Numbers", "note", "If the column holds labels, list it in `categorical`."
    NUMERALS = "Numerals as labels", "warning", "If they are numbers, write each in one way."
    NAMES = "Numbers as names", "note", "Rename the column if they are a quantity."
    ZERO_DOSE = "A dose of 0", "warning", "If that is wrong, write a number in its place."
    PERIOD = "The period's unit", "warning", "For another unit, give the times as numbers in it."
    EVENT = "The event", "note", "If that is wrong, set `positive` to the value that is the event."
    FOLLOW_UP = "Follow-up", "warning", "If that is wrong, put every sample's time in one column."

    def __init__(self, topic: str, level: str, remedy: str) -> None:
        self.topic, self.level, self.remedy = topic, level, remedy

    def tell(self, listener: _Listener, what: str, *, is_doubtful: bool = False) -> None:
        """Say what was guessed. A guess that is usually safe warns where it `is_doubtful`."""
        warns = is_doubtful or self.level == "warning"
        (listener.warn if warns else listener.info)(f"{what} {self.remedy}")


def guesses_among(texts: Iterable[str]) -> list[dict[str, str]]:
    """The notes that tell of a guess, each with its topic."""
    return [
        {"topic": guess.topic, "text": text}
        for text in texts
        for guess in Guess
        if text.endswith(guess.remedy)
    ]
