"""The screener that the options ask for."""

from elscreen.core import defaults
from elscreen.core.arrays import FeatureSource
from elscreen.design.design import Design
from elscreen.screening.comparison import ComparisonScreener
from elscreen.screening.local import LocalScreener
from elscreen.screening.options import ScreenOptions
from elscreen.screening.screener import Screener
from elscreen.screening.target import Retained


def make_screener(
    source: FeatureSource, design: Design, options: ScreenOptions, retained: Retained | None = None
) -> Screener:
    kind = LocalScreener if options.method == defaults.METHOD else ComparisonScreener
    return kind(source, design, options, retained)
