"""The paragraph for a paper's methods, filled in from the run, and the works that it cites."""

from elscreen.core.wording import counted, listed, shorten
from elscreen.report.run import Run
from elscreen.report.text.phrases import phrases_of
from elscreen.screening.methods import load_method

# For works whose own entry could not be checked.
_AS_CITED = "As cited in Ann. Statist. 44, 515–539. doi:10.1214/15-AOS1374."

# An entry is listed if its key occurs in the paragraph.
_REFERENCES = {
    "Benjamini and Hochberg (1995)": "Controlling the false discovery rate: a practical and "
    "powerful approach to multiple testing. J. R. Stat. Soc. B 57, 289–300.",
    "Chang, Tang and Wu (2013)": _AS_CITED,
    "Chang, Tang and Wu (2016)": "Local independence feature screening for nonparametric and "
    "semiparametric models by marginal empirical likelihood. Ann. Statist. 44, 515–539. "
    "doi:10.1214/15-AOS1374.",
    "Fan and Lv (2008)": "Sure independence screening for ultrahigh dimensional feature space. "
    "J. R. Stat. Soc. B 70, 849–911.",
    "Fan, Feng and Song (2011)": "Nonparametric independence screening in sparse "
    "ultra-high-dimensional additive models. J. Amer. Statist. Assoc. 106, 544–557.",
    "Fan, Ma and Dai (2014)": _AS_CITED,
    "Li, Zhong and Zhu (2012)": "Feature screening via distance correlation learning. "
    "J. Amer. Statist. Assoc. 107, 1129–1139.",
    "Liu, Li and Wu (2014)": "Feature selection for varying coefficient models with "
    "ultrahigh-dimensional covariates. J. Amer. Statist. Assoc. 109, 266–274.",
    "Robinson and Oshlack (2010)": "A scaling normalization method for differential expression "
    "analysis of RNA-seq data. Genome Biol. 11, R25.",
    "Smyth (2004)": "Linear models and empirical Bayes methods for assessing differential "
    "expression in microarray experiments. Stat. Appl. Genet. Mol. Biol. 3, Article 3.",
    "Song, Yi and Zou (2014)": _AS_CITED,
    "Wang et al. (2017)": "Confounder adjustment in multiple hypothesis testing. Ann. Statist. 45, "
    "1863–1894. doi:10.1214/16-AOS1511.",
    "Wilson (2019)": "The harmonic mean p-value for combining dependent tests. PNAS 116, "
    "1195–1200. doi:10.1073/pnas.1814092116.",
    "Zhu, Li, Li and Zhu (2011)": "Model-free feature screening for ultrahigh-dimensional data. "
    "J. Amer. Statist. Assoc. 106, 1464–1475.",
}
_LIBRARIES = ("python", "numpy", "scipy", "scikit-learn")
_WINDOWS = (
    "Each gene was{} tested by local empirical likelihood in sliding windows, adapted from Chang, "
    "Tang and Wu (2016), with p-values by permutation."
)
_TRANSFORMS = {
    "rank": "In the windows, the response was replaced by its ranks.",
    "clip": "In the windows, any extreme values of the response were clipped.",
}
_SAMPLE_EFFECTS = {
    "depth": "Sequencing depth went with the response, so the deeper samples’ counts were thinned.",
    "spread": "The samples’ overall variability went with the response, and was equalised.",
}


def methods_paragraph(run: Run, further: str = "") -> str:
    """`further` describes the joint model and the prediction."""
    versions = run.results.versions
    libraries = [f"{name} {versions[name]}" for name in _LIBRARIES if name in versions]
    software = (
        f"The analysis used elscreen {versions['elscreen']} (seed {run.config['seed']}), with "
        f"{listed(libraries, 9)}."
    )
    sentences = [*_data(run), *_test(run), *_further_findings(run), further, software]
    return " ".join(filter(None, sentences))


def references(paragraph: str, further: dict[str, str]) -> list[str]:
    entries = sorted((_REFERENCES | further).items())
    return [f"{key}. {entry}" for key, entry in entries if key in paragraph]


def _data(run: Run) -> list[str]:
    recipe = run.results.recipe
    sentences = [f"We analysed {counted(len(run.genes), 'gene')} in {len(run.samples):,} samples."]
    if recipe.log_base:
        sentences.append("The logged counts were turned back into counts.")
    if recipe.pooling != "none":
        pooled = "Counts were summed" if recipe.pooling == "sum" else "Values were averaged"
        within = listed(["subject", *map(shorten, recipe.pooled_by)])
        sentences.append(f"{pooled} within each {within}, which then counted as one sample.")
    if recipe.normalisation != "none":
        sizes = "library size"
        if recipe.normalisation == "tmm":
            sizes += ", with the TMM factors of Robinson and Oshlack (2010)"
        sentences.append(f"Values were scaled to {recipe.per:,.0f} a sample by {sizes}.")
    if recipe.log:
        sentences.append(f"Values were transformed as log₂({recipe.prior:.3g} + value).")
    if run.config["sample_effects"] == "remove":
        sentences += [_SAMPLE_EFFECTS[name] for name in run.summary.get("sample_effects", [])]
    return sentences


def _test(run: Run) -> list[str]:
    config, screen = run.config, run.results.screen
    asked = f"For each gene, we asked whether it {phrases_of(run).relation(1)}"
    if run.covariates:
        asked += f", adjusting for {listed(run.covariates, 20)}"
    # Older results do not say which tests they used.
    tests = run.summary.get("tests", ["windows", *["f_test"] * config["moderated"]])
    sentences = [f"{asked}."]
    if config["method"] != "el":
        method, tests = load_method(config["method"]), []
        sentences = [f"{asked}, by {method.title}, after {method.citation}."]
    if "f_test" in tests:
        sentences += _f_tests(run)
    if "windows" in tests:
        sentences.append(_WINDOWS.format(" also" * (len(tests) > 1)))
        if not run.is_time and screen.transform in _TRANSFORMS:
            sentences.append(_TRANSFORMS[screen.transform])
    if len(tests) > 1:
        sentences.append("The tests were joined by the weighted harmonic mean of Wilson (2019).")
    if len(run.classes[1]) > 2 and run.summary.get("contrast"):
        sentences.append(f"Variances were estimated from all {len(run.classes[1])} classes.")
    if screen.subjects is not None:
        sentences.append("The test allowed for the repeated samples of each subject.")
    if run.has_p_values:
        sentences.append(
            "P-values were adjusted after Benjamini and Hochberg (1995), and "
            f"{counted(len(run.significant), 'gene')} had q < {run.fdr:g}."
        )
    return sentences


def _f_tests(run: Run) -> list[str]:
    weights = ["counts weighted by their negative-binomial precision"]
    weights *= run.summary.get("counts") == "bulk"
    weights += ["noisy samples down-weighted"] * run.has_weights
    text = f"It was fitted by a linear model{f' ({listed(weights)})' * bool(weights)}, and given "
    text += (
        "an F test with variances moderated by empirical Bayes, after Smyth (2004), and checked "
    )
    text += "against a sandwich estimate."
    if run.results.curves is not None and not run.is_time and run.has("nonlinear_q"):
        return [text, "A line and natural splines of 2 and 3 degrees of freedom were tested."]
    return [text]


def _further_findings(run: Run) -> list[str]:
    fit = "Poisson regression" if run.summary.get("counts") == "cells" else "a linear model"
    fit = "Cox’s model" if run.is_survival else fit
    sentences = {
        "effect": f"Effects and their 95% intervals came from {fit} for each gene.",
        "nonlinear_q": "Departure from a straight line or a plain shift was tested separately.",
        "cluster": "Significant genes were clustered by their standardised profiles.",
        "detection_q": "Genes with missing values were also tested for where they were detected.",
    }
    said = [sentence for column, sentence in sentences.items() if run.has(column)]
    if run.n_factors:
        said.append(
            f"The test was repeated adjusting for {counted(run.n_factors, 'hidden factor')}, "
            "estimated after Wang et al. (2017)."
        )
    if run.results.gene_sets is not None:
        said.append("Gene sets were scored against the other genes, with the samples permuted.")
    return said
