"""What to screen against and how: checked once, here, for the library and the workflow alike."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from elscreen.core import defaults
from elscreen.core.errors import InputError, check_choice, suggest
from elscreen.screening.kernels.windows import Scale
from elscreen.screening.methods import load_method, method_names
from elscreen.screening.questions import MODELS, Model

if TYPE_CHECKING:
    from elscreen.design.design import Design
    from elscreen.design.hypothesis import Hypothesis

RESPONSE_TRANSFORMS = ("clip", "rank", "none")
FEWEST_PERMUTATIONS, MOST_PERMUTATIONS = 19, 10_000_000
FEWEST_DRAWS = 1000  # for each group, when the number is automatic
NARROWEST_BANDWIDTH = 0.005


@dataclass(frozen=True)
class ScreenOptions:
    model: str = defaults.MODEL
    method: str = defaults.METHOD
    bandwidth: Any = None  # None, a rule, a number or a tuple of numbers
    permutations: int | str = defaults.PERMUTATIONS
    response_transform: str = defaults.RESPONSE_TRANSFORM
    period: float | None = None
    seed: int = defaults.SEED
    shapes: str = defaults.SHAPES
    moderated: bool = defaults.MODERATED
    curves: str = defaults.CURVES

    def __post_init__(self) -> None:
        if isinstance(self.bandwidth, Iterable) and not isinstance(self.bandwidth, str):
            object.__setattr__(self, "bandwidth", tuple(self.bandwidth))
        check_choice("model", self.model, tuple(MODELS))
        check_choice("response_transform", self.response_transform, RESPONSE_TRANSFORMS)
        check_choice("shapes", self.shapes, ("learned", "fixed"))
        check_choice("curves", self.curves, ("both", "along_gene"))
        if self.moderated not in (True, False):
            raise InputError(f"moderated is {self.moderated!r}. Give true or false.")
        self._check_method()
        self._check_bandwidth()
        if self.permutations not in ("auto", 0) and not (
            isinstance(self.permutations, Integral)
            and FEWEST_PERMUTATIONS <= int(self.permutations) <= MOST_PERMUTATIONS
        ):
            raise InputError(
                f"permutations is {self.permutations!r}. Give 'auto', a whole number from "
                f"{FEWEST_PERMUTATIONS} to {MOST_PERMUTATIONS:,}, or 0 to rank without p-values."
            )
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"seed is {self.seed!r}. Give a whole number from 0 up.")
        if self.period is not None and not self.question.response_is_time:
            raise InputError("period belongs to model 'trend'. Set that model, or drop period.")
        if self.period is not None and not 0 < self.period < float("inf"):
            raise InputError(f"period is {self.period}. Give a positive length of time.")

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "ScreenOptions":
        return cls(**{field.name: settings[field.name] for field in fields(cls)})

    def scales(self, n_samples: int) -> tuple[Scale, ...]:
        if self.learns_shapes:
            return self.question.starting_scales(n_samples)
        is_local = self.method == defaults.METHOD
        return self.question.scales(self.bandwidth, n_samples) if is_local else ()

    def hypothesis(self, design: "Design") -> "Hypothesis":
        from elscreen.design.questions import hypothesis_of

        ranked = self.response_transform == "rank" and self.method == defaults.METHOD
        return hypothesis_of(design, ranked=ranked, bends=self.curves == "both", in_full=True)

    @property
    def question(self) -> Model:
        return MODELS[self.model]

    @property
    def learns_shapes(self) -> bool:
        """Whether the scales' weights are learned. They are not if the user gave the bandwidths."""
        is_wanted = self.shapes == "learned" and self.question.learns_shapes
        return is_wanted and self.method == defaults.METHOD and self.bandwidth is None

    @property
    def has_p_values(self) -> bool:
        if self.method == defaults.METHOD:
            return self.permutations != 0
        return load_method(self.method).has_p_values

    def _check_method(self) -> None:
        if self.method == defaults.METHOD:
            return
        if self.method in method_names() and self.model in load_method(self.method).models:
            return
        possible = [defaults.METHOD]
        possible += [name for name in method_names() if self.model in load_method(name).models]
        raise InputError(
            f"Model {self.model!r} has no method {self.method!r}."
            f"{suggest(str(self.method), possible)} It has: {', '.join(possible)}."
        )

    def _check_bandwidth(self) -> None:
        if self.bandwidth is None:
            return
        if self.method != defaults.METHOD:
            if not load_method(self.method).takes_bandwidth:
                raise InputError(f"Method {self.method!r} takes no bandwidth. Leave it out.")
            if isinstance(self.bandwidth, tuple):
                raise InputError(f"Method {self.method!r} takes one bandwidth, not a list.")
            return
        given = self.bandwidth if isinstance(self.bandwidth, tuple) else (self.bandwidth,)
        if not given or not all(
            isinstance(h, Real) and NARROWEST_BANDWIDTH <= float(h) <= 2 for h in given
        ):
            raise InputError(
                f"bandwidth is {self.bandwidth!r}. Method 'el' takes a share of the samples from "
                f"{NARROWEST_BANDWIDTH} to 2, or a list of them. 'cv' and 'reference' belong to "
                "method 'el_literal'."
            )


def automatic_draws(n_samples: int, n_features: int) -> int:
    """The number of permutations that all tie groups share.

    It is larger for few samples, where they are cheap, and for many features, where smaller
    p-values are needed.
    """
    affordable = min(5_000_000 // n_samples, 10_000)
    return min(max(affordable, n_features // 10, 2 * FEWEST_DRAWS), 50_000)
