"""The designs in which no gene could show anything, and what to say of each."""

from dataclasses import replace

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.errors import InputError
from elscreen.core.linear import orthonormal_basis
from elscreen.design.design import Design
from elscreen.design.nuisance import Nuisance

FEWEST_SAMPLES = 4
_WHY_REPLICATES = (
    "A change can be told from noise only by how much replicates differ, so the smallest study is "
    "two against two."
)


def too_few_samples(count: int, unit: str = "samples") -> str:
    return (
        f"There are too few {unit}: {count} can be used, and at least {FEWEST_SAMPLES} are needed. "
        f"{_WHY_REPLICATES}"
    )


def check_design(design: Design) -> None:
    if len(design) < FEWEST_SAMPLES:
        if design.pooling is None:
            raise InputError(too_few_samples(len(design)))
        raise InputError(
            "The response is the same in all samples of a subject, so the "
            f"{len(design.pooling):,} samples count as {len(design)}. "
            + too_few_samples(len(design), "subjects")
        )
    if not np.ptp(design.response.screened(np.empty((len(design), 0))), axis=0).any():
        raise InputError("The response is constant. Choose one that varies.")
    response = design.terms[:, :1] if design.is_time else design.terms
    if design.index is not None and np.ptp(design.index) == 0:
        raise InputError("The index is constant. Choose one that varies.")
    if design.index is not None and _is_determined(response, Nuisance(design.index[:, None])):
        raise InputError(
            "The index and the response are the same thing. To ask which genes change along "
            "it, use model 'trend' with no index."
        )
    _check_covariates(design, response)
    if design.group is not None:
        _check_groups(design)
    nuisance = replace(design.nuisance, correlation=0.5 if design.is_partly_paired else 1.0)
    if design.subjects is not None and _is_determined(design.differences, nuisance):
        raise InputError(
            "Within subjects the covariates are confounded with the response: nothing of it is "
            "left to explain. Drop the one that changes along with it."
        )
    if nuisance.freedom <= nuisance.directions(design.differences).shape[1]:
        spenders = {"covariates": design.covariates.size, "subjects": design.subjects is not None}
        named = ["conditions", *(name for name, spends in spenders.items() if spends)]
        raise InputError(
            f"There are no replicates: the {' and '.join(named)} use up all {len(design)} samples. "
            f"{_WHY_REPLICATES}{' Drop a covariate.' * bool(design.covariates.size)}"
        )


def _check_groups(design: Design) -> None:
    response, spans = design.terms[:, 0] if design.is_time else design.terms, []
    for label, members in zip(design.group_labels, design.group_indicators.T > 0, strict=True):
        own = response[members & design.is_compared]
        if len(own) == 0 or np.ptp(own, axis=0).max() < 1e-9:
            lack = "at only one time" if design.is_time else "with only one value of the response"
            raise InputError(
                f"Group {label!r} has samples {lack}, so it has no "
                f"{'curve' if design.is_time else 'effect'} to compare. Leave it out with `subset`."
            )
        spans.append((own.min(), own.max()))
    overlaps = [sum(min(b, d) > max(a, c) for c, d in spans) > 1 for a, b in spans]
    are_apart = design.is_time and design.period is None and not all(overlaps)
    if are_apart or _is_determined(design.differences, replace(design, subjects=None).nuisance):
        shared = "times" if design.is_time else "values of the response"
        raise InputError(
            f"The groups cannot be compared: they share too few {shared}, or a covariate tells "
            "both the group and the response. Keep what they share with `subset`, or drop that "
            "covariate."
        )


def _check_covariates(design: Design, response: Floats) -> None:
    names, spent = list(design.coding.levels), orthonormal_basis(design.covariates).shape[1]
    if len(design) - spent <= 2:
        raise InputError(
            f"The covariates ({', '.join(names)}) spend {spent} degrees of freedom "
            f"of {len(design)} samples, which leaves too few. Drop one, or merge its levels."
        )
    if not spent or not _is_determined(response, replace(design, subjects=None).given):
        return
    owners = np.array(design.coding.owners)
    alone = [
        name
        for name in names
        if _is_determined(response, Nuisance(design.covariates[:, np.flatnonzero(owners == name)]))
    ]
    culprit = f"covariate {alone[0]!r} is" if alone else f"covariates {', '.join(names)} are"
    raise InputError(
        f"The {culprit} confounded with the response: once adjusted for, nothing of the "
        "response is left to explain. Drop it from the covariates, and bear in mind that "
        "its effect cannot be told from the response's."
    )


def _is_determined(target: Floats, nuisance: Nuisance) -> bool:
    left = nuisance.remove(target.T)
    return bool(left.std(axis=1).max() < 1e-6 * target.std(axis=0).max())
