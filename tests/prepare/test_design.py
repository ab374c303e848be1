import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from elscreen.core.errors import InputError
from elscreen.prepare.matching.ids import match_ids
from elscreen.prepare.settings import InputSettings


@pytest.mark.parametrize("samples_in_rows", [False, True])
def test_samples_are_matched_by_id_and_values_kept_exactly(prepare, logged, sheet, samples_in_rows):
    shuffled = sheet.sample(frac=1, random_state=0).rename_axis("who").reset_index()
    study = prepare(logged.T if samples_in_rows else logged, shuffled)
    pd.testing.assert_frame_equal(study.values, logged, check_exact=True)
    assert study.response.tolist() == sheet["y"].tolist()


@pytest.mark.parametrize(
    ("matrix", "sheet"),
    [
        (["X1.a", "X2.b"], ["1-a", "2-b"]),
        (["run/a.sorted.bam", "run/b.sorted.bam"], ["A", "B"]),
        (["a/accepted.bam", "b/accepted.bam"], ["a", "b"]),
        (["data.run.a.bam", "data.run.b.bam"], ["a", "b"]),
        (["treated1", "untreated1"], ["treated1fb", "untreated1fb"]),
        (["P1_1_rna", "P2_1_rna"], ["P1_1", "P2_1"]),
        (["01005", "01010"], ["1005", "1010"]),
    ],
)
def test_rewritten_ids_match(matrix, sheet):
    match = match_ids(matrix, sheet[::-1])
    assert match.pairs == {0: 1, 1: 0}
    assert match.ignoring


@pytest.mark.parametrize(
    ("matrix", "sheet"),
    [
        (["P1_tumour", "P2_tumour"], ["P1_normal", "P2_normal"]),
        (["S10", "S20"], ["S1", "S2"]),
        (["a.1", "b"], ["a-1", "a_1"]),
        (["sample_1", "sample_2"], ["1", "2"]),
    ],
)
def test_doubtful_ids_do_not_match(matrix, sheet):
    assert match_ids(matrix, sheet).pairs == {}


@given(st.lists(st.text("aAX1.-", min_size=1, max_size=3), min_size=2, unique=True), st.data())
def test_equal_ids_always_pair_with_each_other(ids, data):
    sheet = data.draw(st.permutations(ids))[1:]
    pairs = match_ids(ids, sheet).pairs
    assert sorted((ids[at], sheet[row]) for at, row in pairs.items()) == sorted(
        (i, i) for i in sheet
    )


def test_every_dropped_sample_has_its_reason(prepare, logged, sheet):
    sheet.loc["01-a", "y"] = sheet.loc["02-a", "arm"] = logged.loc["03-a"] = np.nan
    study = prepare(logged, sheet.rename({"00-a": "other"}), covariates="arm")
    assert study.dropped == {
        "other": "not in the matrix",
        "00-a": "not in the sample sheet",
        "01-a": "no value for the response 'y'",
        "02-a": "no value for the covariate 'arm'",
        "03-a": "more than 90% of the genes are missing",
    }
    assert study.covariates["arm"].tolist() == sheet["arm"].tolist()[4:]


@pytest.mark.parametrize(
    ("negative", "positive", "setting"),
    [
        ("control", "case", None),
        ("non-responder", "responder", None),
        ("WT", "KO", None),
        ("F", "M", None),
        (False, True, None),
        (2, 10, None),
        ("M", "F", "f"),
        (2, 1, 1),
        ("yes", "no", False),
    ],
)
@pytest.mark.slow
def test_two_levels_are_coded(prepare, logged, sheet, negative, positive, setting):
    study = prepare(logged, sheet.assign(y=[positive, negative] * 10), positive=setting)
    assert study.response.tolist() == [1, 0] * 10
    assert study.response_levels == (str(negative), str(positive))


def test_a_sample_of_text_does_not_pass_for_an_annotation(prepare, logged, sheet):
    spoiled = logged.astype(object)
    spoiled.loc["05-a"] = "<LOD"
    with pytest.raises(InputError, match=r"'05-a'.*not as numbers"):
        prepare(spoiled, sheet)


def test_a_time_is_never_recoded(prepare, logged, sheet):
    study = prepare(logged, sheet.assign(y=[6, 18] * 10), is_time=True)
    assert (study.response.tolist(), study.response_levels) == ([6, 18] * 10, None)


def test_a_gene_as_the_response_by_its_symbol(prepare, save, counts, sheet):
    annotated = counts.T.assign(gene_name=[f"S{i}" for i in range(120)])
    study = prepare(save(annotated, "annotated.csv"), response="s77")
    assert study.response.tolist() == prepare(counts, sheet).values["g77"].tolist()
    assert study.dropped == {"g77": "it is the response"}
    assert study.symbols[76:78] == ["S76", "S78"]


def test_numeric_codes_warn_until_declared(prepare, logged, sheet):
    sheet = sheet.rename(columns={"batch": "kind"})
    assert "looks like codes" in prepare(logged, sheet, covariates="kind").notes
    sheet["arm"] = ["case"] * 10 + ["control"] * 10
    sheet["y"] = np.sin(sheet["y"] * 9).round(3)
    study = prepare(logged, sheet, covariates="KIND", categorical="kind", response="arm", index="y")
    assert "looks like codes" not in study.notes
    assert study.covariates["KIND"].tolist() == ["1", "2", "3", "4"] * 5
    assert study.index.tolist() == sheet["y"].tolist()


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (lambda s: s, {"response": "arn"}, "Did you mean 'arm'"),
        (lambda s: s, {"index": "age"}, "no column 'age' for the index"),
        (lambda s: s, {"index": "arm"}, "index 'arm' must be numbers"),
        (lambda s: s, {"covariates": "y"}, "confounded"),
        (lambda s: s, {"response": "arm", "positive": "x"}, "levels are 'case' and 'control'"),
        (lambda s: s, {"counts": True, "min_count": 99}, "no gene is left"),
        (lambda s: s.assign(y=1), {}, "response 'y' is constant"),
        (lambda s: s.assign(z=1), {"index": "z"}, "index 'z' is constant"),
        (lambda s: s.assign(y=list("abcd") * 5), {"positive": "a"}, "has 4 classes"),
        (lambda s: s.assign(y=[*range(19), "n.b."]), {}, "'19-a': 'n.b.' is not a number"),
        (lambda s: s.assign(y=[*range(19), np.inf]), {}, "infinite"),
        (lambda s: s[:3], {}, "too few samples: 3"),
        (lambda s: s.rename(lambda name: "p" + name), {}, "has '00-a'.*has 'p00-a'"),
        (lambda s: s.rename({"01-a": "00-a"}), {}, "duplicate sample ids.*'00-a'"),
        (lambda s: s.rename_axis("a").assign(b=s.index[::-1]), {}, "`id_column`"),
    ],
)
@pytest.mark.slow
def test_a_fault_gets_one_message_and_no_file(
    prepare, logged, sheet, tmp_path, change, settings, message
):
    with pytest.raises(InputError, match=message):
        prepare(logged, change(sheet), **settings)
    assert list((tmp_path / "out").iterdir()) == []


def test_settings_take_what_a_command_line_gives():
    settings = InputSettings(response=2020, covariates="a, b", categorical=[7], separator="tab")
    assert (settings.response, settings.separator) == ("2020", "\t")
    assert (settings.covariates, settings.categorical) == (["a", "b"], ["7"])
    with pytest.raises(ValidationError, match="not a known encoding"):
        InputSettings(encoding="klingon")
