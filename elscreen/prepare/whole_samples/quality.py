"""How noisy each sample is, and which samples look wrong. None is ever left out or relabelled."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from elscreen.core.arrays import FeatureSource, Floats, Ints, to_dense
from elscreen.core.blas import one_blas_thread
from elscreen.core.linear import centred, orthonormal_basis
from elscreen.core.sources import spaced_features
from elscreen.core.wording import shorten
from elscreen.design.design import Design
from elscreen.design.subjects import indicators
from elscreen.prepare.whole_samples.association import Association

OPENING = "Suspect samples:"

_FEWEST_GENES, _MOST_GENES, _MOST_VALUES = 200, 8000, 250_000
_MOST_SAMPLES = 200  # among more, one sample decides little
_STEPS = 20
# In multiples of the usual variance. Up to the first a sample keeps its full weight. Beyond the
# second it is named, and its weight is the inverse. Lower bounds let in false genes.
_ORDINARY, _NOISY = 5.0, 10.0
_SHALLOW = 20.0  # times fewer reads than the median library
_LEAST_DISPERSION = 1e-3
# On the way from its own class (0) to another (1), a mislabelled sample lies beyond the first
# bound, while all others stay within the second of their class.
_CROSSED, _AT_HOME = 0.75, 0.25
_TELLING_GENES, _FEWEST_CLEAR, _CLEAR = 50, 10, 1e-4
_MOST_NAMED = 8


def weigh_samples(
    source: FeatureSource, design: Design, *, are_bulk_counts: bool
) -> tuple[Design, dict[int, str]]:
    """The design with `weights` and `dispersion`, and what is wrong with each suspect sample."""
    rows, faults = design.evenly_spaced(_MOST_SAMPLES), dict[int, str]()
    is_judged = len(rows) == len(design) and (are_bulk_counts or design.depths is None)
    if not is_judged and not are_bulk_counts:
        return design, faults
    count = int(np.clip(_MOST_VALUES / len(rows), _FEWEST_GENES, _MOST_GENES))
    values = to_dense(spaced_features(source, count)[:, rows])
    values = values[np.isfinite(values).all(axis=1) & (np.ptp(values, axis=1) > 0)]
    weights = np.ones(len(rows))
    with one_blas_thread():
        residuals = _Residuals(design.subset(rows), values)
        if is_judged and len(values) >= _FEWEST_GENES and design.freedom > 2:
            variances = residuals.variances()
            # Both of two replicates that disagree are noisy, but only one is far from all others.
            noise = np.minimum(variances, residuals.isolation(variances))
            trust = np.clip(np.log(noise / _ORDINARY) / np.log(_NOISY / _ORDINARY), 0.0, 1.0)
            weights = noise**-trust
            faults = dict.fromkeys(np.flatnonzero(noise > _NOISY).tolist(), "is unlike all others")
            for sample, label in _mislabelled(values, design).items():
                faults[sample], weights[sample] = f"looks like {label!r}", 1 / _ORDINARY
        if are_bulk_counts and design.depths is not None:
            depth = float(np.median(design.depths))
            for k in np.flatnonzero(design.depths * _SHALLOW < depth).tolist():
                faults[k] = f"has about 1/{depth / design.depths[k]:,.0f} of the usual reads"
            design = replace(design, dispersion=residuals.dispersion(weights, depth))
    return replace(design, weights=weights.round(6)) if weights.min() < 1 else design, faults


class _Residuals:
    """Of some genes, from their fit to the design."""

    def __init__(self, design: Design, values: Floats) -> None:
        association, n = Association(design), len(design)
        parts = [association.nuisance.columns, association.columns]
        if association.nuisance.subjects is not None and not design.is_partly_paired:
            parts.append(indicators(association.nuisance.subjects))
        self._columns = np.column_stack([np.ones(n), orthonormal_basis(*parts)])
        self._levels, self._values = np.median(values, axis=1), centred(values)

    def _squares(self, weights: Floats) -> tuple[Floats, Floats]:
        """Of the weighted residuals; and the share of each sample's noise that is left in them."""
        basis = np.linalg.qr(self._columns * np.sqrt(weights)[:, None])[0]
        weighted = self._values * np.sqrt(weights)
        return (weighted - weighted @ basis @ basis.T) ** 2, 1 - np.sum(basis**2, axis=1)

    def variances(self) -> Floats:
        """Each sample's, over the usual one, much as in Ritchie et al. (2006)."""
        variances = np.ones(len(self._columns))
        for _ in range(_STEPS):
            squares, left = self._squares(1 / variances)
            shares = np.mean(squares / (squares.sum(axis=1, keepdims=True) + 1e-12), axis=0)
            is_free = (left > 1e-6) & (shares > 1e-9)
            if not is_free.any():
                break
            found = np.where(is_free, variances * shares / left.clip(1e-6), np.nan)
            usual = np.quantile(found[is_free], 0.5, method="lower")
            found = np.nan_to_num(found / usual, nan=1.0).clip(0.5, 1e5)
            variances, change = found, np.abs(np.log(found / variances)).max()
            if change < 0.02:
                break
        return variances

    def isolation(self, variances: Floats) -> Floats:
        """The multiple of the usual variance that would put a sample so far from its nearest."""
        noise = self._squares(1 / variances)[0].mean(axis=1, keepdims=True)
        scales = noise + np.median(noise) + 1e-12
        standard = self._values / np.sqrt(scales)
        products = standard.T @ standard
        distances = np.add.outer(np.diag(products), np.diag(products)) - 2 * products
        nearest = np.sort(distances, axis=1)[:, 1]
        # Where most samples have a twin, as in pairs, the usual nearest is nearer than the noise.
        usual = max(np.median(nearest), np.sum(noise / scales), 1e-12)
        return np.maximum(2 * nearest / usual - 1, 1.0)

    def dispersion(self, weights: Floats, depth: float) -> float:
        """The squared coefficient of variation of a strong gene, beyond that of counting."""
        (squares, left), reads = self._squares(weights), np.exp2(self._levels) * depth
        if len(reads) == 0:
            return _LEAST_DISPERSION
        excess = np.log(2) ** 2 * squares.sum(axis=1) / max(left.sum(), 1.0) - 1 / reads
        return round(max(float(np.median(excess[reads >= np.median(reads)])), _LEAST_DISPERSION), 5)


def _mislabelled(values: Floats, design: Design) -> dict[int, str]:
    """The samples that lie with another class, on the genes that part the two."""
    labels, classes, found = design.response.labels, design.response.y, {}
    if design.group is not None or design.index is not None or design.is_partly_paired:
        return {}
    values = design.nuisance.remove(values) if labels else values
    for first, second in combinations(range(len(labels)), 2):
        rows = np.flatnonzero(np.isin(classes, [first, second]))
        for k in _crossed(values[:, rows], classes[rows] == second):
            found[int(rows[k])] = labels[first if classes[rows[k]] == second else second]
    return found


def _crossed(values: Floats, is_second: np.ndarray) -> Ints:
    from scipy.special import stdtr

    start, end = (np.median(values[:, rows], axis=1) for rows in (~is_second, is_second))
    noise = np.abs(values - np.where(is_second, end[:, None], start[:, None])).mean(axis=1)
    gap, noise = end - start, noise + np.median(noise) + 1e-12
    top = np.argsort(-np.abs(gap / noise), kind="stable")[:_TELLING_GENES]
    loadings = gap[top] / noise[top] ** 2
    places = loadings @ (values[top] - start[top, None]) / max(loadings @ gap[top], 1e-300)
    crossed = np.where(is_second, 1 - places, places) > _CROSSED
    sides = is_second ^ crossed
    if not crossed.any() or not sides.std() or np.abs(places - sides).max() > _AT_HOME:
        return np.arange(0)
    # With the labels mended, the classes must differ beyond doubt.
    first, second, free = values[:, ~sides], values[:, sides], len(sides) - 2
    squares = first.var(axis=1) * len(first.T) + second.var(axis=1) * len(second.T)
    variances = (squares + 2 * np.median(squares) / free) / (free + 2) + 1e-12
    t = (second.mean(axis=1) - first.mean(axis=1)) / np.sqrt(variances / sides.var() / len(sides))
    n_clear = np.sum(stdtr(free + 2, -np.abs(t)) < _CLEAR)
    return np.flatnonzero(crossed & (n_clear >= _FEWEST_CLEAR))


def about_suspects(faults: dict[int, str], names: Sequence[str], remedy: str | None = None) -> str:
    said = [f"{shorten(names[k], 40)!r} {fault}" for k, fault in sorted(faults.items())]
    more = f"; and {len(said) - _MOST_NAMED} more" * (len(said) > _MOST_NAMED)
    flag = shlex.quote(f"sample!={','.join(names[k] for k in sorted(faults))}")
    return (
        f"{OPENING} {'; '.join(said[:_MOST_NAMED])}{more}. Every sample was kept as it is "
        "labelled, and a suspect one counts for less. Check the records. To do without it, "
        f"{remedy or f'add `--subset {flag}`'}."
    )
