"""Files as users have them, read into blocks of genes and tables of samples."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from elscreen.readers.files import input_files

if TYPE_CHECKING:
    from elscreen.readers.frames import describe, read_expression, read_samples

__all__ = ["describe", "input_files", "read_expression", "read_samples"]


def __getattr__(name: str) -> Any:
    """Import on first use, because the workflow needs `input_files` at every start."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.frames"), name)
