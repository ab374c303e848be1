"""Look through the sheet for unused columns that could account for the findings."""

import shlex
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betainc

from elscreen.core import defaults
from elscreen.core.arrays import FeatureSource, Floats, Ints, Mask
from elscreen.core.blas import one_blas_thread
from elscreen.core.errors import ElscreenWarning, InputError
from elscreen.core.linear import centred, mid_ranks, orthonormal_basis
from elscreen.core.sources import MemorySource, take_samples
from elscreen.core.wording import listed, shorten
from elscreen.design.columns.unused import UnusedColumns
from elscreen.design.design import Design
from elscreen.design.questions import hypothesis_of
from elscreen.inference.multiplicity import q_values
from elscreen.screening.choice import make_screener
from elscreen.screening.options import ScreenOptions

OPENING = "Possible confounding:"
MANY, FEWEST = 0.25, 5  # the share and the number of findings that call for a warning

_RESTATES = 0.9  # a column that explains this share of the response is the response again
_MOST_SCREENED_AGAIN, _MOST_VALUES, _FEWEST_GENES = 4, 1_000_000, 300
_LEAST_FOLLOWED, _LEAST_EXPLAINED, _MOST_FOLLOWED = 0.2, 0.5, 3


@dataclass(frozen=True)
class Suspect:
    """A column that goes with the response, and the findings that it could account for."""

    column: int
    p_value: float  # of its going with the response
    n_accounted: int  # estimated from a sample of the findings, if they are very many
    positions: Ints  # those of the examined genes that it could account for


@dataclass(frozen=True)
class SheetFindings:
    summary: dict[str, Any]  # as in summary.json
    columns: pd.DataFrame  # those that are named in it
    accounted: pd.DataFrame  # column, position
    warning: str | None


def look_through_sheet(
    columns: UnusedColumns,
    source: FeatureSource,
    design: Design,
    options: ScreenOptions,
    ranking: pd.DataFrame,
    shown: Ints,
    response: str,
    fdr: float,
) -> SheetFindings:
    """`ranking` is best first. The `shown` genes are examined even if the findings are sampled."""
    samples = design.evenly_spaced(defaults.SHOWN_SAMPLES)
    search = _Search(columns, design.subset(samples), samples, options, fdr)
    with one_blas_thread():
        suspects = search.suspects(source, ranking, shown)
        factors = np.empty((len(samples), 0)) if design.factors is None else design.factors[samples]
        followed, explained = search.followed_by(factors)
    names, n_significant = columns.names, int((ranking["q_value"] < fdr).sum())
    summary = {
        "n_columns": len(names),
        "suspects": [
            {"column": names[s.column], "p_value": s.p_value, "n_accounted": s.n_accounted}
            for s in suspects
        ],
        "factors_follow": [{names[k]: r2 for k, r2 in each.items()} for each in followed],
        "factors_explain": {names[k]: r2 for k, r2 in explained.items()},
    }
    named = [*(s.column for s in suspects), *explained, *(k for each in followed for k in each)]
    pairs = [(names[s.column], position) for s in suspects for position in s.positions]
    return SheetFindings(
        summary,
        columns.table(dict.fromkeys(named)),
        pd.DataFrame(pairs, columns=["column", "position"]).astype({"position": int}),
        _warning(columns, suspects, n_significant, response, list(design.coding.levels)),
    )


class _Search:
    """`design` and `columns` have only the `samples` of the matrix."""

    def __init__(
        self,
        columns: UnusedColumns,
        design: Design,
        samples: Ints,
        options: ScreenOptions,
        fdr: float,
    ) -> None:
        self.columns, self._samples = columns, samples
        self._design, self._options, self._fdr = design, options, fdr
        self._nuisance = design.nuisance
        if design.index is not None:
            self._nuisance = self._nuisance.plus(design.index)
        hypothesis = hypothesis_of(design)
        self._response = hypothesis.tested(hypothesis.usual_test)

    def suspects(self, source: FeatureSource, ranking: pd.DataFrame, shown: Ints) -> list[Suspect]:
        """The columns that could account for any of the findings, the one with most first.

        A column could account for a gene if the gene follows it beyond the response, and is no
        longer significant with it as a covariate. The first condition spares a noisy copy of the
        response, which costs power and explains nothing.
        """
        significant = ranking.loc[ranking["q_value"] < self._fdr, "position"].to_numpy()
        related = self._related_to_response() if len(significant) else {}
        if not related:
            return []
        most = max(_MOST_VALUES // len(self._samples), _FEWEST_GENES)
        counted = significant[:: -(-len(significant) // most)]
        genes = np.union1d(counted, np.intersect1d(shown, significant))
        values = take_samples(source, genes, self._samples)
        following = self._genes_following(values, list(related))
        leading = sorted(related, key=lambda k: -following[k].sum())[:_MOST_SCREENED_AGAIN]
        leading = [k for k in leading if following[k].mean() >= MANY / 2]

        n_others = round((ranking["reason"] == "").sum() * len(genes) / len(significant)) - len(
            genes
        )
        held = np.ones(len(genes), bool)
        if leading and len(self._samples) < source.n_samples:
            held = self._significant(values, self._design, n_others)
        is_counted, found = held & np.isin(genes, counted), []
        for k in leading if is_counted.any() else []:
            covariates = np.column_stack([self._design.covariates, self._coded(k, ranked=False)])
            try:
                still = self._significant(
                    values, replace(self._design, covariates=covariates), n_others
                )
            except InputError:  # too few samples are left to adjust for it
                continue
            is_lost = held & following[k] & ~still
            count = round(len(significant) * is_lost[is_counted].mean())
            found += [Suspect(k, related[k], count, genes[is_lost])] if count else []
        # Of columns that do about as well, the one with fewest levels is the plainest to name.
        enough = 0.8 * max((suspect.n_accounted for suspect in found), default=0)

        def place(suspect: Suspect) -> tuple[float, int, int]:
            n_levels = max(len(self.columns.levels[suspect.column]), 2)
            return -min(suspect.n_accounted, enough), n_levels, -suspect.n_accounted

        return sorted(found, key=place)

    def followed_by(self, factors: Floats) -> tuple[list[dict[int, float]], dict[int, float]]:
        """The columns that each factor follows, and those that all explain together, with R²."""
        (n, count), n_columns = factors.shape, len(self.columns.names)
        if not count or not n_columns:
            return [{} for _ in range(count)], {}
        together, each = orthonormal_basis(factors), centred(factors.T).T
        each /= np.maximum(np.linalg.norm(each, axis=0), 1e-300)
        alone, joint, spent = np.zeros((count, n_columns)), np.zeros(n_columns), np.ones(n_columns)
        for k in range(n_columns):
            own = orthonormal_basis(self._coded(k))
            spent[k], alone[:, k] = max(own.shape[1], 1), np.sum((own.T @ each) ** 2, axis=0)
            joint[k] = np.sum((own.T @ together) ** 2) / spent[k]

        def clearest(shares: Floats, p: Floats, least: float, n_tests: int) -> dict[int, float]:
            clear = np.flatnonzero((p < defaults.LEVEL / n_tests) & (shares >= least))
            clear = clear[np.argsort(p[clear], kind="stable")][:_MOST_FOLLOWED]
            return {int(k): round(float(shares[k]), 3) for k in clear}

        followed = [
            clearest(shares, _chance_of(shares, spent, n - 1), _LEAST_FOLLOWED, alone.size)
            for shares in alone
        ]
        p = _chance_of(joint, spent * together.shape[1], spent * (n - 1))
        return followed, clearest(joint, p, _LEAST_EXPLAINED, n_columns)

    def _coded(self, k: int, *, ranked: bool = True) -> Floats:
        """Samples × indicators or one number. A missing value counts as the column's average."""
        values, levels = self.columns.values[k], self.columns.levels[k]
        is_seen = ~np.isnan(values)
        if levels:
            given = 1.0 * (values == np.arange(1, len(levels))[:, None])
        else:
            given = values[None].copy()
            given[0, is_seen] = mid_ranks(values[is_seen]) if ranked else values[is_seen]
        if not is_seen.all():
            given[:, ~is_seen] = given[:, is_seen].mean(axis=1, keepdims=True)
        return given.T

    def _related_to_response(self) -> dict[int, float]:
        """Each column that goes with the response without restating it, and its p-value."""
        response, free = self._nuisance.directions(self._response), self._nuisance.freedom
        related = {}
        for k in range(len(self.columns.names)):
            own = self._nuisance.directions(self._coded(k))
            fewer, more = sorted([own.shape[1], response.shape[1]])
            if fewer and more < free:
                # Pillai's trace, which with one column on either side is R².
                trace = np.sum((own.T @ response) ** 2)
                p = float(_chance_of(trace / fewer, fewer * more, fewer * free))
                if p < defaults.LEVEL and not self._restates(k):
                    related[k] = p
        return related

    def _restates(self, k: int) -> bool:
        """Whether the column is the response or the event again: renamed, rescaled or binned."""
        response, values = self._design.response, self.columns.values[k]
        is_seen = ~np.isnan(values)
        values, own = values[is_seen], orthonormal_basis(self._coded(k)[is_seen])
        for y in (each[is_seen] for each in (response.y, response.event) if each is not None):
            if response.labels:
                given = orthonormal_basis(1.0 * (y[:, None] == np.unique(y)))
            else:
                given = orthonormal_basis(mid_ranks(y))
                changes = np.count_nonzero(np.diff(values[np.lexsort((values, y))]))
                is_function = pd.Series(values).groupby(y).nunique().max() == 1
                if is_function and changes + 1 == len(np.unique(values)):
                    return True
            if np.sum((own.T @ given) ** 2) >= _RESTATES * min(own.shape[1], given.shape[1]):
                return True
        return False

    def _genes_following(self, values: Floats, columns: list[int]) -> dict[int, Mask]:
        """For each column, which genes follow it even given the response."""
        given = self._nuisance.plus(self._response)
        left = given.remove(centred(values))
        left /= np.maximum(np.linalg.norm(left, axis=1, keepdims=True), 1e-300)
        # The genes may all move as one, so this level must allow for the number of columns.
        level, following = min(defaults.LEVEL, 0.5 / len(self.columns.names)), {}
        for k in columns:
            own = given.directions(self._coded(k))
            shares = np.sum((left @ own) ** 2, axis=1)
            following[k] = _chance_of(shares, own.shape[1], given.freedom) < level
        return following

    def _significant(self, values: Floats, design: Design, n_others: int) -> Mask:
        """Which genes pass, if `n_others` more are tested that do not."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ElscreenWarning)
            p = make_screener(MemorySource(values), design, self._options).run(1)["p_value"]
        return q_values(np.append(p, np.ones(n_others)))[: len(p)] < self._fdr


def _warning(
    columns: UnusedColumns,
    suspects: list[Suspect],
    n_significant: int,
    response: str,
    covariates: Sequence[str],
) -> str | None:
    many = [s for s in suspects if s.n_accounted >= max(MANY * n_significant, FEWEST)]
    if not many:
        return None
    first = many[0]
    name, levels = columns.names[first.column], columns.levels[first.column]
    others = [repr(shorten(columns.names[other.column])) for other in many[1:]]
    are_codes = len(levels) > 2 and all(map(str.isdecimal, levels))
    return (
        f"{OPENING} in {first.n_accounted:,} of the {n_significant:,} significant genes, "
        f"{shorten(response)} cannot be told apart from the column {shorten(name)!r}, which goes "
        f"with it (p = {first.p_value:.1g}) and is not used. Unless that column is a consequence "
        f"of {shorten(response)}, adjust for it with "
        f"`--covariates {shlex.quote(','.join([*covariates, name]))}`"
        f"{', and list it in `categorical`' * are_codes}."
        + f" Many cannot be told apart from {listed(others)} either."
        * bool(others)
    )


def _chance_of(share: Floats, spent: Any, free: Any) -> Floats:
    """The F test's p-value, where `spent` of `free` dimensions explain this share."""
    is_tested = (spent > 0) & (spent < free)
    left, spent = np.maximum(free - spent, 1), np.maximum(spent, 1)
    return np.where(is_tested, betainc(left / 2, spent / 2, np.clip(1 - share, 0, 1)), 1.0)
