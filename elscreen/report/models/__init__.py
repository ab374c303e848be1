"""The report's side of each model of `screening/models`."""

from elscreen.report.gene_views import Viewer
from elscreen.report.models.marginal import MarginalViewer
from elscreen.report.models.trend import TrendViewer
from elscreen.report.models.varying import VaryingViewer
from elscreen.report.run import Run

_VIEWERS: dict[str, type[Viewer]] = {
    "marginal": MarginalViewer,
    "varying": VaryingViewer,
    "trend": TrendViewer,
}


def viewer_of(run: Run) -> Viewer:
    return _VIEWERS[run.model.name](run)
