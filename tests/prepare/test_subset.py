"""`subset` with each operator, against the same rows chosen by pandas."""

import numpy as np
import pandas as pd
import pytest

from elscreen.core.errors import InputError
from elscreen.prepare.conditions import as_subset

AT = np.arange(20)


@pytest.fixture
def rich(sheet):
    return sheet.assign(
        qc=["fail", "Fail", "poor, redo", ""] + ["pass"] * 16,
        age=[999, 999, *range(32, 50)],
        time=[f"{hours} h" for hours in AT * 4],
        drawn=[f"2020-01-{day + 1:02}" for day in AT],
        band=["<50"] * 6 + [">50"] * 14,
        cluster=["1.1"] * 6 + ["1.10"] * 14,
    )


@pytest.mark.parametrize(
    ("subset", "kept"),
    [
        ("qc!=fail", AT >= 2),
        ("qc <> FAIL", AT >= 2),
        ({"qc": "!=fail"}, AT >= 2),
        ("qc!=fail,poor, redo", AT >= 3),
        ("qc==pass", AT >= 4),
        ("age>35", AT > 5),
        ("age ≥ 35", AT >= 5),
        (["age>=33", "age<47"], (AT >= 3) & (AT < 17)),
        ("y<=3,5", np.linspace(0, 5, 20) <= 3.5),
        ("time<=2 days", AT <= 12),
        ("time>10", AT > 2),
        ("drawn<2020-01-15", AT < 14),
        ("band=>50", AT >= 6),
        ({"band": [">50"]}, AT >= 6),
        ("cluster=1.10", AT >= 6),
        ("sample!=03-a,07-a", ~np.isin(AT, [3, 7])),
    ],
)
def test_the_operators(prepare, logged, rich, subset, kept):
    assert as_subset(as_subset(subset)) == as_subset(subset)  # as it is stored and read again
    assert prepare(logged, rich, subset=subset).sample_ids == list(rich.index[kept])


@pytest.mark.parametrize(
    "subset",
    [
        *("qc~=fail", "qc^=f", "!qc=fail", "-qc=fail", "qc=!fail", "qc!==fail", "qc!=fial"),
        *("age=>35", "qc>pass", "age>old", "age>35 & qc=pass", "30<age<40", {"qc!": "fail"}),
    ],
    ids=str,
)
def test_any_other_is_refused(prepare, logged, rich, subset):
    with pytest.raises(InputError, match="subset"):
        prepare(logged, rich, subset=subset)


@pytest.mark.parametrize("column", ["Library", "sample"])
@pytest.mark.parametrize("typed", ["{column}!=03-a", "sample!=03-a.bam"])
def test_one_sample_is_left_out_by_either_of_its_ids(prepare, logged, sheet, column, typed):
    matrix = logged.add_suffix(".bam", axis=0)
    study = prepare(matrix, sheet.rename_axis(column), subset=typed.format(column=column))
    assert study.sample_ids == list(matrix.index.drop("03-a.bam"))


@pytest.mark.parametrize("subset", ["PARAMCD=OS", "paramcd!=PFS"])
def test_one_of_each_subjects_rows(prepare, logged, sheet, subset):
    survival = sheet.assign(PARAMCD="OS", AVAL=AT + 100, CNSR=AT % 2)
    both = pd.concat([sheet.assign(PARAMCD="PFS", AVAL=AT + 1, CNSR=0), survival[1:]])
    with pytest.raises(InputError, match="choose one for each sample with `subset`"):
        prepare(logged, both, response="AVAL", event="CNSR")
    study = prepare(logged, both, response="AVAL", event="CNSR", subset=subset)
    assert study.response.tolist() == list(AT[1:] + 100)
    assert study.design.response.event.tolist() == list(1 - AT[1:] % 2)
