"""Find the genes that matter, linear or not, by local empirical-likelihood screening."""

from importlib import import_module
from typing import Any

from elscreen import _moved  # noqa: F401 (for its effect)

__version__ = "0.3.0"

# Imported on first use: every cluster job pays for what this file loads.
_HOMES = {
    "Cosso": "elscreen.api.estimators",
    "CossoClassifier": "elscreen.api.estimators",
    "ELScreen": "elscreen.api.selector",
    "ElscreenWarning": "elscreen.core.errors",
    "InputError": "elscreen.core.errors",
    "WORKFLOW": "elscreen.pipeline.layout",
    "analyse": "elscreen.api.analyse",
    "analyse_each": "elscreen.api.analyse",
    "open_results": "elscreen.store.results",
    "read_expression": "elscreen.readers",
    "read_samples": "elscreen.readers",
    "screen": "elscreen.api.screen",
    "select": "elscreen.api.select",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'elscreen' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
