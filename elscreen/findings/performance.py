"""How well a model predicts samples that it has not seen: its figures, and its calibration."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from elscreen.core.arrays import Floats, Ints
from elscreen.core.linear import mid_ranks
from elscreen.families import Family
from elscreen.families.binomial import Binomial
from elscreen.families.cox import kaplan_meier

_RESAMPLES, _FEWEST_RESAMPLES = 1000, 200
_MOST_BINS, _SAMPLES_IN_A_BIN = 10, 20
NORMAL_975 = 1.959964


def figure_with_interval(
    response: Family, predicted: Floats, subjects: Ints | None
) -> dict[str, Any]:
    """The family's metric, and its 95% percentile bootstrap interval."""
    n = len(response.y)
    times = int(np.clip(500_000 // n, _FEWEST_RESAMPLES, _RESAMPLES))
    value, *drawn = _resampled(response, [predicted], np.zeros(n, np.int64), subjects, times)[:, 0]
    low, high = np.nanquantile(drawn, [0.025, 0.975]).tolist()
    return {"metric": response.metric, "value": float(value), "low": low, "high": high}


def signature_figures(
    response: Family, etas: dict[str, Floats], fold: Ints, subjects: Ints | None
) -> dict[str, Any]:
    """The metric of each of `Signature.etas` with a 95% interval, the `gain` over the covariates,
    and what `chance` gives. Each is a mean over the folds; a second cohort is one fold."""
    n, predictions = len(fold), [response.mean(eta) for eta in etas.values()]
    times = int(np.clip(100_000 // n, 40, _FEWEST_RESAMPLES))
    scores = pd.DataFrame(
        _resampled(response, predictions, fold, subjects, times), None, list(etas)
    )
    scores["gain"] = scores["signature_with_covariates"] - scores["covariates_only"]
    figures: dict[str, Any] = {"chance": response.chance}
    most = _most_information(response) / variance_factor(fold)
    for name, column in scores.items():
        value, variance = column[0], column[1:].var() * variance_factor(fold)
        middle, reach = value, NORMAL_975 * np.sqrt(variance)
        if name != "gain" and response.chance > 0:  # a share, of pairs or of samples
            # Wilson's interval, which is not empty where every sample was predicted rightly.
            size = min(value * (1 - value) / variance, most) if variance > 1e-12 else most
            pull = NORMAL_975**2 / max(size, 1.0)
            middle = (value + pull / 2) / (1 + pull)
            reach = np.sqrt(pull * value * (1 - value) + pull**2 / 4) / (1 + pull)
        ends = {"value": value, "low": middle - reach, "high": min(middle + reach, 1.0)}
        figures[str(name)] = {end: float(number) for end, number in ends.items()}
    return figures


def _most_information(response: Family) -> int:
    """As how many independent trials a share can count, where the bootstrap sees little variance.

    By chance alone, an AUC with m cases varies at least as a share of 3 m trials does.
    """
    n = len(response.y)
    largest = np.unique(response.y, return_counts=True)[1].max()
    rare = n - largest if response.event is None else response.event.sum()
    return int(min(n, 3 * rare))


def variance_factor(fold: Ints) -> float:
    """Under cross-validation each sample helps to predict those that predict it, so the folds err
    together. Where the genes predict nothing, that can double the variance of a figure."""
    return 2.0 if np.ptp(fold) else 1.0


def _resampled(
    response: Family, predictions: list[Floats], fold: Ints, subjects: Ints | None, times: int
) -> Floats:
    """Each prediction's mean metric over the folds: as it is, and then by the bootstrap.

    Subjects are drawn whole.
    """
    n, rng = len(fold), np.random.default_rng(0)
    units = np.arange(n) if subjects is None else np.unique(subjects, return_inverse=True)[1]
    scores, rows = np.full((times + 1, len(predictions)), np.nan), np.arange(n)
    for found in scores:
        drawn = response.subset(rows)
        if not response.is_least_squares or np.ptp(drawn.y) > 0:
            parts = [np.flatnonzero(fold[rows] == k) for k in np.unique(fold[rows])]
            each = np.array([[drawn.score(k, p[rows[k]]) for p in predictions] for k in parts])
            if len(scored := each[~np.isnan(each[:, 0])]):
                found[:] = scored.mean(axis=0)
        counts = np.bincount(rng.integers(0, units.max() + 1, units.max() + 1), minlength=n)
        rows = np.repeat(np.arange(n), counts[units])
    return scores


def calibration(response: Family, predicted: Floats) -> tuple[dict[str, Any], pd.DataFrame]:
    """The slope of the outcome on the prediction, and both in groups of rising prediction.

    Among several classes, the prediction is the likeliest class's probability, and the outcome is
    whether that class is right. A Cox model predicts only relative hazards, so its outcome is the
    share that had the event by the median time, and its means cannot be compared.
    """
    if predicted.ndim > 1:
        response = Binomial(1.0 * (predicted.argmax(axis=1) == response.y))
        predicted = predicted.max(axis=1)
    is_chance, y, event = isinstance(response, Binomial), response.y, response.event
    eta = logit(np.clip(predicted, 1e-6, 1 - 1e-6)) if is_chance else predicted
    summary = _slope(response, eta)
    if event is None:
        summary |= {"mean_predicted": float(predicted.mean()), "mean_observed": float(y.mean())}
    else:
        summary["time"] = float(np.median(y))

    def observed(rows: np.ndarray) -> float:
        if event is None:
            return float(y[rows].mean())
        times, free = kaplan_meier(y[rows], event[rows])
        return float(1 - free[np.searchsorted(times, summary["time"], "right") - 1])

    n_bins = np.clip(len(y) // _SAMPLES_IN_A_BIN, 3, _MOST_BINS)
    bins = (n_bins * mid_ranks(predicted)).astype(np.int64)
    table = [
        (int(rows.sum()), float(predicted[rows].mean()), observed(rows))
        for rows in (bins == k for k in np.unique(bins))
    ]
    return summary, pd.DataFrame(table, columns=["n_samples", "predicted", "observed"])


def _slope(response: Family, eta: Floats) -> dict[str, Any]:
    """With a Wald interval. None if the predictions are constant or separate the classes."""
    unknown = dict.fromkeys(("slope", "slope_low", "slope_high"))
    if np.ptp(eta) < 1e-9:
        return unknown
    if isinstance(response, Binomial):
        auc = response.score(np.arange(len(eta)), eta)
        if not 1e-9 < auc < 1 - 1e-9:
            return unknown
    columns = np.column_stack([np.ones(len(eta)), (eta - eta.mean()) / eta.std()])
    columns = columns[:, response.event is not None :]  # Cox's model has no intercept.
    fitted = response.fit(columns, np.full(columns.shape[1], 1e-8))
    information = columns.T @ response.curvature(columns @ fitted)(columns)
    variance = np.linalg.pinv(information)[-1, -1]
    if response.is_least_squares:
        variance *= response.deviance(columns @ fitted) / (len(eta) - 2)
    ends = fitted[-1] + NORMAL_975 * np.sqrt(variance) * np.array([0, -1, 1])
    return dict(zip(unknown, (ends / eta.std()).tolist(), strict=True))
