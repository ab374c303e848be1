"""The penalised Hessian of a multinomial fit with too many classes to write it out whole."""

import numpy as np

from elscreen.core.arrays import Floats

_PRECISION = 1e-4


class ClassHessian:
    """Only each class's own block is factorised. `chances` is samples × classes."""

    def __init__(self, design: Floats, chances: Floats, penalties: Floats) -> None:
        from scipy.linalg import lapack

        self._design, self._chances, self._penalties = design, chances, penalties[:, None]
        self._weights = np.ascontiguousarray((chances * (1 - chances)).T)[:, None, :]
        factors = np.linalg.cholesky(self.blocks(design, design) + np.diag(penalties))
        # For each class L⁻¹, where LLᵀ is its block.
        self.whiteners = np.array([lapack.dtrtri(factor, lower=True)[0] for factor in factors])

    def blocks(self, left: Floats, right: Floats) -> Floats:
        """Classes × columns × columns: AᵀHB within each class, without the penalty."""
        weighted = (self._weights * np.ascontiguousarray(left.T)).reshape(-1, len(left))
        return (weighted @ right).reshape(len(self._weights), left.shape[1], -1)

    def solve(self, right: Floats) -> Floats:
        """The whole Hessian's inverse times columns × classes, by conjugate gradients."""
        from scipy.sparse.linalg import LinearOperator, cg

        inverses, chances = self.whiteners.swapaxes(1, 2) @ self.whiteners, self._chances

        def times_hessian(flat: Floats) -> Floats:
            step = flat.reshape(right.shape)
            change = self._design @ step
            change -= np.einsum("ik,ik->i", chances, change)[:, None]
            return (self._design.T @ (chances * change) + self._penalties * step).ravel()

        def roughly_solved(flat: Floats) -> Floats:
            step = (inverses @ flat.reshape(right.shape).T[:, :, None])[:, :, 0]
            return (step - step.sum(axis=0) / len(step)).T.ravel()

        # What all classes have in common changes no chance, and so meets only the penalty.
        common, shape = right.mean(axis=1, keepdims=True), (right.size, right.size)
        hessian = LinearOperator(shape, times_hessian, dtype=float)
        guess = LinearOperator(shape, roughly_solved, dtype=float)
        step = cg(hessian, (right - common).ravel(), rtol=_PRECISION, atol=1e-10, M=guess)[0]
        return step.reshape(right.shape) + common / self._penalties
