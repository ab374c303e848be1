"""What the fork server loads, in the order in which jobs come to need it."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from itertools import pairwise

from elscreen.core import defaults
from elscreen.pipeline.processes import exit_with_parent

_SAMPLES, _TOO_FEW_FOR_WINDOWS, _FEATURES = 60, 8, 40
_READING = ("read", "list_analyses", "prepare")
_SCREENING = ("screen", "null", "merge", "refit", "findings", "fold", "halves", "whole")


class Loader:
    def __init__(self) -> None:
        self._has_kernels = False
        # Each with the steps that wait for it.
        self._left: list[tuple[tuple[str, ...], Callable[[], object]]] = [
            (_READING + _SCREENING, _importing("elscreen.pipeline.job", "elscreen.store.study")),
            (_READING, _importing("elscreen.prepare.study", "elscreen.store.grid")),
            (_SCREENING, _importing("elscreen.pipeline.analysis")),
            (("results", "whole"), _importing("elscreen.pipeline.assembly", "elscreen.store.text")),
            (("report", "whole"), _importing("elscreen.report")),
            (("report", "whole"), lambda: import_module("elscreen.report.page").warm_up()),
        ]

    @property
    def has_more(self) -> bool:
        return bool(self._left)

    def load_next(self) -> None:
        self._load(self._left[0])

    def load_for(self, step: str, *words: str) -> None:
        """The kernels wait for the first job with a study, which shows those that are needed."""
        for entry in [entry for entry in self._left if step in entry[0]]:
            self._load(entry)
        if step in _SCREENING and not self._has_kernels:
            self._has_kernels, given = True, dict(pairwise(words))
            with suppress(Exception):
                load_kernels(given["--study"], given["--settings"])

    def _load(self, entry: tuple[tuple[str, ...], Callable[[], object]]) -> None:
        self._left.remove(entry)
        with suppress(Exception):  # the job that needs it meets the same, and reports it
            entry[1]()


def _importing(*modules: str) -> Callable[[], object]:
    return lambda: [import_module(name) for name in modules]


def load_kernels(study: str, settings_as_json: str) -> None:
    """Analyse a toy like the study, which loads its kernels from the cache, or compiles them."""
    import numpy as np

    from elscreen.core.sources import MemorySource
    from elscreen.design.comparisons import Comparison
    from elscreen.design.covariates import Coding
    from elscreen.design.design import Design
    from elscreen.families import Gaussian
    from elscreen.pipeline.settings import Settings
    from elscreen.screening.choice import make_screener
    from elscreen.screening.cutoff import Cutoff
    from elscreen.screening.options import ScreenOptions
    from elscreen.selection.options import SelectOptions
    from elscreen.selection.rounds import run_rounds
    from elscreen.selection.stacking import fit_predictors
    from elscreen.store.study import open_data

    settings = Settings.model_validate_json(settings_as_json)
    if settings.method != defaults.METHOD:
        return
    with open_data(study) as (_, prepared):
        real = Comparison.of(settings).applied_to(prepared)
    options, selection = ScreenOptions(settings.model), SelectOptions(Cutoff(2), max_rounds=2)

    def toy(n: int) -> tuple[MemorySource, Design]:
        values = np.random.default_rng(0).normal(size=(_FEATURES, n))
        index, response = None if real.index is None else values[1], values[0] + 0.3 * values[2]
        batches = np.resize([0.0, 1.0], (n, int(bool(settings.covariates))))
        coding = Coding({"batch": ["a", "b"]} if settings.covariates else {})
        design = Design(Gaussian(response), index, batches, coding, is_time=real.is_time)
        return MemorySource(values), design

    source, design = toy(_SAMPLES)
    # On a machine's first run, the other core compiles the windows' scan meanwhile.
    if not real.why_no_windows and os.fork() == 0:
        try:
            exit_with_parent()
            make_screener(source, design, replace(options, shapes="fixed", moderated=False)).run(1)
        finally:
            os._exit(0)
    make_screener(*toy(_TOO_FEW_FOR_WINDOWS), options).run(1)
    if not real.why_no_refit:
        ranking, rounds, _ = run_rounds(source, design, options, selection, 1)
        fit_predictors(source, design, ranking, rounds[-1].model, [], 1)
    elif not real.why_no_windows:
        make_screener(source, design, options).run(1)
