"""Whether one number for each sample goes with the response, given the rest of the design."""

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.design.design import Design
from elscreen.design.questions import hypothesis_of


class Association:
    """The F test of such numbers, by the broadest of the usual contrasts."""

    def __init__(self, design: Design, *, with_group_levels: bool = False) -> None:
        hypothesis = hypothesis_of(design)
        self.nuisance, self.columns = design.nuisance, hypothesis.tested(hypothesis.usual_test)
        if with_group_levels and design.group is not None:
            # Without what the groups share, it would pass for one group's own.
            self.nuisance = design.given.plus(design.terms)
            self.columns = np.column_stack([design.other_groups[design.group], self.columns])
        self.directions = self.nuisance.directions(self.columns)
        self.freedom = self.nuisance.freedom - self.directions.shape[1]

    def residuals(self, rows: Floats) -> Floats:
        """What neither the response nor the rest of the design explains."""
        left = self.nuisance.remove(rows)
        left -= (left @ self.directions) @ self.directions.T
        return left

    def explained(self, values: Floats) -> float:
        """The sum of squares that the response explains."""
        return float(np.sum((self.nuisance.remove(values) @ self.directions) ** 2))

    def fitted(self, values: Floats) -> Floats:
        """The response's part of the values, centred."""
        adjusted = self.nuisance.remove(self.columns.T).T
        part = self.columns @ np.linalg.lstsq(adjusted, self.nuisance.remove(values), 1e-8)[0]
        return part - part.mean()

    def p_value(self, values: Floats) -> float:
        from scipy.special import fdtrc

        explained, width = self.explained(values), self.directions.shape[1]
        if not width or self.freedom < 1 or explained < 1e-12:
            return 1.0
        noise = max(float(np.sum(self.residuals(values) ** 2)), 1e-12) / self.freedom
        return max(float(fdtrc(width, self.freedom, explained / width / noise)), 1e-300)
