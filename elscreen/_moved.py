"""Released module names, which pickles and users' screeners hold, lead to today's modules."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "elscreen.additive": "elscreen.models",
    "elscreen.additive.estimator": "elscreen.api.estimators",
    "elscreen.additive.model": "elscreen.models.additive",
    "elscreen.arrays": "elscreen.core.arrays",
    "elscreen.errors": "elscreen.core.errors",
    "elscreen.screening.covariates": "elscreen.design.covariates",
    "elscreen.screening.selector": "elscreen.api.selector",
    "elscreen.selection.api": "elscreen.api.select",
}


class _Forwarder:
    """A finder and a loader. Their base classes would double the time that a job takes to start."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        spec = ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return spec if name in _MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        today = vars(import_module(_MOVED[module.__name__]))
        vars(module).update({name: each for name, each in today.items() if name[:2] != "__"})


sys.meta_path.append(_Forwarder())
