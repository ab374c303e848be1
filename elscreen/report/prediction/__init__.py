"""The report's part about the joint model, the signature and prediction."""

from typing import Any

from elscreen.report.prediction import sentences, tables
from elscreen.report.prediction.drawing import figures
from elscreen.report.prediction.sentences import REFERENCES, first_screen, methods
from elscreen.report.run import Run

__all__ = ["REFERENCES", "context", "figures", "first_screen", "methods"]


def context(run: Run) -> dict[str, Any]:
    """What assets/prediction.html.j2 has as `prediction`."""
    return {"said": sentences, "tables": tables}
