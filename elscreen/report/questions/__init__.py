"""The report's side of each model of `screening/models`."""

from elscreen.report.questions.base import Viewer
from elscreen.report.questions.marginal import MarginalViewer
from elscreen.report.questions.trend import TrendViewer
from elscreen.report.questions.varying import VaryingViewer
from elscreen.report.run import Run

_VIEWERS: dict[str, type[Viewer]] = {
    "marginal": MarginalViewer,
    "varying": VaryingViewer,
    "trend": TrendViewer,
}


def viewer_of(run: Run) -> Viewer:
    return _VIEWERS[run.model.name](run)
