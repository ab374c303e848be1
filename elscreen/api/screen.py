"""`elscreen.screen`."""

from collections.abc import Sequence
from typing import Any, cast

import pandas as pd

from elscreen.api.inputs import as_study
from elscreen.core import defaults
from elscreen.core.blocks import thread_count
from elscreen.core.errors import warn_caller
from elscreen.findings.per_gene import described
from elscreen.findings.specific import specific_columns
from elscreen.prepare.whole_samples.hidden_factors import Wanted, why_not_estimated
from elscreen.screening.choice import make_screener
from elscreen.screening.options import ScreenOptions
from elscreen.screening.table import ranking_table


def screen(
    X: Any,
    y: Any,
    *,
    model: str = defaults.MODEL,
    index: Any = None,
    covariates: Any = None,
    subject: Any = None,
    event: Any = None,
    method: str = defaults.METHOD,
    bandwidth: float | str | Sequence[float] | None = None,
    permutations: int | str = defaults.PERMUTATIONS,
    response_transform: str = defaults.RESPONSE_TRANSFORM,
    period: float | None = None,
    shapes: str = defaults.SHAPES,
    positive: Any = None,
    seed: int = defaults.SEED,
    threads: int | None = None,
    group: Any = None,
    hidden_factors: int | str = 0,
    moderated: bool = defaults.MODERATED,
    adjustment: str = defaults.ADJUSTMENT,
    contrast: str | None = None,
    reference: Any = None,
    group_reference: Any = None,
    curves: str = defaults.CURVES,
    fdr: float = defaults.LEVEL,
) -> pd.DataFrame:
    """Rank features by the evidence that they matter for `y`, in a straight line or not.

    Args:
        X: Samples × features: an array, DataFrame, SciPy sparse matrix or AnnData. NaN is missing.
        y: Numbers, or classes as text or a categorical. For `model="trend"`, the time.
        model: "marginal" (does E(Y|X) vary?), "varying" (is cov(X, Y | index) anywhere
            non-zero?) or "trend" (does E(X | time) vary?).
        index: Z, for `model="varying"`.
        covariates: Samples × covariates to adjust for. Text and categories are categorical.
        subject: Whom each sample came from. Samples are compared within subjects or, if `y` is
            the same in all samples of each, averaged.
        event: True where the event was seen. `y` is then the time to it, or to censoring.
        method: "el", "el_literal" or a comparison screener of docs/screeners.md.
        bandwidth: For "el", window half-widths as shares of the samples, in place of the default
            scales. For "el_literal", "cv", "reference" or a share of the feature's range.
        permutations: Null draws for each pattern of ties: "auto", a number, or 0 for no p-values.
        response_transform: "clip", "rank" or "none". It applies to numbers only.
        period: For `model="trend"`, the length of a cycle, in the units of `y`.
        shapes: "learned" fits the weights of the windows' scales to this study, except for a trend;
            "fixed" does not.
        positive: Which of two labels is 1, or which value of `event` is the event.
        seed: Seeds the null draws.
        threads: By default, all cores that the process may use.
        group: Each sample's group. The question is then whether a feature's relation to `y`
            differs between the groups or, for `model="trend"`, its curve beyond its level.
        hidden_factors: "auto" or a number adds `specific_p` and `specific_q`, from a second screen
            given that many hidden factors, such as unrecorded batches.
        moderated: Whether moderated F tests join the empirical likelihood, as small studies need.
        adjustment: "full" lets numeric covariates bend, permutes within batches, takes the subject
            as the unit of evidence, and uses unpaired samples. "basic" does none of these.
        contrast: Two classes of `y`, as "A vs B". The effect is A less B, and the variance comes
            from all samples.
        reference: Of two classes, the one that the other is compared with.
        group_reference: The group that the others are compared with.
        curves: "both" finds a response that bends along a feature, and a feature that bends along
            a numeric response. "along_gene" asks only the first, as the paper does.
        fdr: The q-value below which a feature gets a `shape` and a `cluster`.

    Returns:
        One row a feature, in input order, with the columns of docs/outputs.md.

    Raises:
        InputError: With the cause and the remedy.
    """
    arguments = dict(locals())
    options = ScreenOptions.from_settings(arguments)
    matrix, design = as_study(X, y, options, arguments)
    columns = make_screener(matrix, design, options).run(cores := thread_count(threads))
    table = ranking_table(columns, matrix.features, design.response)
    table, newer = described(table, columns, matrix, design, options, cores, fdr)
    if hidden_factors != 0:
        second = None
        if reason := why_not_estimated(matrix.n_features, design, cast("Wanted", hidden_factors)):
            warn_caller(f"specific_p and specific_q are empty. {reason}")
        elif design.factors is not None and design.factors.shape[1]:
            second = make_screener(matrix, design.given_factors(), options).run(cores)
        table = table.assign(**specific_columns(matrix, design, columns, second, cores))
    return table.assign(**newer)
