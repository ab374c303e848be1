"""A finished study applied to new samples: their values on its scale, and their predictions."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats, Ints
from elscreen.core.defaults import LEVEL
from elscreen.core.errors import InputError, warn_caller
from elscreen.design.covariates import Coding
from elscreen.design.roles import ROLES
from elscreen.design.subjects import pooled
from elscreen.families import Family
from elscreen.models.named import NamedModel
from elscreen.prepare.new_samples import NewSamples, read_new_columns, read_new_samples
from elscreen.prepare.normalisation.platform import gene_levels, on_the_studys_scale
from elscreen.prepare.prepared import Recipe
from elscreen.prepare.settings import InputSettings
from elscreen.readers.formats.memory import is_path
from elscreen.readers.frames import checked_options
from elscreen.readers.settings import ReadingSettings
from elscreen.readers.value_type.survey import fixed_choice

_NEUTRAL_GENES = 500
_MARKERS, _FEWEST_MARKERS = 20, 5


class NewFiles(NamedTuple):
    """Paths, or objects in their place."""

    expression: Any
    samples: Any = None
    gene_names: Any = None


@dataclass(frozen=True)
class Cohort:
    """New samples, with the genes that were asked for on the study's scale."""

    title: str  # for messages
    ids: pd.Index  # of the samples or, if they were pooled, of the pools
    rows: pd.Series  # for each sample of the file, by its id, its place in `ids`
    positions: Ints  # of the genes in the study, rising
    values: Floats  # samples × genes
    rescaling: str  # "none", "all genes alike" or "gene by gene"

    def take(self, positions: Ints) -> Floats:
        return self.values[:, np.searchsorted(self.positions, positions)]


@dataclass(frozen=True)
class StoredStudy:
    """What new samples need of a study's results."""

    named: NamedModel
    recipe: Recipe
    config: dict[str, Any]
    ranking: pd.DataFrame  # in the order of the positions
    levels: Floats  # positions × (mean, standard deviation), NaN where not stored
    response: Family
    # Some genes' values, the best first, by position, and the response of the same samples.
    shown: pd.DataFrame
    shown_response: Floats

    def read(self, files: NewFiles, settings: InputSettings, further: Ints | None = None) -> Cohort:
        """Read the model's genes and any `further` ones. `settings` name the sheet's columns."""
        matrix = files.expression
        title = str(matrix) if is_path(matrix) else f"The {type(matrix).__name__}"
        is_neutral = (self.ranking["rank"] > len(self.ranking) / 2).to_numpy()
        neutral = np.flatnonzero(is_neutral & (self.levels[:, 1] > 0))
        needed = [
            np.arange(0) if self.named.model is None else self.named.wanted,
            neutral[fixed_choice(len(neutral), _NEUTRAL_GENES)],
            self.shown.index.to_numpy(),
            np.arange(0) if further is None else further,
        ]
        positions = np.unique(np.concatenate(needed)).astype(np.int64)
        new = self.as_prepared(files, settings, self.named.features[positions].tolist())
        for remark in new.remarks:
            warn_caller(f"{title}: {remark}")
        try:
            values, remark, is_by_gene = on_the_studys_scale(
                new.values.to_numpy(float).T,
                self.levels[positions],
                is_neutral[positions],
                len(self.response.y),
                is_other_kind=new.is_other_kind,
            )
        except InputError as error:
            raise InputError(f"{title} {error}") from None
        rescaling = "gene by gene" if is_by_gene else "all genes alike" if remark else "none"
        cohort = Cohort(title, new.values.index, new.rows, positions, values.T, rescaling)
        if is_by_gene and further is None:
            self._refuse_one_class(cohort, new.values.to_numpy(float).T, is_neutral[positions])
        if remark:
            warn_caller(f"{title} {remark}")
        return cohort

    def as_prepared(self, files: NewFiles, settings: InputSettings, genes: list[str]) -> NewSamples:
        pooled_by = [
            name
            for role, name in settings.roles.items()
            if self.config.get(role) in self.recipe.pooled_by
        ]
        return read_new_samples(
            files.expression,
            self.recipe,
            genes,
            settings,
            samples=files.samples,
            gene_names=files.gene_names,
            symbols=dict(zip(self.ranking["feature"], self.ranking["symbol"], strict=True)),
            pooled_by=pooled_by,
            adjusted_for=self.adjusted_for(settings),
            converts=True,
        )

    def adjusted_for(self, settings: InputSettings) -> list[str]:
        """The covariates that the study took out of its samples before it averaged them."""
        names = zip(settings.covariates, self.config["covariates"], strict=False)
        is_averaged = self.recipe.pooling == "mean"
        return [own for own, name in names if is_averaged and name not in self.named.coding.levels]

    def _refuse_one_class(self, cohort: Cohort, given: Floats, is_neutral: np.ndarray) -> None:
        """Rescaled gene by gene, a cohort of cases alone would be predicted as half controls.

        It shows in the genes that part the classes, which then vary only as they do within one.
        """
        best = self.ranking.loc[self.shown.index].query(f"q_value < {LEVEL}").index[:_MARKERS]
        if not self.response.labels or len(best) < _FEWEST_MARKERS or not is_neutral.any():
            return
        markers, classes = self.shown.loc[best].to_numpy(), self.shown_response.astype(np.int64)
        classes = np.unique(classes, return_inverse=True)[1]
        within = gene_levels(markers - pooled(markers, classes)[:, classes])[:, 1]
        expected = pd.Series(within / gene_levels(markers)[:, 1]).median()
        spreads = pd.Series(self.levels[cohort.positions, 1], cohort.positions).replace(0, np.nan)
        ratios = gene_levels(given)[:, 1] / spreads
        observed = ratios[best].median() / ratios[is_neutral].median()
        if (
            expected < 0.8
            and ratios[best].count() >= _FEWEST_MARKERS
            and observed < (1 + 2 * expected) / 3
        ):
            raise InputError(
                f"{cohort.title} is on another scale than the study, and the genes that part the "
                "classes hardly vary in it, as if it held one class only. It cannot then be "
                "rescaled. Add samples of the other classes from the same platform, or give "
                "values in the study's form."
            )

    def encoded(self, cohort: Cohort, table: pd.DataFrame) -> tuple[Floats | None, Floats]:
        """The index and the covariates. `table` has those of each sample in `cohort.rows`."""

        def by_row(coding: Coding) -> Floats:
            return pooled(coding.encode(table).T, cohort.rows.to_numpy()).T

        name = self.config["index"]
        return None if name is None else by_row(Coding({name: None}))[:, 0], by_row(
            self.named.coding
        )

    def predicted(self, cohort: Cohort, table: pd.DataFrame) -> Floats:
        _check_coverage(self.named, cohort, len(self.response.y))
        return self.named.predict(cohort.take, *self.encoded(cohort, table), cohort.title)

    def settings_for_new(self, reading: dict[str, Any]) -> InputSettings:
        """The study's names of columns, with the new files' own ways of being read."""
        kept = [*ROLES, "covariates", "categorical", "missing_values", "subset", "period"]
        stored = {key: self.config[key] for key in kept if key in self.config}
        return checked_options(InputSettings, stored | reading)


def predict_file(study: StoredStudy, files: NewFiles, reading: ReadingSettings) -> pd.DataFrame:
    """One row a sample, or a pooled subject: `sample`, then the family's columns."""
    named, index_name = study.named, study.config["index"]
    family, settings = named.family, study.settings_for_new(reading.model_dump())
    cohort = study.read(files, settings)
    wanted = [*named.coding.levels, *([] if index_name is None else [index_name])]
    table = pd.DataFrame(index=cohort.rows.index)
    if wanted:
        settings.categorical = [name for name, levels in named.coding.levels.items() if levels]
        try:
            sheet = files.expression if files.samples is None else files.samples
            table = read_new_columns(sheet, list(table.index), wanted, settings, study.recipe.units)
        except InputError:
            if files.samples is not None:
                raise
            raise InputError(
                f"The model needs {', '.join(wanted)} for each new sample, and {cohort.title} does "
                "not have that. Give a sample sheet with --samples."
            ) from None
    predicted = study.predicted(cohort, table)
    return pd.DataFrame({"sample": cohort.ids, **family.as_columns(predicted, named.labels)})


def _check_coverage(named: NamedModel, cohort: Cohort, n_study: int) -> None:
    genes, values = named.features[named.additive.features], cohort.take(named.additive.features)
    absent = [gene for gene, column in zip(genes, values.T, strict=True) if np.isnan(column).all()]
    if absent:
        warn_caller(
            f"{cohort.title} has no values for the model's genes {', '.join(absent)}. "
            "Each counts at its average."
        )
    if named.additive.varying or not values.size:
        return
    low, high = named.additive.grids[:, [0, -1]].T
    beyond = np.fmax(np.fmax(low - values, values - high), 0) / np.where(high > low, high - low, 1)
    # In any cohort, about 2 / n of a gene's values lie just outside the range of the study's n.
    chance = min(4 / n_study + 0.15, 0.5)
    usual = chance * len(values) + 3 * np.sqrt(chance * len(values))
    is_odd = ((beyond > 0).sum(axis=0) > usual) | (beyond > 1).any(axis=0)
    if is_odd.any():
        warn_caller(
            f"{(beyond[:, is_odd] > 0).any(axis=1).sum()} of {len(values)} samples lie outside the "
            f"training range of {', '.join(genes[is_odd][:10])}, more or further than chance "
            "explains. A gene's effect is held at the value for the nearest end of its range."
        )
