"""The methods paragraph, filled in from the run, and the works that it cites."""

import numpy as np

from elscreen.core.defaults import LEVEL
from elscreen.core.wording import counted, listed, shorten
from elscreen.report.questions.base import Viewer
from elscreen.report.run import Run
from elscreen.screening.adjustment import CLIP_AT
from elscreen.screening.methods import load_method
from elscreen.screening.moderated.combining import NONE_FROM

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
    "Lin and Zhang (2006)": "Component selection and smoothing in multivariate nonparametric "
    "regression. Ann. Statist. 34, 2272–2297.",
    "Liu, Li and Wu (2014)": "Feature selection for varying coefficient models with "
    "ultrahigh-dimensional covariates. J. Amer. Statist. Assoc. 109, 266–274.",
    "Robinson and Oshlack (2010)": "A scaling normalization method for differential expression "
    "analysis of RNA-seq data. Genome Biol. 11, R25.",
    "Smyth (2004)": "Linear models and empirical Bayes methods for assessing differential "
    "expression in microarray experiments. Stat. Appl. Genet. Mol. Biol. 3, Article 3.",
    "Song, Yi and Zou (2014)": _AS_CITED,
    "Tibshirani (1996)": "Regression shrinkage and selection via the lasso. "
    "J. R. Stat. Soc. B 58, 267–288.",
    "Wang et al. (2017)": "Confounder adjustment in multiple hypothesis testing. Ann. Statist. 45, "
    "1863–1894. doi:10.1214/16-AOS1511.",
    "Wang et al. (2020)": "A simple new approach to variable selection in regression, with "
    "application to genetic fine mapping. J. R. Stat. Soc. B 82, 1273–1300. "
    "doi:10.1111/rssb.12388.",
    "Zhu, Li, Li and Zhu (2011)": "Model-free feature screening for ultrahigh-dimensional data. "
    "J. Amer. Statist. Assoc. 106, 1464–1475.",
}


_SAMPLE_EFFECTS = {
    "depth": "Depth went with the response, so the deeper samples’ counts were thinned.",
    "spread": "The samples’ spread went with the response, and was evened for the screen.",
}


def methods_paragraph(viewer: Viewer) -> str:
    run = viewer.run
    parts = (
        _data(run),
        _screen(run, viewer.question),
        _significance(run),
        _further_findings(run),
        _refit(run),
        _resampling(run),
    )
    return " ".join(sentence for part in parts for sentence in part)


def references(paragraph: str) -> list[str]:
    return [f"{key}. {entry}" for key, entry in _REFERENCES.items() if key in paragraph]


def _data(run: Run) -> list[str]:
    recipe = run.results.recipe
    sentences = [
        f"Expression of {counted(run.summary['n_features'], 'gene')} in {run.n_samples:,} samples "
        f"was analysed with elscreen {run.results.versions['elscreen']} "
        f"(seed {run.config['seed']})."
    ]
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
        sentences.append("They were transformed as log₂(1 + value).")
    if run.config["sample_effects"] == "remove":
        sentences += [_SAMPLE_EFFECTS[name] for name in run.sample_effects]
    return sentences


def _screen(run: Run, question: str) -> list[str]:
    config, screen = run.config, run.results.screen
    if run.covariate_names:
        question += f", adjusting for {listed(run.covariate_names, 20)},"
    if run.screener != "EL":
        method = load_method(config["method"])
        return [f"Genes were screened for {question} by {method.title}, after {method.citation}."]

    widths = [f"{width:g}" for width in screen.bandwidths if np.isfinite(width)]
    along = "the cycle" if config["period"] else "the scale of ranks"
    sentences = [
        f"Genes were screened for {question} by local empirical likelihood, adapted from Chang, "
        f"Tang and Wu (2016), in centred Epanechnikov windows of half-width {listed(widths, 20)} "
        f"on {along}{', and over the whole range' if np.isinf(screen.bandwidths).any() else ''}."
    ]
    if run.summary["shapes"]:
        sentences.append("The weights of these scales were fitted to the study by a mixture model.")
    if (
        config["moderated"]
        and min(run.n_samples, 2 * (run.summary.get("n_subjects") or run.n_samples)) < NONE_FROM
    ):
        sentences.append(
            "That evidence was joined, by a weighted harmonic mean of p-values, with F tests whose "
            "variances were moderated after Smyth (2004)."
        )
    if run.is_partly_paired:
        sentences.append(
            "Samples were compared within subjects and, given one correlation for all genes, "
            "between them."
        )
    elif screen.subjects is not None:
        sentences.append("Samples were compared, and permuted, within subjects.")
    elif run.summary.get("n_subjects"):
        sentences.append("Each subject’s samples were pooled into one.")
    if run.model.response_is_time:
        return sentences
    if screen.transform == "rank":
        sentences.append("For the screen the response was replaced by its ranks.")
    elif screen.transform == "clip":
        sentences.append(
            f"For the screen the response was clipped at {CLIP_AT:g} robust standard deviations."
        )
    return sentences


def _significance(run: Run) -> list[str]:
    if not run.has_p_values:
        return []
    source = "the method’s own test"
    if run.screener == "EL":
        source = "permutations within each pattern of ties, with a fitted tail"
    return [
        f"The screener’s p-values came from {source}. Q-values follow Benjamini and Hochberg "
        "(1995); "
        f"{counted(run.summary['n_significant'], 'gene')} had q < {LEVEL}."
    ]


def _further_findings(run: Run) -> list[str]:
    sentences = []
    if run.n_factors:
        sentences.append(
            f"The screen was repeated given {counted(run.n_factors, 'hidden factor')}, estimated "
            f"after Wang et al. (2017), where {counted(run.summary['n_specific'] or 0, 'gene')} "
            "passed."
        )
    if "detection_p" in run.screened and run.has_p_values:
        sentences.append("For genes with missing values it was repeated on indicators of those.")
    if "effect" in run.screened:
        fit = "least squares" if run.family.event is None else "Cox’s model"
        sentences.append(f"Effects and their 95% intervals came from {fit}, one gene at a time.")
    if run.results.gene_sets is not None:
        sentences.append(
            "Gene sets were scored against the other genes, with the samples permuted."
        )
    return sentences


def _refit(run: Run) -> list[str]:
    if run.results.model is None:
        return []
    config, events, rounds = run.config, run.results.rounds, run.summary["rounds"]
    kind = run.words.fit + ("varying-coefficient" if run.results.model.varying else "additive")
    sentences = [
        f"The top {counted(int((events['round'] == 1).sum()), 'gene')} entered a sparse {kind} "
        "model, fitted by the COSSO of Lin and Zhang (2006) with Sobolev kernels and adaptive "
        "weights, and tuned along the garrote path by marginal likelihood with a charge for the "
        "number of genes screened."
    ]
    kept = counted(len(run.selected_names), "gene")
    if rounds == 1:
        return [*sentences, f"It kept {kept}."]
    against = "the response" if config["rescreen"] == "paper" else "the fit’s residual"
    return [
        *sentences,
        f"The other genes were then adjusted for those kept and screened against {against}, and "
        f"the model was refitted; after {rounds} rounds it held {kept}.",
    ]


def _resampling(run: Run) -> list[str]:
    sentences = []
    if len(run.results.sets):
        sentences.append(
            "Credible sets came from a sum of single effects, after Wang et al. (2020), with a "
            "small basis of functions for each gene."
        )
    if run.results.stack is not None:
        sentences.append(
            "Predictions join that model with ridge regressions whose priors follow the screen’s "
            "ranks, by non-negative least squares on out-of-fold predictions."
        )
    baseline = {"lasso": "the lasso of Tibshirani (1996)", "ridge": "a ridge fit"}[
        run.family.baseline
    ]
    if run.summary["validation"]["metric"]:
        sentences.append(
            f"Prediction was assessed by {run.config['folds']}-fold cross-validation, with "
            "screening, selection and tuning repeated in each fold, beside Pearson screening "
            f"after Fan and Lv (2008) followed by {baseline}."
        )
    if halves := run.summary["stability"]["half_samples"]:
        sentences.append(f"Stability is the share of {halves} half-samples that selected a gene.")
    return sentences
