import gzip
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import elscreen
from elscreen.core.sources import MemorySource
from elscreen.design.covariates import Coding
from elscreen.design.design import Design
from elscreen.families import FAMILIES
from elscreen.findings.gene_sets.collection import read_collection
from elscreen.findings.gene_sets.scores import Scorer
from elscreen.findings.gene_sets.testing import gene_set_table
from elscreen.pipeline.analysis import joined_findings
from elscreen.screening.options import ScreenOptions

N, GENES = 80, [f"G{k}" for k in range(600)]
FEATURES = pd.DataFrame({"feature": GENES, "symbol": ""})
CASES = 1.0 * (np.arange(N) % 2)


@pytest.fixture(scope="module")
def gmt(tmp_path_factory):
    """Twelve sets of 50 genes, which do not overlap."""
    path = tmp_path_factory.mktemp("sets") / "sets.gmt"
    lines = ["\t".join([f"set{k}", "", *GENES[50 * k : 50 * k + 50]]) for k in range(12)]
    path.write_text("\n".join(lines))
    return path


def design_of(y, family="gaussian", **more):
    response = FAMILIES[family](y, ("a", "b") if family == "binomial" else ())
    return Design(response, None, np.empty((len(y), 0)), Coding({}), **more)


def table_of(X, design, gmt, cuts=(), features=FEATURES, **options):
    sets, options = read_collection(gmt, features), ScreenOptions(**options)
    scorer, edges = Scorer(design, options, 10_000), [0, *cuts, X.shape[0]]
    shards = [
        {"sets": scorer.sums(MemorySource(X), sets, start, stop, 1)}
        for start, stop in pairwise(edges)
    ]
    return gene_set_table(sets, joined_findings(shards)["sets"], design, options)


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=(len(GENES), N))


def test_a_genes_score_is_spearmans_z(gmt):
    X, y = noise(), noise(1)[0]
    scorer = Scorer(design_of(y), ScreenOptions(response_transform="rank"), 10_000)
    found = scorer.sums(MemorySource(X), read_collection(gmt, FEATURES), 0, 600, 1)
    z = np.sqrt(N) * stats.spearmanr(X, y[None], axis=1).statistic[-1, :-1]
    np.testing.assert_allclose(found["observed"][:, 0], z.clip(-4, 4), atol=1e-5)
    np.testing.assert_allclose(found["total_in_sets"][:, 0, 0], z.reshape(12, 50).sum(1), atol=0.3)


@pytest.mark.parametrize(
    ("direction", "change"),
    [
        ("up", lambda x: x + 0.4 * CASES),
        ("down", lambda x: x - 0.4 * CASES),
        ("both ways", lambda x: x + 0.5 * np.resize([1, -1], (50, 1)) * CASES),
        ("not monotone", lambda x: x * (1 + 0.5 * CASES)),
    ],
)
def test_a_planted_set_comes_first_with_its_direction(gmt, direction, change):
    X = noise()
    X[150:200] = change(X[150:200])
    best = table_of(X, design_of(CASES, "binomial"), gmt).iloc[0]
    assert (best["gene_set"], best["size"], best["direction"]) == ("set3", 50, direction)
    assert best["q_value"] < 0.05
    assert set(best["leading_genes"].split(", ")) <= set(GENES[150:200])


@pytest.mark.parametrize(
    ("direction", "signal", "settings"),
    [
        ("up in b", lambda s: s["stage"] == "b", {"response": "stage"}),
        ("down", lambda s: np.log(s["time"]), {"response": "time", "event": "died"}),
        ("up", lambda s: s["visit"], {"response": "visit", "subject": "patient"}),
        ("not monotone", lambda s: (s["hour"] - 11) ** 2, {"response": "hour", "model": "trend"}),
        (
            "in phase",
            lambda s: np.sin(s["hour"] * np.pi / 12),
            {"response": "hour", "model": "trend", "period": 24},
        ),
        (
            "curves differ alike",
            lambda s: (s["stage"] == "b") * np.sin(s["hour"] * np.pi / 12),
            {"response": "hour", "model": "trend", "period": 24, "group": "stage"},
        ),
        (
            "varies with the index",
            lambda s: s["y"] * (s["hour"] - 11),
            {"response": "y", "model": "varying", "index": "hour"},
        ),
    ],
)
def test_every_design_finds_its_set(gmt, direction, signal, settings, recwarn):
    rng, ids = np.random.default_rng(0), [f"s{k}" for k in range(N)]
    sheet = {"stage": rng.choice([*"abc"], N), "time": rng.exponential(size=N), "visit": CASES}
    sheet |= {"died": 1 * (rng.random(N) < 0.8), "patient": [f"p{k // 2}" for k in range(N)]}
    sheet = pd.DataFrame(sheet | {"hour": 2 * (np.arange(N) % 12), "y": rng.normal(size=N)}, ids)
    X = noise(1)
    X[150:200] += 0.25 * stats.zscore(signal(sheet).to_numpy(float))
    quick = {"validation": False, "stability": False, "predictor": "additive", "max_rounds": 1}
    X, quick = pd.DataFrame(X.T, ids, GENES), quick | {"count": 2, "progress": False}
    results = elscreen.analyse(X, sheet, gene_sets=gmt, **settings, **quick)
    best = results.gene_sets.iloc[0]
    assert (best["gene_set"], best["direction"], best["q_value"] < 0.05) == (
        "set3",
        direction,
        True,
    )
    assert results.summary["gene_sets"]["genes_matched"] == 600


@pytest.mark.parametrize("paired", [False, True])
def test_correlated_genes_do_not_fool_it(gmt, paired):
    """With independent genes assumed, about half of these p-values would be below 0.05."""
    p = []
    for seed in range(25):
        rng = np.random.default_rng(seed)
        X = noise(seed + 100) + rng.normal(size=(12, N)).repeat(50, axis=0)
        X += paired * 2 * rng.normal(size=(600, N // 2)).repeat(2, axis=1)
        design = design_of(CASES, "binomial", subjects=np.arange(N) // 2 if paired else None)
        p += table_of(X, design, gmt, seed=seed)["p_value"].tolist()
    assert np.mean(np.array(p) < 0.05) < 0.11
    assert 0.38 < np.mean(p) < 0.62


def test_a_response_that_moves_many_genes_does_not_make_every_set_significant(gmt):
    found = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        X = noise(seed + 100) + rng.normal(size=(600, 1)) * (rng.random((600, 1)) < 0.3) * CASES
        found += np.sum(table_of(X, design_of(CASES, "binomial"), gmt)["q_value"] < 0.05)
    assert found <= 4  # of 120


def test_shards_sparsity_and_the_order_of_samples_change_nothing(gmt):
    X, y = np.maximum(noise() - 0.5, 0), noise(1)[0]
    whole, order = table_of(X, design_of(y), gmt), np.random.default_rng(0).permutation(N)
    for other in (
        table_of(X, design_of(y), gmt, cuts=(1, 77, 400)),
        table_of(sparse.csr_array(X), design_of(y), gmt),
        table_of(X[:, order], design_of(y[order]), gmt),
    ):
        pd.testing.assert_frame_equal(other, whole, check_exact=True)


def test_a_gene_with_several_probes_counts_once(gmt):
    X, y, rows = noise(), noise(1)[0], np.append(np.arange(600), np.repeat(np.arange(20), 3))
    probes = pd.DataFrame(
        {"feature": [f"{k}_at" for k in range(660)], "symbol": np.array(GENES)[rows]}
    )
    once, often = (
        table_of(X, design_of(y), gmt),
        table_of(X[rows], design_of(y), gmt, features=probes),
    )
    assert often["size"].tolist() == [50] * 12
    np.testing.assert_allclose(often["p_value"], once["p_value"], atol=0.03)


def test_missing_values_and_constant_genes_are_no_obstacle(gmt):
    X = noise()
    X[150:200] += 0.6 * CASES
    X[noise(1) > 1], X[7] = np.nan, 3.0
    table = table_of(X, design_of(CASES, "binomial"), gmt)
    assert table["gene_set"][0] == "set3" and table["p_value"].between(1e-9, 1).all()


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\t\t\r\n").encode("utf-8-sig"),
        lambda text: gzip.compress(f"# from a database\n\n{text}\n".encode()),
        lambda text: text.replace("G", "g").encode("utf-16"),
        lambda text: text.replace("\tG7\t", "\t G7,1.0\tG7\tunknown\t").encode(),
        lambda text: text.replace("set0\t", '"set0"\t"a, b"').encode(),
        lambda text: text.replace("set0\t", 'set0\t"an open quote').encode(),
        lambda text: f"{text}\nempty\t\nsmall\t\tG1\tG2\n{text}".encode(),
    ],
)
def test_a_file_as_people_save_it_gives_the_same_sets(gmt, tmp_path, saved):
    (tmp_path / "other.gmt").write_bytes(saved(gmt.read_text()))
    clean, other = (read_collection(path, FEATURES) for path in (gmt, tmp_path / "other.gmt"))
    assert other.names == clean.names
    assert (other.members != clean.members).nnz == 0


def test_genes_match_by_id_without_its_version_or_by_any_of_their_symbols(tmp_path):
    ids = [f"ENSG{k:011d}.{k}" for k in range(12)]
    features = pd.DataFrame({"feature": ids, "symbol": ["A /// B", *"CDEFGHIJKL"[:10], ""]})
    (tmp_path / "sets.gmt").write_text(
        "s\t\tB\tc\tD\tENSG00000000002\tENSG00000000003.9\t" + ids[11]
    )
    assert sorted(read_collection(tmp_path / "sets.gmt", features).members.indices) == [
        0,
        1,
        2,
        3,
        11,
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("s\t\t7157\t1026\t581\n", "0 of its 3 genes.*Entrez ids.*gene_names"),
        ("s\t\tTrp53\tCdkn1a\n", "one species"),
        ("s,about,G1,G2\n", "line 1 has no tabs"),
        ("s\tG1\ns\tG2\n", "lists no genes"),
        ("", "lists no genes"),
        ("s\t\tG1\tG2\n", "none of its 1 set can be tested"),
    ],
)
def test_a_file_that_cannot_be_used_says_why(tmp_path, text, message):
    (tmp_path / "bad.gmt").write_text(text)
    with pytest.raises(elscreen.InputError, match=f"bad.gmt: .*{message}"):
        read_collection(tmp_path / "bad.gmt", FEATURES)


def test_the_p53_pathway_is_first_in_the_p53_study(shared_data):
    study = shared_data / "studies" / "subramanian_p53"
    X = pd.read_csv(study / "expression.tsv.gz", sep="\t", index_col=0)
    is_mutant = pd.read_csv(study / "samples.tsv", sep="\t", index_col=0)["p53"] == "mutant"
    features = pd.DataFrame({"feature": X.index.astype(str), "symbol": ""})
    design = design_of(1.0 * is_mutant[X.columns].to_numpy(), "binomial")
    hallmarks = shared_data / "gene_sets" / "h.all.v7.0.symbols.gmt"
    best = table_of(X.to_numpy(), design, hallmarks, features=features).iloc[0]
    assert best["gene_set"] == "HALLMARK_P53_PATHWAY" and best["q_value"] < 0.1
