"""Choose one column a sample, in tables that have several (S01_count, S01_fpkm) or statistics."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from elscreen.core.errors import suggest
from elscreen.core.guesses import Guess
from elscreen.core.names import find_name, plain, words
from elscreen.core.notes import first_few
from elscreen.readers import vocabulary
from elscreen.readers.grid import Grid
from elscreen.readers.source import Source

# For each measure, the position of each sample's column.
Measures: TypeAlias = dict[str, dict[str, int]]

# The measure of the columns that have the sample's name alone.
UNMARKED = "main"

_QUANTITY = (
    r"(raw|read|norm|gene|est|num|log2?)?counts?|(num)?reads|(log2?)?([fr]pkm|[tcr]pm)|vst|rlog"
    r"|normali[sz]ed|intensit(y|ies)|ibaq|(max)?lfq|abundances?|signal|(un)?stranded|avgbeta"
    r"|p?val(ue)?s?|detection(pval(ue)?)?|peptides|coverage|mean|median|expression|expr"
    r"|area|height"
)
_QUALIFIER = (
    r"raw|read|norm|log|log2|log10|gene|expected|est|estimated|unique|total|tmm|uq|deseq2?|avg"
    r"|beta|reporter|corrected|razor|ms|spectral|sequence|p|scaled|grouped|first|second|length"
    r"|(un)?methylated|sd|stderr|stdev|bead|nbeads|narrays|array|percent|pct|effective|eff|peak"
)
_IS_QUANTITY = re.compile(_QUANTITY)
_IS_KNOWN = re.compile(f"{_QUANTITY}|{_QUALIFIER}")
_MENTIONS_QUANTITY = re.compile(rf"(?<![a-z])({_QUANTITY}|avg.beta|raw)(?![a-z])", re.IGNORECASE)
# A SILAC label or a TMT channel, and then the experiment.
_LABELLED = re.compile(r"([LMH]|\d\d?) (.+)")
_GAP = re.compile(r"[\W_]+")

NO_EXPRESSION = re.compile(
    r"pval|detection|peptide|coverage|length|stde|bead|narrays|sd$|^(intensity|abundances?)count"
    r"|reporterintensitycount|methylated"
)
# The best to screen comes first. Protein tables have counts too, of spectra.
_PREFERENCE = [
    rf"^{UNMARKED}$",
    r"lfq",
    r"intensitycorrected|abundances?normali|avgbeta",
    r"^(reporter)?intensit",
    r"^(raw|read|gene|expected|est|estimated|num)*(counts?|reads)$|^(unstranded|raw)$",
    r"ibaq|intensit|signal|abundance|area",
    r"tpm",
    r"[fr]pkm",
    r"count|[cr]pm|vst|rlog|norm",
    r"val|expr|mean|median",
]


def find_measures(names: Sequence[str], wanted: str | None = None) -> Measures:
    """The sets of columns that cover the same samples, of which one at least has a known name.

    P1_tumour and P1_normal have the same form, so the form alone is not enough.
    """
    if wanted is None and not any(map(_MENTIONS_QUANTITY.search, names)):
        return {}
    groups: Measures = defaultdict(dict)
    for at, name in enumerate(names):
        groups[UNMARKED].setdefault(name, at)
        for label, sample in _splits(name):
            # Not a sample: the peptides of "iBAQ peptides", or the total of "Total count".
            if not all(map(_IS_KNOWN.fullmatch, words(sample))) or len(sample) == 1:
                groups[label].setdefault(sample, at)
    groups = {label: group for label, group in groups.items() if len(group) > 1}
    known = {label for label in groups if _is_measure(label) or plain(label) == plain(wanted or "")}
    if {"raw", "norm"} <= groups.keys():  # Alone, "norm" may be normal tissue.
        known |= {"raw", "norm"}
    # Unknown words beside a quantity ("tumour count") or a number ("WT 1") are the sample's name.
    eligible = {
        label: group
        for label, group in groups.items()
        if label in known
        or not (
            _MENTIONS_QUANTITY.search(label) or (label != UNMARKED and "".join(group).isdecimal())
        )
    }

    def beside(anchor: str) -> Measures:
        samples = groups[anchor].keys()
        return {
            label: {sample: group[sample] for sample in samples}
            for label, group in eligible.items()
            if samples <= group.keys()
        }

    def merit(found: Measures) -> tuple[bool, int, int, int]:
        n_known = sum(len(group) for label, group in found.items() if label in known)
        return len(found) > 1, n_known, len(found), sum(map(len, found))

    best = max(map(beside, sorted(known)), key=merit, default={})
    # A sample may lack one of the measures.
    taken = {at for group in best.values() for at in group.values()}
    return {
        label: {s: at for s, at in groups[label].items() if s in group or at not in taken}
        for label, group in best.items()
    }


def preference(label: str) -> int:
    """Lower is better. An unknown measure ranks before those that are known to be no expression."""
    name = plain(label)
    if NO_EXPRESSION.search(name):
        return len(_PREFERENCE) + 1
    ranks = (rank for rank, pattern in enumerate(_PREFERENCE) if re.search(pattern, name))
    return next(ranks, len(_PREFERENCE))


def are_intensities(label: str, annotations: Sequence[str]) -> bool:
    """Whether a measure is a mass spectrometer's, of proteins or of metabolites."""
    of_spectra = any(re.search("protein(?!coding)|peptide|mz$", plain(n)) for n in annotations)
    pattern = "lfq|ibaq|peak(area|height)" + "|intensit|area|height" * of_spectra
    return bool(re.search(pattern, plain(label)))


def _is_measure(label: str) -> bool:
    parts = words(label)
    has_quantity = any(map(_IS_QUANTITY.fullmatch, [*parts, plain(label)]))
    return has_quantity and all(map(_IS_KNOWN.fullmatch, parts))


def _splits(name: str) -> Iterator[tuple[str, str]]:
    """Each way to cut a name in two, as a measure in lower case and a sample."""
    for gap in _GAP.finditer(name):
        before, after = name[: gap.start()], name[gap.end() :]
        if before and after:
            yield " ".join(words(before)), after
            # The sign of "CD4+_count" is the sample's.
            yield " ".join(words(after)), before + re.split(r"[^-+)]|.$", gap[0])[0]


def one_column_a_sample(source: Source, grid: Grid, listed: Collection[str] = ()) -> Grid:
    """Set other measures and statistics aside. A column that the sheet has `listed` stays."""
    if grid.genes_in_rows is not None:  # The format knows its samples.
        return grid
    in_sheet = set(map(plain, listed)) - {""}
    return _without_statistics(source, _one_measure(source, grid, in_sheet), in_sheet)


def _one_measure(source: Source, grid: Grid, in_sheet: set[str]) -> Grid:
    names, annotations = grid.columns.ids, list(grid.rows.table)
    measures = find_measures(names, source.settings.layer)
    intensities = [label for label in measures if are_intensities(label, annotations)]
    # Two group means with their deviations do not make the other columns spare.
    n_covered = len(measures) * min(map(len, measures.values()), default=0)
    if not intensities and (len(measures) < 2 or 2 * n_covered < len(names)):
        # DIA-NN's matrices have no word for their measure.
        is_diann = "firstproteindescription" in map(plain, annotations)
        return _as_intensities(source, grid) if is_diann else grid
    named = [
        label
        for label, columns in measures.items()
        if any(plain(names[at]) in in_sheet for at in columns.values())
    ]
    if len(named) > 1 and source.settings.layer is None:
        return grid
    label = _chosen(source, measures, named)
    samples = {at: sample for sample, at in measures[label].items()}
    if label in intensities:
        samples = _without_totals(source, samples, names, in_sheet)
    keep = np.isin(np.arange(len(names)), list(samples))
    if label not in named:
        ids = [samples.get(at, name) for at, name in enumerate(names)]
        grid = replace(grid, columns=replace(grid.columns, ids=ids))
    others = [other for other in measures if other != label]
    text = f"the {label!r} columns were read, such as {names[min(samples)]!r}."
    if others and source.settings.layer is None:
        Guess.MEASURE.tell(source, f"{text} It also has {first_few(others, 10)}.")
    else:
        source.info(text)
    grid = _only(grid, keep)
    return _as_intensities(source, grid) if label in intensities else grid


def _as_intensities(source: Source, grid: Grid) -> Grid:
    source.info("an intensity of 0 means that nothing was found, and is missing.")
    return replace(grid, values=grid.values.with_missing(0), quantity="intensities")


def _without_totals(
    source: Source, samples: dict[int, str], names: list[str], in_sheet: set[str]
) -> dict[int, str]:
    """MaxQuant adds up each label over the experiments, and each SILAC experiment over its labels.

    So "Intensity H" and "Intensity S01" are totals beside "Intensity H S01".
    """
    parts = [found for sample in samples.values() if (found := _LABELLED.fullmatch(sample))]
    labels, experiments = {part[1] for part in parts}, {part[2] for part in parts}
    if len(labels) < 2 or not labels <= set(samples.values()) | {"L", "M", "H"}:
        return samples
    totals = [at for at, sample in samples.items() if sample in labels | experiments]
    listed = [at for at in totals if {plain(samples[at]), plain(names[at])} & in_sheet]
    # TMT's channels are numbers, as the cells of many a sheet are.
    listed = [at for at in listed if samples[at] in experiments]
    if listed:
        source.warn(
            f"the sheet lists columns such as {names[listed[0]]!r}, which add up the labels "
            f"{first_few(sorted(labels))} of an experiment. To compare the labels, give each a row "
            f"in the sheet, with an id such as {parts[0][0]!r}."
        )
    if spare := [names[at] for at in totals if at not in listed]:
        Guess.STATISTICS.tell(source, f"these are totals, not samples: {first_few(spare, 12)}.")
    return {at: sample for at, sample in samples.items() if at not in totals or at in listed}


def _chosen(source: Source, measures: Measures, named: list[str]) -> str:
    labels, wanted = sorted(measures, key=preference), source.settings.layer
    if wanted is not None:
        label = find_name(wanted, labels)
        if label is None:
            raise source.error(
                f"there are no {wanted!r} columns. Set `layer` to one of {first_few(labels, 10)}."
                f"{suggest(wanted, labels)}"
            )
        return label
    if named:
        return named[0]
    if labels[1:] and preference(labels[0]) == preference(labels[1]):
        raise source.error(
            f"each sample has several columns: {first_few(labels, 10)}. Set `layer` to one of them."
        )
    return labels[0]


def _without_statistics(source: Source, grid: Grid, in_sheet: set[str]) -> Grid:
    names = grid.columns.ids
    spaced = [" ".join(words(name)) for name in names]

    def marked(pattern: re.Pattern[str]) -> np.ndarray:
        return np.array([bool(pattern.search(name)) for name in spaced])

    is_spare = marked(vocabulary.STATISTIC)
    if is_spare.all():  # Fold changes, say, may be what is to be screened.
        return grid
    is_summary = marked(vocabulary.SUMMARY_COLUMN)
    if 2 * is_summary.sum() <= len(names):
        is_spare |= is_summary
    # B and F are samples where A and C are.
    if is_spare.any() and not {"a", "c"} & set(spaced):
        is_spare |= marked(vocabulary.SHORT_STATISTIC)
    is_spare &= [plain(name) not in in_sheet for name in names]
    if not is_spare.any() or is_spare.all():
        return grid
    spare = dict.fromkeys(name for name, left in zip(names, is_spare, strict=True) if left)
    listed = first_few(list(spare), 12)
    Guess.STATISTICS.tell(source, f"these columns are statistics, not samples: {listed}.")
    return _only(grid, ~is_spare)


def _only(grid: Grid, keep: np.ndarray) -> Grid:
    return replace(grid, columns=grid.columns.only(keep), values=grid.values.only_columns(keep))
