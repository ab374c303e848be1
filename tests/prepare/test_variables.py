import anndata
import numpy as np
import pandas as pd
import pytest

from elscreen.core.errors import InputError
from elscreen.prepare.new_samples import read_new_columns

AGES = np.random.default_rng(0).permutation(np.arange(30, 70, 2))
DATES = pd.Timestamp("2020-01-01") + pd.to_timedelta(AGES * 7, unit="D")


@pytest.mark.parametrize(
    "typed",
    [
        [f"{age} years" for age in AGES],
        [f"{age}y" for age in AGES],
        [f"age: {age} Yrs" for age in AGES],
        [f"{age},0 mg/kg" for age in AGES],
        [f"{age}%" for age in AGES],
        [f"day {age}" for age in AGES],
        [f"{age * 12} months" if age < 40 else f"{age} years old" for age in AGES],
        [f"{age} years" if age < 40 else str(age) for age in AGES],
    ],
    ids=lambda typed: typed[0],
)
@pytest.mark.slow
def test_numbers_with_a_unit(prepare, logged, sheet, typed):
    study = prepare(logged, sheet.assign(x=typed), covariates="x")
    np.testing.assert_allclose(study.covariates["x"], AGES)
    assert "'x' is a number in " in study.decisions["Covariates"]
    np.testing.assert_allclose(prepare(logged, sheet.assign(x=typed), index="x").index, AGES)
    np.testing.assert_allclose(prepare(logged, sheet.assign(y=typed)).response, AGES)


@pytest.mark.parametrize(
    "format", ["%Y-%m-%d", "%Y-%m-%d %H:%M:%S", "%d/%m/%Y", "%m/%d/%y", "%d-%b-%Y", "%b %d, %Y"]
)
@pytest.mark.slow
def test_dates_are_days(prepare, logged, sheet, format):
    study = prepare(logged, sheet.assign(drawn=DATES.strftime(format)), covariates="drawn")
    assert study.covariates["drawn"].tolist() == (18262 + AGES * 7).tolist()


@pytest.mark.parametrize(
    "labels",
    [["0 h", "6 h", "24 h", "48 h"], ["01/02/2020", "03/02/2020", "2020-05-06", "2020-05-07"]],
)
def test_a_few_that_recur_stay_groups(prepare, logged, sheet, labels):
    study = prepare(logged, sheet.assign(x=labels * 5), covariates="x")
    assert study.design.coding.levels == {"x": sorted(labels)}


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ([f"{age} years" for age in AGES[1:]] + [">89 years"], "'19-a': '>89 years' is not a"),
        ([f"{age} kg" for age in AGES[1:]] + ["150 lb"], "'150 lb' is not in the column's unit"),
        ([f"{1 + k % 10}/{1 + k // 10}/2020" for k in range(20)], "day or the month come first"),
    ],
)
def test_a_doubtful_quantity_gets_one_message(prepare, logged, sheet, typed, message):
    with pytest.raises(InputError, match=message):
        prepare(logged, sheet.assign(x=typed), covariates="x")


def test_new_samples_are_read_in_the_studys_unit(prepare, save, logged, sheet):
    units = prepare(logged, sheet.assign(x=[f"{a} y" for a in AGES]), covariates="x").recipe.units
    path = save(sheet[:1].assign(x="18 months"), "new.csv")
    assert read_new_columns(path, ["00-a"], ["x"], units=units)["x"].tolist() == [1.5]


@pytest.mark.parametrize(
    ("name", "is_a_name"),
    [
        *((name, True) for name in ("patient", "PatientID", "seq_batch", "Plate no.", "donor_id")),
        *((name, False) for name in ("patient_age", "mice_per_cage", "grade", "n_lanes", "dose")),
    ],
)
@pytest.mark.slow
def test_numbers_that_only_name(prepare, logged, sheet, name, is_a_name):
    study = prepare(logged, sheet.assign(**{name: [3, 7, 12, 40] * 5}), covariates=name)
    assert study.design.covariates.shape[1] == (3 if is_a_name else 1)


def test_digits_that_are_classes(prepare, logged, sheet, tmp_path):
    sheet["y"] = [0, 2, 10, 2] * 5
    assert prepare(logged, sheet).response_levels is None
    assert prepare(logged, sheet, categorical="y").response_levels == ("0", "2", "10")
    sheet["y"] = sheet["y"].astype(str).astype("category")
    anndata.AnnData(logged.to_numpy(), sheet, logged.T[[]]).write_h5ad(tmp_path / "data.h5ad")
    assert prepare(tmp_path / "data.h5ad").response_levels == ("0", "2", "10")
    assert prepare(tmp_path / "data.h5ad", is_time=True).response.tolist() == [0, 2, 10, 2] * 5
