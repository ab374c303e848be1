"""The `elscreen` command."""

import io
import json
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from inspect import Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console

import elscreen
from elscreen.core import defaults
from elscreen.core.errors import ElscreenWarning, InputError

if TYPE_CHECKING:
    from elscreen.pipeline.project import Project

app = typer.Typer(
    help="Find the genes that matter, in a straight line or not.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

# Names from users' files are printed as they are, never read as markup.
_console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)


def _option(help_text: str) -> Any:
    return typer.Option(help=help_text, show_default=False)


Expression = Annotated[str | None, _option("The expression matrix.")]
Samples = Annotated[str | None, _option("The sample sheet, one row a sample.")]
Response = Annotated[list[str] | None, _option("The column, or the gene, to explain. Repeatable.")]
By = Annotated[str | None, _option("A column whose levels are each analysed on their own.")]
Outdir = Annotated[str | None, _option("The folder for the results; by default 'results'.")]
Covariates = Annotated[str | None, _option("Columns to adjust for, as a,b.")]
Model = Annotated[str | None, _option("marginal (the default), varying or trend.")]
Index = Annotated[str | None, _option("The varying model's index column.")]
Period = Annotated[str | None, _option("The trend model's cycle length.")]
Group = Annotated[str | None, _option("A column of groups: does the effect differ between them?")]
Subject = Annotated[str | None, _option("The column that says whom a sample came from.")]
Event = Annotated[str | None, _option("For survival, the column that says if the event was seen.")]
Positive = Annotated[str | None, _option("The label to code as 1.")]
Reference = Annotated[str | None, _option("The class to compare every other class with.")]
Contrast = Annotated[
    list[str] | None,
    typer.Option(metavar='"A vs B"', help="Two classes to compare, A less B. Repeatable."),
]
GroupReference = Annotated[str | None, _option("The group that the others are compared with.")]
Fdr = Annotated[str | None, _option("The false discovery rate to count genes at; by default 0.05.")]
Method = Annotated[str | None, _option("The screener; by default 'el'.")]
Seed = Annotated[str | None, _option("Seeds the null draws and the resampling.")]
Shards = Annotated[str | None, _option("Jobs that share each screen.")]
Config = Annotated[Path | None, _option("A YAML file of settings, which flags override.")]
Subsets = Annotated[
    list[str] | None,
    typer.Option(metavar="COL=A,B", help="Keep the samples with these values. Repeatable."),
]
GeneNames = Annotated[str | None, _option("A table of symbols for the matrix's gene ids.")]
GeneSets = Annotated[str | None, _option("A GMT file of gene sets to test.")]
Cores = Annotated[int | None, typer.Option(min=1, help="Cores to use.", show_default="all")]
Profile = Annotated[str | None, _option("'slurm', 'slurm-no-accounting' or a profile's folder.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Any setting of docs/config.md. Repeatable."),
]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"elscreen {elscreen.__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def run(
    context: typer.Context,
    expression: Expression = None,
    samples: Samples = None,
    response: Response = None,
    outdir: Outdir = None,
    covariates: Covariates = None,
    model: Model = None,
    index: Index = None,
    period: Period = None,
    group: Group = None,
    subject: Subject = None,
    event: Event = None,
    positive: Positive = None,
    reference: Reference = None,
    contrast: Contrast = None,
    group_reference: GroupReference = None,
    fdr: Fdr = None,
    method: Method = None,
    seed: Seed = None,
    shards: Shards = None,
    subset: Subsets = None,
    by: By = None,
    gene_names: GeneNames = None,
    gene_sets: GeneSets = None,
    assignments: Assignments = None,
    config: Config = None,
    cores: Cores = None,
    profile: Profile = None,
) -> None:
    """Screen, select, validate and report. The same command resumes a run that was cut off."""
    from elscreen.pipeline.project import check_project

    project = check_project(_merged(context.params), str(config or "the config"))
    if not _run(project, cores, profile):
        _console.print("Nothing to be done: the results are up to date.")
    if project.has_overview():
        _print_overview(project)
    else:
        _print_findings(project.folder, project.settings.fdr)
    print(f"Report: {project.folder / 'report.html'}")


def _flags(params: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given and are settings."""
    others = ("file", "assignments", "config", "cores", "profile")
    return {k: v for k, v in params.items() if k not in others and v not in (None, (), [])}


def _merged(params: dict[str, Any]) -> dict[str, Any]:
    """The config file, overridden by --set and then by the flags."""
    from elscreen.pipeline.settings import read_config, with_absolute_paths

    merged = {"outdir": defaults.OUTDIR}
    if params["config"] is not None:
        config = Path(params["config"])
        merged |= with_absolute_paths(read_config(config), Path(), config.parent)
    return with_absolute_paths(merged | _parse(params["assignments"]) | _flags(params), Path())


def _run(project: "Project", cores: int | None, profile: str | None) -> bool:
    from elscreen.pipeline.progress import Progress
    from elscreen.pipeline.runner import Execution, run_workflow

    with Progress(_console) as progress:
        worked = run_workflow(project, Execution(cores, profile), progress)
        if not project.has_overview():  # also those of steps that an earlier run did
            for text in json.loads((project.folder / "summary.json").read_text())["warnings"]:
                progress.note(f"warning: {' '.join(text.splitlines())}")
    return worked


def _print_overview(project: "Project") -> None:
    from elscreen.pipeline.layout import PUBLISHED_FILE

    fdr = project.settings.fdr
    for outcome in json.loads((project.work() / PUBLISHED_FILE).read_text())["analyses"]:
        question = outcome["title"]
        if "reason" in outcome:
            print(f"{question}: not analysed. {outcome['reason']}")
        elif outcome["n_significant"] is None:
            print(f"{question}: the genes were ranked, without p-values.")
        else:
            print(f"{question}: {outcome['n_significant']} genes have q < {fdr:g}.")
        for text in outcome.get("warnings", []):
            _console.print(f"  warning: {question}: {text}", style="yellow")


def _print_findings(outdir: Path, fdr: float) -> None:
    summary = json.loads((outdir / "summary.json").read_text())
    named = zip(summary["selected_symbols"], summary["selected"], strict=True)
    selected = [
        f"{symbol} ({gene})" if symbol not in ("", gene) else gene for symbol, gene in named
    ]
    validation = summary["validation"]
    listed = ", ".join(selected[:10]) + (", ..." if len(selected) > 10 else "")
    if summary["n_significant"] is None:
        print(f"{summary['n_features']} genes were ranked. This run has no p-values.")
    else:
        print(f"{summary['n_significant']} of {summary['n_features']} genes have q < {fdr:g}.")
    if sets := summary.get("gene_sets"):
        print(f"{sets['n_significant']} of {sets['n_tested']} gene sets have q < {fdr:g}.")
    if summary["stop_reason"] == "screen_only" and summary["model"] != "trend":
        print(summary["left_out"]["selection"])
    else:
        print(f"Selected {len(selected)}: {listed}" if selected else "Nothing was selected.")
    if validation["metric"]:
        print(f"Cross-validated {validation['title']}: {validation['value']:.2f}")
    for part in (validation, summary["stability"]):
        if "skipped" in part and summary["stop_reason"] != "screen_only":
            print(part["skipped"])


def _with_flags_of_run(command: Callable[..., None]) -> Callable[..., None]:
    """Typer takes a command's flags from its signature."""
    context, *flags = signature(run).parameters.values()
    file = signature(command).parameters["file"]
    vars(command)["__signature__"] = Signature([context, file, *flags])
    command.__annotations__ |= run.__annotations__
    return command


@app.command()
@_with_flags_of_run
def inspect(
    context: typer.Context,
    file: Annotated[Path | None, typer.Argument(help="A matrix or a sample sheet.")] = None,
    **flags: Any,
) -> None:
    """Show what would be read from a file or, with the flags of a run, what it would decide."""
    from elscreen.pipeline.inspection import describe_project
    from elscreen.pipeline.settings import check_reading
    from elscreen.readers import describe
    from elscreen.readers.settings import ReadingSettings

    assigned, config = _parse(flags["assignments"]), flags["config"]
    only_reads = assigned.keys() <= ReadingSettings.model_fields.keys()
    if file is not None and config is None and only_reads and not _flags(context.params):
        print(describe(file, **check_reading(assigned).model_dump()))
        return
    merged = _merged(context.params | {"expression": str(file) if file else flags["expression"]})
    print(describe_project(merged, str(config or "the config")))


@app.command()
def predict(
    results: Path,
    matrix: Path,
    samples: Annotated[Path | None, _option("The new samples' covariates and index.")] = None,
    output: Annotated[Path | None, _option("Write here, and not to standard output.")] = None,
    gene_names: GeneNames = None,
    assignments: Assignments = None,
) -> None:
    """Apply a run's preprocessing and model to new samples."""
    from elscreen.pipeline.settings import check_reading
    from elscreen.store.text import text_file, write_tsv

    reading = check_reading(_parse(assignments)).model_dump()
    stored = elscreen.open_results(results)
    table = stored.predict(matrix, samples=samples, gene_names=gene_names, **reading)
    if output is None:
        write_tsv(table, sys.stdout)
        return
    with text_file(output) as stream:
        write_tsv(table, stream)


@app.command()
def validate(
    context: typer.Context,
    results: Path,
    matrix: Annotated[Path | None, typer.Argument(help="The second cohort's matrix.")] = None,
    sheet: Annotated[Path | None, typer.Argument(help="Its sample sheet.")] = None,
    expression: Annotated[Path | None, _option("The matrix, if not given as an argument.")] = None,
    samples: Annotated[Path | None, _option("The sheet, if not given as an argument.")] = None,
    outdir: Annotated[
        Path, typer.Option("--outdir", "--output", help="The folder for the page and the tables.")
    ] = Path("validation"),
    response: Annotated[str | None, _option("The response, if its name differs.")] = None,
    event: Annotated[str | None, _option("The event column, if its name differs.")] = None,
    subject: Subject = None,
    positive: Positive = None,
    subset: Subsets = None,
    gene_names: GeneNames = None,
    assignments: Assignments = None,
) -> None:
    """Try a run's model and genes on a second cohort, and write a short page."""
    from elscreen.report.validation import findings, write_validation

    if (matrix := matrix or expression) is None:
        raise InputError("Give the second cohort's matrix after the results.")
    named = ("response", "event", "subject", "positive", "subset", "gene_names")
    flags = {key: value for key, value in _flags(context.params).items() if key in named}
    stored = elscreen.open_results(results)
    validation = stored.validate(matrix, sheet or samples, **(_parse(assignments) | flags))
    page = write_validation(validation, outdir)
    for topic, text in findings(validation).items():
        print(f"{topic}: {text}")
    print(f"Page: {page}")


@app.command()
def rerun(
    results: Path,
    outdir: Annotated[Path | None, _option("Keep the repetition in this folder.")] = None,
    expression: Annotated[str | None, _option("Where the matrix is now, if moved.")] = None,
    samples: Annotated[str | None, _option("Where the sample sheet is now, if moved.")] = None,
    gene_names: Annotated[str | None, _option("Where the gene names are now, if moved.")] = None,
    gene_sets: Annotated[str | None, _option("Where the gene sets are now, if moved.")] = None,
    cores: Cores = None,
    profile: Profile = None,
) -> None:
    """Repeat an analysis from its stored config. Exits with 1 if an input or a result differs."""
    from elscreen.pipeline import rerun as compare
    from elscreen.pipeline.corrections import explanations
    from elscreen.pipeline.project import Project
    from elscreen.pipeline.settings import check_inputs_exist, check_settings, with_absolute_paths

    stored = elscreen.open_results(results)
    if outdir is not None and outdir.resolve() in (results.resolve(), results.resolve().parent):
        raise InputError(f"{outdir} holds the results to check. Choose another --outdir.")
    paths = {"expression": expression, "samples": samples, "gene_names": gene_names}
    moved = {key: path for key, path in (paths | {"gene_sets": gene_sets}).items() if path}
    with _folder_or_scratch(outdir, shared=profile is not None) as folder:
        config = with_absolute_paths(
            compare.config_to_repeat(stored) | moved | {"outdir": folder}, Path()
        )
        settings = check_settings(config, str(results))
        check_inputs_exist(settings)
        differences = compare.changed_inputs(stored, settings)
        pins = (outdir or Path()) / "rerun-requirements.txt"
        for line in [*differences, *compare.changed_versions(stored, pins)]:
            print(line)
        _run(Project(settings, [settings.response]), cores, profile)
        repeated = elscreen.open_results(folder)
    changes = compare.changed_results(stored, repeated)
    for line in changes + (explanations(stored, repeated) if changes and not differences else []):
        print(line)
    print("The results differ." if changes else "The results are identical.")
    raise typer.Exit(1 if differences or changes else 0)


@contextmanager
def _folder_or_scratch(folder: Path | None, shared: bool) -> Iterator[Path]:
    if folder is not None:
        yield folder
        return
    # A cluster's nodes do not see this machine's temporary folder.
    with tempfile.TemporaryDirectory(
        prefix="elscreen-", dir=Path.cwd() if shared else None
    ) as made:
        yield Path(made)


@app.command()
def simulate(
    design: Annotated[str, typer.Argument(help="example1 to example5, multiple_index, ...")],
    outdir: Annotated[Path, typer.Option(help="The folder for the files.")] = Path("simulated"),
    n: Annotated[int | None, _option("Samples; by default the design's.")] = None,
    p: Annotated[int | None, _option("Features; by default the design's.")] = None,
    noise: Annotated[float | None, _option("The noise variance; by default the design's.")] = None,
    seed: int = 0,
) -> None:
    """Write a design of the paper, or one of ours, as ordinary input files with their truth."""
    from elscreen.simulation import designs, files

    name = f"example{design}" if design.isdigit() else design.replace("-", "_")
    config = files.write_dataset(designs.simulate(name, n=n, p=p, noise=noise, seed=seed), outdir)
    print(f"Written to {outdir}. Analyse it with `elscreen run --config` and {config}.")


def _parse(assignments: list[str] | None) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for assignment in assignments or []:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment} has no value. Write --set {key}=VALUE.")
        settings[key] = value or None
    return settings


def main() -> None:
    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        _console.print(f"warning: {message}", style="yellow")

    # As in the files. A cluster's locale is often ASCII, and a gene's name need not be.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    warnings.showwarning = show
    warnings.simplefilter("always", ElscreenWarning)
    try:
        app(prog_name="elscreen")
    except InputError as error:
        _console.print(f"error: {error}", style="red")
        sys.exit(1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _console.print(
            f"error: {place}{error.strerror or error}. Mend that and run again.", style="red"
        )
        sys.exit(1)
