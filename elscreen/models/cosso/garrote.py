"""COSSO's θ step: minimise ½ θᵀHθ − bᵀθ over θ ≥ 0 and Σθ ≤ M, for every M at once."""

import numpy as np

from elscreen.core.arrays import Floats

_RIDGE = 1e-10  # keeps duplicate features solvable


def garrote_path(hessian: Floats, linear: Floats) -> Floats:
    """θ at each M where a component enters or leaves, from M = 0 up. Between them θ is linear.

    Follows the multiplier μ of the constraint down to 0. The components in use have
    b − Hθ = μ, and the others less.
    """
    size = len(linear)
    hessian = hessian + np.diag(_RIDGE * np.diag(hessian) + 1e-300)
    theta, active = np.zeros(size), np.zeros(size, bool)
    multiplier = linear.max(initial=0.0)
    path = [theta]
    changed = int(np.argmax(linear)) if size else 0
    while multiplier > 0 and len(path) <= 20 * size:
        active[changed] = not active[changed]
        direction = np.zeros(size)
        direction[active] = np.linalg.solve(hessian[np.ix_(active, active)], np.ones(active.sum()))
        gap, closing = multiplier - linear + hessian @ theta, 1.0 - hessian @ direction

        steps = np.full(size, np.inf)
        entering, leaving = ~active & (closing > 1e-8), active & (direction < 0)
        steps[entering] = np.maximum(gap[entering], 0.0) / closing[entering]
        steps[leaving] = -theta[leaving] / direction[leaving]
        changed = int(np.argmin(steps))
        step = min(steps[changed], multiplier)
        theta = np.maximum(theta + step * direction, 0.0)
        if step < multiplier and active[changed]:
            theta[changed] = 0.0
        multiplier -= step
        path.append(theta)
    return np.array(path)
