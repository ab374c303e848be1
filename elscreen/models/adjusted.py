"""The features and the response as the linear fits see them: given the covariates, and scaled."""

import numpy as np

from elscreen.core.arrays import FeatureSource, Ints
from elscreen.core.linear import as_columns, centred, row_means, spreads
from elscreen.core.sources import take_samples
from elscreen.design.design import Design
from elscreen.models.cosso.fitting import fit_cosso

# The best features of the screen are taken, as many as fit in 200 MB.
MOST_VALUES, _MOST_FEATURES, _MOST_SAMPLES = 25_000_000, 50_000, 10_000
FEATURES_PER_STEP = 1000


class Adjusted:
    """`values` is (x − centres − explained · centred adjusters) / units, as features × samples.

    `target` is what `plain`, the model without genes, leaves of the response.
    """

    def __init__(self, source: FeatureSource, design: Design, best_first: Ints) -> None:
        self.plain = fit_cosso(np.empty((len(design), 0)), design, n_screened=1, most_features=1)
        self.source, self.samples = source, design.evenly_spaced(_MOST_SAMPLES)
        self.design = design = design.subset(self.samples)
        self.features = best_first[: min(MOST_VALUES // len(design), _MOST_FEATURES)]
        self.values = values = take_samples(source, self.features, self.samples)

        adjusters = design.adjusters - design.adjusters.mean(axis=0)
        solver = np.linalg.pinv(adjusters / spreads(adjusters), 1e-8).T / spreads(adjusters)
        self.centres, self.units = row_means(values), np.empty(len(values))
        self.explained = np.empty((len(values), adjusters.shape[1]))
        for start in range(0, len(values), FEATURES_PER_STEP):
            run = slice(start, start + FEATURES_PER_STEP)
            block = centred(values[run])
            least = 1e-6 * block.std(axis=1)
            self.explained[run] = block @ solver
            block -= self.explained[run] @ adjusters.T
            self.units[run] = np.where((left := block.std(axis=1)) > least, left, np.inf)
            values[run] = block / self.units[run, None]

        no_genes = np.empty((len(design), 0))
        self.plain_eta = self.plain.linear_predictor(no_genes, design.index, design.covariates)
        target = as_columns(design.response.residual(self.plain_eta))
        self.target = target - target.mean(axis=0)
