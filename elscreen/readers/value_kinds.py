"""What the numbers of a matrix may be."""

from typing import Literal, TypeAlias

Scale: TypeAlias = Literal["counts", "linear", "logged"]
