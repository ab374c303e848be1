import numpy as np
import pandas as pd
import pytest

from elscreen.core.errors import InputError
from elscreen.prepare.new_samples import read_new_samples

rng = np.random.default_rng(0)
IDS = [f"{i:02}-a" for i in range(20)]
MEANS = np.outer(np.tile([3, 1], 10), rng.lognormal(3, 1.5, 300)) * rng.gamma(20, 0.05, (20, 300))
COUNTS = pd.DataFrame(rng.poisson(MEANS), IDS).add_prefix("g")
LENGTHS = rng.uniform(0.5, 8, 300)
ESTIMATES = (COUNTS * rng.uniform(0.9, 1.1, COUNTS.shape)).round(3)
SHARES = COUNTS.div(COUNTS.sum(axis=1), axis=0)
PERCENT = pd.DataFrame(100 * rng.beta(0.4, 0.4, COUNTS.shape), IDS, COUNTS.columns)
INTENSITIES = pd.DataFrame(2 ** rng.normal(rng.normal(9, 1, 300), 0.4, (20, 300)), IDS)
INTENSITIES.columns = COUNTS.columns
LOGARITHMS = {
    "log2": lambda c: np.log2(c + 1),
    "ln": lambda c: np.log1p(c).round(4),
    "log10": lambda c: np.log10(c + 1).round(3),
    "two decimals": lambda c: np.log2(c + 1).round(2),
    "float32": lambda c: np.log1p(c).astype(np.float32),
    "a half": lambda c: np.log2(c + 0.5).round(4),
    "plus 4": lambda c: np.log2(c + 4).round(4),
    "base 5": lambda c: (np.log(c + 1) / np.log(5)).map("{:.6g}".format),
}


@pytest.mark.parametrize("name", LOGARITHMS)
@pytest.mark.slow
def test_logged_counts_give_what_the_counts_give(prepare, save, sheet, name):
    logged = LOGARITHMS[name](COUNTS)
    expected, study = prepare(COUNTS, sheet), prepare(logged, sheet)
    assert "never corrected for depth" in study.decisions["Values"]
    pd.testing.assert_frame_equal(study.values, expected.values, rtol=0, atol=0.02)
    new = read_new_samples(save(logged[3:4].T, "new.csv"), study.recipe, ["g1", "g2"]).values
    np.testing.assert_allclose(new, study.values[["g1", "g2"]][3:4])


def test_new_logged_counts_need_the_studys_base(prepare, save, sheet):
    recipe = prepare(np.log2(COUNTS + 1), sheet).recipe
    for new in (np.log1p(COUNTS), COUNTS):
        with pytest.raises(InputError, match=r"Those were log2\(count \+ 1\)"):
            read_new_samples(save(new.T, "new.csv"), recipe, ["g1"])


@pytest.mark.parametrize(
    "values",
    [
        ESTIMATES,
        np.log2(ESTIMATES.where(COUNTS % 2 == 0, COUNTS) + 1),
        (COUNTS // 100).clip(0, 40) + 0.5 * rng.random(COUNTS.shape) * (COUNTS % 50 == 1),
    ],
    ids=["none whole", "logged", "shallow"],
)
def test_estimated_counts_are_normalised(prepare, sheet, values):
    assert prepare(values, sheet).recipe.normalisation != "none"


NOT_COUNTS = {
    "log-CPM": np.log2(SHARES * 1e6 + 1).round(3),
    "log-TPM, two decimals": np.log2(SHARES / LENGTHS * 1e5 + 1).round(2),
    "voom": np.log2((COUNTS + 0.5).div(COUNTS.sum(axis=1) + 1, axis=0) * 1e6),
    "VST": np.log2(np.sqrt(SHARES * 2e4) + np.sqrt(SHARES * 2e4 + 20)).round(4) * 2,
    "logged, normalised and rounded": np.log2((SHARES * 2e4).round() + 1),
    "logged, rounded CPM": np.log2(
        ((SHARES**2).div((SHARES**2).sum(axis=1), axis=0) * 1e6).round() + 1
    ),
    "RMA": np.log2(INTENSITIES).round(2),
    "an array with a floor": np.log10(INTENSITIES.mul([1, 2] * 10, axis=0).round().clip(400)),
    "an array, not normalised": INTENSITIES.mul([1, 1.6] * 10, axis=0),
    "FPKM of uneven libraries": (SHARES / LENGTHS * 2e3).mul([1, 1.6] * 10, axis=0),
    "per cent": PERCENT.round(),
    "per cent, often whole": PERCENT.round().where(COUNTS % 2 == 0, PERCENT),
}


@pytest.mark.parametrize("name", NOT_COUNTS)
@pytest.mark.slow
def test_other_values_are_left_as_they_are(prepare, sheet, name):
    values = NOT_COUNTS[name]
    pd.testing.assert_frame_equal(prepare(values, sheet).values, values, check_exact=True)


@pytest.mark.parametrize(
    ("values", "cell"),
    [
        (COUNTS, -1),
        (COUNTS // 200, 0.5),
        (COUNTS % 3, 9),
        (np.log2(COUNTS + 1), 9999),
        (np.log2(COUNTS + 1), -9),
        (PERCENT.round(), 999),
    ],
)
@pytest.mark.slow
def test_one_odd_cell_does_not_change_the_verdict(prepare, sheet, values, cell):
    spoiled = values.astype(float)
    spoiled.iloc[3, 5] = cell
    clean, found = (prepare(each, sheet).recipe for each in (values, spoiled))
    assert (found.normalisation, found.log_base) == (clean.normalisation, clean.log_base)


def test_a_negative_count_is_missing_and_warned_of(prepare, sheet):
    spoiled = COUNTS.copy()
    spoiled.iloc[3, 1] = -7
    study = prepare(spoiled, sheet)
    assert np.isnan(study.values["g1"].iloc[3])
    assert "1 negative value" in study.warnings[0]


def test_unmatched_columns_do_not_change_the_result(prepare, sheet):
    table = COUNTS.astype(float)
    table.loc["effect"], table.loc["weight"] = rng.normal(size=300), rng.random(300)
    pd.testing.assert_frame_equal(prepare(table, sheet).values, prepare(COUNTS, sheet).values)


@pytest.mark.parametrize("samples_in_rows", [True, False])
@pytest.mark.parametrize(
    ("name", "response"),
    [("class", [1, 2] * 10), ("MMSE", rng.normal(size=20)), ("Age", rng.integers(20, 80, 20))],
)
@pytest.mark.slow
def test_variables_in_the_matrixs_table(prepare, save, sheet, name, response, samples_in_rows):
    sheet[name], sheet["bmi"] = response, rng.uniform(18, 35, 20)
    table = COUNTS.join(sheet[[name, "bmi"]]).rename_axis("sample")
    settings = {"response": name, "covariates": "bmi"}
    study = prepare(save(table if samples_in_rows else table.T, "table.csv"), **settings)
    expected = prepare(COUNTS, sheet, **settings)
    pd.testing.assert_frame_equal(study.values, expected.values)
    assert study.response.tolist() == expected.response.tolist()
    pd.testing.assert_frame_equal(study.covariates, expected.covariates)


def test_a_gene_that_is_named_like_a_variable(prepare, sheet):
    fly = COUNTS.rename(columns=lambda name: "arm" if name == "g150" else f"dm{name}x")
    assert (
        prepare(fly, response="arm").response.tolist() == prepare(fly, sheet).values["arm"].tolist()
    )


def test_an_unused_variable_is_not_counted_as_reads(prepare, save, sheet):
    table = COUNTS.join(sheet[["arm", "batch"]]).assign(age=rng.uniform(20, 80, 20))
    study = prepare(save(table.rename_axis("sample"), "table.csv"), response="arm")
    pd.testing.assert_frame_equal(study.values, prepare(COUNTS, sheet, response="arm").values)
