"""What the fork server loads, in the order in which jobs come to need it."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import NamedTuple

from elscreen.core import defaults

_SAMPLES, _FEATURES = 60, 40


class Kind(NamedTuple):
    """What decides which kernels a run needs."""

    model: str
    method: str
    has_covariates: bool = False


class Loader:
    def __init__(self, kind: Kind) -> None:
        screens = ("screen", "null", "merge", "refit", "findings", "fold", "halves", "whole")
        reading = ("read", "list_analyses", "prepare")
        # Each with the steps that wait for it.
        self._left: list[tuple[tuple[str, ...], Callable[[], object]]] = [
            (
                (*reading, *screens),
                _importing("elscreen.pipeline.job", "elscreen.store.study"),
            ),
            (reading, _importing("elscreen.prepare.study", "elscreen.store.grid")),
            (screens, _importing("elscreen.pipeline.analysis")),
            (screens, partial(load_kernels, kind)),
            (("results", "whole"), _importing("elscreen.pipeline.assembly", "elscreen.store.text")),
            (("report", "whole"), _importing("elscreen.report")),
            (("report", "whole"), lambda: import_module("elscreen.report.page").warm_up()),
        ]

    @property
    def has_more(self) -> bool:
        return bool(self._left)

    def load_next(self) -> None:
        self._load(self._left[0])

    def load_for(self, step: str) -> None:
        for entry in [entry for entry in self._left if step in entry[0]]:
            self._load(entry)

    def _load(self, entry: tuple[tuple[str, ...], Callable[[], object]]) -> None:
        self._left.remove(entry)
        with suppress(Exception):  # the job that needs it meets the same, and reports it
            entry[1]()


def _importing(*modules: str) -> Callable[[], object]:
    return lambda: [import_module(name) for name in modules]


def load_kernels(kind: Kind) -> None:
    """Analyse a toy study, which loads the model's kernels from the cache, or compiles them."""
    import numpy as np

    from elscreen.core.sources import MemorySource
    from elscreen.design.covariates import Coding
    from elscreen.design.design import Design
    from elscreen.families import Gaussian
    from elscreen.screening.cutoff import Cutoff
    from elscreen.screening.options import ScreenOptions
    from elscreen.selection.options import SelectOptions
    from elscreen.selection.rounds import run_rounds
    from elscreen.selection.stacking import fit_predictors

    if kind.method != defaults.METHOD:
        return
    options = ScreenOptions(model=kind.model)
    values = np.random.default_rng(0).normal(size=(_FEATURES, _SAMPLES))
    index = values[1] if options.question.needs_index else None
    response = Gaussian(values[0] + 0.3 * values[2])
    batches = np.resize([0.0, 1.0], (_SAMPLES, int(kind.has_covariates)))
    coding = Coding({"batch": ["a", "b"]} if kind.has_covariates else {})
    design = Design(response, index, batches, coding)
    source, selection = MemorySource(values), SelectOptions(Cutoff(2), max_rounds=2)
    ranking, rounds, _ = run_rounds(source, design, options, selection, 1)
    fit_predictors(source, design, ranking, rounds[-1].model, [], 1)
