"""The settings of the input side. The config schema and its documentation come from these."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from elscreen.core import defaults
from elscreen.design.roles import ROLES
from elscreen.prepare.conditions import as_subset
from elscreen.readers.settings import Names, OptionalText, ReadingSettings, Text

INPUT_KEYS = ("expression", "samples", "gene_names")
# Stands for the path of an input that `analyse` was given as an object.
IN_MEMORY = "<in memory>"


Subset = Annotated[
    dict[str, list[str]],
    BeforeValidator(as_subset, json_schema_input_type=dict[str, Any] | list[Any] | str),
]


class InputSettings(ReadingSettings):
    """The files, the variables of the analysis, and the preprocessing."""

    expression: Text = Field(
        default="",
        description="The expression matrix: a file, or a folder (10x, zarr, or one "
        "file a sample). Required.",
    )
    samples: OptionalText = Field(
        default=None,
        description="The sample sheet, one row a sample. Leave it out if the matrix has its own "
        "sample table (h5ad, loom, GCT 1.3, GEO) or the response is a gene.",
    )
    response: Text = Field(
        default="",
        description="What to explain: a column of numbers or of labels, or a gene of the "
        "matrix by id or symbol. Required.",
    )
    index: OptionalText = Field(
        default=None,
        description="For the varying model, the numeric column along which effects may change, "
        "such as age.",
    )
    covariates: Names = Field(
        default=[], description="Columns to adjust for, such as batch or sex: a list, or `a,b`."
    )
    subset: Subset = Field(
        default={},
        description="Keep only the samples that meet a condition on the sheet: `COL=A,B`, "
        "`COL!=A,B` or `COL>=50`; a list of such; or a mapping. `sample!=S3,S7` leaves out single "
        "samples. Letter case, spaces and 1 against 1.0 do not matter.",
    )
    gene_names: OptionalText = Field(
        default=None,
        description="A table with a column of the matrix's gene ids and one of symbols, to show "
        "beside them.",
    )
    subject: OptionalText = Field(
        default=None,
        description="The column that says whom each sample came from, if some gave several.",
    )
    contrast: OptionalText = Field(
        default=None,
        description="Two classes of the response to compare, as `A vs B`. The effect is A less B, "
        "and the variance comes from all samples. In the workflow, a list gives an analysis for "
        "each.",
    )
    reference: OptionalText = Field(
        default=None,
        description="The class of the response, such as the control, that each other class is "
        "compared with. With two classes it only fixes the sign.",
    )
    group: OptionalText = Field(
        default=None,
        description="A column of labels, such as genotype or treatment. The question is then "
        "whether a gene's relation to the response differs between these groups: an interaction "
        "or, under `trend`, curves that differ beyond their level.",
    )
    group_reference: OptionalText = Field(
        default=None,
        description="The group that the others are compared with, which fixes the sign of "
        "`effect`. Unset, it is the one that reads as a control, else the first in the alphabet.",
    )
    period: float | None = Field(
        default=None, description="For `trend`, the length of a cycle, such as 24 for hours."
    )
    adjustment: Literal["full", "basic"] = Field(
        default=defaults.ADJUSTMENT,
        description="`full` lets numeric covariates bend, permutes within batches, takes the "
        "subject as the unit of evidence, and uses unpaired samples. `basic` does none of these, "
        "as in release 0.1.",
    )
    sample_effects: Literal["remove", "keep"] = Field(
        default="remove",
        description="If the samples' depth or spread goes with the response, `remove` keeps that "
        "out of each gene's evidence. With `keep` it is only warned of.",
    )
    hidden_factors: Annotated[int, Field(ge=0, le=defaults.MOST_FACTORS)] | Literal["auto"] = Field(
        default="auto",
        description="How many hidden factors, such as unrecorded batches, `specific_p` allows for. "
        "`auto` lets the data decide, and 0 leaves that column empty.",
    )
    event: OptionalText = Field(
        default=None,
        description="For survival, the column that says if the event was seen. The response is "
        "then the time.",
    )
    positive: OptionalText = Field(
        default=None,
        description="The label of a two-level response that is coded 1, or the value of "
        "`event` that is the event. Unset, it is the one "
        "that does not read as the control (DMSO, healthy, WT) or, with a warning, the later in "
        "the alphabet.",
    )
    categorical: Names = Field(
        default=[],
        description="Covariates, or the response, whose numbers are only names, such as clusters "
        "0 to 7. A covariate named like a patient or a batch needs no listing.",
    )
    missing_values: Names = Field(
        default=[],
        description="Values of the sheet that mean missing, as `-9` for every column in use or "
        "`age=999` for one. Unset, codes such as -999 and `Unknown` are recognised, with a "
        "warning. `NA` turns that off. With `region=`, NA is a label in that column.",
    )
    counts: bool | Literal["auto"] = Field(
        default="auto",
        description="Whether the values are counts (raw, estimated or logged), which are filtered, "
        "normalised and logged. Set it if the log shows that `auto` judged wrongly.",
    )
    normalisation: Literal["auto", "tmm", "library_size", "none"] = Field(
        default="auto",
        description="How to remove sequencing depth. `auto` is `tmm` for bulk counts, "
        "`library_size` for single-cell counts and `none` for other values.",
    )
    log_transform: bool | Literal["auto"] = Field(
        default="auto",
        description="Whether to take log2(1 + value). `auto` does so for counts only. Turn it on "
        "for TPM or FPKM to get more even curves.",
    )
    min_count: float | None = Field(
        default=None,
        ge=0,
        description="The count from which a gene is taken as expressed in a sample. Unset, it is "
        "5 for bulk data and 1 for single cells. 0 turns the filter off.",
    )
    min_samples: int = Field(
        default=3,
        ge=0,
        description="Keep a gene that reaches `min_count` in this many samples. Keep it below "
        "the size of the smallest group of interest. Where that has only two, 3 counts as 2.",
    )
    max_missing: float = Field(
        default=0.5,
        ge=0,
        le=1,
        description="Drop a gene that is missing in more than this share of the samples, unless "
        "one class has it in most samples and within this share. 0 keeps complete genes only.",
    )
    max_missing_per_sample: float = Field(
        default=0.9,
        ge=0,
        le=1,
        description="Drop a sample that lacks more than this share of the genes. Lower it to "
        "leave out failed assays.",
    )

    @property
    def roles(self) -> dict[str, str]:
        """The column of each role that is in use."""
        return {role: name for role in ROLES if (name := getattr(self, role))}

    @property
    def columns(self) -> list[str]:
        """The names of all that must be known of each sample."""
        return [*self.roles.values(), *self.covariates, *self.subset]
