"""The questions that a screen can ask, one file each."""

from elscreen.screening.models.base import Model
from elscreen.screening.models.marginal import Marginal
from elscreen.screening.models.trend import Trend
from elscreen.screening.models.varying import Varying

MODELS: dict[str, Model] = {model.name: model for model in (Marginal(), Varying(), Trend())}
