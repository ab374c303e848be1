"""The roles that a column can have in an analysis. This is the only list of them.

To add a role, give `Variables` a field. The setting and the library argument of the same name are
then found, read, checked for missing values and handed to `build_design`.
"""

from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias

if TYPE_CHECKING:  # The settings import this file, and must load without pandas.
    import pandas as pd

# How a role's column is read. An "id" is a label whose numbers are never codes for missing.
Reading: TypeAlias = Literal["response", "numbers", "status", "labels", "id"]


@dataclass(frozen=True)
class Variables:
    """The columns of an analysis, with one entry a sample, as floats or as labels.

    Messages call a column by its name, if it has one.
    """

    covariates: "pd.DataFrame"
    response: "pd.Series" = field(kw_only=True, metadata={"reading": "response"})
    index: "pd.Series | None" = field(default=None, metadata={"reading": "numbers"})
    event: "pd.Series | None" = field(default=None, metadata={"reading": "status"})
    subject: "pd.Series | None" = field(default=None, metadata={"reading": "id"})
    group: "pd.Series | None" = field(default=None, metadata={"reading": "labels"})
    positive: str | None = None
    # The unit of each column that was typed with one, by the column's name.
    units: dict[str, str] = field(default_factory=dict)

    def by_role(self) -> dict[str, "pd.Series"]:
        return {role: column for role in ROLES if (column := getattr(self, role)) is not None}

    def gaps(self) -> dict[str, "pd.Series"]:
        """For each column, by its title, which samples have no value."""
        columns = [*self.by_role().items(), *(("covariate", c) for _, c in self.covariates.items())]
        return {title_of(column, role): column.isna() for role, column in columns}

    def only(self, keep: Any) -> Self:
        """The samples that a boolean mask or a list of ids selects."""
        kept = {role: column.loc[keep] for role, column in self.by_role().items()}
        return replace(self, covariates=self.covariates.loc[keep], **kept)


ROLES: dict[str, Reading] = {f.name: f.metadata["reading"] for f in fields(Variables) if f.metadata}


def title_of(column: "pd.Series", role: str) -> str:
    return f"the {role}" if column.name is None else f"the {role} {column.name!r}"
