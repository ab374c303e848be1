"""The screener that the options ask for."""

from elscreen.core import defaults
from elscreen.core.arrays import FeatureSource
from elscreen.design.design import Design
from elscreen.screening.comparison import ComparisonScreener
from elscreen.screening.local import LocalScreener
from elscreen.screening.moderated.screener import ModeratedScreener, needs_f_tests
from elscreen.screening.options import ScreenOptions
from elscreen.screening.screener import Screener
from elscreen.screening.target import Retained


def make_screener(
    source: FeatureSource, design: Design, options: ScreenOptions, retained: Retained | None = None
) -> Screener:
    if options.method != defaults.METHOD:
        return ComparisonScreener(source, design, options, retained)
    # Later rounds only rank, and what they look for is what the first one's fit has left.
    if retained is None and needs_f_tests(design, options):
        return ModeratedScreener(source, design, options)
    return LocalScreener(source, design, options, retained)
