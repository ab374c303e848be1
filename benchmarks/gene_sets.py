"""The part of `make bench-real` on gene sets: the studies whose genes have symbols."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from elscreen.findings.gene_sets.collection import Collection, read_collection
from elscreen.findings.gene_sets.scores import Scorer
from elscreen.findings.gene_sets.testing import gene_set_table
from elscreen.pipeline.settings import Settings, check_settings
from elscreen.prepare.prepared import Study
from elscreen.prepare.study import prepare_study

_SHUFFLES = 40
_STUDIES = {
    "subramanian_p53": {"response": "p53"},
    "all_leukemia": {"response": "bcr_abl"},
    "thakar_flu_pairs": {"response": "day", "subject": "subject"},
    "zhang_liver_circadian": {"response": "time_mod24", "model": "trend", "period": "24"},
}


def _table(study: Study, sets: Collection, settings: Settings, shuffle: int) -> pd.DataFrame:
    """Shuffle 0 is the study as it is. The others permute the response within any subjects."""
    design, options = study.design, replace(settings.screening, seed=shuffle)
    if shuffle:
        subjects = np.zeros(len(design)) if design.subjects is None else design.subjects
        order, chance = (
            np.empty(len(design), int),
            np.random.default_rng(shuffle).random(len(design)),
        )
        order[np.argsort(subjects, kind="stable")] = np.lexsort([chance, subjects])
        design = replace(design, response=design.response.subset(order))
    scorer = Scorer(design, options, len(sets.names))
    sums = scorer.sums(study.matrix, sets, 0, study.matrix.n_features, 2)
    return gene_set_table(sets, sums, design, options)


def shuffled_gene_sets(studies: Path) -> Iterator[list[object]]:
    for name, asked in _STUDIES.items():
        files = {
            "expression": "expression.tsv.gz",
            "samples": "samples.tsv",
            "gene_names": "symbols.tsv",
        }
        paths = {key: studies / name / file for key, file in files.items()}
        settings = check_settings(
            asked | {k: str(path) for k, path in paths.items() if path.exists()}
        )
        study = prepare_study(settings, is_time=settings.screening.question.response_is_time)
        sets = read_collection(
            studies.parent / "gene_sets" / "h.all.v7.0.symbols.gmt", study.features
        )
        real, *shuffled = (_table(study, sets, settings, k) for k in range(1 + _SHUFFLES))
        yield [
            name,
            len(real),
            int(np.sum(real["q_value"] < 0.05)),
            *real.loc[0, ["gene_set", "q_value"]],
            _SHUFFLES,
            sum(table["q_value"].min() < 0.05 for table in shuffled),
            float(np.mean([table["p_value"] <= 0.05 for table in shuffled])),
        ]
