"""The screener that a round needs."""

from elscreen.core import defaults
from elscreen.core.arrays import FeatureSource
from elscreen.design.design import Design
from elscreen.screening.comparison import ComparisonScreener
from elscreen.screening.first_round import FirstScreener
from elscreen.screening.local import LocalScreener
from elscreen.screening.options import ScreenOptions
from elscreen.screening.screener import Screener
from elscreen.screening.target import Retained


def make_screener(
    source: FeatureSource, design: Design, options: ScreenOptions, retained: Retained | None = None
) -> Screener:
    if retained is None:
        return FirstScreener(source, design, options)
    # Later rounds only rank, and what they look for is what the first one's fit has left.
    kind = LocalScreener if options.method == defaults.METHOD else ComparisonScreener
    return kind(source, design, options, retained)
