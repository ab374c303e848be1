"""Clinical sheets. Where a message advises a remedy, the test follows it."""

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from elscreen.core.errors import InputError

DIED = np.arange(20) % 5 < 3
DAYS = np.arange(1.0, 21) * 37 % 700 + 10


@pytest.fixture
def survival(prepare, logged, sheet):
    def survival(columns, response="y", **settings):
        event = next(iter(columns))
        table = sheet.assign(**({"y": DAYS} | columns))
        return prepare(logged, table, response=response, event=event, **settings)

    return survival


def events(study):
    return (study.design.response.event == 1).tolist()


def said(study):
    return " ".join(study.warnings)


def test_cnsr_is_read_as_cdisc_defines_it(survival):
    codes = np.where(DIED, 0, 1 + np.arange(20) % 2)
    study = survival({"CNSR": codes})
    assert events(study) == DIED.tolist()
    assert "how CDISC defines it" in said(study)
    assert events(survival({"CNSR": DIED * 1}, positive=1)) == DIED.tolist()


@pytest.mark.parametrize(
    "name", ["relapse_free", "EventFree", "disease.free.5y", "no_event", "OS_CNSR", "censored"]
)
def test_a_name_for_the_absence_of_the_event_is_asked_about(survival, name):
    with pytest.raises(InputError, match=r"unclear which is the event.*marks the censored"):
        survival({name: ~DIED * 1})
    study = survival({name: ~DIED * 1}, positive=0)
    assert (events(study), study.warnings) == (DIED.tolist(), [])


@pytest.mark.parametrize("name", ["status", "relapse_free_survival_event", "Died (yes/no)", "OS"])
def test_other_names_are_not(survival, name):
    study = survival({name: DIED * 1})
    assert (events(study), study.warnings) == (DIED.tolist(), [])


def test_signs_of_a_status_that_is_the_wrong_way_round(survival):
    columns = {"flag": ~DIED * 1, "y": np.where(DIED, DAYS, 1000)}
    assert "8 events fall at the longest time" in said(survival(columns))
    assert survival(columns, positive=0).warnings == []
    assert "No sample is censored" in said(survival({"status": 1}))
    assert "may mean free of the event" in said(survival({"overall_survival": DIED * 1}))


@pytest.mark.parametrize("unknown", ["Not Reported", "unknown", "[Discrepancy]", "-9"])
@pytest.mark.parametrize("positive", [None, "Dead"])
def test_an_unknown_status_is_not_censored(survival, unknown, positive):
    status = [unknown] * 2 + np.where(DIED, "Dead", "Alive")[2:].tolist()
    study = survival({"status": status}, positive=positive)
    assert events(study) == DIED[2:].tolist()
    assert unknown in said(study)


def test_a_status_that_no_list_has_is_named(survival):
    status = pd.Series(np.where(DIED, "Dead", "Alive"), dtype=object)
    assert "also 'Pending'" in said(survival({"s": ["Pending", *status[1:]]}, positive="Dead"))
    assert len(survival({"s": ["NA", *status[1:]]}, positive="Dead").sample_ids) == 19


def test_times_in_a_column_for_the_dead_and_one_for_the_living(survival):
    dead, living = np.where(DIED, DAYS, np.nan), np.where(DIED, DAYS - 5, DAYS)
    gdc = {"status": DIED * 1, "days_to_death": dead, "days_to_last_follow_up": living}
    study = survival(gdc, "days_to_death")
    assert study.response.tolist() == DAYS.tolist()
    assert "'days_to_last_follow_up'" in said(study)
    assert "give 'days_to_death' as the response" in said(survival(gdc, "days_to_last_follow_up"))

    unnamed = {"status": DIED * 1, "t1": dead, "t0": np.where(DIED, np.nan, DAYS)}
    for response, other in (("t1", "t0"), ("t0", "t1")):
        with pytest.raises(InputError, match=f"may be in '{other}'.*in one column"):
            survival(unnamed, response)
    assert survival(unnamed, "y").warnings == []


def test_negative_times_are_left_out_by_name(survival):
    study = survival({"status": DIED * 1, "y": [-2, -14, *DAYS[2:]]})
    assert study.response.tolist() == DAYS[2:].tolist()
    assert "'00-a', '01-a'" in said(study)
    with pytest.raises(InputError, match="must be times from 0 up"):
        survival({"status": DIED * 1, "y": DAYS - 300})


def test_lost_samples_are_named(prepare, logged, sheet):
    study = prepare(logged, sheet.assign(y=[None] * 2 + [*DAYS[2:]]))
    assert "(no value for the response 'y'): '00-a', '01-a'." in said(study)
    study = prepare(logged, sheet.assign(y=[None] * 8 + [*DAYS[8:]]))
    assert "8 of the 20 samples are left out" in said(study)


@pytest.mark.parametrize(
    ("values", "code"),
    [
        (np.linspace(18, 35, 17), -999),
        (np.arange(40, 57), 999),
        (np.arange(17) % 2 + 1, -9),
        (np.arange(17) % 4, 99),
        (np.linspace(18, 35, 17), "not reported"),
    ],
)
def test_codes_for_missing(prepare, logged, sheet, values, code):
    sheet["x"], sheet["y"] = [code] * 3 + values.tolist(), DAYS % 11
    for role in ({"response": "x"}, {"covariates": "x"}):
        study = prepare(logged, sheet, **role)
        assert study.sample_ids == list(sheet.index[3:])
        if not isinstance(code, str):
            assert f"{code} (3 samples" in said(study)
            assert len(prepare(logged, sheet, missing_values="NA", **role).sample_ids) == 20


def test_a_code_that_no_list_has_is_pointed_out(prepare, logged, sheet):
    sheet["y"] = [500] * 3 + list(range(40, 57))
    study = prepare(logged, sheet)
    assert len(study.sample_ids) == 20
    assert "500 (3 samples" in said(study)
    for listed in ("500", "y=500"):
        study = prepare(logged, sheet, missing_values=listed)
        assert (len(study.sample_ids), "500" in said(study)) == (17, False)


@pytest.mark.parametrize(
    "values", [[*range(81, 100), 99], [0, 10, 100, 1000] * 5, [-9, -3, 0, 3, 9] * 4]
)
def test_real_values_that_look_like_codes_stay(prepare, logged, sheet, values):
    study = prepare(logged, sheet.assign(dose=values), response="dose")
    assert (study.response.tolist(), study.warnings) == (values, [])


def test_unknown_is_no_class(prepare, logged, sheet):
    sheet["y"] = ["Unknown"] * 4 + ["case", "control"] * 8
    assert prepare(logged, sheet).response_levels == ("control", "case")
    assert len(prepare(logged, sheet, missing_values="NA").response_levels) == 3
    sheet["arm"], sheet["y"] = sheet["y"], DAYS
    assert "list it in `missing_values`" in said(prepare(logged, sheet, covariates="arm"))
    assert len(prepare(logged, sheet, covariates="arm", missing_values="Unknown").response) == 16


def test_labels_that_nearly_agree(prepare, logged, sheet):
    study = prepare(logged, sheet.assign(y=["High Fat", "Chow"] + ["High_Fat", "Chow"] * 9))
    assert study.response_levels == ("Chow", "High_Fat")
    study = prepare(logged, sheet.assign(y=["contorl"] * 3 + ["control"] * 9 + ["case"] * 8))
    assert "'contorl' (3 samples) nearly spells 'control'" in said(study)
    stages = ["Stage III"] * 3 + ["Stage II"] * 9 + ["Stage I"] * 8
    assert prepare(logged, sheet.assign(y=stages)).warnings == []


@pytest.mark.parametrize(
    "labels", [("pre", "post"), ("before", "after"), ("Pre-treatment", "Post-treatment")]
)
def test_the_later_time_is_positive(prepare, logged, sheet, labels):
    assert prepare(logged, sheet.assign(y=labels * 10)).response_levels == labels


@pytest.mark.parametrize(
    ("typed", "numbers"),
    [
        (["ZT0", "ZT4", "ZT12", "ZT20"], [0, 4, 12, 20]),
        (["03:30", "9:00", "15:45", "9:15 pm"], [3.5, 9, 15.75, 21.25]),
        (["D0", "D3", "D7", "D14"], [0, 3, 7, 14]),
        (["Baseline", "Week2", "Week4", "Week12"], [0, 2, 4, 12]),
        (["1 nM", "100 nM", "10 nM", "1 µM"], [1, 100, 10, 1000]),
        (["DMSO", "0.1uM", "1uM", "10uM"], [0, 0.1, 1, 10]),
        (["vehicle", "1", "3", "10"], [0, 1, 3, 10]),
    ],
)
def test_times_and_doses(prepare, logged, sheet, typed, numbers):
    study = prepare(logged, sheet.assign(y=typed * 5), is_time=True)
    assert study.response.tolist() == numbers * 5


def test_time_stamps_keep_the_time_of_day(prepare, logged, sheet):
    stamps = pd.date_range("2021-03-01", periods=20, freq="2h").strftime("%Y-%m-%d %H:%M")
    study = prepare(logged, sheet.assign(y=stamps), is_time=True)
    np.testing.assert_allclose(np.diff(study.response), 1 / 12)


def twice(table, endings):
    return pd.concat([table.rename(index=f"S{{}}{ending}".format) for ending in endings])


def test_lanes_are_added_up(prepare, counts, sheet):
    counts, sheet = counts.reset_index(drop=True), sheet.reset_index(drop=True)
    lanes, rows = (twice(table, ["_L001", "_L002"]) for table in (counts, sheet))
    rows = rows.rename_axis("sample")
    study = prepare(lanes, rows)
    summed = prepare(twice(2 * counts, [""]), twice(sheet, [""]).rename_axis("sample"))
    pd.testing.assert_frame_equal(study.values, summed.values)
    assert "40 lanes were pooled into 20" in said(study)
    assert len(prepare(lanes, rows, subject="sample").sample_ids) == 40
    with pytest.raises(InputError, match="if lanes, add them up"):
        prepare(lanes, twice(sheet, [""]).rename_axis("sample"))


@pytest.mark.parametrize("endings", [("_rep1", "_rep2"), ("a", "b"), ("", "_rerun"), (".1", ".2")])
def test_technical_replicates_are_pointed_out(prepare, logged, sheet, endings):
    matrix, rows = (twice(table.reset_index(drop=True), endings) for table in (logged, sheet))
    rows = rows.rename_axis("sample")
    assert "20 independent samples, not 40" in said(prepare(matrix, rows, response="arm"))
    study = prepare(matrix, rows.assign(of=[*range(20)] * 2), response="arm", subject="of")
    assert (len(study.sample_ids), study.warnings) == (20, [])


@pytest.mark.parametrize("form", ["{arm}_rep{k}", "{arm}_{hour}h_r{r}", "ZT{hour}_{arm}_{r}"])
def test_biological_replicates_are_not(prepare, logged, sheet, form):
    sheet["hour"] = np.arange(20) // 4 * 6
    ids = [
        form.format(arm=arm, hour=hour, k=k // 2, r=k // 2 % 2 + 1)
        for k, (arm, hour) in enumerate(zip(sheet["arm"], sheet["hour"], strict=True))
    ]
    rows = sheet.set_axis(pd.Index(ids, name="sample"))
    assert prepare(logged.set_axis(ids), rows, response="arm").warnings == []


@pytest.mark.parametrize("place", ["counts", "raw"])
def test_cells_are_summed_from_their_counts(prepare, tmp_path, place):
    rng = np.random.default_rng(0)
    cells = rng.poisson(np.outer(rng.uniform(1, 3, 120), rng.lognormal(0, 1, 150))).astype(float)
    donor = np.arange(120) % 12
    obs = pd.DataFrame({"donor": donor, "y": donor % 2}).rename(index="c{}".format)
    data = anndata.AnnData(sparse.csr_matrix(cells), obs)
    data.write_h5ad(tmp_path / "plain.h5ad")
    if place == "raw":
        data.raw = data.copy()
    else:
        data.layers["counts"] = data.X.copy()
    data.X = np.log1p(1e4 * cells / cells.sum(axis=1, keepdims=True))
    data.X = data.X - data.X.mean(axis=0) * (place == "raw")
    data.write_h5ad(tmp_path / "both.h5ad")
    study = prepare(tmp_path / "both.h5ad", subject="donor")
    expected = prepare(tmp_path / "plain.h5ad", subject="donor")
    pd.testing.assert_frame_equal(study.values, expected.values)
    assert f"raw counts of '{place}' were summed" in said(study)
    assert prepare(tmp_path / "both.h5ad", subject="donor", layer="X").recipe.pooling == "mean"


def test_target_takes_the_primary_tumour(prepare, logged, sheet):
    patients = [f"TARGET-20-PAAA{letter}X" for letter in "ABCDEFGHIJKLMNOPQRST"]
    codes = ["40"] * 2 + ["09"] * 18
    ids = [f"{patient}-{code}A-01R" for patient, code in zip(patients, codes, strict=True)]
    relapses = logged[2:8].set_axis([f"{patient}-04A-01R" for patient in patients[2:8]])
    rows = sheet.set_axis(pd.Index(patients, name="sample"))
    assert prepare(pd.concat([relapses, logged.set_axis(ids)]), rows).sample_ids == ids
