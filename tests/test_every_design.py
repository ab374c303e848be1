"""Every design against every output. A new design adds a maker, and a new output a test.

The first `TRUE` genes have an effect: half of them up, and then half down. Each maker is given a
generator and each gene's sign, which is 0 for a gene without an effect.
"""

import warnings
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import yaml

import elscreen

GENES, TRUE, SET_SIZE = 1500, 100, 25
SIGNS = np.repeat([1, -1, 0], [TRUE // 2, TRUE // 2, GENES - TRUE])


class Planted(NamedTuple):
    values: np.ndarray  # samples × genes
    sheet: dict
    settings: dict
    effect: float  # of a gene that goes up
    named_class: str | None = None


def noise(rng, n):
    return rng.normal(size=(n, GENES))


def batches(rng, signs):
    batch, y = np.arange(60) // 30, np.arange(60) % 3 == np.arange(60) // 30
    y |= (np.arange(60) % 3 == 2) & (batch == 1)
    X = noise(rng, 60) + np.outer(batch, rng.normal(0, 2, GENES)) + 1.5 * np.outer(y, signs)
    return Planted(
        X, {"y": 1 * y, "batch": np.array(["a", "b"])[batch]}, {"covariates": "batch"}, 1.5
    )


def three_against_three(rng, signs):
    """Deep libraries, in which the changed genes have 10 to 40 reads where they are low."""
    y, levels = np.arange(6) // 3, np.geomspace(10, 2e5, GENES)
    levels[:TRUE] = np.tile(np.geomspace(10, 40, TRUE // 2), 2) * np.repeat([1, 4], TRUE // 2)
    means = np.outer(rng.uniform(0.7, 1.4, 6), levels) * 4.0 ** np.outer(y, signs)
    counts = rng.poisson(means * rng.gamma(100, 1 / 100, means.shape))
    return Planted(counts, {"y": np.array(["control", "treated"])[y]}, {}, 2.0)


def cells(rng, signs):
    y, levels = np.arange(1000) % 2, rng.permutation(np.geomspace(0.03, 2, GENES))
    levels[:TRUE] = np.repeat([0.04, 0.32], TRUE // 2)
    means = np.outer(rng.lognormal(0, 0.4, 1000), levels) * 8.0 ** np.outer(y, signs)
    return Planted(rng.poisson(means * rng.gamma(2, 0.5, means.shape)), {"y": y}, {}, 3.0)


def pairs(rng, signs):
    subject, y = np.divmod(np.arange(12), 2)
    X = noise(rng, 12) + 3 * noise(rng, 6)[subject] + 4 * np.outer(y, signs)
    return Planted(X, {"y": y, "id": subject}, {"subject": "id"}, 4.0)


def partly_paired(rng, signs):
    """36 patients of three samples, of whom one has both labels."""
    subject = np.arange(108) // 3
    y = (subject % 2 == 1) | (np.arange(108) == 0)
    X = noise(rng, 108) + noise(rng, 36)[subject] + 2 * np.outer(y, signs)
    return Planted(X, {"y": 1 * y, "id": subject}, {"subject": "id"}, 2.0)


def own_slopes(rng, signs):
    """Each donor has slopes of its own, which the genes of a set partly share."""
    donor, y = np.arange(320) // 40, np.tile(np.linspace(-1, 1, 40), 8)
    shared = np.repeat(rng.normal(size=(8, GENES // SET_SIZE)), SET_SIZE, axis=1)
    slopes = 0.6 * noise(rng, 8) + 0.2 * shared + 2 * signs
    X = noise(rng, 320) + noise(rng, 8)[donor] + slopes[donor] * y[:, None]
    return Planted(X, {"y": y, "id": donor}, {"subject": "id"}, 2 * y.std(ddof=1))


def own_courses(rng, signs):
    study = own_slopes(rng, signs)
    return study._replace(settings=study.settings | {"model": "trend"}, effect=4.0)


def regions(rng, signs):
    """Older donors gave more samples of the second region, and each gene differs by region."""
    donor, age = np.arange(180) // 6, np.linspace(20, 80, 30)
    region = np.arange(180) % 6 <= donor // 6
    X = noise(rng, 180) + 0.5 * noise(rng, 30)[donor] + np.outer(region, rng.normal(0, 3, GENES))
    X += np.outer(age[donor] / age.std(ddof=1), signs)
    sheet = {"y": age[donor], "id": donor, "region": np.where(region, "cortex", "thalamus")}
    return Planted(X, sheet, {"subject": "id", "covariates": "region"}, 1.0)


def classes(rng, signs):
    y = np.repeat(list("abcd"), 4)
    return Planted(noise(rng, 16) + 13 * np.outer(y == "c", signs), {"y": y}, {}, 13.0, "c")


def contrast(rng, signs):
    """The third class differs in every gene, which is not the question."""
    y = np.repeat(["wild type", "drug vs time", "x-ray"], 3)
    X = noise(rng, 9) + np.outer(y == "x-ray", rng.normal(0, 3, GENES))
    X += 5 * np.outer(y == "drug vs time", signs)
    return Planted(X, {"y": y}, {"contrast": "drug vs time vs wild type"}, 5.0)


def skewed_number(rng, signs):
    y = np.exp(np.linspace(-1.5, 1.5, 80))
    return Planted(noise(rng, 80) + np.outer(y / y.std(ddof=1), signs), {"y": y}, {}, 1.0)


def interaction(rng, signs):
    """Every gene has both main effects."""
    is_mutant, y = np.divmod(np.arange(16) % 4, 2)
    X = noise(rng, 16) + sum(np.outer(each, rng.normal(0, 2, GENES)) for each in (y, is_mutant))
    X += 6 * np.outer(y * is_mutant, signs)
    return Planted(X, {"y": y, "line": np.where(is_mutant, "KO", "WT")}, {"group": "line"}, 6.0)


def _survival(rng, signs, acts):
    """The true genes all read one risk, which has a log hazard ratio of 1 where it `acts`."""
    risk = rng.normal(size=len(acts))
    X = noise(rng, len(acts)) * np.where(signs, 0.2, 1) + 0.98 * np.outer(risk, signs)
    time, end = rng.exponential(np.exp(-risk * acts)), rng.exponential(4, len(acts))
    return X, {"y": np.minimum(time, end), "dead": 1 * (time < end)}


def survival(rng, signs):
    return Planted(*_survival(rng, signs, np.ones(400)), {"event": "dead"}, 0.96)


def benefit(rng, signs):
    arm = np.arange(800) % 2
    X, sheet = _survival(rng, signs, arm)
    sheet["arm"] = np.where(arm, "drug", "placebo")
    return Planted(X, sheet, {"event": "dead", "group": "arm"}, 0.96)


def courses_of_groups(rng, signs):
    time, is_mutant = np.arange(36) % 6 * 4.0, np.arange(36) >= 18
    wave = np.cos(time * np.pi / 12)
    X = noise(rng, 36) + sum(np.outer(each, rng.normal(0, 2, GENES)) for each in (wave, is_mutant))
    X += 4 * np.outer(wave * is_mutant, signs)
    settings = {"model": "trend", "period": 24, "group": "line"}
    return Planted(X, {"y": time, "line": np.where(is_mutant, "KO", "WT")}, settings, 8.0)


MAKERS = [
    *(batches, three_against_three, cells, pairs, partly_paired, own_slopes, own_courses, regions),
    *(classes, contrast, skewed_number, interaction, survival, benefit, courses_of_groups),
]
QUICK = {"validation": False, "stability": False, "predictor": "additive", "max_rounds": 1}
QUICK |= {"response": "y", "hidden_factors": 0, "count": 3}
NAMES = [f"g{k}" for k in range(GENES)]
IS_TRUE = SIGNS != 0

pytestmark = [
    pytest.mark.filterwarnings("ignore::elscreen.ElscreenWarning"),
    pytest.mark.parametrize(
        "make",
        [pytest.param(m, id=m.__name__, marks=pytest.mark.xdist_group(m.__name__)) for m in MAKERS],
    ),
]


def drawn(make, seed, signs=SIGNS):
    study = make(np.random.default_rng(seed), signs)
    sheet = pd.DataFrame(study.sheet).add_prefix(f"s{seed}_", axis=0)
    return study, pd.DataFrame(study.values, sheet.index, NAMES).round(5), sheet


@pytest.fixture(scope="session")
def gene_sets(tmp_path_factory):
    """The first four sets hold the true genes."""
    path, members = tmp_path_factory.mktemp("sets") / "sets.gmt", np.reshape(NAMES, (-1, SET_SIZE))
    path.write_text("".join("\t".join([f"set{k}", "", *g]) + "\n" for k, g in enumerate(members)))
    return path


@cache
def analysed(make, gene_sets):
    study, values, sheet = drawn(make, 0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", elscreen.ElscreenWarning)
        settings = QUICK | study.settings | {"gene_sets": gene_sets, "threads": 1}
        return study, elscreen.analyse(values, sheet, progress=False, **settings)


@pytest.fixture
def run(make, gene_sets):
    study, results = analysed(make, gene_sets)
    return study, results, results.ranking.set_index("feature").reindex(NAMES)


def test_level_and_power(run):
    _, results, genes = run
    assert np.mean(genes["q_value"][IS_TRUE] < 0.05) > 0.8
    assert np.mean(genes["p_value"][~IS_TRUE] < 0.05) < 0.08
    assert np.sum(genes["p_value"][~IS_TRUE] < 0.001) <= 8
    assert results.summary["suspect_samples"] == []


def test_the_parts_say_which_test_found_a_gene(run):
    _, results, genes = run
    parts, p = genes[["el_p", "f_test_p"]].dropna(how="all"), genes["p_value"].dropna()
    assert ((parts.min(axis=1) <= p * (1 + 1e-9)) & (p <= parts.max(axis=1) * (1 + 1e-9))).all()
    assert parts["el_p"].isna().all() == ("windows" in results.summary["left_out"])


def test_effects_and_their_intervals(run):
    study, _, genes = run
    truth = study.effect * (np.abs(SIGNS) if "peak" in genes else SIGNS)
    # The genes of survival studies share one risk, and so one error.
    tolerance = 0.35 if "event" in study.settings else 0.1
    assert np.median(genes["effect"][IS_TRUE] / truth[IS_TRUE]) == pytest.approx(1, abs=tolerance)
    covers = ((genes["effect_low"] <= truth) & (truth <= genes["effect_high"]))[
        genes["effect"].notna()
    ]
    assert 0.92 <= covers[TRUE * ("event" in study.settings) :].mean() <= 0.98


def test_signs_and_classes(run):
    study, _, genes = run
    is_found = IS_TRUE & (genes["q_value"] < 0.05)
    found, signs = genes[is_found], SIGNS[is_found]
    if "period" in study.settings:  # The mutant's wave is added at time 0, or half a day later.
        change = found["amplitude_ratio"] * found["range_WT"]
        assert np.allclose(change, found["range_KO"])
        return
    assert np.mean(np.sign(found["spearman"]) == signs) > (
        0.9 if "group" in study.settings else 0.99
    )
    if "peak" in found:
        assert (np.sign(found["peak"]) == signs).all()
    else:
        assert (np.sign(found["effect"]) == signs).all()
        assert (found["direction"] == np.where(signs > 0, "higher", "lower")).all()
    if study.named_class:
        assert (found["class"] == study.named_class).all()


def test_a_straight_gene_is_not_called_curved(run):
    study, _, genes = run
    assert np.sum(genes["nonlinear_q"] < 0.05) <= 2
    if "group" not in study.settings:
        straight = genes[IS_TRUE & (genes["q_value"] < 0.05) & ~(genes["nonlinear_q"] < 0.05)]
        assert set(straight["shape"]) == {"rising", "falling"}


def test_clusters_part_the_genes_that_rise_from_those_that_fall(run):
    study, results, genes = run
    if results.cluster_profiles is None:
        assert len(results.response.labels) == 2 or "event" in study.settings
        assert genes["cluster"].isna().all()
        return
    assert (genes["cluster"].notna() == (genes["q_value"] < 0.05)).all()
    if "group" not in study.settings:
        table = pd.crosstab(genes["cluster"][IS_TRUE], SIGNS[IS_TRUE])
        assert (table.max() >= 0.9 * table.sum()).all()
        assert table.idxmax().nunique() == 2
        first = results.cluster_gene_sets.groupby("cluster").first().loc[table.idxmax()]
        assert first["gene_set"].isin([f"set{k}" for k in range(4)]).all()


def test_gene_sets(run):
    sets = run[1].gene_sets.set_index("gene_set")
    true = [f"set{k}" for k in range(TRUE // SET_SIZE)]
    assert (sets.loc[true, "p_value"] < 0.05).all()
    assert np.sum(sets.drop(true)["p_value"] < 0.05) <= 10
    if "period" not in run[0].settings:
        assert [way.split()[0] for way in sets.loc[true, "direction"]] == ["up"] * 2 + ["down"] * 2


def test_replication(make, run):
    results = run[1]
    again = results.validate(*drawn(make, 1)[1:]).genes
    assert again.loc[again["feature"].isin(NAMES[:TRUE]), "replicated"].mean() > 0.8
    in_noise = results.validate(*drawn(make, 2, 0 * SIGNS)[1:]).genes
    assert np.mean(in_noise["p_value"] < 0.05) < 0.16


@pytest.mark.slow
def test_the_workflow_in_shards_equals_analyse(make, run, gene_sets, cli, tmp_path):
    study, values, sheet = drawn(make, 0)
    values.T.to_csv(tmp_path / "x.tsv", sep="\t", index_label="gene")
    sheet.to_csv(tmp_path / "samples.tsv", sep="\t", index_label="sample")
    files = {"expression": tmp_path / "x.tsv", "samples": tmp_path / "samples.tsv"}
    files |= {"gene_sets": gene_sets, "outdir": tmp_path / "out"}
    config = QUICK | study.settings | {name: str(path) for name, path in files.items()}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config | {"shards": 2}))
    cli("run", "--config", tmp_path / "config.yaml", "--cores", 1)
    stored = elscreen.open_results(tmp_path / "out")
    for name in ("ranking", "gene_sets"):
        pd.testing.assert_frame_equal(getattr(stored, name), getattr(run[1], name), rtol=1e-6)
