"""`make bench`: the screen beside its peers in one run, as ratios. Run it on an idle machine."""

import hashlib
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse, stats
from sklearn.feature_selection import f_regression, mutual_info_regression
from threadpoolctl import threadpool_limits

import elscreen
from benchmarks import whole_run
from benchmarks.printing import print_table
from benchmarks.running import parser_of
from elscreen.api.inputs import as_matrix, as_study
from elscreen.core.arrays import Floats
from elscreen.core.blocks import in_parallel
from elscreen.screening.choice import make_screener
from elscreen.screening.options import ScreenOptions
from elscreen.simulation.designs import simulate

SIZES = [(100, 250_000), (500, 50_000), (5000, 5000)]
Rows = Iterator[list[object]]


def best_of(repeats: int, *works: Callable[[], Any], clock: Any = time.process_time) -> Floats:
    """Each work's least time. They take turns, so that a slow spell falls on all alike."""
    times = np.empty((repeats, len(works)))
    for repeat, k in np.ndindex(times.shape):
        start = clock()
        works[k]()
        times[repeat, k] = clock() - start
    return times.min(axis=0)


def data(n: int, p: int, zeros: float = 0.0) -> tuple[Floats, Floats]:
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p))
    if zeros:
        X = np.exp(X) * (rng.random((n, p)) > zeros)
    return X, np.cos(2 * X[:, 0]) + rng.normal(size=n)


def spearman(X: Floats, y: Floats) -> Floats:
    return stats.rankdata(y) @ stats.rankdata(X, axis=0)


def distance_correlations(X: Floats, y: Floats) -> list[float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import dcor
    return [float(dcor.distance_correlation(x, y)) for x in X.T.copy()]


# Each peer, and the share of the features it is timed on, since some are far slower.
PEERS: dict[str, tuple[Callable[[Floats, Floats], Any], float]] = {
    "`argsort`": (lambda X, y: np.argsort(X, axis=0), 1.0),
    "`f_regression`": (f_regression, 1.0),
    "`chatterjeexi`": (lambda X, y: stats.chatterjeexi(X, y[:, None], axis=0), 0.1),
    "`dcor`": (distance_correlations, 0.01),
    "`mutual_info_regression`": (mutual_info_regression, 0.002),
}


def beside_peers() -> Rows:
    for n, p in SIZES:
        for zeros in (0.0, 0.95):
            X, y = data(n, p, zeros)
            ours = partial(elscreen.screen, sparse.csc_array(X) if zeros else X, y, threads=1)
            peers = [partial(peer, X[:, : int(share * p)], y) for peer, share in PEERS.values()]
            unit, *times = best_of(3, partial(spearman, X, y), ours, *peers)
            shares = [1.0, *(share for _, share in PEERS.values())]
            ratios = [taken / share / unit for taken, share in zip(times, shares, strict=True)]
            yield [f"{n} × {p:,}", f"{zeros:.0%}", unit / p * 1e6, *ratios]


def few_features() -> Rows:
    for p in (10_000, 20_000, 50_000, 100_000):
        X, y = data(100, p)
        unit, ours = best_of(15, partial(spearman, X, y), partial(elscreen.screen, X, y, threads=1))
        yield [f"{p:,}", ours / unit]


def threads_and_sparsity() -> Rows:
    chunks = [bytes(1 << 22)] * 64

    def checksums(threads: int) -> None:
        list(in_parallel(hashlib.sha512, chunks, threads))

    for n, p in SIZES:
        (X, y), (few, response) = data(n, p), data(n, p, 0.95)
        one, two, thin, machine_one, machine_two = best_of(
            7,
            partial(elscreen.screen, X, y, threads=1),
            partial(elscreen.screen, X, y, threads=2),
            partial(elscreen.screen, sparse.csc_array(few), response, threads=1),
            partial(checksums, 1),
            partial(checksums, 2),
            clock=time.perf_counter,
        )
        yield [f"{n} × {p:,}", one / two, machine_one / machine_two, one / thin]


def scaling() -> Rows:
    for small, large in [
        ((500, 10_000), (500, 100_000)),
        ((100, 20_000), (1000, 20_000)),
        ((500, 10_000), (5000, 10_000)),
    ]:
        screens = [partial(elscreen.screen, *data(*size), threads=1) for size in (small, large)]
        less, more = best_of(3, *screens)
        yield [" to ".join(f"{n} × {p:,}" for n, p in (small, large)), more / less]


def parts() -> Rows:
    X, y = data(*SIZES[1])
    matrix = as_matrix(X)
    screener = make_screener(
        matrix, as_study(matrix.values.T, y, ScreenOptions())[1], ScreenOptions()
    )
    scan = screener.scan(0, matrix.n_features, 1)
    example = simulate("example1", p=30)
    unit, null, cosso = best_of(
        3,
        partial(spearman, X, y),
        partial(screener.draw_null, scan, 1),
        partial(elscreen.Cosso().fit, example.X, example.y),
    )
    yield ["Spearman, 500 × 50,000", unit, 1.0]
    yield ["the null draws of that screen", null, null / unit]
    yield ["COSSO, 400 × 30", cosso, cosso / unit]


def print_screen() -> None:
    with threadpool_limits(1):
        header = ["samples × features", "zeros", "Spearman, µs a feature", "elscreen", *PEERS]
        print_table("CPU time over Spearman's, one thread", header, beside_peers())
        print_table("The same at 100 samples", ["features", "elscreen"], few_features())
        header = ["samples × features", "2 threads", "2 threads of SHA-512", "95% zeros"]
        print_table("Speed-up over one thread on dense data", header, threads_and_sparsity())
        print_table("Ten times the data", ["from", "times the time"], scaling())
        print_table("The other parts", ["part", "seconds", "over Spearman's"], parts())


PARTS = {
    "screen": print_screen,
    "example": whole_run.print_whole_run,
    "small": whole_run.print_small_study,
    "levels": whole_run.print_levels,
    "responses": whole_run.print_responses,
}

if __name__ == "__main__":
    for name in parser_of(PARTS, __doc__).parse_args().only:
        PARTS[name]()
