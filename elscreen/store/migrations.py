"""Older layouts of results.h5, brought up to date in memory. The file is never changed."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from elscreen.design.covariates import Coding
from elscreen.design.design import Design
from elscreen.families import FAMILIES
from elscreen.screening.description import describe_screen
from elscreen.screening.options import ScreenOptions

Parts = dict[str, Any]

# What version 1 did, in the settings that it lacks.
_VERSION_1_SETTINGS: Parts = {"shapes": "fixed"}


def _from_version_1(parts: Parts) -> Parts:
    summary, samples, config = parts["summary"], parts["samples"], parts["config"]
    config = _VERSION_1_SETTINGS | config
    classes = summary["classes"]
    labels = (classes["negative"], classes["positive"]) if classes else ()
    family = FAMILIES["binomial" if classes else "gaussian"]
    response = family(samples["response"].to_numpy(float), labels)

    # Version 1 did not keep what its screen was given, so that is worked out again.
    coding = Coding(parts["covariate_levels"])
    index = None if config["index"] is None else samples["index"].to_numpy(float)
    covariates = coding.encode(pd.DataFrame(parts["covariates"], samples.index))
    options = ScreenOptions.from_settings(config)
    design = Design(response, index, covariates, coding)
    return parts | {
        "config": config,
        "summary": response.summary() | summary,
        "response": response,
        "screen": describe_screen(design, options),
        "held_out": samples["held_out"].to_numpy(float),
    }


# Each step takes the parts of one version to those of the next.
STEPS: dict[int, Callable[[Parts], Parts]] = {1: _from_version_1}
