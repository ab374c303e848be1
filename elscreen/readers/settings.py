"""The settings that say how to read a file."""

import codecs
import os
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


def _as_text(value: Any) -> Any:
    """YAML and `snakemake --config` turn a name such as 2020 or True into a number."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return str(value) if isinstance(value, int | float) else value


def _as_names(value: Any) -> Any:
    if value is None:
        return []
    if isinstance(value, str | int | float):
        return [name.strip() for name in str(value).split(",") if name.strip()]
    return value


def _as_optional_text(value: Any) -> Any:
    return None if value == "" else _as_text(value)


Text = Annotated[str, BeforeValidator(_as_text)]
OptionalText = Annotated[str | None, BeforeValidator(_as_optional_text)]
Names = Annotated[list[Text], BeforeValidator(_as_names)]


class ReadingSettings(BaseModel):
    """How to read the files. Each is found from the content unless it is set."""

    model_config = ConfigDict(extra="forbid")

    orientation: Literal["auto", "genes_in_rows", "samples_in_rows"] = Field(
        default="auto",
        description="What the rows of the matrix are. `auto` finds the side that holds the "
        "sample sheet's ids. Set it if `elscreen inspect` shows genes and samples swapped.",
    )
    id_column: OptionalText = Field(
        default=None,
        description="The sample sheet's column of sample ids. Unset, it is the column that "
        "matches the matrix best. Set it if two columns match.",
    )
    gene_column: OptionalText = Field(
        default=None,
        description="The matrix's column (in h5ad and loom, attribute) of gene ids. Set it to "
        "name genes by another annotation than the first.",
    )
    annotation_columns: Names = Field(
        default=[],
        description="Columns of a matrix table that hold numbers but no expression. Text columns "
        "and usual names such as Length and Entrez_Gene_Id need no listing.",
    )
    layer: OptionalText = Field(
        default=None,
        description="Which values to read, of several: a layer of AnnData or loom (`raw` for "
        "`.raw`), a genome or feature type of 10x data, or one of each sample's columns (`fpkm`, "
        "`iBAQ`, `reverse`). Unset, it is the main matrix or the counts. Avoid scaled values.",
    )
    tcga_sample_type: Text = Field(
        default="tumour",
        pattern=r"^(tumou?r|normal|\d\d?)$",
        description="Which of a patient's TCGA samples to take if the sheet lists patients: "
        "`tumour`, `normal`, or a code of the barcode such as `06`.",
    )
    sheet: OptionalText = Field(
        default=None, description="The worksheet that holds the matrix, if it is not the first."
    )
    samples_sheet: OptionalText = Field(
        default=None,
        description="The worksheet that holds the sample sheet, if it is not the first.",
    )
    encoding: OptionalText = Field(
        default=None,
        description="The code page, such as `cp1251`, of text that is not Unicode. Set it if "
        "accented names come out wrong.",
    )
    separator: OptionalText = Field(
        default=None,
        description="What divides the cells of a text file: `tab`, `comma`, `semicolon`, `space` "
        "or one character. Set it if `elscreen inspect` shows the wrong columns.",
    )
    decimal: Literal["auto", ".", ","] = Field(
        default="auto",
        description="The decimal mark of a file whose numbers do not show it, such as one that "
        "has only the likes of 1,234. Set it when a message asks.",
    )

    @field_validator("separator")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        character = value and _SEPARATOR_NAMES.get(value.lower(), value)
        if character and len(character) != 1:
            raise ValueError("use tab, comma, semicolon, space or one character")
        return character

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        try:
            return value and codecs.lookup(value).name
        except LookupError:
            raise ValueError("not a known encoding; try cp1252, cp1251 or shift_jis") from None
