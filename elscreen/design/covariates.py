"""Covariates as numbers, coded so that new samples can be coded the same way."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from elscreen.core.arrays import Floats
from elscreen.core.errors import InputError
from elscreen.design.curves import spline_bends
from elscreen.families.labels import spelling_key

MOST_LEVELS = 1000

# The covariates that bend, each with the knots of its natural spline.
Knots: TypeAlias = tuple[tuple[str, tuple[float, ...]], ...]


@dataclass(frozen=True)
class Coding:
    """For each covariate its levels, the first being the reference, or None if it is numeric."""

    levels: dict[str, list[str] | None]
    knots: Knots = ()  # their further columns come after all others

    @staticmethod
    def is_categorical(column: pd.Series) -> bool:
        return not pd.api.types.is_numeric_dtype(column.infer_objects())

    @classmethod
    def learn(cls, table: pd.DataFrame) -> "Coding":
        return cls(
            {
                name: sorted(set(column.dropna().astype(str)))
                if cls.is_categorical(column)
                else None
                for name, column in table.rename(columns=str).items()
            }
        )

    @property
    def owners(self) -> tuple[str, ...]:
        sizes = {name: 1 if kept is None else len(kept) - 1 for name, kept in self.levels.items()}
        counts = [*sizes.items(), *((name, len(knots) - 2) for name, knots in self.knots)]
        return tuple(name for name, count in counts for _ in range(count))

    def check_size(self, n_samples: int) -> None:
        """Refuse a column of ids before its indicators, one for each level, fill the memory."""
        for name, levels in self.levels.items():
            if len(levels or ()) > min(MOST_LEVELS, max(n_samples - 2, 2)):
                raise InputError(
                    f"Covariate {name!r} has {len(levels or ()):,} levels in {n_samples:,} "
                    "samples, which leaves too few samples a level, or is above the limit of "
                    f"{MOST_LEVELS:,} levels. Drop it from the covariates or, if it says whom each "
                    "sample came from, give it as `subject`."
                )

    def encode(self, table: pd.DataFrame) -> Floats:
        table = table.rename(columns=str)
        columns = [np.empty((len(table), 0))]
        for name, levels in self.levels.items():
            if name not in table:
                raise InputError(
                    f"The model needs the covariate {name!r}. Give it for each sample."
                )
            column = table[name]
            if levels is None:
                column = pd.to_numeric(column, errors="coerce").replace([np.inf, -np.inf], np.nan)
            if column.isna().any():
                raise InputError(
                    f"Covariate {name!r} has no usable value for sample "
                    f"{str(column.index[column.isna()][0])!r}. Fill it in, or drop the sample."
                )
            columns.append(
                column.to_numpy(float) if levels is None else _indicators(column, levels)
            )
        for name, knots in self.knots:
            columns.append(
                spline_bends(columns[1 + list(self.levels).index(name)], np.array(knots))
            )
        return np.column_stack(columns)


def _level_key(label: str) -> str:
    return spelling_key(label).removesuffix(".0")


def _indicators(column: pd.Series, levels: list[str]) -> Floats:
    labels, usual = column.astype(str), {_level_key(level): level for level in levels}
    others = set(labels) - set(levels)
    labels = labels.replace({label: usual.get(_level_key(label), label) for label in others})
    if unseen := sorted(set(labels) - set(levels)):
        raise InputError(
            f"Covariate {column.name!r} has the level {unseen[0]!r}, which the model was not "
            f"fitted on. It knows: {', '.join(levels)}."
        )
    return (labels.to_numpy(str)[:, None] == np.array(levels[1:], dtype=str)).astype(float)
