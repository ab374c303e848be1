"""The questions that a screen can ask, one file each."""

from elscreen.screening.questions.base import Model
from elscreen.screening.questions.marginal import Marginal
from elscreen.screening.questions.trend import Trend
from elscreen.screening.questions.varying import Varying

MODELS: dict[str, Model] = {model.name: model for model in (Marginal(), Varying(), Trend())}
