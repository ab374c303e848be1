"""The screeners other than the default. A module here that defines `METHOD` is a `method=`."""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module

from elscreen.core.arrays import Floats


@dataclass(frozen=True)
class Target:
    """What the features are screened against. Covariates are already removed."""

    y: Floats
    index: Floats | None = None
    bandwidth: float | str | None = None


@dataclass(frozen=True)
class Scores:
    """One value a feature. Larger statistics rank first, and `tiebreak` orders equal ones."""

    statistic: Floats
    p_value: Floats | None = None
    tiebreak: Floats | None = None
    location: Floats | None = None
    sign: Floats | None = None


# Takes features × samples (C-ordered, finite, none constant) and scores each row on its own.
Scorer = Callable[[Floats], Scores]


@dataclass(frozen=True)
class Method:
    """A screener. For each model it has, `models` gives the function that sets it up."""

    title: str
    citation: str
    models: Mapping[str, Callable[[Target], Scorer]]
    has_p_values: bool = False
    takes_bandwidth: bool = False


def method_names() -> list[str]:
    found = (module.name for module in pkgutil.iter_modules(__path__))
    return sorted(name for name in found if not name.startswith("_"))


def load_method(name: str) -> Method:
    return import_module(f"{__name__}.{name}").METHOD
