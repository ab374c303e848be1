"""The smoothing-spline step for many classes, whose whole Hessian would take minutes to factorise.

The coefficients are exact. The marginal likelihood leaves out how the classes' estimates covary,
which charges a little more for each gene.
"""

import numpy as np

from elscreen.core.arrays import Floats, Ints
from elscreen.families.class_hessian import ClassHessian
from elscreen.models.cosso.spline import Problem, Spline, best_gain


class ManyClasses(Problem):
    settled = 0.5  # the loss is that of all classes together

    def _step(
        self, columns: Ints, part: Floats | None, root: Floats, eta: Floats | None
    ) -> tuple[Floats, Floats]:
        assert part is not None and eta is not None
        scaled = part * root[:: self.width]
        hessian = ClassHessian(scaled, self.response.mean(eta), np.ones(scaled.shape[1]))
        return hessian.solve(scaled.T @ self.response.newton_aim(eta)).ravel(), hessian.whiteners

    def gains(self, fit: Spline) -> Floats:
        assert fit.eta is not None
        scaled = self._part(fit.columns) * self._roots(fit.scales, fit.slot)[:: self.width]
        hessian = ClassHessian(scaled, self.response.mean(fit.eta), np.ones(scaled.shape[1]))
        whitened = hessian.whiteners @ hessian.blocks(scaled, self.design)
        scores, owner = self.response.residual(fit.eta).T @ self.design, self.owner[:: self.width]
        gains = np.full(self.n_components, -np.inf)
        for component in np.setdiff1d(np.arange(self.n_components), fit.components):
            own = owner == component
            left = hessian.blocks(self.design[:, own], self.design[:, own])
            left -= whitened[:, :, own].swapaxes(1, 2) @ whitened[:, :, own]
            sizes, directions = np.linalg.eigh(left)
            along = np.einsum("kf,kfd->kd", scores[:, own], directions)
            gains[component] = best_gain(sizes.ravel(), along.ravel(), 1.0)
        return gains
