"""Each default of the analysis, for the library and the workflow alike."""

from typing import Final

MODEL: Final = "marginal"
METHOD: Final = "el"
PERMUTATIONS: Final = "auto"
RESPONSE_TRANSFORM: Final = "clip"
SHAPES: Final = "learned"
MODERATED: Final = True
CURVES: Final = "both"
ADJUSTMENT: Final = "full"
SEED: Final = 0

MAX_ROUNDS: Final = 6
MAX_SELECTED: Final = 30
RESCREEN: Final = "residual"
PREDICTOR: Final = "stack"
FOLDS: Final = 5
SIGNATURE_SIZE: Final = 20

OUTDIR: Final = "results"
MOST_FACTORS: Final = 100  # that a user may ask for
LEVEL: Final = 0.05  # the false discovery rate at which a gene counts as found
SHOWN_SAMPLES: Final = 5000  # pictures, shapes and the look through the sheet use no more samples
