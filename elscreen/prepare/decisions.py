"""What was decided on the way in, as one short block for the log, `inspect` and summary.json."""

from collections.abc import Mapping

import pandas as pd

from elscreen.core.notes import counted, first_few
from elscreen.design.design import Design
from elscreen.prepare.normalisation.measurements import Measurements
from elscreen.prepare.prepared import Dropped, Recipe

_LEFT_OUT = "Left out"


def about_the_matrix(measured: Measurements, recipe: Recipe) -> dict[str, str]:
    expression = measured.expression
    rows, columns = ("Genes", "samples") if expression.genes_in_rows else ("Samples", "genes")
    return {
        "Orientation": f"{rows} are in rows and {columns} in columns ({expression.grid.format}).",
        "Values": measured.description,
        "Normalisation": treatment(recipe),
    }


def treatment(recipe: Recipe) -> str:
    steps = ["turned back into counts"] * bool(recipe.log_base)
    if recipe.pooling != "none":
        steps.append(f"{'summed' if recipe.pooling == 'sum' else 'averaged'} within each subject")
    if recipe.normalisation != "none":
        size = "TMM-adjusted library size" if recipe.normalisation == "tmm" else "library size"
        steps.append(f"divided by their sample's {size} and multiplied by {recipe.per:,.0f}")
    if recipe.log:
        half = ", where the first number is half a read" * (recipe.prior != 1)
        steps.append(f"transformed to log2({recipe.prior:g} + value){half}")
    return f"They were {', then '.join(steps) or 'neither normalised nor transformed'}."


def about_the_variables(
    design: Design, response: pd.Series, coding: list[str], is_gene: bool, units: Mapping[str, str]
) -> dict[str, str]:
    """`coding` is what was said while the response was coded."""
    if not any(repr(response.name) in sentence for sentence in coding):
        span = f"from {design.response.y.min():.4g} to {design.response.y.max():.4g}"
        coding = [f"The response {response.name!r} is a number, {span}.", *coding]
    origin = ["It is a gene of the matrix, and was preprocessed like the others."] * is_gene
    kinds = [
        f"{name!r} is a number{f' in {units[name]}' if units.get(name) else ''}."
        if levels is None
        else f"{name!r} is categorical, with {counted(len(levels), 'level')}: {first_few(levels)}."
        for name, levels in design.coding.levels.items()
    ]
    return {"Response": " ".join(coding + origin), "Covariates": " ".join(kinds) or "None."}


def about_the_left_out(dropped: Dropped) -> dict[str, str]:
    sentences = dropped.summary("sample") + dropped.summary("gene")
    return {_LEFT_OUT: " ".join(map(_shortened, sentences)) or "Nothing."}


def _shortened(sentence: str) -> str:
    return sentence.removeprefix(f"{_LEFT_OUT} ")


def as_lines(decisions: Mapping[str, str], notes: pd.DataFrame) -> list[tuple[str, str]]:
    """Levels and texts: the warnings, the block, and then the notes that it does not repeat."""
    said, width = " ".join(decisions.values()), max(map(len, decisions)) + 2
    listed = list(notes.itertuples(index=False, name=None))
    return [
        *(note for note in listed if note[0] == "warning"),
        *(("info", f"{title + ':':<{width}}{text}") for title, text in decisions.items()),
        *(note for note in listed if note[0] != "warning" and _shortened(note[1]) not in said),
    ]
