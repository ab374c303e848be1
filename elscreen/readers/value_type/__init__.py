"""Infer what kind of values a matrix holds: counts, logarithms or other measurements."""

from typing import Literal, TypeAlias

Scale: TypeAlias = Literal["counts", "linear", "logged"]
