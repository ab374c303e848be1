import pytest

from elscreen import InputError
from elscreen.pipeline import dependencies, plan
from elscreen.pipeline.settings import Settings, check_settings, read_config
from elscreen.pipeline.snakemake.startup import snakemake_config

LEAST = {"expression": "matrix.tsv", "response": "y"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"covariate": "a"}, "no setting 'covariate'.*Did you mean 'covariates'"),
        ({"shards": 0}, "'shards'.* cannot be 0"),
        ({"model": "varying"}, "needs an index"),
        ({"method": "fan_ma_dai"}, "It has: el, dcor"),
        ({"count": 5, "q_value": 0.1}, "only one of"),
        ({"response": ""}, "No response is given"),
    ],
)
def test_a_bad_setting_is_named(change, message):
    with pytest.raises(InputError, match=message):
        check_settings(LEAST | change)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_names_in_a_config_stay_text(tmp_path, encoding):
    lines = [
        "expression: Größe.tsv",
        "response:\t010",
        "positive: no",
        "bandwidth: [0.5, .1]",
        "seed: 3",
    ]
    (tmp_path / "c.yaml").write_text("\r\n".join([*lines, "validation: False"]), encoding)
    settings = check_settings(read_config(tmp_path / "c.yaml"))
    assert (settings.expression, settings.response, settings.positive) == ("Größe.tsv", "010", "no")
    assert (settings.bandwidth, settings.seed, settings.validation) == ([0.5, 0.1], 3, False)


@pytest.mark.parametrize(
    ("text", "message"),
    [("seed: 1\nseed: 2", "line 2: 'seed' is set twice"), ("a b", "no settings")],
)
def test_a_broken_config_names_the_place(tmp_path, text, message):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_config(tmp_path / "c.yaml")


def test_the_examples_sheet_does_not_follow_another_matrix(checkout):
    assert "samples" in snakemake_config({}, checkout)
    assert "samples" not in snakemake_config({"expression": str(checkout / "LICENSE")}, checkout)


def test_jobs_and_requests_follow_the_size():
    settings, small = Settings(**LEAST), plan.Sizes(100, 10_000, 10**6)
    large = plan.Sizes(5000, 500_000, 25 * 10**8)
    assert (small.shards(settings), small.null_shards(settings), small.folds(settings)) == (1, 0, 5)
    assert (large.shards(settings), large.null_shards(settings), large.folds(settings)) == (
        10,
        1,
        5,
    )
    assert (small.fold_threads(settings), large.fold_threads(settings)) == (1, settings.threads)
    assert large.memory_mb(settings, "refit") > small.memory_mb(settings, "refit")
    assert large.minutes(settings, "screen") > small.minutes(settings, "screen")
    assert "stability: true" in large.why_not_resampled(settings, "stability")


def test_a_steps_code_hash_follows_its_own_source_only(tmp_path, monkeypatch):
    for name in ("screening", "report"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "code.py").write_text(name)
    monkeypatch.setattr(dependencies, "PACKAGE", tmp_path)
    monkeypatch.setattr(dependencies, "_hash_of", dependencies._hash_of.__wrapped__)
    before = {step: dependencies.step_code(step) for step in ("screen", "report")}
    (tmp_path / "report" / "code.py").write_text("edited")
    assert {step for step, code in before.items() if dependencies.step_code(step) != code} == {
        "report"
    }


@pytest.mark.parametrize(
    "read",
    [
        lambda settings: settings.fdr,
        lambda settings: getattr(settings, "gene_sets", None),
        lambda settings: settings.screening.seed,
        lambda settings: settings.selection.max_rounds,
        lambda settings: settings.selection.cutoff.count,
    ],
)
def test_a_step_has_its_own_settings_and_no_default_for_any_other(read):
    settings = check_settings(LEAST | {"shapes": "fixed", "sample_effects": "keep"})
    given = dependencies.declared_settings(dependencies.step_settings(settings, "screen"))
    assert (given.screening.shapes, given.sample_effects) == ("fixed", "keep")
    with pytest.raises(dependencies.UndeclaredSettingError, match="STEPS does not give it"):
        read(given)


@pytest.mark.parametrize("step", ["findings", "results", "whole"])
def test_the_memory_asked_for_follows_the_gene_sets_and_the_classes(tmp_path, step):
    """20,000 sets among three classes took 950 MB beside the 330 of any job, and 8 MB a thousand
    for each of a set's sums, of which five classes have ten.
    """
    (tmp_path / "sets.gmt").write_text("set\t\ta\tb\n" * 35_000)
    settings = Settings(**LEAST, gene_sets=str(tmp_path / "sets.gmt"))
    assert plan.Sizes(15, 3000, 45_000, n_classes=5).memory_mb(settings, step) > 330 + 35 * 8 * 10
