"""What things are called, and the order in which they come, must not change a study in silence."""

from functools import partial
from unicodedata import normalize

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, event, example, given, settings
from hypothesis import strategies as st

from elscreen.core.errors import InputError
from elscreen.core.guesses import Guess
from elscreen.design.refusals import FEWEST_SAMPLES
from elscreen.prepare.settings import InputSettings
from elscreen.prepare.study import prepare_study

AWKWARD = [
    "0",
    "1",
    "2",
    "01",
    "1.0",
    "1.1",
    "1.10",
    "1e3",
    "1000",
    "-9",
    "96",
    "99",
    "999",
    "2020-01-02",
    "2020-02-01",
    "1/2/2020",
    "3-Mar",
    "12:30",
    "6h",
    "24h",
    "null",
    "NULL",
    "None",
    "none",
    "NA",
    "nan",
    "inf",
    "True",
    "FALSE",
    "+",
    "-",
    ".",
    "?",
    "unknown",
    "ND",
    "control",
    "Control",
    "WT",
    "KO",
    "mean",
    "total",
    "start",
    "name",
    "id",
    "sample",
    "gene",
    "p",
    "count",
    "S1",
    "s1",
    "S01",
    "X1",
    "#1",
    "a,b",
    "a;b",
    "a'b",
    "50%",
    ">50",
    "контроль",
    "対照",
    "処理",
    "ضابط",
    "β",
    "µ",
    "é",
    "①",
]
LETTERS = st.characters(categories=["Lu", "Ll", "Lo", "Nd"], max_codepoint=0x4FFF)
TEXTS = st.sampled_from(AWKWARD) | st.text(LETTERS, min_size=1, max_size=4).map(
    partial(normalize, "NFC")
)
N_GENES = 110


def distinct(n):
    return st.lists(TEXTS, min_size=n, max_size=n, unique=True)


@st.composite
def renamings(draw):
    n_classes = draw(st.integers(2, 3))
    fewest = max(2, -(-FEWEST_SAMPLES // n_classes))
    n = n_classes * draw(st.integers(fewest, 7))
    return {
        "classes": draw(distinct(n_classes)),
        "samples": draw(distinct(n)),
        "columns": draw(distinct(3)),
        "seed": draw(st.integers(0, 1000)),
    }


def prepared(folder, classes, samples, columns, seed):
    """Write a study under these names, and read it back in the order in which it was made."""
    n, rng = len(samples), np.random.default_rng(seed)
    values = np.random.default_rng(0).normal(8, 1, (N_GENES, n)).round(4)
    matrix = pd.DataFrame(values, [f"ENSG{k:011}" for k in range(N_GENES)], samples)
    truth = np.arange(n) % len(classes)
    sheet = pd.DataFrame(zip(samples, np.array(classes)[truth], ["x"] * n, strict=True))
    sheet = sheet.set_axis(columns, axis=1).iloc[rng.permutation(n), rng.permutation(3)]
    sheet.to_csv(folder / "sheet.csv", index=False)
    shuffled = matrix.iloc[rng.permutation(N_GENES), rng.permutation(n)]
    shuffled.to_csv(folder / "matrix.tsv", sep="\t", index_label="gene_id")
    files = {"expression": folder / "matrix.tsv", "samples": folder / "sheet.csv"}
    return prepare_study(InputSettings(**files, response=columns[1])), matrix, truth


def is_as_made(study, matrix, truth, classes):
    ids, response = study.samples["sample"], study.design.response
    if sorted(ids) != sorted(matrix.columns) or len(response.labels or ()) != len(classes):
        return False
    read = study.matrix.take(np.arange(study.matrix.n_features))
    pairs = set(zip(pd.Series(truth, matrix.columns)[ids], response.y.astype(int), strict=True))
    return (
        len(study.features) == N_GENES
        and np.array_equal(read, matrix.loc[study.features["feature"], ids])
        and len(pairs) == len(classes)
        # A number may lose its zeros, but no class may get another's name.
        and all(response.labels[code] not in set(classes) - {classes[k]} for k, code in pairs)
    )


def named(classes):
    samples = [f"S{k}" for k in range(12)]
    return {"classes": classes, "samples": samples, "columns": ["id", "kind", "x"], "seed": 0}


@given(renamings())
@example(named(["1.1", "1.10"]))
@example(named(["null", "None", "WT"]))
@settings(
    max_examples=150, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
def test_any_names_give_the_same_study_or_a_message(tmp_path, names):
    try:
        study, matrix, truth = prepared(tmp_path, **names)
    except InputError as error:
        event("refused")
        assert str(error).startswith(str(tmp_path))
        return
    if is_as_made(study, matrix, truth, names["classes"]):
        event("the same")
        labels = study.design.response.labels
        assert len(labels) > 2 or f"{labels[1]!r} is positive" in study.decided["Response"]
        return
    event("warned")
    warned = study.notes.query("level == 'warning'")["text"]
    about_the_files = warned[warned.str.match(r"sheet\.csv|matrix\.tsv")]
    assert any(not text.endswith(Guess.ALPHABET.remedy) for text in about_the_files)


def test_awkward_names_that_are_clear_need_no_message(tmp_path):
    samples = [
        "01",
        "1.5",
        "2020-01-02",
        "null",
        "None",
        "NA",
        "対照",
        "ضابط",
        "#1",
        "a,b",
        "1e3",
        "True",
    ]
    for classes in (["1.1", "1.10"], ["null", "WT"], ["None", "処理", "2020-01-02"], ["+", "-"]):
        read = prepared(tmp_path, classes, samples, ["番号", "2020", "None"], 1)
        assert is_as_made(*read, classes)
