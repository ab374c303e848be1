"""Every design by name, and the function that draws one."""

import numpy as np

from elscreen.core.errors import InputError, suggest
from elscreen.simulation.dataset import N_TRUE, Dataset, Design
from elscreen.simulation.own_designs import OWN_DESIGNS
from elscreen.simulation.paper_designs import PAPER_DESIGNS

__all__ = ["DESIGNS", "Dataset", "Design", "simulate"]

DESIGNS: dict[str, Design] = PAPER_DESIGNS | OWN_DESIGNS


def simulate(
    name: str,
    *,
    n: int | None = None,
    p: int | None = None,
    noise: float | None = None,
    seed: int | np.random.SeedSequence = 0,
) -> Dataset:
    """Draw `n` samples of `p` features. `noise` is the variance σ². None takes the design's own."""
    if name not in DESIGNS:
        raise InputError(
            f"There is no design {name!r}.{suggest(name, DESIGNS)} "
            f"Choose one of: {', '.join(DESIGNS)}."
        )
    design = DESIGNS[name]
    n = design.n if n is None else n
    p = design.p if p is None else p
    noise = design.noise if noise is None else noise
    if n < 2:
        raise InputError(f"n is {n}. Ask for at least 2 samples.")
    if p < N_TRUE:
        raise InputError(f"p is {p}. Ask for at least {N_TRUE} features, to hold the true ones.")
    if not 0 <= noise < np.inf:
        raise InputError(f"noise is {noise}. It is a variance: give a finite number, 0 or more.")
    if isinstance(seed, int) and seed < 0:
        raise InputError(f"seed is {seed}. Give a whole number, 0 or more.")
    return design.draw(np.random.default_rng(seed), n, p, noise)
