"""The workflow's config. Its schema and docs/config.md are generated from this model."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import yaml
from pydantic import BeforeValidator, Field, PositiveInt, ValidationError

from elscreen.core import defaults
from elscreen.core.arrays import Ints
from elscreen.core.errors import InputError, suggest
from elscreen.prepare.settings import IN_MEMORY, INPUT_KEYS, InputSettings
from elscreen.readers.settings import OptionalText, ReadingSettings, Text
from elscreen.screening.options import ScreenOptions
from elscreen.screening.questions import MODELS
from elscreen.selection.options import SelectOptions

FILE_KEYS = (*INPUT_KEYS, "gene_sets")
PATH_KEYS = (*FILE_KEYS, "outdir")
Shards = Annotated[int, Field(gt=0, le=10_000)]


def _only_one(response: Any) -> Any:
    if not isinstance(response, list | tuple):
        return response
    if len(response) != 1:
        raise ValueError("give one response here, or use `elscreen run` for several")
    return response[0]


class Settings(InputSettings):
    """One analysis."""

    response: Annotated[
        Text, BeforeValidator(_only_one, json_schema_input_type=str | list[str])
    ] = Field(
        default="",
        description="What to explain: a column of numbers or of labels, or a gene of the matrix by "
        "id or symbol. Required. In the workflow, a list gives an analysis for each.",
    )
    by: OptionalText = Field(
        default=None,
        description="In the workflow, a column such as the cell type. Each of its levels gets an "
        "analysis of its own.",
    )
    outdir: Text = Field(default=defaults.OUTDIR, description="The folder for the results.")
    gene_sets: OptionalText = Field(
        default=None,
        description="A GMT file of gene sets, such as MSigDB's pathways, to test by permuting the "
        "samples. Its genes are matched to the matrix's ids and symbols.",
    )
    fdr: float = Field(
        default=defaults.LEVEL,
        gt=0,
        lt=1,
        description="The false discovery rate at which genes and gene sets are counted, listed "
        "and drawn as significant. No p-value or q-value depends on it.",
    )
    model: str = Field(
        default=defaults.MODEL,
        description="The question: `marginal` (which genes bear on the response?), `varying` "
        "(whose effect depends on `index`, or is constant?) or `trend` (which genes vary along "
        "the response, taken as time or dose?).",
    )
    method: str = Field(
        default=defaults.METHOD,
        description="The screener. The others, in screeners.md, are for comparison.",
    )
    bandwidth: float | list[float] | str | None = Field(
        default=None,
        union_mode="left_to_right",
        description="For `el`, window half-widths as shares of the samples, in place of the tuned "
        "scales. For `el_literal`, `cv`, `reference` or a share of the feature's range.",
    )
    shapes: str = Field(
        default=defaults.SHAPES,
        description="`learned` fits the weight of each shape of effect to this study, except under "
        "`trend`. With `fixed` a gene's statistic does not depend on the other genes.",
    )
    moderated: bool = Field(
        default=defaults.MODERATED,
        description="Whether moderated F tests join the empirical likelihood, as small studies "
        "need. With false, only ranks and empirical likelihood count, as in release 0.1.",
    )
    curves: str = Field(
        default=defaults.CURVES,
        description="`both` finds a response that bends along a gene, and a gene that bends along "
        "a numeric response. `along_gene` asks only the first, as the paper does.",
    )
    response_transform: str = Field(
        default=defaults.RESPONSE_TRANSFORM,
        description="How the screen tames a continuous response: `clip` at 2.5 robust standard "
        "deviations, `rank`, or `none` if the extreme values are what matters.",
    )
    permutations: int | Literal["auto"] = Field(
        default=defaults.PERMUTATIONS,
        description="Null draws for each pattern of ties. Raise it to rely less on the fitted "
        "tail of small p-values. 0 ranks without p-values.",
    )
    seed: int = Field(
        default=defaults.SEED, description="Seeds the null draws, the folds and the halves."
    )
    count: int | None = Field(
        default=None,
        description="How many genes each screen passes to the refit. Unset, n/log n, at most 30. "
        "For `trend`, how many are selected; unset, those with q ≤ 0.05.",
    )
    threshold: float | None = Field(
        default=None, description="In place of `count`, pass genes whose statistic reaches this."
    )
    q_value: float | None = Field(
        default=None,
        description="In place of `count`, pass genes up to this q-value, and as many in "
        "later rounds.",
    )
    max_rounds: int = Field(
        default=defaults.MAX_ROUNDS,
        description="Stop after this many rounds. 1 screens and refits once.",
    )
    max_selected: int = Field(
        default=defaults.MAX_SELECTED, description="Stop once this many genes are selected."
    )
    rescreen: str = Field(
        default=defaults.RESCREEN,
        description="What later rounds screen against: the fit's `residual`, or as in the `paper` "
        "the response itself.",
    )
    predictor: str = Field(
        default=defaults.PREDICTOR,
        description="`stack` joins the additive fit with ridges on all genes, and runs the folds "
        "even without `validation`. `additive` predicts from the selected genes alone.",
    )
    signature_size: PositiveInt = Field(
        default=defaults.SIGNATURE_SIZE,
        description="The most genes in the signature, the weighted sum of signature.tsv.",
    )
    validation: bool | Literal["auto"] = Field(
        default="auto",
        description="Cross-validate the whole procedure. `auto` is the same as true.",
    )
    folds: int = Field(
        default=defaults.FOLDS,
        ge=2,
        description="More folds are less pessimistic, and take longer.",
    )
    stability: bool | Literal["auto"] = Field(
        default="auto",
        description="Repeat the selection on half-samples. `auto` does up to 5×10⁷ matrix values.",
    )
    half_samples: int = Field(
        default=30,
        ge=2,
        le=10_000,
        description="More half-samples give finer frequencies, and take longer.",
    )
    shards: Shards | Literal["auto"] = Field(
        default="auto",
        description="Jobs that share each screen. `auto` follows the data's size. No result "
        "depends on it.",
    )
    null_shards: Shards | Literal["auto"] = Field(
        default="auto", description="Jobs that share the null draws. `auto` follows their cost."
    )
    threads: PositiveInt = Field(
        default=2, description="The most threads for one job. Raise it on nodes with many cores."
    )
    paper_repetitions: int = Field(
        default=100, ge=2, description="Repetitions of each setting for the target `paper`."
    )

    @property
    def response_is_time(self) -> bool:
        return MODELS[self.model].response_is_time

    @property
    def screening(self) -> ScreenOptions:
        return ScreenOptions.from_settings(vars(self))

    @property
    def selection(self) -> SelectOptions:
        return SelectOptions.from_settings(vars(self))

    def stop_reason(self, selections: Sequence[Ints]) -> str | None:
        return self.selection.stop_reason(self.screening.question, selections)


Model = TypeVar("Model", bound=ReadingSettings)


def _validated(model: type[Model], config: Mapping[str, Any], source: str) -> Model:
    for key in config:
        if key not in model.model_fields:
            raise InputError(
                f"There is no setting {key!r} (in {source})."
                f"{suggest(str(key), model.model_fields)} docs/config.md lists them all."
            )
    try:
        return model(**{key: value for key, value in config.items() if value is not None})
    except ValidationError as error:
        key = str(error.errors()[0]["loc"][0])
        wanted = [fault["msg"] for fault in error.errors() if fault["loc"][0] == key]
        raise InputError(
            f"Setting {key!r} (in {source}) cannot be {config[key]!r}. "
            f"{'; or: '.join(wanted)}. {model.model_fields[key].description}"
        ) from None


def check_reading(config: Mapping[str, Any]) -> ReadingSettings:
    return _validated(ReadingSettings, config, "the reading settings")


def check_settings(
    config: Mapping[str, Any], source: str = "the config", *, needs_response: bool = True
) -> Settings:
    """Validate all that can be without opening the data."""
    settings = _validated(Settings, config, source)
    for key in ("expression", "response") if needs_response else ("expression",):
        if not getattr(settings, key):
            raise InputError(f"No {key} is given. Set {key!r} in {source}, or pass --{key}.")
    if settings.gene_sets and Path(settings.gene_sets) == Path(settings.outdir, "gene_sets.tsv"):
        raise InputError(f"The results would be written over {settings.gene_sets}. Rename it.")
    settings.selection.check(settings.screening)
    settings.screening.question.check_index(given=settings.index is not None)
    return settings


def check_inputs_exist(settings: Settings) -> None:
    if unsaved := [key for key in INPUT_KEYS if getattr(settings, key) == IN_MEMORY]:
        flags = " and ".join(f"--{key.replace('_', '-')}" for key in unsaved)
        raise InputError(
            f"`analyse` was given {' and '.join(unsaved)} in memory, so there is no file to read "
            f"again. Save the data, and pass {flags}."
        )
    for key in FILE_KEYS:
        if (path := getattr(settings, key)) is not None and not Path(path).exists():
            folder = Path(path).parent
            nearby = [entry.name for entry in folder.iterdir()] if folder.is_dir() else []
            hint = suggest(Path(path).name, nearby) or " Check the path."
            raise InputError(f"The {key} file {path} does not exist.{hint}")


def with_absolute_paths(config: Mapping[str, Any], *folders: Path) -> dict[str, Any]:
    """Take each relative path from the first of `folders` that has it, or else from the first."""
    resolved = dict(config)
    for key in PATH_KEYS:
        if isinstance(config.get(key), str | int | Path) and config[key] not in ("", IN_MEMORY):
            places = [
                (folder / Path(str(config[key])).expanduser()).absolute() for folder in folders
            ]
            found = [place for place in places if place.exists() and key != "outdir"]
            resolved[key] = str((found or places)[0])
    return resolved


class _TextKeepingLoader(yaml.SafeLoader):
    """Leaves scalars as text for the model to type, so that a column `no` or `010` survives."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                problem = f"{key.value!r} is set twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


for _tag in ("bool", "int", "float", "timestamp"):
    _TextKeepingLoader.add_constructor(f"tag:yaml.org,2002:{_tag}", lambda _, node: node.value)


def read_config(path: Path) -> dict[str, Any]:
    from elscreen.readers.decoding import read_text

    if not path.is_file():
        raise InputError(f"The config file {path} does not exist. Check the path.")
    advice = "Write one `key: value` a line."
    try:
        # YAML forbids tabs, which editors slip in.
        config = yaml.load(read_text(path).expandtabs(2), _TextKeepingLoader) or {}
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}" if mark else ""
        raise InputError(f"{path}{place}: {getattr(error, 'problem', error)}. {advice}") from None
    if not isinstance(config, dict):
        raise InputError(f"{path} holds no settings. {advice}")
    return config
