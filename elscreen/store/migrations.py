"""Older layouts of results.h5, brought up to date in memory. The file is never changed."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from elscreen.design.covariates import Coding
from elscreen.design.design import Design
from elscreen.families import FAMILIES
from elscreen.inference.design_effects import DesignEffects
from elscreen.inference.multiplicity import q_values
from elscreen.screening.description import describe_screen
from elscreen.screening.monotone import monotone_p
from elscreen.screening.options import ScreenOptions

Parts = dict[str, Any]

# The settings that a version lacks, each with the value that its results were made with.
# A file of version 1 lacks those of version 2 as well.
_VERSION_1_SETTINGS: Parts = {"shapes": "fixed", "predictor": "additive"}
_VERSION_2_SETTINGS: Parts = {
    "gene_sets": None,
    "moderated": False,
    "adjustment": "basic",
    "sample_effects": "keep",
    "hidden_factors": 0,
    "by": None,
    "missing_values": ["NA"],
}
_VERSION_3_SETTINGS: Parts = {
    "contrast": None,
    "reference": None,
    "group_reference": None,
    "curves": "along_gene",
    "fdr": 0.05,
    "signature_size": 20,
}


def _from_version_1(parts: Parts) -> Parts:
    summary, samples, config = parts["summary"], parts["samples"], parts["config"]
    notes = parts["notes"]
    summary = {"warnings": notes["text"][notes["level"] == "warning"].tolist()} | summary
    config = _VERSION_3_SETTINGS | _VERSION_2_SETTINGS | _VERSION_1_SETTINGS | config
    if config["validation"] == "auto" and "Above" in summary["validation"].get("skipped", ""):
        config["validation"] = False  # `auto` left large studies out
    classes = summary["classes"]
    labels = (classes["negative"], classes["positive"]) if classes else ()
    family = FAMILIES["binomial" if classes else "gaussian"]
    response = family(samples["response"].to_numpy(float), labels)

    # Version 1 did not keep what its screen was given, so that is worked out again.
    coding = Coding(parts["covariate_levels"])
    index = None if config["index"] is None else samples["index"].to_numpy(float)
    covariates = coding.encode(pd.DataFrame(parts["covariates"], samples.index))
    options = ScreenOptions.from_settings(config)
    design = Design(response, index, covariates, coding, is_fully_adjusted=False)
    screen, ranking = describe_screen(design, options), parts["ranking"]
    p = monotone_p(ranking["spearman"].to_numpy() ** 2, design, DesignEffects.none(len(ranking)))
    p[ranking["reason"] != ""] = np.nan
    return parts | {
        "ranking": ranking.assign(monotone_p=p, monotone_q=q_values(p)),
        "sets": pd.DataFrame(columns=["set", "feature", "probability", "symbol", "position"]),
        "config": config,
        "summary": response.summary() | {"shapes": None, "predictor": None} | summary,
        "response": response,
        "screen": screen,
        "held_out": samples["held_out"].to_numpy(float),
    }


def _from_version_2(parts: Parts) -> Parts:
    return parts | {"config": _VERSION_2_SETTINGS | parts["config"]}


def _from_version_3(parts: Parts) -> Parts:
    return parts | {"config": _VERSION_3_SETTINGS | parts["config"]}


# Each step takes the parts of one version to those of the next.
STEPS: dict[int, Callable[[Parts], Parts]] = {
    1: _from_version_1,
    2: _from_version_2,
    3: _from_version_3,
}
