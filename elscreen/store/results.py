"""results.h5. The fields of `Results` are its layout, which docs/outputs.md describes."""

import json
import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import MISSING, asdict, dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats
from elscreen.core.errors import ElscreenWarning, InputError
from elscreen.design.covariates import Coding
from elscreen.families import Family
from elscreen.models.additive import AdditiveModel
from elscreen.models.named import NamedModel
from elscreen.models.signature import Signature, no_signature
from elscreen.models.stack import Stack
from elscreen.prepare.prepared import Recipe
from elscreen.screening.description import ScreenDescription
from elscreen.store.arrays import read_arrays, write_arrays
from elscreen.store.atomic import atomic
from elscreen.store.migrations import STEPS
from elscreen.store.parts import (
    additive_parts,
    read_recipe,
    response_from,
    response_parts,
    write_recipe,
)
from elscreen.store.tables import read_table, write_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from elscreen.store.prediction import StoredStudy
    from elscreen.store.validation import Validation

FORMAT = "elscreen results"
FORMAT_VERSION = 4
# New samples are compared with the study's in its best genes, and in so many of all kinds.
_BEST_COMPARED, _SPREAD_COMPARED = 300, 700


@dataclass(frozen=True, repr=False)
class Results:
    """A finished run. `position` is everywhere a feature's place in the prepared matrix, from 0."""

    summary: dict[str, Any]  # as summary.json
    config: dict[str, Any]  # every setting, resolved
    versions: dict[str, str]
    covariate_levels: dict[str, list[str] | None]  # None if numeric
    inputs: pd.DataFrame  # setting, path, sha256

    ranking: pd.DataFrame  # as ranking.tsv
    selected: pd.DataFrame  # as selected.tsv
    sets: pd.DataFrame  # as sets.tsv
    rounds: pd.DataFrame  # round, feature, symbol, event
    round_statistics: pd.DataFrame  # by position: statistic_1, rank_1, ...
    stand_ins: pd.DataFrame
    samples: pd.DataFrame  # sample, response, index, fitted, held_out
    covariates: pd.DataFrame
    dropped: pd.DataFrame  # kind, name, reason
    notes: pd.DataFrame  # level, text

    # The prepared values, features × samples: of all features or, in a large study, of the best.
    shown_positions: np.ndarray
    shown_values: Floats

    recipe: Recipe
    response: Family
    screen: ScreenDescription
    held_out: Floats  # each sample's cross-validated prediction, in full
    model: AdditiveModel | None = None
    covariate_knots: dict[str, Any] | None = None  # of the splines of those that bend
    stack: Stack | None = None  # what predicts, if there is one
    shown_samples: np.ndarray | None = None  # the columns of shown_values, if not all samples
    gene_sets: pd.DataFrame | None = None  # as gene_sets.tsv, if any were given
    # The fitted curves along a time or a numeric response: positions × groups × `curve_times`.
    curves: np.ndarray | None = None
    curve_times: Floats | None = None
    # Positions × 2: each gene's mean and standard deviation, by which another platform is noticed.
    gene_levels: Floats | None = None
    # The sheet's unused columns that the summary names, in the shown samples; and the genes that
    # each could account for, as `column` and `position`.
    sheet: pd.DataFrame | None = None
    accounted: pd.DataFrame | None = None
    signature: pd.DataFrame = field(default_factory=no_signature)  # as signature.tsv
    signature_curves: pd.DataFrame | None = None  # the points of its ROC or Kaplan-Meier curves
    # The groups of genes with a like profile: cluster, x, label, mean, low, high; and their sets.
    cluster_profiles: pd.DataFrame | None = None
    cluster_gene_sets: pd.DataFrame | None = None
    profiles: pd.DataFrame | None = None  # the leading genes' ℓ: position, places, wide, narrow
    gene_set_members: pd.DataFrame | None = None  # of the best sets: gene_set, position

    @property
    def group_labels(self) -> list[str]:
        """The groups whose curves were compared, in the order of `curves`."""
        return list(self.summary.get("groups", []))

    @property
    def model_features(self) -> list[str]:
        """The ids of the model's features, in the order of its arrays."""
        positions = [] if self.model is None else self.model.features.tolist()
        return self.selected.set_index("position")["feature"].loc[positions].tolist()

    def values(self, genes: str | Iterable[str]) -> pd.DataFrame:
        """The prepared values, samples × genes: normalised, and not adjusted for covariates.

        A gene is named by its id or its symbol, in any letter case. The columns are ids, and a
        symbol gives a column for each of its probes.
        """
        names = [genes] if isinstance(genes, str) else list(genes)
        found, samples = self._stored_genes(names), self.samples["sample"]
        if self.shown_samples is not None:
            kept = f"Only {len(self.shown_samples):,} of the {len(samples):,} samples are stored."
            warnings.warn(kept, ElscreenWarning, stacklevel=2)
            samples = samples.iloc[self.shown_samples]
        rows = pd.Index(self.shown_positions).get_indexer(found["position"])
        return pd.DataFrame(self.shown_values[rows].T.astype(float), samples, found["feature"])

    def plot_gene(self, gene: str) -> "Figure":
        """The gene's picture, as in the report. Of a symbol's probes, the best is drawn."""
        from elscreen.report.notebook import gene_figure

        return gene_figure(self, self._stored_genes([gene])["position"].iloc[0])

    def plot(self, name: str) -> "Figure":
        """One of the report's figures, by the name of its file: "volcano", "heatmap", ..."""
        from elscreen.report.notebook import named_figure

        return named_figure(self, name)

    def __repr__(self) -> str:
        from elscreen.report.notebook import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from elscreen.report.notebook import as_html

        return as_html(self)

    def _stored_genes(self, names: list[str]) -> pd.DataFrame:
        """Their rows of the ranking. An id wins over a symbol, and the exact case over another."""
        ranking, rows = self.ranking, []
        exact = [ranking[column] for column in ("feature", "symbol")]
        places = [each.groupby(each).indices for each in exact + [k.str.lower() for k in exact]]
        is_stored = ranking["position"].isin(self.shown_positions).to_numpy()
        for name in map(str, names):
            keys = zip(places, [name, name, name.lower(), name.lower()], strict=True)
            own = next((among[key] for among, key in keys if key and key in among), None)
            if own is None:
                why = self.dropped.query("kind == 'gene' and name == @name")["reason"]
                raise InputError(
                    f"{name!r} was left out of the analysis: {why.iloc[0]}."
                    if len(why)
                    else f"No gene has the id or the symbol {name!r}. `ranking` lists the genes."
                )
            if not is_stored[own].any():
                raise InputError(
                    f"The values of {name!r} are not stored: this result has those of its best "
                    f"{len(self.shown_positions):,} genes. Read them with `read_expression`."
                )
            rows += own[is_stored[own]].tolist()
        return ranking.iloc[list(dict.fromkeys(rows))]

    @property
    def _named(self) -> NamedModel:
        features = pd.Index(self.ranking.sort_values("position")["feature"])
        coding = Coding(self.covariate_levels, tuple((self.covariate_knots or {}).items()))
        return NamedModel(self.model, features, True, coding, self.response.labels, self.stack)

    def predict(
        self, path: Any, *, samples: Any = None, gene_names: Any = None, **reading: Any
    ) -> pd.DataFrame:
        """Apply the stored preprocessing and model to a matrix, as `elscreen predict` does.

        `path` is a file, a DataFrame of samples × genes, or an AnnData.
        `samples` is the new samples' sheet, which a model with covariates or an index needs.
        `gene_names` gives symbols for the matrix's ids, if those are not the study's.
        `reading` are the reading settings, as for `read_expression`.
        """
        from elscreen.readers.frames import reading_settings
        from elscreen.store.prediction import NewFiles, predict_file

        files = NewFiles(path, samples, gene_names)
        return predict_file(self._stored_study(), files, reading_settings(reading))

    def validate(
        self, expression: Any, samples: Any = None, *, gene_names: Any = None, **settings: Any
    ) -> "Validation":
        """Try the model and the discovered genes on a second cohort, as `elscreen validate` does.

        `expression`, `samples` and `gene_names` are as for `predict`. `settings` are the reading
        settings and, where the cohort's sheet differs from the study's, `response`, `event`,
        `index`, `subject`, `group`, `covariates`, `positive`, `missing_values` and `subset`.
        """
        from elscreen.store.prediction import NewFiles
        from elscreen.store.validation import Discoveries, validate_cohort

        ranking, is_time = self.ranking, self.config["model"] == "trend"
        is_found = ranking["q_value"] < self.config["fdr"]
        if self.model is not None or ranking["q_value"].isna().all():
            is_found |= ranking["position"].isin(self.selected["position"])
        about = self.summary.get("signature")
        found = Discoveries(
            ranking["position"][is_found].to_numpy(),
            self.samples["response" if is_time else "index"].to_numpy(float),
            next(iter(self.dropped.query("reason == 'it is the response'")["name"]), None),
            self.summary["validation"]["value"],
            Signature.from_stored(self.signature, about["coefficients"]) if about else None,
            self.summary.get("groups", []),
            None if self.curves is None else (self.curves, self.curve_times),
        )
        files = NewFiles(expression, samples, gene_names)
        return validate_cohort(self._stored_study(), found, files, settings)

    def _stored_study(self) -> "StoredStudy":
        from elscreen.prepare.normalisation.platform import gene_levels
        from elscreen.store.prediction import StoredStudy

        levels = self.gene_levels
        if levels is None:  # Older results have the values of their best genes only.
            levels = np.full((len(self.ranking), 2), np.nan)
            levels[self.shown_positions] = gene_levels(self.shown_values)
        y, n = self.response.y, len(self.shown_positions)
        spread = np.linspace(0, n - 1, min(n, _SPREAD_COMPARED)).astype(np.int64)
        rows = np.union1d(np.arange(min(n, _BEST_COMPARED)), spread)
        return StoredStudy(
            self._named,
            self.recipe,
            self.config,
            self.ranking.sort_values("position", ignore_index=True),
            levels,
            self.response,
            pd.DataFrame(self.shown_values[rows].astype(float), self.shown_positions[rows]),
            y if self.shown_samples is None else y[self.shown_samples],
        )


def _stack_from(parts: dict[str, Any]) -> Stack:
    return Stack(AdditiveModel.from_stored(parts.pop("curved")), **parts)


# The parts that are groups of arrays: how each is taken apart, and put together again.
_GROUPS: dict[str, tuple[Callable[[Any], dict[str, Any]], Callable[[dict[str, Any]], Any]]] = {
    "model": (additive_parts, AdditiveModel.from_stored),
    "stack": (asdict, _stack_from),
    "response": (response_parts, response_from),
    "screen": (asdict, lambda parts: ScreenDescription(**parts)),
}


def write_results(path: Path, results: Results) -> None:
    with atomic(path) as partial, h5py.File(partial, "w", locking=False) as file:
        file.attrs["format"], file.attrs["format_version"] = FORMAT, FORMAT_VERSION
        for name, value in vars(results).items():
            if value is not None:
                _write(file, name, value)


def _write(file: h5py.File, name: str, value: Any) -> None:
    if isinstance(value, pd.DataFrame):
        write_table(file, name, value)
    elif isinstance(value, Recipe):
        write_recipe(file.create_group(name), value)
    elif name in _GROUPS:
        write_arrays(file, {name: _GROUPS[name][0](value)})
    else:
        write_arrays(file, {name: json.dumps(value) if isinstance(value, dict) else value})


def open_results(path: str | os.PathLike[str]) -> Results:
    """Read a finished run's tables and fitted model, from its results.h5 or its folder."""
    path = Path(path) / "results.h5" if Path(path).is_dir() else Path(path)
    if not path.is_file():
        raise InputError(f"{path} does not exist. Give the results.h5 of a finished run.")
    try:
        with h5py.File(path, "r", locking=False) as file:
            version = _version_of(path, file)
            parts = {name: _read(file, name) for name in file}
        # Two releases were numbered 0.1.0, and only their formats tell them apart.
        parts["versions"].setdefault("results_format", str(version))
        for older in range(version, FORMAT_VERSION):
            parts = STEPS[older](parts)
        return Results(
            **{
                e.name: parts[e.name]
                for e in fields(Results)
                if e.name in parts or e.default is e.default_factory is MISSING
            }
        )
    except (OSError, KeyError, json.JSONDecodeError) as error:
        raise InputError(
            f"{path} is damaged or is not an elscreen results file ({error}). "
            "Copy it again, or repeat the run."
        ) from None


def _version_of(path: Path, file: h5py.File) -> int:
    if str(file.attrs.get("format")) != FORMAT:
        raise InputError(f"{path} is not an elscreen results file. Give a run's results.h5.")
    version = str(file.attrs.get("format_version"))
    if version not in map(str, [*STEPS, FORMAT_VERSION]):
        raise InputError(
            f"{path} has format version {version}, and this elscreen reads up to version "
            f"{FORMAT_VERSION}. Upgrade elscreen to open it."
        )
    return int(version)


def _read(file: h5py.File, name: str) -> Any:
    stored = file[name]
    if isinstance(stored, h5py.Dataset):
        return json.loads(stored[()]) if h5py.check_string_dtype(stored.dtype) else stored[()]
    if name == "recipe":
        return read_recipe(stored)
    if name in _GROUPS:
        return _GROUPS[name][1](read_arrays(stored))
    return read_table(file, name) if "columns" in stored.attrs else read_arrays(stored)
